mod calls;
mod documents;
mod drafts;
mod pages;
mod property;
mod values;

use serde_json::Value;
use tasuki::{Documents, Operation, Schema};
use tasuki_testkit::{Mock, schema};

const FORUM: &str = include_str!("../../fixtures/forum.graphql");

fn mock() -> Mock {
    Mock::new(schema!())
}

fn operation_on(schema: &Schema, text: &str) -> Operation {
    let documents = Documents::parse(schema, text).unwrap_or_else(|errors| panic!("{errors}"));
    documents.operation(None, ()).unwrap()
}

fn operation(text: &str) -> Operation {
    operation_on(schema!(), text)
}

fn data(mock: &Mock, text: &str) -> Value {
    drafted(mock, text, Value::Null)
}

fn drafted(mock: &Mock, text: &str, draft: Value) -> Value {
    mock.response(operation(text), draft).unwrap()["data"].take()
}

/// What each item of `list` has at `pointer`.
fn each(list: &Value, pointer: &str) -> Vec<Value> {
    let items = list.as_array().unwrap().iter();
    items
        .map(|item| item.pointer(pointer).unwrap().clone())
        .collect()
}
