//! Views of generated types, which can have no holes.

use serde_json::{Value, json};
use tasuki::{DataId, ErrorKind, graphql};
use tasuki_testkit::{Recorder, assert_invariants};
use tasuki_tests::operation;

use super::app::failing;
use crate::support::{response, scripted};

#[test]
fn a_union_changes_its_variant_though_its_fields_are_equal() {
    graphql! { query Bill { invoice { payment { ... on Due { amount } ... on Paid { amount } } } } }
    let invoice = |kind| {
        response(json!({"invoice": {"id": "i", "payment": {"__typename": kind, "amount": 5}}}))
    };
    let (_network, env) = scripted();
    env.commit(Bill, invoice("Due")).unwrap();
    let (watch, told) = (env.watch(Bill), Recorder::subscribe(&env, Bill).unwrap());
    env.commit(Bill, invoice("Paid")).unwrap();
    let paid = bill::Payment::Paid(bill::Paid { amount: 5 });
    assert_eq!(told.take_one().invoice.payment, paid);
    assert_eq!(watch.state().data().unwrap().invoice.payment, paid);
    assert_invariants(&env);
}

#[test]
fn a_required_field_that_throws_keeps_the_servers_error() {
    graphql! { query Name { me @required(action: THROW) { name @required(action: THROW) } } }
    let failed_name = failing(
        json!({"me": {"id": "me", "name": null}}),
        &[json!(["me", "name"])],
    );
    let failed_beneath = failing(json!({"me": null}), &[json!(["me", "id"])]);
    for answer in [failed_name, failed_beneath] {
        let (network, env) = scripted();
        let (reply, watch) = (env.fetch(Name), env.watch(Name));
        network.call("Name").respond(answer);
        let errors = [
            network.run(reply).unwrap_err(),
            watch.state().error().unwrap().clone(),
            env.read(Name).unwrap_err(),
        ];
        for error in errors {
            assert_eq!(error.kind(), ErrorKind::Field);
            let messages =
                Vec::from_iter(error.graphql_errors().iter().map(|error| error.message()));
            assert!(messages.contains(&"the database is down"), "{messages:?}");
        }
    }
}

graphql! { query Age { me { age } } }

fn aged(age: impl Into<Value>) -> Value {
    response(json!({"me": {"id": "me", "age": age.into()}}))
}

#[test]
fn a_value_that_does_not_decode_leaves_the_last_good_one_and_is_fetched_again() {
    let (network, env) = scripted();
    env.commit(Age, aged(36)).unwrap();
    let watch = env.watch(Age);
    let age = || watch.state().data().unwrap().me.as_ref().unwrap().age;
    let other = operation(r#"{ user(id: "me") { age } }"#);
    env.commit(other, response(json!({"user": {"id": "me", "age": "old"}})))
        .unwrap();
    assert_eq!(age(), Some(36));
    assert_eq!(watch.state().error().unwrap().kind(), ErrorKind::Decode);
    assert!(watch.state().is_stale());

    let reply = env.fetch(Age);
    network.call("Age").respond(aged(37));
    assert_eq!(
        network.run(reply).unwrap().me.as_ref().unwrap().age,
        Some(37)
    );
    assert_eq!(age(), Some(37));
    assert!(watch.state().error().is_none() && !watch.state().is_stale());
}

#[test]
fn a_new_watch_of_a_value_that_does_not_decode_asks_the_server_once() {
    let (network, env) = scripted();
    env.commit(Age, aged("old")).unwrap();
    let watch = env.watch(Age);
    network.call("Age").respond(aged("older"));
    assert_eq!(watch.state().error().unwrap().kind(), ErrorKind::Decode);
    assert!(network.pending().is_empty());
}

#[test]
fn the_last_good_value_does_not_outlast_a_reset() {
    let (network, env) = scripted();
    env.commit(Age, aged(36)).unwrap();
    let watch = env.watch(Age);
    env.commit(Age, aged("old")).unwrap();
    env.reset().unwrap();
    network.call("Age").respond(aged("older"));
    assert!(watch.state().data().is_none());
}

#[test]
fn an_inserted_node_needs_no_cursor_where_the_schema_requires_one() {
    graphql! {
        query Issues($after: String) { tracker {
            issues(first: 1, after: $after) @connection(key: "Tracker_issues") { edges { cursor node { title } } }
        } }
    }
    let page = |id: &str| {
        let edge = json!({"cursor": id, "node": {"__typename": "Issue", "id": id, "title": id}});
        let issues = json!({"edges": [edge], "pageInfo": {"endCursor": id, "hasNextPage": true}});
        response(json!({"tracker": {"id": "t", "issues": issues}}))
    };
    let (network, env) = scripted();
    env.commit(Issues::new(), page("a")).unwrap();
    let watch = env.watch(Issues::new());
    let titles = || {
        let state = watch.state();
        assert!(!state.is_stale() && state.error().is_none(), "{state:?}");
        let edges = state.data().unwrap().tracker.issues.edges.iter();
        Vec::from_iter(edges.map(|edge| edge.node.title.to_string()))
    };

    let list = DataId::connection("t", "Tracker_issues", &Value::Null).unwrap();
    let inserted = env.update(|tx| {
        tx.create("n", "Issue")?;
        tx.set("n", "id", "n")?;
        tx.set("n", "title", "new")?;
        tx.append_node(&list, "n", "IssueEdge")
    });
    assert!(inserted.unwrap());
    assert_eq!(titles(), ["a", "new"]);
    assert!(network.calls().is_empty());

    let next = env.commit(Issues::new().after("a"), page("b")).unwrap();
    assert!(next.unplaced_pages().is_empty());
    assert_eq!(titles().len(), 3);
}
