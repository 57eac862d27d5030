//! An export has nothing of a mutation but what a query reaches.

use serde_json::{Value, json};
use tasuki::{Fetched, Schema, Snapshot};

use super::app::{App, column, me};
use super::shed::{EDGES, added};
use crate::support::{response, set};

const LOGIN: &str = r#"
    query Me { me { name } }
    mutation Login {
        login(password: "hunter2") { token user { name profile address { city } ...Secret } }
    }
    fragment Secret on User { profile }
    mutation Comment($lists: [ID!]!) {
        addComment(postId: "p", body: "hunter2") { edge @appendEdge(connections: $lists) { cursor node { id } } }
    }
    query Thread { node(id: "p") { ... on Post {
        comments(first: 9) @connection(key: "Post_comments") { edges { node { id } } }
    } } }"#;

fn session() -> Value {
    let address = json!({"city": "secret city"});
    let user = json!({"id": "me", "name": "Ann", "profile": "secret key", "address": address});
    json!({"login": {"token": "secret token", "user": user}})
}

fn log_in(app: &App) -> Fetched<Snapshot> {
    let reply = app.env.mutate(app.operation("Login")).send();
    app.answer("Login", session());
    app.network.run(reply).unwrap()
}

#[track_caller]
fn discreet_export(app: &App) -> String {
    let saved = app.env.export().unwrap().encode();
    assert!(
        !saved.contains("hunter2") && !saved.contains("secret"),
        "{saved}"
    );
    saved
}

#[test]
fn arguments_and_payload_stay_out_whether_or_not_the_reply_is_held() {
    let app = App::new(LOGIN);
    let held = log_in(&app);
    discreet_export(&app);
    drop(held);
    assert_eq!(app.env.stats().unwrap().retains, 0);
    discreet_export(&app);
}

#[test]
fn of_a_record_that_a_query_reaches_only_the_selected_fields_go_out() {
    let app = App::new(LOGIN);
    app.commit("Me", me("nobody"));
    let _held = log_in(&app);
    assert!(discreet_export(&app).contains("Ann"));
}

#[test]
fn a_watched_fragment_of_the_payload_is_no_query() {
    let app = App::new(LOGIN);
    let held = log_in(&app);
    let _watch = app
        .env
        .watch(held["login"]["user"].fragment("Secret").unwrap());
    discreet_export(&app);
}

#[test]
fn a_payload_stays_out_where_it_replaces_a_field_of_a_query_that_is_gone() {
    let text = format!("{LOGIN} query Profile {{ me {{ profile }} }}");
    let app = App::with_options(&text, |builder| {
        builder.release_buffer(0).automatic_collection(false)
    });
    app.commit("Profile", json!({"me": {"id": "me", "profile": null}}));
    let _held = log_in(&app);
    discreet_export(&app);
}

#[test]
fn an_optimistic_payload_stays_out() {
    let app = App::new(LOGIN);
    app.commit("Me", me("nobody"));
    let _pending = app
        .env
        .mutate(app.operation("Login"))
        .optimistic(session())
        .apply();
    assert!(!discreet_export(&app).contains("Ann"));
}

#[test]
fn an_inserted_edge_goes_out_without_the_arguments_of_its_mutation() {
    let app = App::new(LOGIN);
    let comments = json!({"edges": [], "pageInfo": {"endCursor": null, "hasNextPage": false}});
    app.commit(
        "Thread",
        json!({"node": {"__typename": "Post", "id": "p", "comments": comments}}),
    );
    let lists = json!({"lists": ["client:p:__Post_comments_connection"]});
    let edge = json!({"cursor": "at-c", "node": {"__typename": "Comment", "id": "c"}});
    let payload = response(json!({"addComment": {"edge": edge}}));
    app.env
        .commit(app.operation_with("Comment", lists), payload)
        .unwrap();
    discreet_export(&app);

    let next_run = App::new(LOGIN);
    let _restored = next_run.env.restore(&app.env.export().unwrap()).unwrap();
    assert_eq!(
        column(
            &next_run.read("Thread")["node"]["comments"]["edges"],
            "/node/id"
        ),
        "c"
    );
}

#[test]
fn a_list_that_was_edited_comes_back_whole() {
    let (app, next_run) = (App::tools(EDGES), App::tools(EDGES));
    let _screen = app.open_two_pages();
    app.env
        .commit(app.on_list("Add"), response(added("n")))
        .unwrap();
    let _restored = next_run.env.restore(&app.env.export().unwrap()).unwrap();
    assert_eq!(next_run.mount(next_run.watch("Home")).rows(), "n a b c d");
    next_run.assert_at_rest();
}

#[test]
fn an_object_beneath_an_inserted_edge_goes_out_under_an_id_that_spells_no_argument() {
    let schema = include_str!("../../scenarios/lists.graphql");
    let text = r#"
        query Feed { viewer { feed(first: 9) @connection(key: "Viewer_feed") { edges { reason { text } } } } }
        mutation Add($lists: [ID!]!) { addItem(body: "hunter2") {
            edge @appendEdge(connections: $lists) { cursor reason { text } node { ... on Post { id } } }
        } }"#;
    let start = || App::on(&Schema::parse(schema).unwrap(), text, |builder| builder);
    let (app, next_run) = (start(), start());
    let feed = json!({"edges": [], "pageInfo": {"endCursor": null, "hasNextPage": false}});
    app.commit("Feed", json!({"viewer": {"feed": feed}}));
    let lists = json!({"lists": ["client:root:viewer:__Viewer_feed_connection"]});
    let edge = json!({"cursor": "at-p", "reason": {"text": "yours"}, "node": {"__typename": "Post", "id": "p"}});
    let payload = response(json!({"addItem": {"edge": edge}}));
    app.env
        .commit(app.operation_with("Add", lists), payload)
        .unwrap();
    discreet_export(&app);

    let _restored = next_run.env.restore(&app.env.export().unwrap()).unwrap();
    assert_eq!(
        column(
            &next_run.read("Feed")["viewer"]["feed"]["edges"],
            "/reason/text"
        ),
        "yours"
    );
}

#[test]
fn an_updater_does_not_disclose_the_rest_of_a_payload() {
    let app = App::new(LOGIN);
    let login = app.env.mutate(app.operation("Login"));
    let _reply = login.update(|tx, _| tx.set("me", "age", 36)).send();
    app.answer("Login", session());
    set(&app.env, "me", "score", 1.5);
    assert!(discreet_export(&app).contains("score"));
}
