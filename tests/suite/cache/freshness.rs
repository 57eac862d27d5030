//! What was out of date stays so, and what no longer fits is not used.

use std::time::Duration;

use tasuki::{Availability, Transaction};

use super::*;
use crate::offline::process::Options;

const HOUR: Duration = Duration::from_secs(3600);

#[test]
fn rule_5_stored_data_expires_from_when_it_was_fetched() {
    let expiring: Options = |builder| builder.query_expiry(10 * HOUR);
    let first = Process::with(expiring);
    first.commit(&name_query(), ann());
    let later_run = |hours| {
        first.network.clock().advance(hours * HOUR);
        Process::on(first.network.clone(), first.storage.reopen(), expiring)
    };
    let second = later_run(6);
    assert_eq!(
        second.first_sight(&name_query()),
        r#"{"me":{"name":"Ann"}}"#
    );
    let third = later_run(6);
    assert_eq!(second.env.check(name_query()), Ok(Availability::Stale));
    let watch = third.env.watch(name_query());
    third.network.settle();
    assert_eq!(
        describe(&watch.state()),
        r#"{"me":{"name":"Ann"}} loading stale"#
    );
    // An answer that changes nothing counts too.
    third.in_flight().respond(ann());
    assert_eq!(describe(&watch.state()), r#"{"me":{"name":"Ann"}}"#);
    third.network.clock().advance(6 * HOUR);
    third.commit(&name_query(), ann());
    assert_eq!(
        later_run(6).first_sight(&name_query()),
        r#"{"me":{"name":"Ann"}}"#
    );
}

#[test]
fn rule_5_invalidations_are_stored_until_an_answer_renews_the_data() {
    let query = op("{ me { address { city } friends { id } } }");
    let data = || me(json!({"address": {"city": "A"}, "friends": []}));
    let (city, other) = (op("{ me { address { city } } }"), op("{ stats { files } }"));
    type Invalidate = fn(&mut Transaction<'_>);
    let cases: [(Invalidate, [bool; 2]); 6] = [
        (|tx| tx.invalidate("u1"), [true, false]),
        (|tx| tx.invalidate_type("User"), [true, false]),
        (|tx| tx.invalidate_type("Address"), [true, false]),
        (|tx| tx.invalidate("client:root"), [true, true]),
        (|tx| tx.invalidate_all(), [true, true]),
        (|tx| tx.invalidate_type("Post"), [false, false]),
    ];
    for (case, (invalidate, expected)) in cases.into_iter().enumerate() {
        let process = Process::new();
        process.commit(&query, data());
        process.commit(&other, response(json!({"stats": {"files": 1}})));
        let process = process.next_run();
        process.edit(|tx| {
            invalidate(tx);
            Ok(())
        });
        let process = process.next_run();
        let are_stale = [&city, &other].map(|query| process.first_sight(query).ends_with("stale"));
        assert_eq!(are_stale, expected, "case {case}");
        process.commit(&query, data());
        assert!(
            !process.next_run().first_sight(&query).contains("stale"),
            "case {case}"
        );
    }
}

#[test]
fn rule_5_invalidating_a_type_reaches_stored_lists_that_could_hold_one() {
    let query = op(r#"{ search(text: "a") { __typename } }"#);
    let process = Process::new();
    // Both are saved in one batch.
    process
        .env
        .commit(&query, response(json!({"search": []})))
        .unwrap();
    process.edit(|tx| {
        tx.invalidate_type("Post");
        Ok(())
    });
    assert_eq!(
        process.next_run().first_sight(&query),
        r#"{"search":[]} loading stale"#
    );
}

#[test]
fn rule_5_an_answer_from_before_an_invalidation_is_stored_as_stale() {
    let process = Process::new();
    let pending = process.env.begin(name_query()).unwrap();
    process.edit(|tx| {
        tx.invalidate_all();
        Ok(())
    });
    pending.commit(ann()).unwrap();
    assert!(
        process
            .next_run()
            .first_sight(&name_query())
            .ends_with("stale")
    );
}

#[test]
fn rule_5_the_id_less_payloads_of_two_runs_do_not_meet() {
    let query = op(r#"{ me { address { city } pastAddresses { city } } }"#);
    let mut process = Process::new();
    process.commit(&query, me(json!({"address": null, "pastAddresses": null})));
    let schema = Schema::parse(&format!(
        "{SOCIAL} extend type Mutation {{ move(to: String): Address }}"
    ));
    let moves = Documents::parse(
        &schema.unwrap(),
        r#"mutation { move(to: "secret") { __id city } }"#,
    )
    .unwrap();
    for (field, city) in [("address", "Oslo"), ("pastAddresses", "Rome")] {
        process = process.next_run();
        assert!(process.offline(&query).is_some());
        let moved = process.env.mutate(moves.operation(None, ()).unwrap());
        let moved = moved.update(move |tx, data| {
            let link = tasuki::FieldValue::link(data["move"]["__id"].as_str().unwrap());
            tx.set(
                "u1",
                field,
                if field == "address" {
                    link
                } else {
                    vec![link].into()
                },
            )
        });
        moved
            .apply()
            .unwrap()
            .commit(response(json!({"move": {"city": city}})))
            .unwrap();
    }
    assert!(!process.has_stored("secret"));
    assert_eq!(
        process.next_run().offline(&query),
        Some(json!({"me": {"address": {"city": "Oslo"}, "pastAddresses": [{"city": "Rome"}]}}))
    );
}

fn with_a_queue() -> Process {
    let process = Process::with(|builder| builder.cache_version("1"));
    process.commit(&name_query(), ann());
    process.like("p1");
    process
}

#[test]
fn rule_8_a_new_cache_version_drops_the_cache_and_not_the_queue() {
    let process = with_a_queue().restart(|builder| builder.cache_version("1"));
    assert!(process.offline(&name_query()).is_some());
    let process = process.restart(|builder| builder.cache_version("2"));
    assert_eq!(process.offline(&name_query()), None);
    process.commit(&op("{ version }"), response(json!({"version": "v"})));
    assert!(!process.has_stored("Ann"));
    assert_eq!(process.next_run().counts(), (1, 0));
}

#[test]
fn rule_8_other_identity_options_drop_the_cache_and_not_the_queue() {
    let schema = Schema::builder()
        .source("social", SOCIAL)
        .ids_per_type(true);
    let documents = Documents::parse(&schema.build().unwrap(), "{ me { name } }").unwrap();
    let query = documents.operation(None, ()).unwrap();
    let process = with_a_queue().next_run();
    assert_eq!(process.offline(&query), None);
    process.commit(&query, me(json!({"name": "Anna"})));
    let stored = process.stored();
    assert!(stored.get("u1").is_none() && stored.get("User:u1").is_some());
    let process = process.next_run();
    assert!(process.offline(&query).is_some());
    assert_eq!(process.counts(), (1, 0));
}

#[test]
fn rule_8_a_build_that_has_lost_the_cache_to_a_newer_one_leaves_it_alone() {
    let old = with_a_queue();
    let new = Process::on(old.network.clone(), old.storage.reopen(), |b| {
        b.cache_version("2")
    });
    new.commit(&name_query(), me(json!({"name": "New"})));
    old.commit(&name_query(), me(json!({"name": "Old"})));
    assert!(new.has_stored("New") && !new.has_stored("Old"));
}

#[test]
fn rule_8_a_field_whose_stored_value_no_longer_fits_is_a_miss() {
    let query = |ty: &str, selection: &str| {
        let types = "type A { n: Int } type B { n: Int }";
        let schema = Schema::parse(&format!("type Query {{ x: {ty} }} {types}")).unwrap();
        let documents = Documents::parse(&schema, &format!("{{ x {selection} }}")).unwrap();
        documents.operation(None, ()).unwrap()
    };
    let shapes = [
        (query("String", ""), json!("a")),
        (query("[String]", ""), json!(["a"])),
        (query("A", "{ n }"), json!({"n": 1})),
        (query("B", "{ n }"), json!({"n": 1})),
        (query("[A]", "{ n }"), json!([{"n": 1}])),
    ];
    for (then, (old_query, value)) in shapes.iter().enumerate() {
        let process = Process::new();
        process.commit(old_query, response(json!({ "x": value })));
        for (now, (query, _)) in shapes.iter().enumerate() {
            assert_eq!(
                process.beside().offline(query).is_some(),
                then == now,
                "{then} {now}"
            );
        }
    }
}

#[test]
fn rule_5_a_null_that_an_error_made_does_not_renew_a_field() {
    let expiring: Options = |b| b.query_expiry(Duration::from_secs(100));
    let first = Process::with(expiring);
    first.commit(&name_query(), ann());
    first.network.clock().advance(Duration::from_secs(90));
    let mut failed = me(json!({"name": null}));
    failed["errors"] = json!([{"message": "down", "path": ["me", "name"]}]);
    first.commit(&name_query(), failed);
    first.network.clock().advance(Duration::from_secs(90));
    let later = Process::on(first.network.clone(), first.storage.reopen(), expiring);
    assert!(later.first_sight(&name_query()).ends_with("stale"));
}

#[test]
fn rule_5_a_query_that_is_answered_from_the_load_of_another_expires_with_its_own_fields() {
    let expiring: Options = |builder| builder.query_expiry(10 * HOUR);
    let (both, age) = (op("{ me { name age } }"), op("{ me { age } }"));
    let first = Process::with(expiring);
    first.commit(&both, me(json!({"name": "Ann", "age": 1})));
    first.network.clock().advance(4 * HOUR);
    first.commit(&age, me(json!({"age": 2})));
    let second = Process::on(first.network.clone(), first.storage.reopen(), expiring);
    let _loaded = second.env.watch(&both);
    second.network.settle();
    let ann = r#"{"me":{"name":"Ann"}}"#;
    assert_eq!(second.first_sight(&name_query()), ann);

    second.network.clock().advance(7 * HOUR);
    assert_eq!(second.env.check(&age), Ok(Availability::Available));
    assert_eq!(second.env.check(name_query()), Ok(Availability::Stale));
    assert_eq!(
        second.first_sight(&name_query()),
        format!("{ann} loading stale")
    );
    second.commit(&both, me(json!({"name": "Ann", "age": 2})));
    assert_eq!(second.env.check(name_query()), Ok(Availability::Available));
}
