//! A view whose data goes missing or is invalidated has its owner fetched again, once.

use serde_json::{Value, json};
use tasuki::network::NetworkError;
use tasuki::{Environment, FetchPolicy, FieldValue, Watch};
use tasuki_testkit::{Recorder, ScriptedNetwork};
use tasuki_tests::documents;

use crate::support::{describe, response, scripted, set};

const DOCUMENTS: &str = "
    query List { me { friends { ...Row } } }
    fragment Row on User { bestFriend { name } }
    query Name { me { bestFriend { name } } }
    query Age { me { bestFriend { age } } }";
const BO: &str = r#"{"bestFriend":{"name":"Bo"}}"#;

fn list(pal: &str, name: &str) -> Value {
    let row = |id| json!({"id": id, "bestFriend": {"id": pal, "name": name}});
    response(json!({"me": {"id": "me", "friends": [row("u1"), row("u2")]}}))
}

fn mounted(policy: FetchPolicy) -> (ScriptedNetwork, Environment, Watch, [Watch; 2]) {
    let ((network, env), query) = (
        scripted(),
        documents(DOCUMENTS).operation("List", ()).unwrap(),
    );
    env.commit(&query, list("b", "Bo")).unwrap();
    let page = env.watch_with(&query, policy);
    let data = env.read(&query).unwrap();
    let rows = [0, 1].map(|n| env.watch(data["me"]["friends"][n].fragment("Row").unwrap()));
    (network, env, page, rows)
}

fn move_links(env: &Environment) {
    let link = || FieldValue::link("unfetched");
    env.update(|tx| {
        tx.set("u1", "bestFriend", link())
            .and(tx.set("u2", "bestFriend", link()))
    })
    .unwrap();
}

#[test]
fn rows_that_lose_data_keep_their_value_and_share_one_request() {
    let (network, env, _page, rows) = mounted(FetchPolicy::default());
    let states = Recorder::watch(&rows[1]);
    move_links(&env);
    network.call("List").respond(list("unfetched", "Cy"));
    let expected = [
        &format!("{BO} loading stale"),
        r#"{"bestFriend":{"name":"Cy"}}"#,
    ];
    assert_eq!(
        states.take().iter().map(describe).collect::<Vec<_>>(),
        expected
    );
    assert_eq!(network.calls().len(), 1);
}

#[test]
fn a_repair_that_does_not_help_is_not_repeated() {
    let (network, env, page, rows) = mounted(FetchPolicy::default());
    drop(page);
    move_links(&env);
    network.call("List").fail(NetworkError::other("offline"));
    assert_eq!(describe(&rows[0].state()), format!("{BO} stale Network"));
    rows[0].refetch();
    network
        .call("List")
        .respond(response(json!({"me": {"id": "me", "friends": []}})));
    assert_eq!(describe(&rows[0].state()), format!("{BO} stale"));
    assert_eq!(network.calls().len(), 2);
}

#[test]
fn a_request_from_before_the_write_is_followed_by_another() {
    let (network, env, page, rows) = mounted(FetchPolicy::default());
    page.refetch();
    move_links(&env);
    network.call("List").respond(list("b", "Bo"));
    assert_eq!(describe(&rows[0].state()), format!("{BO} loading stale"));
    network.call("List").respond(list("unfetched", "Bo"));
    assert_eq!(
        (describe(&rows[0].state()), network.calls().len()),
        (BO.to_owned(), 2)
    );
}

#[test]
fn two_queries_that_undo_each_other_come_to_rest() {
    let ((network, env), documents) = (scripted(), documents(DOCUMENTS));
    let _watches = ["Name", "Age"].map(|name| env.watch(documents.operation(name, ()).unwrap()));
    for round in 0..20 {
        for call in network.pending() {
            let pal =
                json!({"id": format!("{:?}{round}", call.request().name()), "name": "", "age": 0});
            call.respond(response(json!({"me": {"id": "me", "bestFriend": pal}})));
        }
    }
    // The first load of each, and three repairs.
    assert_eq!(network.calls().len(), 8);
}

#[test]
fn invalidation_marks_only_the_views_that_show_the_record() {
    let (network, env, _page, rows) = mounted(FetchPolicy::default());
    let untouched = Recorder::watch(&rows[1]);
    env.update(|tx| {
        tx.invalidate("u1");
        Ok(())
    })
    .unwrap();
    assert_eq!(describe(&rows[0].state()), format!("{BO} loading stale"));
    env.update(|tx| {
        tx.invalidate("u1");
        Ok(())
    })
    .unwrap();
    network.call("List").respond(list("b", "Bo"));
    assert_eq!(describe(&rows[0].state()), format!("{BO} loading stale"));
    network.call("List").respond(list("b", "Bo"));
    assert_eq!(describe(&rows[0].state()), BO);
    assert!(untouched.take().is_empty() && network.pending().is_empty());
}

#[test]
fn nothing_is_sent_for_a_store_only_query_or_a_deleted_row() {
    let (network, env, _page, rows) = mounted(FetchPolicy::StoreOnly);
    set(&env, "u1", "bestFriend", FieldValue::link("unfetched"));
    env.update(|tx| tx.delete("u2")).unwrap();
    assert_eq!(
        rows.map(|row| describe(&row.state())),
        [format!("{BO} stale"), "null".into()]
    );
    assert!(network.calls().is_empty());
}

#[test]
fn after_a_reset_no_view_shows_the_old_data() {
    let (network, env, page, rows) = mounted(FetchPolicy::default());
    page.refetch();
    let before = network.call("List");
    env.reset().unwrap();
    assert!(before.is_cancelled());
    assert_eq!(
        [&page, &rows[0]].map(|watch| describe(&watch.state())),
        ["loading", "loading"]
    );
    network.call("List").respond(response(json!({"me": null})));
    assert_eq!(
        [&page, &rows[0]].map(|watch| describe(&watch.state())),
        [r#"{"me":null}"#, "Missing"]
    );
    assert_eq!(network.calls().len(), 2);
}

#[test]
fn a_reset_restarts_a_query_that_is_all_spreads() {
    let (network, env) = scripted();
    let watch = env.watch(tasuki_tests::operation(
        "query Q { ...Page } fragment Page on Query { version }",
    ));
    env.reset().unwrap();
    network.call("Q").respond(response(json!({"version": "1"})));
    assert!(network.run(watch.ready()).is_ok());
}

#[test]
fn a_repair_after_a_failed_request_ends_staleness() {
    let (network, env, page, rows) = mounted(FetchPolicy::default());
    page.refetch();
    env.update(|tx| {
        tx.invalidate("u1");
        Ok(())
    })
    .unwrap();
    network.call("List").fail(NetworkError::other("offline"));
    network.call("List").respond(list("b", "Bo"));
    assert_eq!(describe(&rows[0].state()), BO);
}

#[test]
fn a_store_only_view_does_not_stop_the_repair_of_another() {
    let ((network, env), query) = (
        scripted(),
        documents(DOCUMENTS).operation("List", ()).unwrap(),
    );
    env.commit(&query, list("b", "Bo")).unwrap();
    let _both = (
        env.watch_with(&query, FetchPolicy::StoreOnly),
        env.watch(&query),
    );
    env.update(|tx| {
        tx.invalidate("me");
        Ok(())
    })
    .unwrap();
    assert_eq!(network.pending().len(), 1);
}
