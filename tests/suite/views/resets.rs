//! Nothing from before a reset is sent or shown after it.

use serde_json::json;
use tasuki::{ErrorKind, FetchPolicy};

use super::app::{App, failing, me, shown};
use super::shed::{EDGES, added, home_with, page};
use crate::support::response;

const LIKE: &str = "query Me { me { name } } mutation Like { like(id: 1) { likes } }";

#[test]
fn a_page_that_was_waiting_is_not_sent() {
    let app = App::tools(EDGES);
    let screen = app.open();
    screen.list.refetch();
    let next = screen.list.load_next(2);
    app.env.reset().unwrap();
    app.serve("x y z");
    assert_eq!(
        app.network.run(next).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
    assert_eq!(screen.rows(), "x y");
}

#[test]
fn an_insertion_is_not_laid_over_the_next_users_list() {
    let app = App::tools(EDGES);
    let home = app.watch("Home");
    app.env
        .commit(app.on_list("Add"), response(added("n")))
        .unwrap();
    app.env.reset().unwrap();
    app.answer("Home", home_with(page("x y")));
    assert_eq!(app.mount(home).rows(), "x y");
}

#[test]
fn a_watch_forgets_the_errors_of_the_last_user() {
    let app = App::new(LIKE);
    let watch = app.watch("Me");
    let nameless = json!({"me": {"id": "me", "name": null}});
    app.network
        .call("Me")
        .respond(failing(nameless, &[json!(["me", "name"])]));
    watch.refetch();
    app.fail("Me");
    app.env.reset().unwrap();
    assert_eq!(shown(&watch), "loading");
    assert!(watch.state().errors().is_empty());
}

#[test]
fn a_watch_that_cannot_fetch_drops_its_value() {
    let app = App::new(LIKE);
    app.commit("Me", me("Ann"));
    let watch = (app.env).watch_with(app.operation("Me"), FetchPolicy::StoreOnly);
    app.env.reset().unwrap();
    assert!(!shown(&watch).contains("Ann"), "{watch:?}");
    app.assert_at_rest();
}

#[test]
fn a_mutation_whose_response_logs_out_refetches_nothing_and_sends_no_other() {
    let app = App::new(&format!(
        "{LIKE} query Likes {{ node(id: 1) {{ ... on Post {{ likes }} }} }}"
    ));
    let post = |likes: u32| json!({"__typename": "Post", "id": "1", "likes": likes});
    app.commit("Likes", json!({"node": post(0)}));
    let mut env = Some(app.env.clone());
    let log_out = move |_: &_| env.take().into_iter().for_each(|env| env.reset().unwrap());
    let _guard = app.env.subscribe(app.operation("Likes"), log_out).unwrap();
    let like = || app.env.mutate(app.operation("Like")).scope("post");
    let _replies = [like().refetch(app.operation("Me")).send(), like().send()];
    app.answer("Like", json!({"like": post(1)}));
    assert_eq!(app.network.calls().len(), 1);
}

#[test]
fn a_mutation_that_was_applied_before_is_not_sent() {
    let app = App::new(LIKE);
    let pending = app.env.mutate(app.operation("Like")).apply().unwrap();
    app.env.reset().unwrap();
    let outcome = app.network.run(pending.send());
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(app.network.calls().is_empty());
}
