use dioxus::prelude::*;
use tasuki_dioxus::{UseMutation, use_mutation, use_queue};

use crate::app::*;
use crate::fixture::*;

type Remover = UseMutation<&'static str, remove::Data>;

#[component]
fn Status() -> Element {
    let remover: Remover = expose(use_mutation(remove));
    let status = match remover.result() {
        _ if remover.is_pending() => "pending",
        Some(Ok(_)) => "done",
        Some(Err(_)) => "failed",
        None => "idle",
    };
    rsx! { " {status}" }
}

fn mount() -> App {
    App::with_comments(2, || rsx! { {post()} Status {} })
}

#[test]
fn a_refused_mutation_is_rolled_back() {
    let mut app = mount();
    assert_eq!(app.html(), "c0 c1 more idle");
    app.with(|remover: Remover| remover.call("c0"));
    assert_eq!(app.html(), "c1 more pending");

    app.network.call("Remove").respond(refusal());
    assert_eq!(app.html(), "c0 c1 more failed");
    let error = app.with(|remover: Remover| remover.error()).unwrap();
    assert_eq!(error.graphql_errors().len(), 1);
}

#[test]
fn the_latest_call_gives_the_result_and_each_has_its_own_future() {
    let mut app = mount();
    let first = app.with(|remover: Remover| remover.call_async("c0"));
    app.with(|remover: Remover| remover.call("c1"));
    let calls = app.network.pending();
    calls[1].respond(removed("c1"));
    assert_eq!(app.html(), "more pending");
    calls[0].respond(refusal());
    assert_eq!(app.html(), "c0 more done");
    assert!(app.network.run(first).is_err());

    app.unmount();
    assert_released(&app.env);
}

#[test]
fn a_mutation_outlives_its_component() {
    let mut app = mount();
    app.with(|remover: Remover| remover.call("c0"));
    app.unmount();
    assert_eq!(app.env.stats().unwrap().optimistic_updates, 1);

    app.network.call("Remove").respond(removed("c0"));
    assert!(app.env.read(CommentRow::on("c0")).is_err());
    assert_released(&app.env);
}

#[test]
fn rule_17_a_component_follows_the_queue() {
    let mut app = App::with_storage(|| {
        let waiting = use_queue().read().waiting().len();
        rsx! { "{waiting} waiting" }
    });
    assert_eq!(app.html(), "0 waiting");
    remove(&app.env, "c0").enqueue();
    assert_eq!(app.html(), "1 waiting");
    app.network.call("Remove").respond(removed("c0"));
    assert_eq!(app.html(), "0 waiting");
}
