use dioxus::prelude::*;
use tasuki::network::NetworkError;
use tasuki::{FetchPolicy, graphql};
use tasuki_dioxus::{UseQuery, use_query, use_query_with};

use crate::app::*;
use crate::fixture::*;

type PostQuery = UseQuery<post_page::Data>;

#[test]
fn a_query_suspends_and_then_renders_each_component_once() {
    let mut app = App::mount(post);
    assert_eq!(app.html(), "loading");
    app.network
        .call("PostPage")
        .respond(page("p1", 0..2, false));
    assert_eq!(app.html(), "c0 c1 ");
    assert_eq!(app.renders(), ["page p1", "list", "c0: c0", "c1: c1"]);
}

#[test]
fn stored_data_shows_on_the_first_render() {
    let mut app = App::with_comments(1, post);
    assert_eq!(app.renders(), ["page p1", "list", "c0: c0"]);
    assert!(app.network.calls().is_empty());
}

#[test]
fn a_failure_reaches_the_boundary_and_clearing_it_retries() {
    let mut app = App::mount(post);
    app.network
        .call("PostPage")
        .fail(NetworkError::other("offline"));
    assert_eq!(app.html(), "Some(Network)");
    assert_released(&app.env);

    app.with(|errors: ErrorContext| errors.clear_errors());
    app.network
        .call("PostPage")
        .respond(page("p1", 0..1, false));
    assert_eq!(app.html(), "c0 ");
}

#[test]
fn other_variables_never_render_the_old_data() {
    let mut app = App::with_comments(1, post);
    app.renders();
    app.show("p2");
    assert_eq!(app.html(), "loading");
    assert!(app.renders().is_empty());

    app.network
        .call("PostPage")
        .respond(page("p2", 7..8, false));
    assert_eq!(app.renders(), ["page p2", "list", "c7: c7"]);
    assert_eq!(app.html(), "c7 ");

    app.show("p1");
    assert_eq!(app.renders(), ["page p1", "list", "c0: c0"]);
    app.unmount();
    assert_released(&app.env);
}

#[test]
fn a_request_is_cancelled_by_other_variables_and_by_unmounting() {
    let mut app = App::mount(post);
    let first = app.network.call("PostPage");
    app.show("p2");
    assert!(first.is_cancelled());
    app.network
        .call("PostPage")
        .respond(page("p2", 7..8, false));
    assert_eq!(app.html(), "c7 ");

    app.show("p3");
    let third = app.network.call("PostPage");
    app.unmount();
    assert!(third.is_cancelled());
    assert_released(&app.env);
}

#[test]
fn a_failed_refetch_keeps_the_data() {
    let mut app = App::with_comments(1, post);
    app.with(|query: PostQuery| query.refetch());
    assert_eq!(app.html(), "c0 more");
    app.network.call("PostPage").respond(refusal());
    assert_eq!(app.html(), "c0 more");
    assert!(app.with(|query: PostQuery| query.state().error().is_some()));
}

#[test]
fn a_policy_and_the_state_work_without_boundaries() {
    #[component]
    fn Status() -> Element {
        let state = use_query_with(PostPage::new("p1"), FetchPolicy::StoreAndNetwork).state();
        rsx! { "{state.data().is_some()} {state.is_loading()}" }
    }
    let mut app = App::with_comments(1, || rsx! { Status {} });
    assert_eq!(app.html(), "true true");
    app.network.call("PostPage").respond(page("p1", 0..1, true));
    assert_eq!(app.html(), "true false");
}

#[test]
fn variables_that_equal_nothing_give_one_error() {
    graphql! { query Search($score: Float) { search(text: "", filter: {minScore: $score}) { __typename } } }

    #[component]
    fn Results() -> Element {
        let query = expose(use_query(Search::new().score(f64::NAN)));
        log(SHOWN());
        rsx! { "{query.state().error().is_some()}" }
    }
    let mut app = App::mount(|| rsx! { Results {} });
    let before = app.with(|query: UseQuery<search::Data>| query.watch());
    app.show("p2");
    assert_eq!(app.html(), "true");
    assert_eq!(app.renders(), ["p1", "p2"]);
    assert_eq!(
        before,
        app.with(|query: UseQuery<search::Data>| query.watch())
    );
}

#[test]
fn dropping_the_dom_releases_everything() {
    let App { dom, env, .. } = App::with_comments(3, post);
    drop(dom);
    assert_released(&env);
}

#[test]
#[should_panic(expected = "use_environment_provider")]
fn a_missing_environment_names_the_cure() {
    let mut dom = VirtualDom::new(VNode::empty);
    dom.rebuild_in_place();
    drop(dom.in_scope(ScopeId::APP, tasuki_dioxus::use_environment));
}
