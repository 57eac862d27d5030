//! Loaded rows stay, unless the user starts the list over.

use serde_json::json;
use tasuki::Availability;

use super::app::{App, column, data};
use super::shed::{EDGES, TOOLS, home_with, more_with, page, shed};

#[test]
fn a_poll_keeps_the_loaded_pages() {
    let app = App::tools(EDGES);
    let screen = app.open_two_pages();
    app.poll(&screen.home);
    app.answer("Home", home_with(page("a b")));
    assert_eq!(screen.rows(), "a b c d");
}

#[test]
fn a_page_that_is_asked_for_during_a_poll_waits_and_then_loads() {
    let app = App::tools(EDGES);
    let screen = app.open();
    app.poll(&screen.list);
    // A reply that was ready at once would make `while has_next { load_next.await }` spin.
    let mut reply = screen.list.load_next(2);
    assert!(app.network.try_run(&mut reply).is_none());
    app.serve("a b c d");
    app.network.run(reply).unwrap();
    assert_eq!(screen.rows(), "a b c d");
}

#[test]
fn paging_does_not_empty_the_release_buffer() {
    let app = App::shed(&(TOOLS.replace("ROWS", EDGES) + "query Name { shed { name } }"));
    let reply = app.env.fetch(app.operation("Name"));
    app.answer("Name", shed(json!({"name": "Ours"})));
    drop(app.network.run(reply));
    let screen = app.open();
    for n in 0..12 {
        screen.list.load_next(1);
        app.answer("More", more_with(page(&format!("t{n}"))));
    }
    app.env.collect().unwrap();
    assert_eq!(app.check("Name"), Availability::Available);
}

#[test]
fn an_invalidated_row_of_a_later_page_is_fetched_again() {
    let text = TOOLS.replace("ROWS", "edges { node { id ...Row } }");
    let app = App::shed(&(text + "fragment Row on Tool { name }"));
    let screen = app.open_two_pages();
    let list = screen.list.state();
    let last = list.data().unwrap()["tools"]["edges"][3]["node"].fragment("Row");
    let row = app.env.watch(last.unwrap());
    app.invalidate("d");
    assert!(row.state().is_stale());

    let mut renewed = page("c d");
    renewed["edges"][1]["node"]["name"] = "Drill".into();
    if app.pending() == ["Home"] {
        app.answer("Home", home_with(page("a b")));
        assert!(row.state().is_stale(), "the first page says nothing of it");
    }
    app.answer("More", more_with(renewed));
    assert_eq!(data(&row), json!({"name": "Drill"}));
    assert!(!row.state().is_stale());
    assert_eq!(screen.rows(), "a b c d");
}

#[test]
fn a_query_that_cannot_page_lets_go_of_stale_rows_that_a_closed_view_has_loaded() {
    let side = r#"query Side { shed {
        tools(first: 2) @connection(key: "Shed_tools") { edges { node { id name } } }
    } }"#;
    let app = App::shed(&(TOOLS.replace("ROWS", EDGES) + side));
    let screen = app.open_two_pages();
    let side = app.watch("Side");
    let rows = || column(&data(&side)["shed"]["tools"]["edges"], "/node/id");
    assert_eq!(rows(), "a b c d");
    drop(screen);

    app.invalidate("c");
    app.serve("a b c d");
    assert_eq!(rows(), "a b");
    assert!(!side.state().is_stale());
}

#[test]
fn a_late_page_that_a_shorter_one_contradicts_still_has_its_further_rows_looked_for() {
    let sized = "query Sized($first: Int) { shed { ...Tools @arguments(first: $first) } }";
    let app = App::shed(&(TOOLS.replace("ROWS", EDGES) + sized));
    let screen = app.open();
    let [_long, _short] = [3, 1].map(|first| {
        let query = app.operation_with("Sized", json!({"first": first}));
        app.env.fetch_with(query, tasuki::FetchPolicy::NetworkOnly)
    });
    let calls = app.network.pending();
    calls[1].respond(json!({"data": home_with(page("a"))}));
    calls[0].respond(json!({"data": home_with(page("0 a aa"))}));
    app.serve("a aa b");
    assert_eq!(screen.rows(), "a aa b");
    screen.assert_fresh();
}

#[test]
fn each_alias_of_one_page_gives_its_own_connection_its_own_fields() {
    let app = App::shed(
        r#"query Q { shed {
            a: tools(first: 1) @connection(key: "Shed_a") { edges { node { name } } }
            b: tools(first: 1) @connection(key: "Shed_b") { totalCount edges { node { id } } }
            c: tools(first: 1) { totalCount } } }"#,
    );
    let mut counted = page("a");
    counted["totalCount"] = 7.into();
    let fields = json!({"id": "s", "a": page("a"), "b": counted, "c": {"totalCount": 7}});
    app.commit("Q", json!({"shed": fields}));
    let shed = &app.read("Q")["shed"];
    assert_eq!(shed["a"]["edges"][0]["node"]["name"], "A");
    assert_eq!(shed["b"]["edges"][0]["node"]["id"], "a");
    assert_eq!([&shed["b"]["totalCount"], &shed["c"]["totalCount"]], [7, 7]);
    assert_eq!(app.check("Q"), tasuki::Availability::Available);
}
