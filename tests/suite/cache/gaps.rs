//! Gaps that open while a view is shown, and that no request will fill.

use tasuki::FieldValue;

use super::*;

const BOB: &str = r#"{"me":{"bestFriend":{"name":"Bob"}}}"#;

fn friend() -> Operation {
    op("{ me { bestFriend { name } } }")
}

/// Bob is stored, and nothing leads to him.
fn with_bob() -> Process {
    let process = Process::new();
    let bob = json!({"bestFriend": {"id": "u2", "name": "Bob"}});
    process.commit(&friend(), me(bob));
    process.commit(&friend(), me(json!({"bestFriend": null})));
    process.next_run()
}

fn befriend(tx: &mut tasuki::Transaction<'_>, id: &str) -> Result<(), tasuki::Error> {
    tx.set("u1", "bestFriend", FieldValue::link(id))
}

#[test]
fn rule_2_a_watch_that_may_not_send_has_its_gaps_filled() {
    let process = with_bob();
    let watch = process.env.watch_with(friend(), FetchPolicy::StoreOnly);
    process.network.settle();
    process.edit(|tx| befriend(tx, "u2"));
    assert_eq!(describe(&watch.state()), BOB);

    let before = process.storage.gets();
    process.edit(|tx| befriend(tx, "nobody"));
    assert!(process.storage.gets() - before <= 2);
    assert!(!watch.state().is_loading() && process.network.calls().is_empty());
}

#[test]
fn rule_2_so_has_a_fragment_of_it() {
    let text = "query Q { me { ...F } } fragment F on User { bestFriend { name } }";
    let query = documents(text).operation("Q", ()).unwrap();
    let process = with_bob();
    let query = process.env.watch_with(query, FetchPolicy::StoreOnly);
    process.network.settle();
    let key = query.state().data().unwrap()["me"].fragment("F").unwrap();
    let watch = process.env.watch(key);
    process.edit(|tx| befriend(tx, "u2"));
    assert_eq!(describe(&watch.state()), r#"{"bestFriend":{"name":"Bob"}}"#);
}

#[test]
fn rule_2_what_a_guess_links_to_is_loaded() {
    let process = with_bob();
    let watch = process.env.watch(friend());
    process.network.settle();
    let text = r#"mutation { rename(input: {id: "u1", name: ""}) { user { bestFriend { id } } } }"#;
    let guess = json!({"rename": {"user": {"id": "u1", "bestFriend": {"id": "u2"}}}});
    let _guess = process.env.mutate(op(text)).optimistic(guess).apply();
    process.network.settle();
    assert_eq!(describe(&watch.state()), BOB);
    assert!(process.network.calls().is_empty());
}

#[test]
fn rule_2_client_fields_are_loaded_for_the_rows_of_a_later_page() {
    let text = r#"query Q { ...Users }
        fragment Users on Query @refetchable(queryName: "More")
        @argumentDefinitions(offset: {type: "Int", defaultValue: 0}, limit: {type: "Int", defaultValue: 1}) {
            users(offset: $offset, limit: $limit) @paged(key: "D_users", offset: "offset", size: "limit") { name draft }
        }"#;
    let query = documents(text).operation("Q", ()).unwrap();
    let page = |id: &str| response(json!({"users": [{"id": id, "name": id}]}));
    let process = Process::new();
    process.commit(&op("{ users { name } }"), page("u2"));
    process.edit(|tx| tx.set("u2", "draft", "Dear"));
    let process = process.next_run();
    let query = process.env.watch(query);
    process.in_flight().respond(page("u1"));
    let key = query.state().data().unwrap().fragment("Users").unwrap();
    let list = process.env.watch(key);
    let _page = list.load_next(1);
    process.in_flight().respond(page("u2"));
    assert!(describe(&list.state()).contains("Dear"));
}
