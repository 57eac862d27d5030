//! With `filters: []`, every search has the same connection, and none may pass for another.

use serde_json::{Value, json};
use tasuki::Schema;

use super::app::{App, column, data, failing};
use super::shed::{EDGES, SHED, Screen, TOOLS, home_with, more_with, page};
use crate::support::response;

fn unfiltered() -> App {
    let text = TOOLS.replace(r#"key: "Shed_tools""#, r#"key: "Shed_tools", filters: []"#);
    App::shed(&text.replace("ROWS", EDGES))
}

#[test]
fn an_earlier_search_is_fetched_again() {
    let app = unfiltered();
    let screen = app.open();
    for kind in ["saw", "axe", "saw"] {
        screen.list.refetch_with(json!({"kind": kind}));
        app.answer("More", more_with(page(kind)));
        assert_eq!(screen.rows(), kind);
        app.assert_at_rest();
    }
}

#[test]
fn a_poll_of_the_query_leaves_the_search_on_screen() {
    let app = unfiltered();
    let screen = app.open();
    screen.list.refetch_with(json!({"kind": "saw"}));
    app.answer("More", more_with(page("saw")));
    app.poll(&screen.home);
    app.answer("Home", home_with(page("a b")));
    assert_eq!(screen.rows(), "saw");
    screen.assert_fresh();
    app.assert_at_rest();
}

#[test]
fn a_page_of_the_last_search_does_not_join_the_next() {
    let app = unfiltered();
    let screen = app.open();
    screen.list.load_next(2);
    let late = app.network.call("More");
    screen.list.refetch_with(json!({"kind": "saw"}));
    // Both searches end on one cursor, as they do where a cursor is an offset.
    let search = app.network.pending().pop().unwrap();
    search.respond(json!({"data": more_with(page("saw b"))}));
    late.respond(json!({"data": more_with(page("c d"))}));
    assert_eq!(screen.rows(), "saw b");
}

#[test]
fn an_invalidated_search_is_repaired_with_its_own_variables() {
    let app = unfiltered();
    let screen = app.open();
    screen.list.refetch_with(json!({"kind": "saw"}));
    app.answer("More", more_with(page("saw")));
    app.invalidate("s");
    for _ in 0..3 {
        for call in app.network.pending() {
            let data = match call.request().variables().get("kind") {
                Some(kind) if kind == "saw" => more_with(page("saw jigsaw")),
                _ => home_with(page("a b")),
            };
            call.respond(json!({"data": data}));
        }
    }
    app.assert_at_rest();
    assert_eq!(screen.rows(), "saw jigsaw");
    screen.assert_fresh();
}

#[test]
fn a_search_that_fails_leaves_the_last_one_pageable() {
    let app = unfiltered();
    let screen = app.open();
    let reply = screen.list.refetch_with(json!({"kind": "saw"}));
    app.fail("More");
    assert!(app.network.run(reply).is_err());
    screen.list.load_next(2);
    let kind = app
        .network
        .call("More")
        .request()
        .variables()
        .get("kind")
        .cloned();
    assert!(kind.unwrap_or_default().is_null());
    app.answer("More", more_with(page("c d")));
    assert_eq!(screen.rows(), "a b c d");
}

#[test]
fn a_second_screen_does_not_show_the_search_of_the_first() {
    let app = unfiltered();
    let first = app.open();
    first.list.refetch_with(json!({"kind": "saw"}));
    app.answer("More", more_with(page("saw")));
    drop(first);
    let home = app.watch("Home");
    app.serve("a b");
    let second = app.mount(home);
    app.serve("a b");
    assert_eq!(second.rows(), "a b");
    second.assert_fresh();
}

#[test]
fn a_search_whose_list_failed_does_not_show_the_rows_of_the_last_as_its_own() {
    let app = unfiltered();
    let screen = app.open();
    screen.list.refetch_with(json!({"kind": "saw"}));
    let failed = failing(more_with(Value::Null), &[json!(["node", "tools"])]);
    app.network.call("More").respond(failed);
    let state = screen.list.state();
    let says_so = state.is_stale() || state.error().is_some() || !state.errors().is_empty();
    assert!(
        says_so || data(&screen.list)["tools"].is_null(),
        "{state:?}"
    );
}

/// Shows the search for saws.
fn searching(app: &App) -> Screen {
    let screen = app.open();
    screen.list.refetch_with(json!({"kind": "saw"}));
    app.answer("More", more_with(page("saw")));
    screen
}

#[test]
fn a_fetch_of_the_query_gives_its_own_rows_while_a_search_is_on_screen() {
    let text = TOOLS.replace(r#"key: "Shed_tools""#, r#"key: "Shed_tools", filters: []"#);
    let all = r#"query All { shed {
        tools(first: 2) @connection(key: "Shed_tools", filters: []) { edges { node { id } } }
    } }"#;
    let app = App::shed(&(text.replace("ROWS", EDGES) + all));
    let _screen = searching(&app);
    let reply = app.env.fetch(app.operation("All"));
    app.answer("All", home_with(page("a b")));
    let fetched = app.network.run(reply).unwrap().to_json();
    assert_eq!(
        column(&fetched["shed"]["tools"]["edges"], "/node/id"),
        "a b"
    );
}

#[test]
fn the_last_of_two_quick_searches_shows_whichever_is_answered_last() {
    let app = unfiltered();
    let screen = app.open();
    screen.list.refetch_with(json!({"kind": "saw"}));
    let first = app.network.call("More");
    screen.list.refetch_with(json!({"kind": "axe"}));
    let second = app.network.pending().pop().unwrap();
    second.respond(response(more_with(page("axe"))));
    first.respond(response(more_with(page("saw"))));
    assert_eq!(screen.rows(), "axe");
    screen.assert_fresh();
}

#[test]
fn a_variable_that_was_never_given_is_not_sent_with_a_later_search() {
    let app = unfiltered();
    let screen = searching(&app);
    screen.list.refetch_with(json!({"kind": "axe"}));
    let sent = Value::from(app.network.call("More").request().variables().clone());
    assert_eq!(sent, json!({"id": "s", "first": 2, "kind": "axe"}));
}

#[test]
fn a_search_takes_one_request_with_no_release_buffer() {
    let schema = Schema::parse(SHED).unwrap();
    let text = TOOLS.replace("ROWS", EDGES);
    let app = App::on(&schema, &text, |builder| builder.release_buffer(0));
    let screen = app.open();
    screen.list.refetch_with(json!({"kind": "saw"}));
    app.answer("More", more_with(page("saw")));
    assert_eq!(screen.rows(), "saw");
    app.assert_at_rest();
}
