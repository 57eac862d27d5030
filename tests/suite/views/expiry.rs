//! A query that has expired is stale until it has been fetched again.

use std::time::Duration;

use serde_json::json;
use tasuki::{Availability, FetchPolicy, Schema};

use super::app::{App, me, shown};
use super::shed::{EDGES, SHED, TOOLS};
use crate::support::set;

const AGE: Duration = Duration::from_secs(60);

fn expired() -> App {
    let text = "query Me { me { name } } query Version { version }";
    let app = App::with_options(text, |builder| builder.query_expiry(AGE));
    app.commit("Me", me("old"));
    app.network.clock().advance(AGE * 2);
    app
}

#[test]
fn an_expired_query_whose_request_fails_stays_stale() {
    let app = expired();
    let watch = app.watch("Me");
    app.fail("Me");
    assert_eq!(shown(&watch), r#"{"me":{"name":"old"}} stale Network"#);
    assert_eq!(app.check("Me"), Availability::Stale);
    app.assert_at_rest();
}

#[test]
fn an_answer_that_changes_nothing_ends_expiry_for_every_watch() {
    let app = expired();
    let offline = (app.env).watch_with(app.operation("Me"), FetchPolicy::StoreOnly);
    assert_eq!(shown(&offline), r#"{"me":{"name":"old"}} stale"#);
    let online = app.watch("Me");
    app.answer("Me", me("old"));
    assert_eq!(
        [&online, &offline].map(shown),
        [r#"{"me":{"name":"old"}}"#; 2]
    );
}

#[test]
fn a_commit_by_hand_ends_expiry_for_a_watch() {
    let app = expired();
    let watch = (app.env).watch_with(app.operation("Me"), FetchPolicy::StoreOnly);
    app.commit("Me", me("old"));
    assert_eq!(app.check("Me"), Availability::Available);
    assert_eq!(shown(&watch), r#"{"me":{"name":"old"}}"#);
}

#[test]
fn other_writes_do_not_end_expiry() {
    let app = expired();
    let watch = (app.env).watch_with(app.operation("Me"), FetchPolicy::StoreOnly);
    app.commit("Version", json!({"version": "2"}));
    set(&app.env, "me", "name", "edited");
    assert_eq!(shown(&watch), r#"{"me":{"name":"edited"}} stale"#);
}

#[test]
fn an_answer_that_took_longer_than_the_expiry_is_not_fetched_again() {
    let app = expired();
    let watch = app.watch("Me");
    let call = app.network.call("Me");
    app.network.clock().advance(AGE * 2);
    call.respond(json!({"data": me("new")}));
    assert_eq!(shown(&watch), r#"{"me":{"name":"new"}}"#);
    app.assert_at_rest();
}

#[test]
fn a_second_watch_of_an_expired_list_keeps_the_loaded_rows() {
    let (schema, text) = (Schema::parse(SHED).unwrap(), TOOLS.replace("ROWS", EDGES));
    let app = App::on(&schema, &text, |builder| builder.query_expiry(AGE));
    let screen = app.open_two_pages();
    app.network.clock().advance(AGE * 2);
    let second = app.watch("Home");
    assert_eq!(app.pending(), ["Home"]);
    app.serve("a b c d");
    assert_eq!(screen.rows(), "a b c d");
    assert!(!second.state().is_stale());
}

#[test]
fn going_back_to_a_search_that_has_expired_fetches_it_again() {
    let (schema, text) = (Schema::parse(SHED).unwrap(), TOOLS.replace("ROWS", EDGES));
    let app = App::on(&schema, &text, |builder| builder.query_expiry(AGE));
    let screen = app.open();
    for kind in ["saw", "axe"] {
        screen.list.refetch_with(json!({"kind": kind}));
        app.serve(kind);
    }
    app.network.clock().advance(AGE * 2);
    screen.list.refetch_with(json!({"kind": "saw"}));
    app.serve("jigsaw saw");
    assert_eq!(screen.rows(), "jigsaw saw");
}

#[test]
fn an_expired_query_whose_request_is_cancelled_is_still_expired() {
    let app = expired();
    drop(app.watch("Me"));
    app.assert_at_rest();
    assert_eq!(
        shown(&app.watch("Me")),
        r#"{"me":{"name":"old"}} loading stale"#
    );
}

#[test]
fn a_watch_that_was_fresh_is_not_left_stale_by_a_fetch_that_is_cancelled() {
    let app = expired();
    let watch = app.watch("Me");
    app.answer("Me", me("new"));
    app.network.clock().advance(AGE * 2);
    drop(app.env.fetch(app.operation("Me")));
    for call in app.network.pending() {
        call.respond(json!({"data": me("new")}));
    }
    assert_eq!(shown(&watch), r#"{"me":{"name":"new"}}"#);
}
