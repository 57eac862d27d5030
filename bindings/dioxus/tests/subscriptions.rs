use dioxus::prelude::*;
use serde_json::json;
use tasuki::network::NetworkError;
use tasuki_dioxus::{UseSubscription, use_subscription, use_subscription_with};

use crate::app::*;
use crate::fixture::*;

#[test]
fn an_event_renders_what_it_changes_and_not_the_subscriber() {
    #[component]
    fn Listener() -> Element {
        use_subscription_with(Added::new("p1"), |listen| {
            listen.update(|tx, _| tx.set("c0", "body", json!("updated")))
        });
        log("listener");
        VNode::empty()
    }
    let mut app = App::with_comments(3, || rsx! { {post()} Listener {} });
    app.renders();
    let call = app.network.call("Added");
    call.send(added("c1", "live"));
    let mut renders = app.renders();
    renders.sort();
    assert_eq!(renders, ["c0: updated", "c1: live"]);

    app.unmount();
    assert!(call.is_cancelled());
    assert_released(&app.env);
}

#[component]
fn Latest() -> Element {
    let feed = expose(use_subscription(Added::new(SHOWN())));
    let body = feed
        .latest()
        .and_then(|event| event.into_inner().comment_added?.comment?.body);
    rsx! {
        {body.as_deref()}
        if feed.error().is_some() { "!" }
    }
}

#[test]
fn other_variables_subscribe_anew() {
    let mut app = App::mount(|| rsx! { Latest {} });
    let first = app.network.call("Added");
    first.send(added("c1", "one"));
    assert_eq!(app.html(), "one");

    app.show("p2");
    assert_eq!(app.html(), "");
    assert!(first.is_cancelled());
    assert_eq!(app.network.call("Added").request().variables()["id"], "p2");
}

#[test]
fn a_failure_shows_and_a_restart_recovers() {
    let mut app = App::mount(|| rsx! { Latest {} });
    app.network
        .call("Added")
        .fail(NetworkError::other("offline"));
    assert_eq!(app.html(), "!");
    app.with(|feed: UseSubscription<added::Data>| feed.restart());
    app.network.call("Added").send(added("c1", "back"));
    assert_eq!(app.html(), "back");
}
