//! A refetch is answered by a request that is sent after it was asked for.

use serde_json::{Value, json};

use super::app::{App, column, data, me, shown};
use super::shed::{EDGES, home_with, more_with, page, shed, tool};
use crate::support::response;

const PINNED: &str =
    "query Pinned { shed { pinned { id } } } mutation Add { addTool { tool { id } } }";
const LIKE: &str = "query Me { me { name } } mutation Like { like(id: 1) { likes } }";

fn pinned(ids: &str) -> Value {
    shed(json!({"pinned": ids.split(' ').map(tool).collect::<Value>()}))
}

fn liked() -> Value {
    json!({"like": {"id": "p", "likes": 1}})
}

#[test]
fn a_refetch_does_not_join_an_older_poll() {
    let app = App::shed(PINNED);
    let watch = app.watch("Pinned");
    app.answer("Pinned", pinned("a"));
    app.poll(&watch);
    let poll = app.network.call("Pinned");
    app.commit("Add", json!({"addTool": {"tool": tool("n")}}));
    let mut reply = watch.refetch();
    poll.respond(response(pinned("a")));
    assert!(app.network.try_run(&mut reply).is_none());
    app.answer("Pinned", pinned("a n"));
    app.network.run(reply).unwrap();
    assert_eq!(column(&data(&watch)["shed"]["pinned"], "/id"), "a n");
    assert!(!watch.state().is_stale());
}

#[test]
fn an_older_refetch_does_not_fill_a_list_that_a_newer_page_found_empty() {
    let app = App::tools(EDGES);
    let screen = app.open();
    let _reply = screen.home.refetch();
    app.poll(&screen.list);
    let info = json!({"endCursor": null, "hasNextPage": false});
    app.answer("More", more_with(json!({"edges": [], "pageInfo": info})));
    assert_eq!(screen.rows(), "");
    app.answer("Home", home_with(page("a b")));
    assert_eq!(screen.rows(), "");
}

#[test]
fn a_mutations_refetch_that_fails_shows_in_the_watch_of_that_query() {
    let app = App::new(LIKE);
    let watch = app.watch("Me");
    app.answer("Me", me("old"));
    let reply = app
        .env
        .mutate(app.operation("Like"))
        .refetch(app.operation("Me"))
        .send();
    app.answer("Like", liked());
    app.network.run(reply).unwrap();
    assert_eq!(shown(&watch), r#"{"me":{"name":"old"}} loading"#);
    app.fail("Me");
    assert_eq!(shown(&watch), r#"{"me":{"name":"old"}} Network"#);
}

#[test]
fn a_mutations_refetch_answers_a_fetch_that_was_waiting() {
    let app = App::new(LIKE);
    let fetched = app.env.fetch(app.operation("Me"));
    let before = app.network.call("Me");
    let _reply = app
        .env
        .mutate(app.operation("Like"))
        .refetch(app.operation("Me"))
        .send();
    app.answer("Like", liked());
    app.answer("Me", me("new"));
    assert!(before.is_cancelled());
    assert_eq!(
        app.network.run(fetched).unwrap()["me"]["name"].as_str(),
        Some("new")
    );
}

#[test]
fn a_mutation_that_fails_refetches_nothing() {
    let app = App::new(LIKE);
    let _reply = app
        .env
        .mutate(app.operation("Like"))
        .refetch(app.operation("Me"))
        .send();
    app.fail("Like");
    app.assert_at_rest();
}

#[test]
fn a_mutations_refetch_holds_nothing_once_it_has_ended() {
    for is_reset in [false, true] {
        let app = App::new(LIKE);
        let reply = app
            .env
            .mutate(app.operation("Like"))
            .refetch(app.operation("Me"))
            .send();
        app.answer("Like", liked());
        drop(reply);
        assert_eq!(app.pending(), ["Me"]);
        if is_reset {
            app.env.reset().unwrap();
        } else {
            app.answer("Me", me("new"));
        }
        app.assert_at_rest();
        assert_eq!(app.env.stats().unwrap().retains, 0, "reset: {is_reset}");
    }
}

#[test]
fn a_mutations_refetch_starts_a_list_over_and_a_page_waits_for_it() {
    let app = App::tools(EDGES);
    let screen = app.open_two_pages();
    let _reply = app
        .env
        .mutate(app.operation("Edit"))
        .refetch(app.operation("Home"))
        .send();
    app.answer("Edit", json!({"editTool": tool("a")}));
    let next = screen.list.load_next(2);
    assert_eq!(app.pending(), ["Home"]);
    app.answer("Home", home_with(page("b c")));
    assert_eq!(screen.rows(), "b c");
    app.answer("More", more_with(page("d e")));
    app.network.run(next).unwrap();
    assert_eq!(screen.rows(), "b c d e");
}

#[test]
fn a_page_that_waits_for_a_refetch_loads_though_that_fails() {
    let app = App::tools(EDGES);
    let screen = app.open();
    screen.list.refetch();
    let next = screen.list.load_next(2);
    app.fail("More");
    app.answer("More", more_with(page("c d")));
    app.network.run(next).unwrap();
    assert_eq!(screen.rows(), "a b c d");
}

#[test]
fn a_mutations_refetch_is_sent_though_the_watch_of_the_query_goes() {
    let app = App::new(LIKE);
    let watch = app.watch("Me");
    app.answer("Me", me("old"));
    let _reply = app
        .env
        .mutate(app.operation("Like"))
        .refetch(app.operation("Me"))
        .send();
    app.answer("Like", liked());
    drop(watch);
    app.answer("Me", me("new"));
    assert_eq!(shown(&app.watch("Me")), r#"{"me":{"name":"new"}}"#);
}

#[test]
fn the_refetch_of_a_second_mutation_replaces_that_of_the_first() {
    let app = App::new(LIKE);
    let watch = app.watch("Me");
    app.answer("Me", me("old"));
    let like = || {
        app.env
            .mutate(app.operation("Like"))
            .refetch(app.operation("Me"))
            .send()
    };
    let _replies = [like(), like()];
    app.answer("Like", liked());
    let between = app.network.call("Me");
    app.answer("Like", liked());
    between.respond(response(me("between")));
    app.answer("Me", me("new"));
    assert_eq!(shown(&watch), r#"{"me":{"name":"new"}}"#);
    app.assert_at_rest();
}

#[test]
fn a_mutation_that_invalidates_and_refetches_a_query_leaves_one_request() {
    let app = App::new(LIKE);
    let watch = app.watch("Me");
    app.answer("Me", me("old"));
    let like = app.env.mutate(app.operation("Like")).update(|tx, _| {
        tx.invalidate("me");
        Ok(())
    });
    let _reply = like.refetch(app.operation("Me")).send();
    app.answer("Like", liked());
    assert_eq!(app.pending(), ["Me"]);
    app.answer("Me", me("new"));
    assert_eq!(shown(&watch), r#"{"me":{"name":"new"}}"#);
    app.assert_at_rest();
}
