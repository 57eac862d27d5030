//! What a query loads, when, and what that may replace.

use std::time::Duration;

use tasuki_testkit::Recorder;

use super::*;
use crate::support::rows;

fn with_ann() -> Process {
    let process = Process::new();
    process.commit(&name_query(), ann());
    process.next_run()
}

#[test]
fn rule_2_a_query_loads_only_what_it_selects_with_one_read_for_each_depth() {
    for count in [2, 300] {
        let process = Process::new();
        process.commit(
            &op("{ me { friends { name age avatar { url } } } }"),
            rows(count),
        );
        let process = process.next_run();
        assert_eq!(process.env.records().unwrap().len(), 1);
        let before = process.storage.gets();
        assert!(
            process
                .offline(&op("{ me { friends { name } } }"))
                .is_some()
        );
        assert_eq!(process.storage.gets() - before, 3);
        let records = process.env.records().unwrap();
        assert_eq!(records.len(), 2 + count);
        assert_eq!(records.get("u1").unwrap().get("age"), None);
    }
}

#[test]
fn rule_2_a_watch_shows_stored_data_before_the_network_answers() {
    let ann = r#"{"me":{"name":"Ann"}}"#;
    for (policy, shown, requests) in [
        (FetchPolicy::StoreOrNetwork, ann.to_owned(), 0),
        (FetchPolicy::StoreOnly, ann.to_owned(), 0),
        (FetchPolicy::StoreAndNetwork, format!("{ann} loading"), 1),
        (FetchPolicy::NetworkOnly, "loading".to_owned(), 1),
    ] {
        let process = with_ann();
        let watch = process.env.watch_with(name_query(), policy);
        assert_eq!(describe(&watch.state()), "loading");
        let states = Recorder::watch(&watch);
        assert_eq!(process.network.pending().len(), requests, "{policy:?}");
        assert_eq!(describe(&watch.state()), shown);
        assert!(states.take().len() <= 1);
    }
}

#[test]
fn rule_2_a_fetch_is_answered_from_storage_as_its_policy_allows() {
    for (policy, is_answered, requests) in [
        (FetchPolicy::StoreOrNetwork, true, 0),
        (FetchPolicy::StoreOnly, true, 0),
        (FetchPolicy::StoreAndNetwork, true, 1),
        (FetchPolicy::NetworkOnly, false, 1),
    ] {
        let process = with_ann();
        let mut reply = process.env.fetch_with(name_query(), policy);
        let fetched = process.network.try_run(&mut reply).map(Result::unwrap);
        let name = fetched
            .as_ref()
            .and_then(|data| data["me"]["name"].as_str());
        assert_eq!(name, is_answered.then_some("Ann"), "{policy:?}");
        assert_eq!(process.network.pending().len(), requests, "{policy:?}");
    }
}

#[test]
fn rule_2_what_is_partly_stored_is_fetched_once() {
    let process = with_ann();
    let query = op("query More { me { name age } }");
    let (watch, reply) = (process.env.watch(&query), process.env.fetch(&query));
    process
        .in_flight()
        .respond(me(json!({"name": "Anna", "age": 3})));
    process.network.run(reply).unwrap();
    assert_eq!(
        describe(&watch.state()),
        r#"{"me":{"age":3,"name":"Anna"}}"#
    );
    assert_eq!(process.network.calls().len(), 1);
}

#[test]
fn rule_2_a_gap_that_opens_later_is_filled_from_storage() {
    let process = Process::new();
    let query = op("{ me { bestFriend { name } } }");
    process.commit(
        &query,
        me(json!({"bestFriend": {"id": "u2", "name": "Bob"}})),
    );
    process.commit(&query, me(json!({"bestFriend": null})));
    let process = process.next_run();
    let watch = process.env.watch(&query);
    process.network.settle();
    process.edit(|tx| tx.set("u1", "bestFriend", tasuki::FieldValue::link("u2")));
    assert_eq!(
        describe(&watch.state()),
        r#"{"me":{"bestFriend":{"name":"Bob"}}}"#
    );
    assert!(process.network.calls().is_empty());
}

