//! Mutations of one scope are sent one at a time, in order.

use serde_json::{Value, json};
use tasuki::{ErrorKind, Fetched, Mutation, Reply, Snapshot};

use super::app::{App, me};

fn app() -> App {
    let app = App::new(
        r#"query Me { me { name } }
        mutation Rename($name: String!) { rename(input: {id: "me", name: $name}) { user { name } } }"#,
    );
    app.commit("Me", me("start"));
    app
}

fn renamed(name: &str) -> Value {
    json!({"rename": {"user": {"id": "me", "name": name}}})
}

fn rename(app: &App, name: &str) -> Mutation<Snapshot> {
    let operation = app.operation_with("Rename", json!({"name": name}));
    app.env.mutate(operation).optimistic(renamed(name))
}

fn send(app: &App, name: &str) -> Reply<Fetched<Snapshot>> {
    rename(app, name).scope("me").send()
}

/// The names in all the requests that have been sent.
fn sent(app: &App) -> String {
    let calls = app.network.calls();
    let names = calls
        .iter()
        .map(|call| call.request().variables()["name"].as_str().unwrap());
    names.collect::<Vec<_>>().join(" ")
}

fn name(app: &App) -> Value {
    app.read("Me")["me"]["name"].take()
}

#[test]
fn each_waits_for_the_one_before_and_the_last_guess_shows_throughout() {
    let app = app();
    let replies = ["a", "b", "c"].map(|name| send(&app, name));
    for (answer, so_far) in [("a", "a"), ("b", "a b"), ("c", "a b c")] {
        assert_eq!(sent(&app), so_far);
        assert_eq!(name(&app), "c");
        app.answer("Rename", renamed(answer));
    }
    assert_eq!(name(&app), "c");
    assert!(
        replies
            .into_iter()
            .all(|reply| app.network.run(reply).is_ok())
    );
}

#[test]
fn other_scopes_and_mutations_without_one_do_not_wait() {
    let app = app();
    let _replies = [
        send(&app, "a"),
        rename(&app, "b").scope("other").send(),
        rename(&app, "c").send(),
    ];
    assert_eq!(sent(&app), "a b c");
}

#[test]
fn the_order_is_that_of_sending_and_not_of_applying() {
    let app = app();
    let applied = rename(&app, "a").scope("me").apply().unwrap();
    let _replies = [send(&app, "b"), applied.send()];
    assert_eq!(sent(&app), "b");
    app.answer("Rename", renamed("b"));
    assert_eq!(sent(&app), "b a");
}

#[test]
fn any_failure_lets_the_next_one_go() {
    let app = app();
    let aborts = rename(&app, "c").update(|_, _| panic!("a faulty updater"));
    let failing = [send(&app, "a"), send(&app, "b"), aborts.scope("me").send()];
    let _last = send(&app, "d");
    app.fail("Rename");
    let refusal = json!({"errors": [{"message": "taken"}]});
    app.network.call("Rename").respond(refusal);
    app.answer("Rename", renamed("c"));
    let kinds = failing.map(|reply| app.network.run(reply).unwrap_err().kind());
    assert_eq!(
        kinds,
        [ErrorKind::Network, ErrorKind::Request, ErrorKind::Update]
    );
    assert_eq!(sent(&app), "a b c d");
}

#[test]
fn one_that_is_cancelled_while_it_waits_is_never_sent() {
    let app = app();
    let [_first, second, third] = ["a", "b", "c"].map(|name| send(&app, name));
    drop(second);
    assert_eq!(sent(&app), "a");
    app.answer("Rename", renamed("a"));
    assert_eq!(sent(&app), "a c");
    drop(third);
    assert_eq!(name(&app), "a");
}

#[test]
fn cancelling_the_one_in_flight_lets_the_next_one_go() {
    let app = app();
    let [first, _second] = ["a", "b"].map(|name| send(&app, name));
    let call = app.network.call("Rename");
    drop(first);
    assert!(call.is_cancelled());
    assert_eq!(sent(&app), "a b");
}

#[test]
fn detached_ones_keep_their_order() {
    let app = app();
    for name in ["a", "b"] {
        send(&app, name).detach();
    }
    assert_eq!(sent(&app), "a");
    app.answer("Rename", renamed("a"));
    assert_eq!(sent(&app), "a b");
}

#[test]
fn a_reset_cancels_the_line_and_frees_the_scope() {
    let app = app();
    let before = ["a", "b", "c"].map(|name| send(&app, name));
    assert_eq!(sent(&app), "a");
    app.env.reset().unwrap();
    let _after = send(&app, "d");
    assert_eq!(sent(&app), "a d");
    let kinds = before.map(|reply| app.network.run(reply).unwrap_err().kind());
    assert_eq!(kinds, [ErrorKind::Cancelled; 3]);
}

#[test]
fn a_long_line_is_cancelled_without_deep_recursion() {
    let app = app();
    let plain = || {
        app.env
            .mutate(app.operation_with("Rename", json!({"name": "a"})))
    };
    let line: Vec<_> = (0..5000).map(|_| plain().scope("me").send()).collect();
    drop(line);
    app.assert_at_rest();
    let _next = send(&app, "b");
    assert_eq!(app.pending(), ["Rename"]);
}
