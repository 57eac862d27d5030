//! A value stays a value: it cannot change the text that is sent, or pass for another key or id.

use std::collections::BTreeMap;
use std::sync::mpsc::channel;

use futures_executor::block_on;
use serde_json::{Value, json};
use tasuki::{DataId, Documents, Environment, FieldKey, Operation, Schema, network};

use crate::capped;

const SCHEMA: &str = "scalar JSON
    type Query { echo(a: JSON, b: JSON): Echo items: [Item] }
    type Echo { text: String }
    interface Item { text: String }
    type Seat implements Item { row: String num: String text: String }
    type User implements Item { id: ID text: String }
    type Users implements Item { id: ID text: String }";

/// Every string of up to two pieces that mean something in GraphQL, JSON, keys or ids.
fn strings() -> Vec<String> {
    let pieces = [
        "",
        "\"",
        "\"\"\"",
        "\\",
        "\\u0022",
        "\n",
        "\0",
        "\u{2028}",
        "#",
        "$b",
        ")",
        "} more {",
        ",b:",
        "\",b:\"",
        ":",
        ":0",
        "s:",
        "1",
        "null",
        "\",\"row\":\"",
    ];
    let mut all = Vec::from_iter(
        pieces
            .iter()
            .flat_map(|a| pieces.map(|b| format!("{a}{b}"))),
    );
    all.sort();
    all.dedup();
    all
}

/// Arguments of which no two mean the same.
fn arguments() -> Vec<Value> {
    let others = json!([
        1, -1, 1.5, 1e21, true, [], {}, [1], [[1]], [null], [1, 1], ["1,1"], {"a": 1},
        9007199254740992_u64, 9007199254740993_u64, u64::MAX, u64::MAX - 1
    ]);
    let values = strings()
        .into_iter()
        .flat_map(|text| [json!(text), json!({text: 1})]);
    let values = values.chain(others.as_array().unwrap().clone());
    let placed = values.flat_map(|value| {
        [
            json!({"a": value}),
            json!({"b": value}),
            json!({"a": value, "b": ""}),
        ]
    });
    placed.collect()
}

/// The storage key that `echo` has in this query, and the id of the record there.
fn key_and_id(query: &Operation) -> (String, String) {
    let records = query
        .normalize(r#"{"data": {"echo": {"text": ""}}}"#)
        .unwrap();
    let (key, link) = records.get(&DataId::ROOT).unwrap().fields().next().unwrap();
    (key.to_string(), link.as_link().unwrap().to_string())
}

#[test]
fn different_variables_give_the_same_text_and_different_keys_and_ids() {
    capped(32, || {
        let text = "query Q($a: JSON, $b: JSON) { echo(a: $a, b: $b) { text } }";
        let documents = Documents::parse(&Schema::parse(SCHEMA).unwrap(), text).unwrap();
        let plain = documents.operation(None, ()).unwrap();
        let (sender, sent) = channel();
        let server = network::from_fn(move |request| {
            sender.send(request).unwrap();
            async { Ok(r#"{"data": {"echo": null}}"#.into()) }
        });
        let env = Environment::builder().network(server).build();
        let mut seen = BTreeMap::new();
        for variables in arguments() {
            let query = documents.operation(None, &variables).unwrap();
            block_on(env.fetch(&query)).unwrap();
            let request = sent
                .try_recv()
                .expect("no earlier answer serves for this one");
            assert_eq!(
                (request.text(), json!(request.variables())),
                (plain.text(), variables.clone())
            );

            let (key, id) = key_and_id(&query);
            assert_eq!(
                FieldKey::with_arguments("echo", &variables)
                    .unwrap()
                    .as_str(),
                key
            );
            let connection = DataId::connection("u1", "Feed", &variables)
                .unwrap()
                .to_string();
            for name in [key, id, connection] {
                assert_eq!(seen.insert(name, variables.clone()), None, "{variables}");
            }
        }
    });
}

#[test]
fn a_literal_is_sent_as_the_value_that_it_was() {
    capped(32, || {
        let schema = Schema::parse(SCHEMA).unwrap();
        let compile = |text: &str| {
            Documents::parse(&schema, text)
                .unwrap()
                .operation(None, ())
                .unwrap()
        };
        for value in strings().into_iter().map(Value::from) {
            let query = compile(&format!(
                r#"query Q {{ ...F @arguments(given: {value}) }}
                fragment F on Query @argumentDefinitions(given: {{type: "JSON"}}) {{ echo(a: $given, b: {value}) {{ text }} }}"#
            ));
            let key = FieldKey::with_arguments("echo", &json!({"a": value, "b": value})).unwrap();
            assert_eq!(key_and_id(&query).0, key.as_str());
            assert_eq!(
                key_and_id(&compile(query.text())).0,
                key.as_str(),
                "{}",
                query.text()
            );
        }
    });
}

#[test]
fn different_key_fields_give_different_records() {
    capped(32, || {
        let schema = Schema::builder()
            .source("schema", SCHEMA)
            .ids_per_type(true);
        let schema = schema.key_fields("Seat", ["row", "num"]).build().unwrap();
        let query = Documents::parse(&schema, "{ items { text } }")
            .unwrap()
            .operation(None, ())
            .unwrap();
        let objects = strings().into_iter().skip(1).flat_map(|text| {
            [
                json!({"__typename": "Seat", "row": text, "num": ""}),
                json!({"__typename": "Seat", "row": "", "num": text}),
                json!({"__typename": "User", "id": text}),
                json!({"__typename": "Users", "id": text}),
            ]
        });
        let items = Vec::from_iter(objects);
        let records = query.normalize(json!({"data": {"items": items}})).unwrap();
        assert_eq!(records.len(), items.len() + 1);
    });
}

#[test]
fn the_name_of_an_argument_cannot_carry_another() {
    capped(1, || {
        let smuggled = json!({"a:1,b": 2});
        assert!(FieldKey::with_arguments("echo", &smuggled).is_err());
        assert!(DataId::connection("u1", "Feed", &smuggled).is_err());
    });
}
