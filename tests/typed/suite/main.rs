//! `graphql!`, as an application uses it.

#![deny(unused_qualifications)]

mod computed;
mod connections;
mod derives;
mod diagnostics;
mod digits;
mod direct;
mod directives;
mod identity;
mod inputs;
mod parity;
mod requests;
mod shapes;
mod sharing;
mod spreads;
mod syntax;
mod writing;

use serde_json::{Value, json};
use tasuki::{Environment, ToOperation};

/// An environment that holds this answer to the operation.
fn holding(operation: impl ToOperation, data: Value) -> Environment {
    let env = Environment::default();
    env.commit(operation, json!({ "data": data })).unwrap();
    env
}

/// What the operation reads once it has had this answer.
fn read<O: ToOperation>(operation: O, data: Value) -> O::Output {
    holding(&operation, data).read(&operation).unwrap()
}

fn variables(operation: impl ToOperation) -> Value {
    operation.to_operation().unwrap().variables().clone().into()
}

fn text(operation: impl ToOperation) -> String {
    operation.to_operation().unwrap().text().to_owned()
}