#[test]
fn rule_2_a_type_that_the_schema_lacks_is_loaded_with_its_markers() {
    let query = op(r#"{ node(id: "x") { ... on Actor { name } } }"#);
    let alien = json!({"__typename": "Alien", "__isActor": "Alien", "id": "x", "name": "Zed"});
    let process = Process::new();
    process.commit(&query, response(json!({ "node": alien })));
    assert_eq!(
        process.next_run().first_sight(&query),
        r#"{"node":{"name":"Zed"}}"#
    );
}

#[test]
fn rule_2_a_storage_that_hangs_does_not_hold_up_the_network_for_long() {
    let process = with_ann();
    process.storage.hold();
    let (watch, reply) = (
        process.env.watch(name_query()),
        process.env.fetch(name_query()),
    );
    assert!(process.network.pending().is_empty());
    process.network.clock().advance(Duration::from_secs(2));
    process.in_flight().respond(me(json!({"name": "Anna"})));
    process.network.run(reply).unwrap();
    process.storage.release();
    process.network.settle();
    assert_eq!(describe(&watch.state()), r#"{"me":{"name":"Anna"}}"#);
}

/// Has `meanwhile` happen, and a collection, between the reading of Ann's row and its loading.
fn race(meanwhile: impl FnOnce(&Process)) -> String {
    let query = op("{ me { name address { city } } }");
    let process = Process::new();
    process.commit(&query, me(json!({"name": "Ann", "address": {"city": "A"}})));
    let process = process.restart(|builder| builder.release_buffer(0));
    process.storage.hold();
    let watch = process.env.watch_with(&query, FetchPolicy::StoreOnly);
    for _ in ["the root", "the user"] {
        process.network.settle();
        assert!(process.storage.step());
    }
    meanwhile(&process);
    process.env.collect().unwrap();
    process.storage.release();
    process.network.settle();
    describe(&watch.state())
}

#[test]
fn rule_3_loaded_data_never_undoes_a_write_a_deletion_or_an_invalidation() {
    let rename = |process: &Process| {
        let user = json!({"user": {"id": "u1", "name": "Anna"}});
        process.commit(&op(r#"{ user(id: "u1") { name } }"#), response(user));
    };
    assert_eq!(
        race(rename),
        r#"{"me":{"address":{"city":"A"},"name":"Anna"}}"#
    );
    assert_eq!(race(|p| p.edit(|tx| tx.delete("u1"))), r#"{"me":null}"#);
    let invalidate = |process: &Process| {
        process.edit(|tx| {
            tx.invalidate("u1");
            Ok(())
        })
    };
    assert_eq!(
        race(invalidate),
        r#"{"me":{"address":{"city":"A"},"name":"Ann"}} stale"#
    );
}

#[test]
fn rule_3_a_deletion_outlasts_collection_and_the_run() {
    let process = with_ann();
    process.edit(|tx| tx.delete("u1"));
    process.env.collect().unwrap();
    assert_eq!(process.offline(&name_query()), Some(json!({"me": null})));
    assert_eq!(
        process.next_run().offline(&name_query()),
        Some(json!({"me": null}))
    );
}

#[test]
fn rule_3_loaded_data_gives_way_to_an_answer_that_was_asked_for_before() {
    let process = with_ann();
    let other = op("query Other { me { name age } }");
    let reply = process.env.fetch_with(other, FetchPolicy::NetworkOnly);
    let watch = process.env.watch(name_query());
    process
        .in_flight()
        .respond(me(json!({"name": "Anna", "age": 3})));
    process.network.run(reply).unwrap();
    assert_eq!(describe(&watch.state()), r#"{"me":{"name":"Anna"}}"#);
}

#[test]
fn rule_2_a_client_field_is_loaded_though_memory_has_all_else() {
    let (query, shown) = (
        op("{ me { name draft } }"),
        r#"{"me":{"draft":"Hi","name":"Ann"}}"#,
    );
    let first = Process::new();
    first.commit(&name_query(), ann());
    first.edit(|tx| tx.set("u1", "draft", "Hi"));
    let [watching, fetching] = [first.beside(), first.beside()];
    assert!(
        watching
            .offline(&name_query())
            .and(fetching.offline(&name_query()))
            .is_some()
    );

    let watch = watching.env.watch(&query);
    assert_eq!(describe(&watch.state()), r#"{"me":{"name":"Ann"}}"#);
    let fetched = fetching.network.run(fetching.env.fetch(&query)).unwrap();
    assert_eq!(fetched.to_json().to_string(), shown);
    assert_eq!(describe(&watch.state()), shown);
}

#[test]
fn rule_2_the_small_parts_of_a_record_are_read_with_it() {
    let process = Process::new();
    let address = json!({"city": "A", "geo": {"lat": 1.5}});
    let all = op("{ me { name address { city geo { lat } } } }");
    process.commit(&all, me(json!({"name": "Ann", "address": address})));
    let process = process.next_run();
    let before = process.storage.gets();
    process.offline(&op("{ me { address { city } } }")).unwrap();
    // The root's field, and the user.
    assert_eq!(process.storage.gets() - before, 2);
    let records = process.env.records().unwrap();
    assert_eq!(records.len(), 3);
    assert_eq!(records.get("u1").unwrap().get("name"), None);
    assert_eq!(process.offline(&all).unwrap()["me"]["address"], address);
}
