//! Whatever is asked, the answer is well typed, commits, and reads back whole and unchanged.
//!
//! `TASUKI_SEEDS=0..5000` runs other seeds than the usual few, and `TASUKI_SCHEMA=/path/to/file`
//! runs them on another schema too, such as GitHub's.

use std::collections::HashMap;
use std::ops::Range;

use serde_json::Value;
use tasuki::network::OperationKind;
use tasuki::{Availability, Documents, Environment, Operation, Schema};
use tasuki_compiler::schema::{Model, TypeKind};
use tasuki_compiler::type_ref;
use tasuki_testkit::{Mock, assert_invariants, schema};

use super::documents::Writer;
use super::{FORUM, operation_on};

#[test]
fn on_a_schema_with_key_fields() {
    check(schema!());
}

#[test]
fn with_ids_per_type() {
    let schema = Schema::builder().source("forum", FORUM).ids_per_type(true);
    check(&schema.build().unwrap());
}

#[test]
fn on_githubs_schema_or_its_stand_in() {
    let stand_in = concat!(env!("CARGO_MANIFEST_DIR"), "/../benches/schema.graphql");
    let path = std::env::var("TASUKI_SCHEMA").unwrap_or(stand_in.into());
    check(&Schema::parse(&std::fs::read_to_string(path).unwrap()).unwrap());
}

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("TASUKI_SEEDS") else {
        return 0..25;
    };
    let range = (text.split_once("..")).and_then(|(a, b)| Some(a.parse().ok()?..b.parse().ok()?));
    range.expect("TASUKI_SEEDS is a range, such as 0..1000")
}

/// Says how to run a failure again.
struct Case(u64, Vec<String>);

impl Drop for Case {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!(
                "TASUKI_SEEDS={}..{}\n{}",
                self.0,
                self.0 + 1,
                self.1.join("\n\n")
            );
        }
    }
}

fn check(schema: &Schema) {
    for seed in seeds() {
        let builder = Mock::builder(schema)
            .seed(seed)
            .default_length(seed as usize % 5);
        let mock = || builder.clone().build().unwrap();
        let (mut writer, mut case) = (Writer::new(schema, seed), Case(seed, Vec::new()));
        let mut write = |kind| {
            let text = writer.operation(kind)?;
            case.1.push(text.clone());
            Some(operation_on(schema, &text))
        };
        let queries = [(); 3].map(|()| write(OperationKind::Query).unwrap());
        let (mutation, subscription) = (
            write(OperationKind::Mutation),
            write(OperationKind::Subscription),
        );
        let fragment = writer.fragment();
        case.1.push(fragment.clone());

        let (first, env) = (mock(), Environment::default());
        assert_invariants(&env);
        let responses = queries
            .each_ref()
            .map(|query| first.response(query, ()).unwrap());
        for (query, response) in queries.iter().zip(&responses) {
            assert_typed(Model::of(schema), &writer.types, &response["data"]);
            env.commit(query, response).unwrap();
        }
        // All three are in one store by now, so none may have contradicted another.
        for (query, response) in queries.iter().zip(&responses) {
            assert_eq!(env.check(query).unwrap(), Availability::Available);
            assert_within(&read(&env, query), &response["data"]);
        }
        assert_invariants(&env);

        // In the opposite order, and in parts over the network.
        let second = mock();
        let live = second.environment().build();
        for query in queries.iter().rev() {
            let watch = live.watch(query);
            second.settle();
            assert!(
                watch.state().error().is_none(),
                "{:?}",
                watch.state().error()
            );
            assert_eq!(read(&live, query), read(&env, query));
        }
        if let Some(mutation) = mutation {
            let response = mock().response(&mutation, ()).unwrap();
            assert_typed(Model::of(schema), &writer.types, &response["data"]);
            let reply = second.run(live.mutate(mutation.unmasked())).unwrap();
            assert_within(&json(reply.complete().unwrap()), &response["data"]);
        }
        if let Some(subscription) = subscription {
            let (sender, events) = std::sync::mpsc::channel();
            let _guard = live
                .listen(subscription.unmasked())
                .spawn(move |event| sender.send(event).unwrap());
            second.settle();
            events.try_recv().unwrap().unwrap().complete().unwrap();
        }
        let fragment = Documents::parse(schema, &fragment)
            .unwrap()
            .fragment("Random")
            .unwrap();
        let reference = second.fragment(&live, fragment.on("subject"), ()).unwrap();
        live.collect().unwrap();
        assert_whole(&live, &reference);
        assert_invariants(&live);
    }
}

fn json(data: &impl serde::Serialize) -> Value {
    serde_json::to_value(data).unwrap()
}

fn read(env: &Environment, query: &Operation) -> Value {
    let snapshot = env.read(query.unmasked()).unwrap();
    assert!(!snapshot.has_pending_data());
    json(snapshot.complete().unwrap())
}

/// The fragment and all that it spreads.
fn assert_whole(env: &Environment, reference: &tasuki::Ref) {
    let mut selector = reference.selector().clone();
    selector.bound = selector.bound.unmasked();
    let snapshot: tasuki::Snapshot = env.read(tasuki::Ref::new(selector)).unwrap();
    assert!(!snapshot.is_null() && !snapshot.has_pending_data());
    snapshot.complete().unwrap();
}

/// A response also has the ids and markers that the compiler adds.
fn assert_within(read: &Value, sent: &Value) {
    match (read, sent) {
        (Value::Object(read), Value::Object(_)) => {
            let fields = read.iter().filter(|(key, _)| !key.starts_with("__"));
            fields.for_each(|(key, read)| assert_within(read, &sent[key]));
        }
        (Value::Array(read), Value::Array(sent)) => {
            assert_eq!(read.len(), sent.len());
            (read.iter().zip(sent)).for_each(|(read, sent)| assert_within(read, sent));
        }
        (Value::Number(read), Value::Number(sent)) => assert_eq!(read.as_f64(), sent.as_f64()),
        _ => assert_eq!(read, sent),
    }
}

fn assert_typed(model: &Model, types: &HashMap<String, String>, object: &Value) {
    for (key, value) in object.as_object().unwrap() {
        match (types.get(key), value) {
            (Some(ty), _) => assert_of_type(model, types, ty, value),
            (None, Value::Object(_)) => assert_typed(model, types, value),
            (None, Value::Array(edges)) => edges.iter().for_each(|e| assert_typed(model, types, e)),
            (None, _) => {}
        }
    }
}

fn assert_of_type(model: &Model, types: &HashMap<String, String>, ty: &str, value: &Value) {
    if value.is_null() {
        return assert!(!type_ref::is_non_null(ty), "null for {ty}");
    }
    if let Some(item) = type_ref::item(ty) {
        let items = value.as_array().unwrap().iter();
        return items.for_each(|value| assert_of_type(model, types, item, value));
    }
    let ty = model.get(ty).unwrap();
    let fits = match (ty.kind, &*ty.name) {
        (_, "Int") => value.as_i64().is_some_and(|n| i32::try_from(n).is_ok()),
        (_, "Float") => value.is_number(),
        (_, "Boolean") => value.is_boolean(),
        (_, "String" | "ID") => value.is_string(),
        (TypeKind::Scalar, _) => true,
        (TypeKind::Enum, _) => ty.values.iter().any(|known| *value == *known.name),
        _ => {
            assert_typed(model, types, value);
            let name = value["__typename"].as_str().unwrap_or(&ty.name);
            ty.composite.as_ref().unwrap().includes(&name.into())
        }
    };
    assert!(fits, "{value} for {}", ty.name);
}
