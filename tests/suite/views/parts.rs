//! Deferred and streamed parts add only their own data to a list.

use serde_json::{Value, json};
use tasuki_testkit::Call;

use super::app::{App, data};
use super::shed::{Screen, edge, home_with, more_with, page, shed};
use crate::support::response;

fn first_part(data: Value) -> Value {
    json!({"data": data, "hasNext": true})
}

fn last_part(entry: Value) -> Value {
    json!({"incremental": [entry], "hasNext": false})
}

#[test]
fn a_deferred_field_of_an_edge_lands_on_the_row_of_its_own_page() {
    let app = App::tools("edges { ... @defer { lentAt } node { id name } }");
    let lent = |root, day| {
        last_part(json!({"path": [root, "tools", "edges", 0], "data": {"lentAt": day}}))
    };
    let home = app.watch("Home");
    let call = app.network.call("Home");
    call.send(first_part(home_with(page("a"))));
    call.respond(lent("shed", "mon"));
    let screen = app.mount(home);
    assert_eq!(screen.edges("/lentAt"), "mon");

    screen.list.load_next(2);
    let call = app.network.call("More");
    call.send(first_part(more_with(page("b"))));
    call.respond(lent("node", "tue"));
    assert_eq!(screen.edges("/lentAt"), "mon tue");
}

/// A list that has `a`, with `b` and `c` still to be streamed.
fn streaming() -> (App, Screen, Call) {
    let app = App::tools("edges @stream(initialCount: 1) { node { id name } }");
    let home = app.watch("Home");
    let call = app.network.call("Home");
    let mut tools = page("a");
    tools["pageInfo"]["endCursor"] = "at-c".into();
    call.send(first_part(home_with(tools)));
    let screen = app.mount(home);
    (app, screen, call)
}

fn rest_of_the_stream() -> Value {
    last_part(json!({"path": ["shed", "tools", "edges", 1], "items": [edge("b"), edge("c")]}))
}

#[test]
fn streamed_edges_survive_an_event() {
    let (app, screen, call) = streaming();
    let _events = app.env.listen(app.on_list("Added")).spawn(|_| ());
    let event = json!({"toolAdded": {"edge": edge("n")}});
    app.network.call("Added").send(response(event));
    call.respond(rest_of_the_stream());
    screen.list.load_next(2);
    app.answer("More", more_with(page("d")));
    assert_eq!(screen.rows(), "n a b c d");
}

#[test]
fn streamed_edges_survive_an_early_page() {
    let (app, screen, call) = streaming();
    screen.list.load_next(2);
    app.answer("More", more_with(page("d")));
    call.respond(rest_of_the_stream());
    assert_eq!(screen.rows(), "a b c d");
}

#[test]
fn a_deferred_refetch_of_rows_without_ids_shows_no_mixed_row() {
    let app = App::shed("query Bins { shed { bins { label ... @defer { weight } } } }");
    let watch = app.watch("Bins");
    let bins = json!([{"label": "nails", "weight": 1}, {"label": "bricks", "weight": 90}]);
    app.answer("Bins", shed(json!({"bins": bins})));
    watch.refetch();
    let call = app.network.call("Bins");
    call.send(first_part(shed(json!({"bins": [{"label": "bricks"}]}))));
    assert_ne!(
        data(&watch)["shed"]["bins"],
        json!([{"label": "bricks", "weight": 1}])
    );
    call.respond(last_part(
        json!({"path": ["shed", "bins", 0], "data": {"weight": 90}}),
    ));
    assert_eq!(
        data(&watch)["shed"]["bins"],
        json!([{"label": "bricks", "weight": 90}])
    );
}

#[test]
fn a_deferred_cursor_or_node_joins_the_rest_of_its_edge() {
    let (node, cursor) = ("node { name }", "cursor");
    for (first, later, key) in [(node, cursor, "cursor"), (cursor, node, "node")] {
        let rows = format!("edges {{ {first} ... @defer {{ {later} }} }}");
        let app = App::shed(&format!(
            "query Q {{ shed {{ tools(first: 1) {{ {rows} }} }} }}"
        ));
        let watch = app.watch("Q");
        let mut early = edge("a");
        let late = json!({key: early.as_object_mut().unwrap().remove(key)});
        let call = app.network.call("Q");
        call.send(first_part(home_with(json!({"edges": [early]}))));
        call.respond(last_part(
            json!({"path": ["shed", "tools", "edges", 0], "data": late}),
        ));
        let whole = json!([{"cursor": "at-a", "node": {"name": "A"}}]);
        assert_eq!(data(&watch)["shed"]["tools"]["edges"], whole);
        app.assert_at_rest();
    }
}
