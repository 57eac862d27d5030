//! A field that fails never shows another row's value, and never passes for fresh.

use serde_json::{Value, json};
use tasuki::Availability;

use super::app::{App, column, data, failing, me, shown};
use super::shed::{EDGES, home_with, more_with, page};

const ME: &str = "query Me { me { name } }";

fn nameless() -> Value {
    failing(
        json!({"me": {"id": "me", "name": null}}),
        &[json!(["me", "name"])],
    )
}

#[test]
fn a_first_load_shows_the_null_with_its_error_and_comes_to_rest() {
    let app = App::new(ME);
    let watch = app.watch("Me");
    app.network.call("Me").respond(nameless());
    assert_eq!(data(&watch), json!({"me": {"name": null}}));
    assert_eq!(watch.state().errors().len(), 1);
    assert_eq!(app.check("Me"), Availability::Missing);
    app.assert_at_rest();
}

#[test]
fn an_invalidated_value_that_an_error_keeps_is_still_stale() {
    let app = App::new(ME);
    let watch = app.watch("Me");
    app.answer("Me", me("old"));
    app.invalidate("me");
    for _ in 0..5 {
        for call in app.network.pending() {
            call.respond(nameless());
        }
    }
    app.assert_at_rest();
    assert_eq!(shown(&watch), r#"{"me":{"name":"old"}} stale"#);
    assert_eq!(app.check("Me"), Availability::Stale);

    watch.refetch();
    app.answer("Me", me("new"));
    assert_eq!(shown(&watch), r#"{"me":{"name":"new"}}"#);
    assert!(watch.state().errors().is_empty());
}

#[test]
fn an_older_answer_fills_a_field_that_failed_in_a_newer_one() {
    let app = App::new(ME);
    let older = app.env.begin(app.operation("Me")).unwrap();
    app.env.commit(app.operation("Me"), nameless()).unwrap();
    older.commit(json!({"data": me("Ann")})).unwrap();
    assert_eq!(app.read("Me"), json!({"me": {"name": "Ann"}}));
}

#[test]
fn a_page_whose_edges_failed_can_be_loaded_again() {
    let app = App::tools(EDGES);
    let screen = app.open();
    screen.list.load_next(2);
    let mut tools = page("c d");
    tools["edges"] = Value::Null;
    let failed = failing(more_with(tools), &[json!(["node", "tools", "edges"])]);
    app.network.call("More").respond(failed);
    assert_eq!(screen.rows(), "a b");
    assert_eq!(screen.list.state().errors().len(), 1);
    screen.list.load_next(2);
    app.serve("a b c d");
    assert_eq!(screen.rows(), "a b c d");
}

#[test]
fn a_poll_whose_connection_failed_keeps_the_rows() {
    let app = App::tools(EDGES);
    let screen = app.open_two_pages();
    app.poll(&screen.home);
    let failed = failing(home_with(Value::Null), &[json!(["shed", "tools"])]);
    app.network.call("Home").respond(failed);
    assert_eq!(screen.rows(), "a b c d");
    assert_eq!(screen.home.state().errors().len(), 1);
}

#[test]
fn a_poll_keeps_the_failed_node_of_an_edge_with_the_same_cursor() {
    let app = App::tools(EDGES);
    let screen = app.open_two_pages();
    app.poll(&screen.home);
    let mut tools = page("a b");
    tools["edges"][1]["node"] = Value::Null;
    let failed = failing(
        home_with(tools),
        &[json!(["shed", "tools", "edges", 1, "node"])],
    );
    app.network.call("Home").respond(failed);
    assert_eq!(screen.rows(), "a b c d");
}

/// What the only edge shows once `second` has taken the place of `first`, with `failed` failing.
fn edge_after(first: Value, second: Value, failed: &[&str]) -> Value {
    let app = App::shed(
        "query Lent { shed { tools(first: 1) { edges { cursor lentAt node { id } } } } }",
    );
    app.commit("Lent", home_with(json!({"edges": [first]})));
    let paths = failed
        .iter()
        .map(|field| json!(["shed", "tools", "edges", 0, field]));
    let response = failing(
        home_with(json!({"edges": [second]})),
        &Vec::from_iter(paths),
    );
    app.env.commit(app.operation("Lent"), response).unwrap();
    app.read("Lent")["shed"]["tools"]["edges"].take()
}

#[test]
fn an_edge_whose_cursor_and_node_both_failed_keeps_nothing() {
    let first = json!({"cursor": "at-a", "lentAt": "mon", "node": {"id": "a"}});
    let second = json!({"cursor": null, "lentAt": "tue", "node": null});
    let edges = edge_after(first, second.clone(), &["cursor", "node"]);
    assert_eq!(edges, json!([second]));
}

#[test]
fn two_null_nodes_do_not_show_that_an_edge_is_the_same() {
    let first = json!({"cursor": "at-a", "lentAt": "mon", "node": null});
    let second = json!({"cursor": null, "lentAt": "tue", "node": null});
    assert_eq!(
        column(&edge_after(first, second, &["cursor"]), "/cursor"),
        "-"
    );
}

#[test]
fn two_null_cursors_do_not_show_that_an_edge_is_the_same() {
    let first = json!({"cursor": null, "lentAt": "mon", "node": {"id": "a"}});
    let second = json!({"cursor": null, "lentAt": "tue", "node": null});
    assert_eq!(
        column(&edge_after(first, second, &["node"]), "/node/id"),
        "-"
    );
}

#[test]
fn a_row_of_a_later_page_that_keeps_failing_stays_stale_and_the_requests_end() {
    let app = App::tools(EDGES);
    let screen = app.open_two_pages();
    app.invalidate("d");
    for _ in 0..10 {
        for call in app.network.pending() {
            let ids = match call
                .request()
                .variables()
                .get("after")
                .and_then(Value::as_str)
            {
                None => "a b c d",
                Some("at-a") => "b c d",
                Some("at-b") => "c d",
                Some(_) => "d",
            };
            let (mut tools, last) = (page(ids), ids.matches(' ').count());
            tools["edges"][last]["node"]["name"] = Value::Null;
            let name = json!(["node", "tools", "edges", last, "node", "name"]);
            call.respond(match call.request().name() {
                Some("Home") => json!({"data": home_with(page("a b"))}),
                _ => failing(more_with(tools), &[name]),
            });
        }
    }
    app.assert_at_rest();
    assert_eq!(screen.edges("/node/name"), "A B C D");
    assert!(screen.list.state().is_stale());
}

#[test]
fn an_invalidated_list_whose_edges_keep_failing_stays_stale() {
    let app = App::tools(EDGES);
    let screen = app.open();
    app.invalidate("s");
    for _ in 0..10 {
        for call in app.network.pending() {
            let mut tools = page("a b");
            tools["edges"] = Value::Null;
            call.respond(match call.request().name() {
                Some("Home") => failing(home_with(tools), &[json!(["shed", "tools", "edges"])]),
                _ => failing(more_with(tools), &[json!(["node", "tools", "edges"])]),
            });
        }
    }
    app.assert_at_rest();
    assert_eq!(screen.rows(), "a b");
    assert!(screen.list.state().is_stale());
}

#[test]
fn paging_goes_on_past_a_page_whose_end_cursor_failed() {
    let app = App::tools(EDGES);
    let screen = app.open();
    screen.list.load_next(2);
    let mut tools = page("c d");
    tools["pageInfo"]["endCursor"] = Value::Null;
    let cursor = json!(["node", "tools", "pageInfo", "endCursor"]);
    app.network
        .call("More")
        .respond(failing(more_with(tools), &[cursor]));
    for _ in 0..2 {
        screen.list.load_next(2);
        app.serve("a b c d e f");
    }
    assert_eq!(screen.rows(), "a b c d e f");
}

#[test]
fn a_page_whose_owner_failed_leaves_the_list_and_reports_the_error() {
    let app = App::tools(EDGES);
    let screen = app.open();
    screen.list.load_next(2);
    app.network
        .call("More")
        .respond(failing(json!({"node": null}), &[json!(["node"])]));
    assert_eq!(screen.rows(), "a b");
    let state = screen.list.state();
    assert!(
        state.error().is_some() || !state.errors().is_empty(),
        "{state:?}"
    );
    assert!(state.has_next());
}

#[test]
fn a_poll_with_a_failed_edge_shows_no_row_twice_and_keeps_the_later_pages() {
    let app = App::tools(EDGES);
    let screen = app.open_two_pages();
    app.poll(&screen.home);
    let mut tools = page("a b");
    tools["edges"][0] = Value::Null;
    let failed = failing(
        home_with(tools),
        &[json!(["shed", "tools", "edges", 0, "cursor"])],
    );
    app.network.call("Home").respond(failed);
    assert!(
        ["- b c d", "a b c d", "b c d"].contains(&&*screen.rows()),
        "{}",
        screen.rows()
    );

    app.poll(&screen.home);
    app.serve("a b c d");
    assert_eq!(screen.rows(), "a b c d");
}

#[test]
fn a_failed_row_of_a_later_page_is_renewed_by_invalidating_the_list() {
    let app = App::tools(EDGES);
    let screen = app.open();
    screen.list.load_next(2);
    let mut tools = page("c d");
    tools["edges"][0]["node"] = Value::Null;
    let failed = failing(
        more_with(tools),
        &[json!(["node", "tools", "edges", 0, "node"])],
    );
    app.network.call("More").respond(failed);
    assert_eq!(screen.rows(), "a b - d");
    app.invalidate("s");
    app.serve("a b c d");
    assert_eq!(screen.rows(), "a b c d");
    screen.assert_fresh();
}

#[test]
fn a_second_watch_asks_again_for_a_failed_field_and_the_first_loses_its_errors() {
    let app = App::new(ME);
    let first = app.watch("Me");
    app.network.call("Me").respond(nameless());
    let second = app.watch("Me");
    app.answer("Me", me("Ann"));
    assert_eq!(
        [&first, &second].map(shown),
        [r#"{"me":{"name":"Ann"}}"#; 2]
    );
    assert!(first.state().errors().is_empty());
}

#[test]
fn a_failed_field_of_a_mutation_rolls_back_its_guess_and_renews_nothing() {
    let rename = r#"mutation Rename { rename(input: {id: "me", name: "Bo"}) { user { name } } }"#;
    let app = App::new(&format!("{ME} {rename}"));
    app.commit("Me", me("Ann"));
    app.invalidate("me");
    let payload = |name: Value| json!({"rename": {"user": {"id": "me", "name": name}}});
    let reply = app
        .env
        .mutate(app.operation("Rename"))
        .optimistic(payload("Bo".into()))
        .send();
    let failed = failing(payload(Value::Null), &[json!(["rename", "user", "name"])]);
    app.network.call("Rename").respond(failed);
    assert_eq!(app.network.run(reply).unwrap().errors().len(), 1);
    assert_eq!(app.read("Me"), json!({"me": {"name": "Ann"}}));
    assert_eq!(app.check("Me"), Availability::Stale);
}
