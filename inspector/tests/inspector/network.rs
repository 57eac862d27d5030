//! Switching the network from the panel.

use serde_json::json;
use tasuki::network::{NetworkError, NetworkErrorKind};
use tasuki_testkit::MemoryStorage;

use crate::support::*;

fn switch(app: &Inspected, mode: &str) {
    app.ask(json!({"ask": "network", "mode": mode}));
    assert_eq!(app.news()["network"], mode);
}

fn failure(app: &Inspected) -> NetworkError {
    let error = app.network.run(app.env.fetch(query("Me"))).unwrap_err();
    error.cause::<NetworkError>().unwrap().clone()
}

#[test]
fn offline_and_failing_send_nothing() {
    let app = Inspected::new();
    switch(&app, "offline");
    assert_eq!(failure(&app).kind(), NetworkErrorKind::Connect);
    switch(&app, "failing");
    assert_eq!(failure(&app).status(), Some(500));
    assert!(app.network.calls().is_empty());
    assert_eq!(app.news()["requests"][1]["outcome"], "failed");
}

#[test]
fn a_slow_request_is_not_sent_at_once() {
    let app = Inspected::new();
    switch(&app, "slow");
    let _fetch = app.env.fetch(query("Me"));
    assert!(app.network.calls().is_empty());
    while app.network.calls().is_empty() {
        std::thread::sleep(std::time::Duration::from_millis(20));
        app.network.settle();
    }
    app.network.call("Me").respond(ann());
    assert_eq!(app.news()["requests"][0]["outcome"], "done");
}

#[test]
fn a_subscription_waits_out_a_spell_offline() {
    let app = Inspected::new();
    app.env.commit(query("Me"), ann()).unwrap();
    switch(&app, "offline");
    let _open = app.env.listen(query("Changed")).spawn(|_| {});
    app.network.settle();
    assert!(app.network.calls().is_empty());
    switch(&app, "online");
    switch(&app, "offline");

    let name = || app.env.read(query("Me")).unwrap()["me"]["name"].to_json();
    (app.network.call("Changed")).send(json!({"data": {"changed": {"id": "me", "name": "Bo"}}}));
    assert_eq!(name(), "Ann");
    switch(&app, "online");
    assert_eq!(name(), "Bo");
}

#[test]
fn the_queue_goes_on_as_soon_as_the_network_is_back_unless_the_app_has_paused_it() {
    let app = Inspected::with(|builder| builder.storage(MemoryStorage::new()));
    switch(&app, "offline");
    let _queued = app.env.mutate(rename("me", "Bo")).enqueue();
    assert_eq!(app.news()["counts"]["queued"], 1);
    switch(&app, "online");
    assert_eq!(app.network.calls().len(), 1);

    app.env.queue().pause();
    switch(&app, "online");
    assert!(app.env.queue().state().is_paused());
}

#[test]
fn a_watch_that_waits_for_the_network_refreshes_when_it_is_back() {
    let app = Inspected::new();
    switch(&app, "offline");
    let watch = app.env.watch(query("Me"));
    watch.set_refresh_on(&[tasuki::Occasion::Online]);
    app.network.settle();
    assert!(watch.state().error().is_some());
    switch(&app, "online");
    app.network.call("Me").respond(ann());
    assert!(watch.state().data().is_some());
}
