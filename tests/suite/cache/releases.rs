//! Rows that another build of the app has written, or that the server has outgrown.

use super::*;

fn node_query(types: &str) -> Operation {
    let schema =
        format!("type Query {{ node: Node }} interface Node {{ id: ID! name: String }} {types}");
    let documents = Documents::parse(&Schema::parse(&schema).unwrap(), "{ node { name } }");
    documents.unwrap().operation(None, ()).unwrap()
}

fn node(type_name: &str) -> Value {
    response(json!({"node": {"__typename": type_name, "id": "n", "name": type_name}}))
}

const OLD: &str = "type Old implements Node { id: ID! name: String }";
const NEW: &str = "type New implements Node { id: ID! name: String }";

#[test]
fn rule_3_a_loaded_record_gives_way_to_one_of_another_type() {
    for types in [NEW.to_owned(), format!("{OLD} {NEW}")] {
        let process = Process::new();
        process.commit(&node_query(OLD), node("Old"));
        let (process, query) = (process.next_run(), node_query(&types));
        let watch = process.env.watch_with(&query, FetchPolicy::StoreAndNetwork);
        process.in_flight().respond(node("New"));
        assert_eq!(describe(&watch.state()), r#"{"node":{"name":"New"}}"#);
        let conflict = process.env.commit(&query, node("Old")).unwrap_err();
        assert_eq!(conflict.kind(), ErrorKind::IdConflict);
        let found = process.next_run().offline(&query);
        assert_eq!(found, Some(json!({"node": {"name": "New"}})));
    }
}

#[test]
fn rule_8_an_old_build_that_has_only_read_leaves_a_newer_ones_cache_alone() {
    let old = Process::with(|builder| builder.cache_version("1"));
    old.commit(&name_query(), ann());
    let old = old.restart(|builder| builder.cache_version("1"));
    let new = Process::on(old.network.clone(), old.storage.reopen(), |builder| {
        builder.cache_version("2")
    });
    new.commit(&name_query(), me(json!({"name": "New"})));
    old.commit(&name_query(), me(json!({"name": "Old"})));
    new.edit(|tx| tx.set("u1", "draft", "Dear"));
    assert!(new.has_stored("Dear") && !new.has_stored("Old"));
}

#[test]
fn rule_7_a_build_that_has_lost_the_cache_says_so() {
    let old = Process::with(|builder| builder.cache_version("1"));
    old.commit(&name_query(), ann());
    let new = Process::on(old.network.clone(), old.storage.reopen(), |builder| {
        builder.cache_version("2")
    });
    new.commit(&name_query(), ann());
    old.env.update(|tx| tx.set("u1", "draft", "Dear")).unwrap();
    let flushed = old.network.run(old.env.flush());
    assert_eq!(flushed.unwrap_err().kind(), ErrorKind::Storage);
}

#[test]
fn rule_8_a_storage_that_was_emptied_is_no_other_builds() {
    let process = Process::with(|builder| builder.cache_version("1"));
    process.commit(&name_query(), ann());
    process.storage.set_rows(Default::default());
    process.commit(&name_query(), me(json!({"name": "Anna"})));
    assert!(process.has_stored("Anna"));
}

#[test]
fn rule_8_a_value_that_its_field_can_no_longer_have_is_a_miss() {
    let query = |ty: &str| {
        let schema = Schema::parse(&format!("type Query {{ it: {ty} }} enum Size {{ S M }}"));
        let documents = Documents::parse(&schema.unwrap(), "{ it }").unwrap();
        documents.operation(None, ()).unwrap()
    };
    let types = ["String", "Int", "Float", "Boolean", "ID", "Size"];
    for (old, value, fitting) in [
        ("String", json!("7"), &["String", "ID"][..]),
        ("String", json!("very small"), &["String", "ID"]),
        ("Int", json!(7), &["Int", "Float", "ID"]),
        ("Float", json!(0.5), &["Float"]),
        ("Boolean", json!(true), &["Boolean"]),
        ("Size", json!("S"), &["String", "ID", "Size"]),
    ] {
        let process = Process::new();
        process.commit(&query(old), response(json!({ "it": value })));
        let loads = |new: &&str| process.beside().offline(&query(new)).is_some();
        assert_eq!(
            Vec::from_iter(types.into_iter().filter(loads)),
            fitting,
            "{value}"
        );
    }
}
