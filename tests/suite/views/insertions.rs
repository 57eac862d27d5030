//! Insertions and removals are laid over the pages that they overlap.

use serde_json::{Value, json};

use super::app::{App, column, data};
use super::shed::{EDGES, added, edge, home_with, more_with, page, removed, shed, tool};
use crate::support::response;

#[test]
fn a_partial_optimistic_row_sends_no_query_and_keeps_the_pages() {
    let app = App::tools(EDGES);
    let screen = app.open_two_pages();
    let guess = json!({"addTool": {"edge": {"cursor": "t", "node": {"id": "temporary"}}}});
    let _reply = app.env.mutate(app.on_list("Add")).optimistic(guess).send();
    assert_eq!(app.pending(), ["Add"]);
    app.answer("Add", added("n"));
    assert_eq!(screen.rows(), "n a b c d");
}

#[test]
fn a_refetch_keeps_its_rows_beside_an_edge_that_was_inserted_meanwhile() {
    let app = App::tools(EDGES);
    let screen = app.open();
    let reply = screen.list.refetch();
    let call = app.network.call("More");
    app.env
        .commit(app.on_list("Add"), response(added("n")))
        .unwrap();
    call.respond(response(more_with(page("b c"))));
    app.network.run(reply).unwrap();
    assert_eq!(screen.rows(), "n b c");
    screen.assert_fresh();
}

#[test]
fn edits_before_the_first_page_are_laid_over_it_across_a_collection() {
    let app = App::tools(EDGES);
    let home = app.watch("Home");
    app.env
        .commit(app.on_list("Add"), response(added("n")))
        .unwrap();
    app.env
        .commit(app.on_list("Remove"), response(removed("a")))
        .unwrap();
    app.env.collect().unwrap();
    app.answer("Home", home_with(page("a b")));
    assert_eq!(app.mount(home).rows(), "n b");
    app.assert_at_rest();
}

const CREW: &str = r#"
    query Home { shed { ...Tools } }
    fragment Tools on Shed @refetchable(queryName: "More")
    @argumentDefinitions(first: {type: "Int", defaultValue: 2}, after: {type: "String"}) {
        tools: crew(first: $first, after: $after) @connection(key: "Shed_tools") {
            edges { role node { id } }
        }
    }
    mutation Promote { setRole { role } }"#;

fn crew(ids: &str) -> Value {
    let mut crew = page(ids);
    for (edge, id) in crew["edges"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .zip(ids.split(' '))
    {
        edge["id"] = format!("seat-{id}").into();
        edge["role"] = "hand".into();
        edge["node"]["__typename"] = "Person".into();
    }
    crew
}

fn promoted(id: &str) -> Value {
    json!({"setRole": {"id": format!("seat-{id}"), "role": "boss"}})
}

#[test]
fn an_edge_with_an_id_shows_guesses_and_answers_on_any_page() {
    let app = App::shed(CREW);
    let home = app.watch("Home");
    app.answer("Home", home_with(crew("a b")));
    let screen = app.mount(home);
    screen.list.load_next(2);
    app.answer("More", more_with(crew("c d")));

    let promote = || app.env.mutate(app.operation("Promote"));
    let guess = promote().optimistic(promoted("a")).apply().unwrap();
    assert_eq!(screen.edges("/role"), "boss hand hand hand");
    drop(guess);
    let _reply = promote().send();
    app.answer("Promote", promoted("d"));
    assert_eq!(screen.edges("/role"), "hand hand hand boss");
}

#[test]
fn an_edge_with_an_id_keeps_what_is_newer_than_its_page() {
    let app = App::shed(CREW);
    let home = app.watch("Home");
    app.commit("Promote", promoted("b"));
    app.answer("Home", home_with(crew("a b")));
    assert_eq!(app.mount(home).edges("/role"), "hand boss");
}

#[test]
fn an_invalidated_edge_with_an_id_is_fetched_again() {
    let app = App::shed(CREW);
    let home = app.watch("Home");
    app.answer("Home", home_with(crew("a b")));
    let screen = app.mount(home);
    app.invalidate("seat-b");
    assert!(screen.list.state().is_stale());
    let mut renewed = crew("a b");
    renewed["edges"][1]["role"] = "boss".into();
    for call in app.network.pending() {
        let mut both = home_with(renewed.clone());
        both["node"] = more_with(renewed.clone())["node"].take();
        call.respond(response(both));
    }
    assert_eq!(screen.edges("/role"), "hand boss");
    screen.assert_fresh();
}

#[test]
fn a_connection_with_an_id_shows_later_counts_and_keeps_its_pages() {
    let app = App::shed(
        r#"query Racks($after: String) { shed {
            racks(first: 2, after: $after) @connection(key: "Shed_racks") { totalCount edges { node { id } } }
        } }
        mutation Fill { fillRack { totalCount } }"#,
    );
    let racks = |ids, count: u32| {
        let mut racks = page(ids);
        racks["id"] = "rack".into();
        racks["totalCount"] = count.into();
        shed(json!({"racks": racks}))
    };
    let filled = |count: u32| json!({"fillRack": {"id": "rack", "totalCount": count}});
    let watch = app.watch("Racks");
    app.answer("Racks", racks("a b", 4));
    let seen = || {
        let racks = &data(&watch)["shed"]["racks"];
        format!(
            "{} of {}",
            column(&racks["edges"], "/node/id"),
            racks["totalCount"]
        )
    };

    let next = app.operation_with("Racks", json!({"after": "at-b"}));
    let late = app.env.begin(next).unwrap();
    app.commit("Fill", filled(5));
    assert_eq!(seen(), "a b of 5");
    late.commit(response(racks("c d", 4))).unwrap();
    assert_eq!(seen(), "a b c d of 5");
    app.env.collect().unwrap();
    app.commit("Fill", filled(6));
    assert_eq!(seen(), "a b c d of 6");
}

#[test]
fn a_row_that_an_event_and_its_mutation_both_insert_shows_once() {
    let app = App::tools(EDGES);
    let screen = app.open();
    let _events = app.env.listen(app.on_list("Added")).spawn(|_| ());
    let guess = json!({"addTool": {"edge": {"cursor": "t", "node": tool("n")}}});
    let _reply = app.env.mutate(app.on_list("Add")).optimistic(guess).send();
    let event = json!({"toolAdded": {"edge": edge("n")}});
    app.network.call("Added").send(response(event));
    assert_eq!(screen.rows(), "n a b");
    app.answer("Add", added("n"));
    assert_eq!(screen.rows(), "n a b");
}
