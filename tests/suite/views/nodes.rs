//! A connection that selects `nodes` pages and takes edits as one that selects `edges` does.

use serde_json::json;

use super::app::{App, column, data};
use super::shed::{LIST, Screen, added, home_with, more_with, page, removed};
use crate::support::response;

const NODES: &str = "nodes { id name }";

fn nodes(screen: &Screen) -> String {
    column(&data(&screen.list)["tools"]["nodes"], "/id")
}

#[test]
fn pages_add_up_and_a_poll_keeps_them() {
    let app = App::tools(NODES);
    let screen = app.open_two_pages();
    assert_eq!(nodes(&screen), "a b c d");
    assert!(screen.list.state().has_next());
    app.poll(&screen.home);
    app.answer("Home", home_with(page("a b")));
    assert_eq!(nodes(&screen), "a b c d");
}

#[test]
fn the_text_asks_for_the_edges_that_paging_needs() {
    let home = App::tools(NODES).operation("Home");
    assert!(home.text().contains("edges"), "{}", home.text());
}

#[test]
fn directives_and_updaters_edit_the_list() {
    let app = App::tools(NODES);
    let screen = app.open();
    app.env
        .commit(app.on_list("Add"), response(added("n")))
        .unwrap();
    assert_eq!(nodes(&screen), "n a b");
    app.env
        .commit(app.on_list("Remove"), response(removed("a")))
        .unwrap();
    assert_eq!(nodes(&screen), "n b");
    app.env
        .update(|tx| tx.append_node(LIST, "a", "ToolEdge"))
        .unwrap();
    assert_eq!(nodes(&screen), "n b a");
    app.env.update(|tx| tx.delete("b")).unwrap();
    assert_eq!(nodes(&screen), "n a");
    screen.assert_fresh();
    app.assert_at_rest();
}

#[test]
fn an_optimistic_row_stays_over_a_page_and_is_rolled_back() {
    let app = App::tools(NODES);
    let screen = app.open();
    let _reply = app
        .env
        .mutate(app.on_list("Add"))
        .optimistic(added("n"))
        .send();
    screen.list.load_next(2);
    app.answer("More", more_with(page("c d")));
    assert_eq!(nodes(&screen), "n a b c d");
    app.fail("Add");
    assert_eq!(nodes(&screen), "a b c d");
}

#[test]
fn edits_are_laid_over_a_refetch_in_flight() {
    let app = App::tools(NODES);
    let screen = app.open();
    screen.list.refetch();
    let call = app.network.call("More");
    app.env
        .commit(app.on_list("Add"), response(added("n")))
        .unwrap();
    app.env
        .commit(app.on_list("Remove"), response(removed("b")))
        .unwrap();
    call.respond(response(more_with(page("b c"))));
    assert_eq!(nodes(&screen), "n c");
}

#[test]
fn a_collection_spares_the_rows_and_their_cursors() {
    let app = App::tools(NODES);
    let screen = app.open_two_pages();
    app.env.collect().unwrap();
    screen.list.load_next(2);
    assert_eq!(
        app.network.call("More").request().variables()["after"],
        json!("at-d")
    );
    app.answer("More", more_with(page("d e")));
    assert_eq!(nodes(&screen), "a b c d e");
}

#[test]
fn an_invalidated_row_of_a_later_page_is_renewed() {
    let app = App::tools(NODES);
    let screen = app.open_two_pages();
    app.invalidate("c");
    assert!(screen.list.state().is_stale());
    app.serve("a b d e");
    assert!(nodes(&screen).starts_with("a b d"), "{}", nodes(&screen));
    screen.assert_fresh();
}
