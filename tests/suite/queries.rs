//! Fetching and watching queries, over a scripted network.

use std::time::Duration;

use futures_util::StreamExt;
use serde_json::{Value, json};
use tasuki::network::{self, NetworkError};
use tasuki::{Environment, ErrorKind, FetchPolicy, FieldValue};
use tasuki_testkit::{Recorder, ScriptedNetwork};
use tasuki_tests::{operation, operation_with};

use crate::support::{describe, response, scripted};

const ME: &str = "query Me { me { name } }";

fn me(name: &str) -> Value {
    response(json!({"me": {"id": "u1", "name": name}}))
}

#[test]
fn each_policy_shows_and_sends_what_it_says() {
    let (old, new) = (r#"{"me":{"name":"Old"}}"#, r#"{"me":{"name":"New"}}"#);
    for (policy, is_stored, first, last) in [
        (FetchPolicy::StoreOrNetwork, true, old.to_owned(), None),
        (
            FetchPolicy::StoreOrNetwork,
            false,
            "loading".to_owned(),
            Some(new),
        ),
        (
            FetchPolicy::StoreAndNetwork,
            true,
            format!("{old} loading"),
            Some(new),
        ),
        (
            FetchPolicy::NetworkOnly,
            true,
            "loading".to_owned(),
            Some(new),
        ),
        (FetchPolicy::StoreOnly, true, old.to_owned(), None),
        (FetchPolicy::StoreOnly, false, "Missing".to_owned(), None),
    ] {
        let ((network, env), query) = (scripted(), operation(ME));
        if is_stored {
            env.commit(&query, me("Old")).unwrap();
        }
        let watch = env.watch_with(&query, policy);
        let (states, mut reply) = (Recorder::watch(&watch), env.fetch_with(&query, policy));
        assert_eq!(describe(&watch.state()), first, "{policy:?}");
        assert_eq!(
            network.try_run(&mut reply).is_some(),
            first != "loading",
            "{policy:?}"
        );
        assert_eq!(
            network.calls().len(),
            usize::from(last.is_some()),
            "{policy:?}"
        );
        network
            .pending()
            .iter()
            .for_each(|call| call.respond(me("New")));
        assert_eq!(
            states.take().iter().map(describe).collect::<Vec<_>>(),
            Vec::from_iter(last)
        );
    }
}

#[test]
fn equal_queries_share_a_request_until_the_last_is_dropped() {
    let (network, env) = scripted();
    let documents = tasuki_tests::documents("query One($id: ID!) { user(id: $id) { name } }");
    let query = |id| {
        documents
            .operation("One", json!({"id": id, "undeclared": 1}))
            .unwrap()
    };
    let (fetch, watch, other) = (
        env.fetch(query(1)),
        env.watch(query(1)),
        env.fetch(query(2)),
    );
    let calls = network.calls();
    assert_eq!(
        calls
            .iter()
            .map(|c| Value::from(c.request().variables().clone()))
            .collect::<Value>(),
        json!([{"id": 1}, {"id": 2}])
    );
    drop(fetch);
    assert!(calls[0].is_pending());
    drop((watch, other));
    assert!(calls.iter().all(|call| call.is_cancelled()));
    let stats = env.stats().unwrap();
    assert_eq!((stats.retains, stats.subscribers), (0, 0));
}

#[test]
fn fetched_data_is_retained_and_carries_its_errors() {
    let network = ScriptedNetwork::new();
    let (env, query) = (
        network.environment().release_buffer(0).build(),
        operation(ME),
    );
    let reply = env.fetch(&query);
    let errors = json!([{"message": "no name", "path": ["me", "name"]}]);
    network.call("Me").respond(json!({"data": {"me": {"id": "u1", "name": null}}, "errors": errors, "extensions": {"cost": 1}}));
    let fetched = network.run(reply).unwrap();
    assert_eq!(
        (
            fetched.errors()[0].message(),
            &fetched.response().extensions()["cost"]
        ),
        ("no name", &json!(1))
    );
    env.collect().unwrap();
    assert!(env.records().unwrap().get("u1").is_some());
    drop(fetched);
    assert!(env.records().unwrap().get("u1").is_none());
}

#[test]
fn a_failure_shows_beside_the_data_until_a_refetch_succeeds() {
    let (network, env) = scripted();
    let watch = env.watch(operation(ME));
    let states = Recorder::watch(&watch);
    network.call("Me").fail(NetworkError::other("offline"));
    let error = network.run(watch.ready()).unwrap_err();
    assert!(error.cause::<NetworkError>().is_some() && error.to_string().contains("offline"));
    watch.refetch();
    network.call("Me").respond(me("Ann"));
    let reply = watch.refetch();
    network
        .call("Me")
        .respond(json!({"errors": [{"message": "denied"}]}));
    assert_eq!(
        network.run(reply).unwrap_err().graphql_errors()[0].message(),
        "denied"
    );
    let ann = r#"{"me":{"name":"Ann"}}"#;
    let expected = [
        "Network",
        "loading",
        ann,
        &format!("{ann} loading"),
        &format!("{ann} Request"),
    ];
    assert_eq!(
        states.take().iter().map(describe).collect::<Vec<_>>(),
        expected
    );
}

#[test]
fn a_stream_of_states_gives_the_present_one_and_then_the_latest() {
    let ((network, env), query) = (scripted(), operation(ME));
    let mut changes = env.watch(&query).changes();
    assert_eq!(describe(&network.run(changes.next()).unwrap()), "loading");
    assert!(network.try_run(changes.next()).is_none());
    network.call("Me").respond(me("Ann"));
    env.commit(&query, me("Anna")).unwrap();
    assert_eq!(
        describe(&network.run(changes.next()).unwrap()),
        r#"{"me":{"name":"Anna"}}"#
    );
}

#[test]
fn polling_waits_for_each_answer_and_stops_when_told() {
    let (network, env) = scripted();
    let (watch, second) = (env.watch(operation(ME)), Duration::from_secs(1));
    network.call("Me").respond(me("Ann"));
    watch.set_polling(Some(5 * second));
    let sent_after = |seconds: u32| {
        network.clock().advance(seconds * second);
        network.calls().len() - 1
    };
    assert_eq!([sent_after(4), sent_after(1), sent_after(60)], [0, 1, 1]);
    network.call("Me").fail(NetworkError::other("offline"));
    assert_eq!(sent_after(5), 2);
    network.call("Me").respond(me("Anna"));
    watch.set_polling(None);
    assert_eq!(sent_after(60), 2);
}

#[test]
fn an_expired_query_is_shown_as_stale_while_it_is_fetched_again() {
    let (network, query, minute) = (
        ScriptedNetwork::new(),
        operation(ME),
        Duration::from_secs(60),
    );
    let env = network.environment().query_expiry(minute).build();
    env.commit(&query, me("Ann")).unwrap();
    network.clock().advance(minute / 2);
    assert!(network.run(env.fetch(&query)).is_ok());
    network.clock().advance(minute / 2);
    let watch = env.watch(&query);
    assert_eq!(
        describe(&watch.state()),
        r#"{"me":{"name":"Ann"}} loading stale"#
    );
    network.call("Me").respond(me("Ann"));
    assert_eq!(describe(&watch.state()), r#"{"me":{"name":"Ann"}}"#);
}

#[test]
fn a_redirect_answers_from_held_records_of_the_right_type() {
    let network = ScriptedNetwork::new();
    let by_id = |arguments: &Value| Some(FieldValue::link(arguments["id"].as_str()?));
    let env = network.environment().redirect("user", by_id).build();
    let pinned = response(json!({"me": {"id": "u1", "name": "Ann", "pinned": {"id": "p1"}}}));
    env.commit(operation("{ me { name pinned { id } } }"), pinned)
        .unwrap();
    let user = |id| {
        operation_with(
            "query One($id: ID!) { user(id: $id) { name } }",
            json!({"id": id}),
        )
    };
    assert_eq!(
        network.run(env.fetch(user("u1"))).unwrap()["user"]["name"].as_str(),
        Some("Ann")
    );
    let _misses = [env.fetch(user("p1")), env.fetch(user("u9"))];
    assert_eq!(network.calls().len(), 2);
}

#[test]
fn misuse_and_a_broken_network_are_errors() {
    let (scripted, env) = scripted();
    let like = operation("mutation Like { like(id: 1) { likes } }");
    assert_eq!(
        scripted.run(env.fetch(&like)).unwrap_err().to_string(),
        "Like is a mutation; pass it to `mutate`"
    );
    assert_eq!(describe(&env.watch(&like).state()), "Document");

    let reply = env.fetch(operation(ME));
    scripted.call("Me").complete();
    assert_eq!(scripted.run(reply).unwrap_err().kind(), ErrorKind::Network);

    let panics = scripted
        .environment()
        .network(network::from_fn(|_| async { panic!("in the network") }));
    let error = scripted
        .run(panics.build().fetch(operation(ME)))
        .unwrap_err();
    assert!(
        error
            .to_string()
            .contains("the network panicked: in the network"),
        "{error}"
    );

    let offline = Environment::builder().spawner(drop).build();
    assert_eq!(
        scripted
            .run(offline.fetch(operation(ME)))
            .unwrap_err()
            .kind(),
        ErrorKind::Cancelled
    );
}

#[test]
fn a_deferred_fragment_is_pending_until_all_beneath_it_is_there() {
    let query = operation(
        "query Me { me { name ...Outer @defer } }
         fragment Outer on User { ...Inner }
         fragment Inner on User { bestFriend { age } }",
    );
    let (network, env) = scripted();
    let (watch, mut reply) = (env.watch(&query), env.fetch(&query));
    let has_fragment = || {
        watch
            .state()
            .data()
            .map(|data| data["me"].fragment("Outer").is_some())
    };
    let first = json!({"data": {"me": {"id": "u1", "name": "Ann"}}, "hasNext": true});
    let entry = json!({"path": ["me"], "data": {"bestFriend": {"id": "u2", "age": 3}}});
    let last = json!({"incremental": [entry], "hasNext": false});
    network.call("Me").send(first.clone());
    assert!(has_fragment() == Some(false) && watch.state().is_loading());
    assert!(network.try_run(&mut reply).is_none());
    network.call("Me").respond(last.clone());
    assert!(has_fragment() == Some(true) && network.run(reply).is_ok());

    crate::support::set(&env, "u1", "bestFriend", FieldValue::link("unfetched"));
    assert!(has_fragment() == Some(false) && watch.state().is_loading());
    network.call("Me").send(first);
    network.call("Me").respond(last);
    assert_eq!((has_fragment(), network.calls().len()), (Some(true), 2));
}

#[test]
fn a_streamed_list_that_was_cut_short_is_not_fresh() {
    let ((network, env), query) = (
        scripted(),
        operation("query Me { me { nicknames @stream } }"),
    );
    let reply = env.fetch(&query);
    network
        .call("Me")
        .respond(json!({"data": {"me": {"id": "u1", "nicknames": ["A"]}}, "hasNext": true}));
    assert_eq!(network.run(reply).unwrap_err().kind(), ErrorKind::Network);
    assert_eq!(env.check(&query).unwrap(), tasuki::Availability::Stale);
}
