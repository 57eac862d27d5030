//! The size and depth of documents and schemas.

use std::sync::mpsc::channel;

use serde_json::{Value, json};
use tasuki::{
    Availability, Diagnostics, Documents, Environment, Operation, Schema, SchemaLimits, Snapshot,
};
use tasuki_tests::{SOCIAL, operation};

use crate::{MIB, capped};

fn compile(text: &str) -> Result<Documents, Diagnostics> {
    Documents::parse(&Schema::parse(SOCIAL).unwrap(), text)
}

#[track_caller]
fn assert_names<T>(outcome: Result<T, Diagnostics>, limit: &str) {
    let message = outcome.err().expect("an error").to_string();
    assert!(
        message.len() < 10_000,
        "a message of {} bytes",
        message.len()
    );
    assert!(
        message.contains("limit") && message.contains(limit),
        "{message}"
    );
}

fn padded(text: &str, bytes: usize) -> String {
    text.to_owned() + &" ".repeat(bytes - text.len())
}

/// `count` fragments, in each of which `NEXT` spreads the next.
fn fragments(count: usize, body: &str, last: &str) -> String {
    let fragment = |n: usize| {
        format!(
            "fragment F{n} on User {{ {} }}\n",
            body.replace("NEXT", &format!("...F{}", n + 1))
        )
    };
    let chain: String = (0..count).map(fragment).collect();
    format!("query Q {{ me {{ ...F0 }} }}\n{chain}fragment F{count} on User {{ {last} }}")
}

#[test]
fn a_document_has_4_mib_and_a_schema_64() {
    capped(256, || {
        compile(&padded("{ version }", 4 * MIB)).unwrap();
        assert_names(compile(&padded("{ version }", 4 * MIB + 1)), "4");
        assert_names(Schema::parse(&padded(SOCIAL, 64 * MIB + 1)), "6");
    });
}

#[test]
fn the_sizes_are_options() {
    capped(16, || {
        let schema = |limits| {
            Schema::builder()
                .source("social", SOCIAL)
                .limits(limits)
                .build()
        };
        assert_names(schema(SchemaLimits::default().max_schema_bytes(99)), "99");
        let schema = schema(
            SchemaLimits::default()
                .max_document_bytes(77)
                .max_selections(3),
        )
        .unwrap();
        assert_names(Documents::parse(&schema, &padded("{ version }", 78)), "77");
        assert_names(Documents::parse(&schema, "{ me { name age score } }"), "3");
    });
}

#[test]
fn ten_thousand_levels_of_selections() {
    capped(128, || {
        for level in ["bestFriend {", "... on User {", "... {"] {
            let text = format!(
                "{{ me {{ {} name {} }} }}",
                level.repeat(10_000),
                "}".repeat(10_000)
            );
            assert_names(compile(&text), "depth");
        }
        assert_names(
            compile(&fragments(10_000, "bestFriend { NEXT }", "name")),
            "depth",
        );
        assert_names(compile(&fragments(10_000, "NEXT", "name")), "depth");
    });
}

#[test]
fn fragments_that_double_at_each_of_forty_levels() {
    capped(64, || {
        let body = "a: bestFriend { NEXT } b: bestFriend { NEXT }";
        assert_names(compile(&fragments(40, body, "name")), "100");
    });
}

/// There are 2^40 paths to the last fragment, so no step may follow each.
#[test]
fn fragments_that_merge_cost_their_merged_size() {
    let friend = |inner, level: i32| json!({"id": level, "bestFriend": inner});
    let leaf = json!({"id": "last", "name": "Ann"});
    let deep = (0..40).fold(leaf.clone(), friend);
    for (body, me) in [
        ("NEXT NEXT", &leaf),
        (
            "NEXT @relay(mask: false) ... on Actor { NEXT @relay(mask: false) }",
            &leaf,
        ),
        ("NEXT ... @defer { NEXT }", &leaf),
        ("bestFriend { NEXT } bestFriend { NEXT }", &deep),
    ] {
        let (query, me) = (operation(&fragments(40, body, "name")), me.clone());
        capped(16, move || {
            let env = Environment::default();
            let _retained = env.retain(&query).unwrap();
            env.commit(&query, json!({"data": {"me": me}})).unwrap();
            env.collect().unwrap();
            assert_eq!(env.check(&query).unwrap(), Availability::Available);
            assert!(!env.read(&query).unwrap().has_missing_data());
            let all = env.read(query.unmasked()).unwrap().to_json().to_string();
            assert!(all.contains(r#"{"name":"Ann"}"#), "{all}");
        });
    }
}

#[test]
fn the_most_selections_are_written_and_read() {
    capped(256, || {
        let aliases = |count| (0..count).map(|n| format!("v{n}"));
        let query = |count| {
            format!(
                "{{ {} }}",
                String::from_iter(aliases(count).map(|alias| alias + ": version "))
            )
        };
        assert_names(compile(&query(100_001)), "100");

        let (env, widest) = (Environment::default(), operation(&query(100_000)));
        let data = Value::from_iter(aliases(100_000).rev().map(|alias| (alias, "1")));
        env.commit(&widest, json!({"data": data})).unwrap();
        assert!(env.read(&widest).unwrap().to_json() == data);
    });
}

#[test]
fn the_deepest_selections_work_throughout() {
    // `me` and the leaf are two of the 48 levels.
    let plain = format!(
        "{{ me {{ {} name {} }} }}",
        "friends {".repeat(46),
        "}".repeat(46)
    );
    let spread = fragments(
        46,
        "... on Actor { ... on User { friends { NEXT } } }",
        "name",
    );
    assert_names(compile(&plain.replace("name", "address { city }")), "48");
    for text in [plain, spread] {
        // Unoptimised, graphql-parser needs the 2 MiB of a test thread at this depth.
        let query = operation(&text);
        capped(64, move || exercise(&query));
    }
}

fn exercise(query: &Operation) {
    let response = |name: &str| {
        let wrap = |inner, level: i32| json!({"id": level, "friends": [inner]});
        json!({"data": {"me": (0..46).fold(json!({"id": "last", "name": name}), wrap)}})
    };
    let env = Environment::builder().release_buffer(0).build();
    let retained = env.retain(query).unwrap();
    env.commit(query, response("Ann")).unwrap();
    let (sender, told) = channel();
    let tell = move |snapshot: &Snapshot| sender.send(snapshot.clone()).unwrap();
    let subscribed = env.subscribe(query.unmasked(), tell).unwrap();
    env.commit(query, response("Bo")).unwrap();
    let snapshot = told.try_recv().unwrap();
    let last = (0..46).fold(&snapshot["me"], |user, _| &user["friends"][0]);
    assert_eq!(last["name"].as_str(), Some("Bo"));
    assert_eq!(snapshot.deserialize::<Value>().unwrap(), snapshot.to_json());

    env.collect().unwrap();
    assert_eq!(env.check(query).unwrap(), Availability::Available);
    env.verify().unwrap();
    drop((retained, subscribed));
    env.collect().unwrap();
    assert_eq!(env.stats().unwrap().records, 1);
}
