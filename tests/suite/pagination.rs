//! Refetchable fragments and their pages, over a scripted network.

use std::ops::Range;

use serde_json::{Value, json};
use tasuki::network::NetworkError;
use tasuki::{Environment, ErrorKind, Watch};
use tasuki_testkit::{Recorder, ScriptedNetwork};
use tasuki_tests::operation_with;

use crate::connections::{comments, page};
use crate::support::{response, scripted};

const DOCUMENTS: &str = r#"
    query Page($order: Order) { node(id: "p1") { ...Thread } }
    fragment Thread on Post @refetchable(queryName: "More") @argumentDefinitions(
        first: {type: "Int", defaultValue: 2}, after: {type: "String"}, last: {type: "Int"}, before: {type: "String"}
    ) {
        ... @alias(as: "thread") {
            comments(first: $first, after: $after, last: $last, before: $before, order: $order) @connection(key: "Thread_comments") {
                edges { node { id } }
            }
        }
    }"#;

fn both_ways(range: Range<usize>) -> Value {
    let mut comments = comments(range.clone());
    comments["pageInfo"]["startCursor"] = format!("at{}", range.start).into();
    comments["pageInfo"]["hasPreviousPage"] = (range.start > 0).into();
    response(json!({"node": {"__typename": "Post", "id": "p1", "comments": comments}}))
}

fn thread() -> (ScriptedNetwork, Environment, Watch) {
    let ((network, env), text) = (scripted(), tasuki_tests::documents(DOCUMENTS));
    let query = text.operation("Page", json!({"order": "NEWEST"})).unwrap();
    env.commit(&query, both_ways(2..4)).unwrap();
    let watch = env.watch(
        env.read(&query).unwrap()["node"]
            .fragment("Thread")
            .unwrap(),
    );
    (network, env, watch)
}

fn nodes(watch: &Watch) -> String {
    let state = watch.state();
    let edges = state.data().unwrap()["thread"]["comments"]["edges"]
        .as_list()
        .unwrap()
        .iter();
    edges
        .map(|edge| edge["node"]["id"].as_str().unwrap())
        .collect()
}

fn variables(network: &ScriptedNetwork) -> Value {
    network.call("More").request().variables().clone().into()
}

#[test]
fn two_calls_for_the_next_page_make_one_request() {
    let (network, _, watch) = thread();
    let states = Recorder::watch(&watch);
    let replies = [watch.load_next(2), watch.load_next(3)];
    assert_eq!(
        variables(&network),
        json!({"id": "p1", "first": 2, "after": "at3", "last": null, "before": null, "order": "NEWEST"})
    );
    network.call("More").respond(both_ways(4..6));
    assert!(replies.into_iter().all(|reply| network.run(reply).is_ok()));
    let flags = states
        .take()
        .iter()
        .map(|s| (s.is_loading_next(), s.has_next()))
        .collect::<Vec<_>>();
    assert_eq!(
        (flags, nodes(&watch)),
        (vec![(true, true), (false, false)], "c2c3c4c5".into())
    );
    assert!(network.run(watch.load_next(2)).is_ok());
    assert_eq!(network.calls().len(), 1);
}

#[test]
fn a_page_that_fails_can_be_loaded_again() {
    let (network, _, watch) = thread();
    watch.load_previous(2);
    assert_eq!(
        variables(&network),
        json!({"id": "p1", "first": null, "after": null, "last": 2, "before": "at2", "order": "NEWEST"})
    );
    network.call("More").fail(NetworkError::other("offline"));
    let state = watch.state();
    assert!(state.error().is_some() && state.has_previous() && !state.is_loading_previous());
    watch.load_previous(2);
    network.call("More").respond(both_ways(0..2));
    assert_eq!(
        (
            nodes(&watch),
            watch.state().error(),
            watch.state().has_previous()
        ),
        ("c0c1c2c3".into(), None, false)
    );
}

#[test]
fn a_refetch_with_other_variables_switches_over_when_its_data_is_there() {
    let (network, env, watch) = thread();
    watch.load_next(2);
    let abandoned = network.call("More");
    watch.refetch_with(json!({"order": "OLDEST"}));
    assert!(abandoned.is_cancelled() && watch.state().is_loading());
    assert_eq!(
        (variables(&network), nodes(&watch)),
        (
            json!({"id": "p1", "first": 2, "order": "OLDEST"}),
            "c2c3".into()
        )
    );
    network.call("More").respond(both_ways(0..1));
    env.collect().unwrap();
    assert_eq!(nodes(&watch), "c0");

    watch.load_next(1);
    assert_eq!(variables(&network)["order"], "OLDEST");
    network.call("More").respond(both_ways(1..2));
    watch.refetch_with(json!({"order": "NEWEST"}));
    assert_eq!((nodes(&watch), network.calls().len()), ("c2c3".into(), 3));
    drop(watch);
    assert_eq!(env.stats().unwrap().retains, 0);
}

#[test]
fn a_page_for_a_list_that_started_over_is_reported() {
    let (network, env, watch) = thread();
    let reply = watch.load_next(2);
    let again = r#"{ node(id: "p1") { ... on Post { comments(first: 1, order: NEWEST) @connection(key: "Thread_comments") { edges { node { id } } } } } }"#;
    env.commit(operation_with(again, Value::Null), page(0..1))
        .unwrap();
    network.call("More").respond(both_ways(4..6));
    assert_eq!(
        network.run(reply).unwrap_err().kind(),
        ErrorKind::UnplacedPage
    );
    assert_eq!(nodes(&watch), "c0");
}

#[test]
fn paging_what_cannot_page_is_an_error() {
    let (network, env, watch) = thread();
    let typo = network
        .run(watch.refetch_with(json!({"ordr": "OLDEST"})))
        .unwrap_err();
    assert_eq!(typo.to_string(), "Thread has no variable $ordr");
    let plain = env.watch(
        tasuki_tests::documents("fragment Id on Post { id }")
            .fragment("Id")
            .unwrap()
            .on("p1"),
    );
    for reply in [plain.load_next(1), plain.refetch()] {
        assert_eq!(network.run(reply).unwrap_err().kind(), ErrorKind::Document);
    }
}

#[test]
fn a_poll_gives_way_to_a_page() {
    let ((network, _, watch), second) = (thread(), std::time::Duration::from_secs(1));
    watch.set_polling(Some(second));
    watch.load_next(2);
    network.clock().advance(second);
    network.call("More").respond(both_ways(4..6));
    assert_eq!(
        (nodes(&watch), network.calls().len()),
        ("c2c3c4c5".into(), 1)
    );
}
