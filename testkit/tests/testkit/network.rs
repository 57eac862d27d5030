use std::time::Duration;

use serde_json::{Value, json};
use tasuki::network::{NetworkError, NetworkExt};
use tasuki::{Clock, Documents, Environment, ErrorKind, Operation, Schema};
use tasuki_testkit::{Recorder, ScriptedNetwork, assert_invariants};

use crate::panic_of;

const ME: &str = "query Me { me { name } }";
const RENAME: &str = r#"mutation Rename { rename(name: "Bo") { name } }"#;
const SECOND: Duration = Duration::from_secs(1);

fn operation(text: &str) -> Operation {
    let schema = Schema::parse(include_str!("../fixtures/schema.graphql")).unwrap();
    Documents::parse(&schema, text)
        .unwrap()
        .operation(None, ())
        .unwrap()
}

fn start() -> (ScriptedNetwork, Environment) {
    let network = ScriptedNetwork::new();
    let env = network.environment().build();
    assert_invariants(&env);
    (network, env)
}

fn named(field: &str, name: &str) -> Value {
    json!({"data": {field: {"id": "u1", "name": name}}})
}

#[test]
fn calls_are_answered_in_any_order() {
    let (network, env) = start();
    let told = Recorder::subscribe(&env, operation(ME)).unwrap();
    let mut query = env.fetch(operation(ME));
    let mutation = env.mutate(operation(RENAME)).send();
    assert_eq!(
        format!("{:?}", network.pending()),
        "[Call(Me, pending), Call(Rename, pending)]"
    );

    network.call("Rename").respond(named("rename", "Bo"));
    assert_eq!(
        network.run(mutation).unwrap()["rename"]["name"].as_str(),
        Some("Bo")
    );
    assert!(network.try_run(&mut query).is_none());

    network.call("Me").respond(named("me", "Ann"));
    assert_eq!(told.take_one()["me"]["name"].as_str(), Some("Bo"));
    assert!(network.run(query).is_ok());
    assert_eq!(
        format!("{:?}", network.calls()),
        "[Call(Me, ended), Call(Rename, ended)]"
    );
    assert_invariants(&env);
}

#[test]
fn a_failed_call_rolls_back_before_fail_returns() {
    let (network, env) = start();
    env.commit(operation(ME), named("me", "Ann")).unwrap();
    let told = Recorder::subscribe(&env, operation(ME)).unwrap();
    let guess = named("rename", "Bo")["data"].take();
    let reply = env.mutate(operation(RENAME)).optimistic(guess).send();

    network.call("Rename").fail(NetworkError::other("offline"));
    let names = Vec::from_iter(told.take().iter().map(|data| data["me"]["name"].to_json()));
    assert_eq!(names, ["Bo", "Ann"]);
    assert_eq!(network.run(reply).unwrap_err().kind(), ErrorKind::Network);
}

#[test]
fn a_dropped_reply_cancels_its_call_and_the_answer_is_lost() {
    let (network, env) = start();
    let reply = env.fetch(operation(ME));
    let call = network.call("Me");
    assert!(call.is_pending() && !call.is_cancelled());

    drop(reply);
    call.respond(named("me", "Ann"));
    assert!(call.is_cancelled() && network.pending().is_empty());
    assert!(env.read(operation(ME)).unwrap().has_missing_data());
}

#[test]
fn events_come_one_by_one_until_the_call_is_completed() {
    use futures_util::StreamExt;

    let (network, env) = start();
    let mut events = env
        .listen(operation("subscription S { renamed { name } }"))
        .stream();
    let call = network.call("S");
    for name in ["Ann", "Bo"] {
        assert!(network.try_run(events.next()).is_none());
        call.send(named("renamed", name));
        let event = network.run(events.next()).unwrap().unwrap();
        assert_eq!(event["renamed"]["name"].as_str(), Some(name));
    }
    call.complete();
    assert!(network.run(events.next()).is_none());
    assert!(!call.is_cancelled());
}

#[test]
fn advancing_the_clock_sends_the_poll_that_is_due() {
    let (network, env) = start();
    let watch = env.watch(operation(ME));
    let states = Recorder::watch(&watch);
    network.call("Me").respond(named("me", "Ann"));
    assert!(!states.take().pop().unwrap().is_loading());

    watch.set_polling(Some(10 * SECOND));
    network.clock().advance(9 * SECOND);
    assert!(states.take().is_empty());
    network.clock().advance(SECOND);
    assert!(states.take_one().is_loading());
    assert_eq!(network.calls().len(), 2);
}

#[test]
fn a_sleep_lasts_until_its_moment() {
    let network = ScriptedNetwork::new();
    let clock = network.clock();
    let (mut short, mut long) = (clock.sleep(SECOND), clock.sleep(Duration::MAX));
    assert!(network.try_run(clock.sleep(Duration::ZERO)).is_some());
    assert!(network.try_run(&mut short).is_none());
    clock.advance(3 * SECOND);
    assert!(network.try_run(short).is_some() && network.try_run(&mut long).is_none());
    assert_eq!(clock.now(), 3 * SECOND);
}

#[test]
fn a_callback_may_answer_a_call() {
    let (network, env) = start();
    let server = network.clone();
    let answer = move |_: &_| {
        server
            .pending()
            .iter()
            .for_each(|call| call.respond(named("rename", "Bo")))
    };
    let _subscribed = env.subscribe(operation(ME), answer).unwrap();
    let (_query, mutation) = (
        env.fetch(operation(ME)),
        env.mutate(operation(RENAME)).send(),
    );
    network.call("Me").respond(named("me", "Ann"));
    assert!(network.run(mutation).is_ok());
}

#[test]
fn layers_wrap_it() {
    let network = ScriptedNetwork::new();
    let layered = network
        .clone()
        .with_headers(async |_| Ok([("x-user", "ann")]));
    let _reply = network
        .environment()
        .network(layered)
        .build()
        .fetch(operation(ME));
    assert_eq!(network.call("Me").request().header("x-user"), Some("ann"));
}

#[test]
fn mistakes_in_a_test_panic_with_what_is_pending() {
    let (network, env) = start();
    let reply = env.fetch(operation(ME));
    let call = network.call("Me");
    assert_eq!(
        panic_of(|| network.call("You")),
        "no call of You is pending; pending: Me"
    );
    call.clone().respond(named("me", "Ann"));
    assert_eq!(
        panic_of(|| call.complete()),
        "the call of Me has been ended already"
    );
    drop(reply);

    let unanswered = env.mutate(operation(RENAME));
    assert_eq!(
        panic_of(|| network.run(unanswered)),
        "the future is still waiting; pending: Rename"
    );
    let told = Recorder::subscribe(&env, operation(ME)).unwrap();
    assert_eq!(
        panic_of(|| told.take_one()),
        "expected one notification, got 0: []"
    );
}
