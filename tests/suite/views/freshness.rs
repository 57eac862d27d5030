//! What makes a view stale, and what makes it fresh again.

use serde_json::{Value, json};
use tasuki::{Availability, FetchPolicy};

use super::app::{App, column, data, me, shown};
use super::shed::{shed, tool};
use crate::support::{response, set};

const ME: &str = "query Me { me { name } } query Version { version }";

#[test]
fn a_first_load_that_is_outranked_is_repaired() {
    let app =
        App::new("query Names { me { friends { name } } } query Ages { me { friends { age } } }");
    let friends = |all: Value| json!({"me": {"id": "me", "friends": all}});
    let (names, _ages) = (app.watch("Names"), app.watch("Ages"));
    // A friend was added between the two requests, and the later one is answered first.
    app.answer(
        "Ages",
        friends(json!([{"id": "a", "age": 1}, {"id": "b", "age": 2}])),
    );
    app.answer("Names", friends(json!([{"id": "a", "name": "A"}])));
    app.answer(
        "Names",
        friends(json!([{"id": "a", "name": "A"}, {"id": "b", "name": "B"}])),
    );
    assert_eq!(
        shown(&names),
        r#"{"me":{"friends":[{"name":"A"},{"name":"B"}]}}"#
    );
}

#[test]
fn a_response_from_before_an_invalidation_is_stale() {
    for is_held in [true, false] {
        let app = App::new(ME);
        if is_held {
            app.commit("Me", me("old"));
        }
        let reply = (app.env).fetch_with(app.operation("Me"), FetchPolicy::NetworkOnly);
        let call = app.network.call("Me");
        app.invalidate("me");
        call.respond(response(me("old")));
        let _fetched = app.network.run(reply).unwrap();
        assert_eq!(app.check("Me"), Availability::Stale, "held: {is_held}");
    }
}

#[test]
fn a_commit_ends_staleness() {
    let app = App::new(ME);
    app.commit("Me", me("old"));
    let watch = (app.env).watch_with(app.operation("Me"), FetchPolicy::StoreOnly);
    app.invalidate("me");
    assert_eq!(shown(&watch), r#"{"me":{"name":"old"}} stale"#);
    app.commit("Me", me("new"));
    assert_eq!(app.check("Me"), Availability::Available);
    assert_eq!(shown(&watch), r#"{"me":{"name":"new"}}"#);
}

#[test]
fn a_list_of_references_fetches_the_owner_of_the_invalidated_row() {
    let app = App::new(
        r#"query Me { me { ...Row } } query Other { user(id: "b") { ...Row } }
        fragment Row on User { name }"#,
    );
    let other = |name| json!({"user": {"id": "b", "name": name}});
    app.commit("Me", me("A"));
    app.commit("Other", other("B"));
    let row = |query, field: &str| {
        let data = app.env.read(app.operation(query)).unwrap();
        data[field].fragment("Row").unwrap()
    };
    let watch = app.env.watch(vec![row("Me", "me"), row("Other", "user")]);
    app.invalidate("b");
    assert_eq!(app.pending(), ["Other"]);
    app.answer("Other", other("Bo"));
    assert!(!watch.state().is_stale());
}

#[test]
fn invalidating_a_type_reaches_a_list_that_holds_none_of_it() {
    for held in [vec![tool("a")], vec![]] {
        let app = App::shed(
            "query Pinned { shed { pinned { id } } } mutation Add { addTool { tool { id } } }",
        );
        let watch = app.watch("Pinned");
        app.answer("Pinned", shed(json!({"pinned": held})));
        let mutation = app.env.mutate(app.operation("Add")).update(|tx, _| {
            tx.invalidate_type("Tool");
            Ok(())
        });
        let _reply = mutation.send();
        app.answer("Add", json!({"addTool": {"tool": tool("n")}}));
        assert_eq!(app.pending(), ["Pinned"], "with {} rows", held.len());
        app.answer("Pinned", shed(json!({"pinned": [tool("n")]})));
        assert_eq!(column(&data(&watch)["shed"]["pinned"], "/id"), "n");
    }
}

/// An app that collects only when asked, and keeps nothing that is released.
fn forgetful() -> App {
    App::with_options(ME, |builder| {
        builder.automatic_collection(false).release_buffer(0)
    })
}

#[test]
fn a_late_response_does_not_undo_an_edit_across_a_collection() {
    let app = forgetful();
    let late = app.env.begin(app.operation("Me")).unwrap();
    app.commit("Me", me("first"));
    set(&app.env, "me", "name", "edited");
    app.env.collect().unwrap();
    let _retained = app.env.retain(app.operation("Me")).unwrap();
    late.commit(response(me("late"))).unwrap();
    assert_ne!(app.read("Me")["me"]["name"], "late");
}

#[test]
fn a_watch_whose_late_response_was_outranked_by_collected_data_asks_again() {
    let app = App::with_options(
        r#"query Me { me { name } } query User { user(id: "me") { name } }"#,
        |builder| builder.automatic_collection(false).release_buffer(0),
    );
    let watch = app.watch("Me");
    app.commit("User", json!({"user": {"id": "me", "name": "newer"}}));
    app.env.collect().unwrap();
    app.answer("Me", me("older"));
    assert!(!shown(&watch).contains("older"), "{watch:?}");
    for call in app.network.pending() {
        call.respond(response(me("newer")));
    }
    assert_eq!(shown(&watch), r#"{"me":{"name":"newer"}}"#);
    assert_eq!(app.env.stats().unwrap().ranked_records, 0);
}

#[test]
fn a_late_response_does_not_undo_a_deletion_across_a_collection() {
    let app = forgetful();
    app.commit("Me", me("first"));
    let late = app.env.begin(app.operation("Me")).unwrap();
    app.env.update(|tx| tx.delete("me")).unwrap();
    app.env.collect().unwrap();
    late.commit(response(me("late"))).unwrap();
    assert_eq!(app.read("Me")["me"], Value::Null);
}

#[test]
fn an_invalidation_outlasts_a_collection_while_an_older_query_is_in_flight() {
    let app = forgetful();
    let watch = app.watch("Me");
    let before = app.network.call("Me");
    app.invalidate("me");
    app.env.collect().unwrap();
    before.respond(response(me("old")));
    assert_ne!(shown(&watch), r#"{"me":{"name":"old"}}"#);
    app.answer("Me", me("new"));
    assert_eq!(shown(&watch), r#"{"me":{"name":"new"}}"#);
}
