//! What is stored, and how it meets what was there.

use tasuki::FieldValue;

use super::*;

#[test]
fn rule_1_only_committed_data_is_stored() {
    let process = Process::new();
    process.commit(&name_query(), ann());
    let rename = op(r#"mutation { rename(input: {id: "u1", name: "x"}) { user { name } } }"#);
    let guess = json!({"rename": {"user": {"id": "u1", "name": "Guess"}}});
    let _guess = process
        .env
        .mutate(rename)
        .optimistic(guess)
        .apply()
        .unwrap();
    let abandoned = process.env.update(|tx| {
        tx.set("u1", "name", "Abandoned")?;
        tx.set("nobody", "name", "")
    });
    assert!(abandoned.is_err());
    process.edit(|tx| tx.set("u1", "age", 3));
    let stored = process.stored();
    assert_eq!(stored, process.env.export().unwrap());
    assert_eq!(stored.get("u1").unwrap().get("name"), Some(&"Ann".into()));
}

#[test]
fn rule_1_a_crash_leaves_whole_commits() {
    let query = op("{ me { age bestFriend { age } } }");
    let both = |age| me(json!({"age": age, "bestFriend": {"id": "u2", "age": age}}));
    let mut ages = Vec::new();
    for calls in 0..3 {
        let process = Process::new();
        process.storage.hold();
        (1..=3).for_each(|age| process.commit(&query, both(age)));
        for _ in 0..calls {
            assert!(process.storage.step());
            process.network.settle();
        }
        let found = process.next_run().offline(&query).unwrap_or_default();
        assert_eq!(found["me"]["age"], found["me"]["bestFriend"]["age"]);
        ages.push(found["me"]["age"].as_i64());
    }
    // The two that came while the first was on its way share a transaction.
    assert_eq!(ages, [None, Some(1), Some(3)]);
}

#[test]
fn rule_1_arguments_and_unreached_payloads_of_mutations_are_never_stored() {
    let process = Process::new();
    process.commit(&name_query(), ann());
    let login = op(r#"mutation { login(password: "hunter2") {
        token user { name profile avatar(size: 424242424) { url } bestFriend { name } }
    } }"#);
    let user = json!({
        "id": "u1", "name": "Anna", "profile": "private", "avatar": {"url": "hidden.png"},
        "bestFriend": {"id": "unseen", "name": "Bob"},
    });
    let session = json!({"login": {"token": "s3cret", "user": user}});
    process.commit(&login, response(session));
    for secret in [
        "hunter2",
        "s3cret",
        "private",
        "424242424",
        "hidden",
        "unseen",
    ] {
        assert!(!process.has_stored(secret), "{secret}");
    }
    let found = process.next_run().offline(&name_query());
    assert_eq!(found, Some(json!({"me": {"name": "Anna"}})));
}

#[test]
fn rule_1_every_kind_of_value_comes_back() {
    let query = op("{ me { name age score nicknames profile address { city } }
        board { weights rows { mark } } search(text: \"é:\\n\") { ... on Ad { text } } }");
    let data = json!({
        "me": {
            "id": "u1", "name": null, "age": -7, "score": 0.1, "nicknames": ["", null, "😀"],
            "profile": {"big": u64::MAX, "list": [[1], {"__ref": "u2"}]}, "address": {"city": "A"},
        },
        "board": {"weights": [[1], [], null], "rows": [[{"mark": "x"}, null], []]},
        "search": [{"__typename": "Ad", "text": "buy"}],
    });
    let process = Process::new();
    process.commit(&query, response(data));
    let (shown, records) = (process.offline(&query), process.env.export().unwrap());
    let process = process.next_run();
    assert_eq!(process.offline(&query), shown);
    assert_eq!(process.env.export().unwrap(), records);
}

#[test]
fn rule_4_a_write_merges_with_a_record_that_is_only_stored() {
    let process = Process::new();
    process.commit(
        &op("{ me { name age } }"),
        me(json!({"name": "Ann", "age": 1})),
    );
    let process = process.next_run();
    process.commit(&op("{ me { score } }"), me(json!({"score": 0.5})));
    let process = process.next_run();
    // No query in this run reaches the user.
    let rename = op(r#"mutation { rename(input: {id: "u1", name: "x"}) { user { name } } }"#);
    let renamed = json!({"rename": {"user": {"id": "u1", "name": "Anna"}}});
    process.commit(&rename, response(renamed));
    assert_eq!(
        process.next_run().offline(&op("{ me { name age score } }")),
        Some(json!({"me": {"name": "Anna", "age": 1, "score": 0.5}}))
    );
}

#[test]
fn rule_4_another_object_in_a_place_does_not_inherit_stored_fields() {
    let places = |places| me(json!({ "pastAddresses": places }));
    let all = op("{ me { pastAddresses { city geo { lat lon } } } }");
    let some = op("{ me { pastAddresses { city geo { lat } } } }");
    let place = |city, lat| json!({"city": city, "geo": {"lat": lat, "lon": 9.5}});
    let process = Process::new();
    process.commit(
        &all,
        places(json!([place("Oslo", 1.5), place("Rome", 2.5)])),
    );
    let process = process.next_run();
    process.commit(&some, places(json!([place("Rome", 2.5)])));
    let process = process.next_run();
    assert!(process.offline(&some).is_some());
    assert_eq!(process.offline(&all), None);
}

#[test]
fn rule_4_no_row_grows_with_the_number_of_queries() {
    let process = Process::new();
    let largest = |range: Range<usize>| {
        for n in range {
            let text = format!(
                r#"{{ search(text: "{n:04}") {{ __typename }} me {{ friends(limit: {n}) {{ id }} }} }}"#
            );
            let data = json!({"search": [], "me": {"id": "u1", "friends": []}});
            process.commit(&op(&text), response(data));
        }
        process.storage.rows().values().map(Vec::len).max().unwrap()
    };
    let (sooner, later) = (largest(1000..1400), largest(1400..1700));
    assert_eq!(sooner, later);
}

#[test]
fn rule_6_collection_deletes_nothing_that_is_stored_or_yet_to_be() {
    let process = Process::with(|builder| builder.release_buffer(0));
    process.storage.hold();
    process.commit(&name_query(), ann());
    process.edit(|tx| tx.set("u1", "age", 3));
    process.env.collect().unwrap();
    assert!(process.env.records().unwrap().get("u1").is_none());
    process.storage.release();
    assert_eq!(
        process.offline(&op("{ me { name age } }")),
        Some(json!({"me": {"name": "Ann", "age": 3}}))
    );
}

#[test]
fn what_is_committed_just_before_the_environment_is_dropped_is_written() {
    let Process {
        network,
        storage,
        env,
    } = Process::new();
    env.commit(name_query(), ann()).unwrap();
    env.update(|tx| tx.set("u1", "bestFriend", FieldValue::NULL))
        .unwrap();
    drop(env);
    network.settle();
    let next = Process::on(network, storage.reopen(), |builder| builder);
    assert!(
        next.offline(&op("{ me { name bestFriend { id } } }"))
            .is_some()
    );
}

#[test]
fn rule_4_an_object_that_differs_only_in_a_part_is_another() {
    let all = op("{ me { pastAddresses { city geo { lat } } } }");
    let some = op("{ me { pastAddresses { geo { lat } } } }");
    let place = |city, lat| json!({"city": city, "geo": {"lat": lat}});
    let process = Process::new();
    let both = json!([place("Oslo", 1.5), place("Rome", 2.5)]);
    process.commit(&all, me(json!({ "pastAddresses": both })));
    let process = process.next_run();
    process.commit(&some, me(json!({"pastAddresses": [place("Rome", 2.5)]})));
    let process = process.next_run();
    assert!(process.offline(&some).is_some());
    assert_eq!(process.offline(&all), None);
}

#[test]
fn rule_4_an_object_that_shares_no_field_with_what_is_loaded_of_its_place_may_be_another() {
    let all = op("{ me { pastAddresses { city geo { lat } } } }");
    let place = |city, lat| json!({"city": city, "geo": {"lat": lat}});
    let process = Process::new();
    let both = json!([place("Oslo", 1.5), place("Rome", 2.5)]);
    process.commit(&all, me(json!({ "pastAddresses": both })));
    let process = process.next_run();
    process
        .offline(&op("{ me { pastAddresses { __typename } } }"))
        .unwrap();
    let cities = op("{ me { pastAddresses { city } } }");
    process.commit(&cities, me(json!({"pastAddresses": [{"city": "Rome"}]})));
    assert_eq!(process.offline(&all), None);
}

#[test]
fn rule_2_what_a_payload_has_brought_is_stored_once_a_query_reaches_it() {
    let expiring: crate::offline::process::Options =
        |builder| builder.query_expiry(std::time::Duration::from_secs(45));
    let login = op(r#"mutation { login(password: "hunter2") {
        token user { profile age address { city } bestFriend { name } }
    } }"#);
    let friend = json!({"id": "u2", "name": "Bob"});
    let user = json!({
        "id": "u1", "profile": "private", "age": 3, "address": {"city": "Oslo"}, "bestFriend": friend,
    });
    let query = op("{ me { age address { city } bestFriend { name } } }");
    let shown = r#"{"me":{"address":{"city":"Oslo"},"age":3,"bestFriend":{"name":"Bob"}}}"#;
    for is_me_loaded_later in [false, true] {
        let mut process = Process::new();
        process.commit(&name_query(), ann());
        if is_me_loaded_later {
            process = process.next_run();
        }
        let session = json!({"login": {"token": "s3cret", "user": user}});
        process.commit(&login, response(session));
        process.wait();
        assert!(!process.has_stored("Oslo"));
        assert_eq!(process.first_sight(&query), shown);
        assert!(!process.has_stored("private") && !process.has_stored("s3cret"));

        let rows = process.storage.rows();
        assert_eq!(
            process.first_sight(&op("{ me { age } }")),
            r#"{"me":{"age":3}}"#
        );
        assert_eq!(process.storage.rows(), rows);

        // It dates from the payload, and not from the query.
        process.commit(&name_query(), ann());
        let next = || Process::on(process.network.clone(), process.storage.reopen(), expiring);
        assert_eq!(next().first_sight(&query), shown);
        process.wait();
        assert_eq!(next().first_sight(&query), format!("{shown} loading stale"));
    }
}
