//! What the tests share.
//!
//! Proving that a watch is `Send` must leave an app's own types much of rustc's limit of 128 steps.
//!
//! ```standalone_crate
//! #![recursion_limit = "80"]
//! fn is_shareable<T: Send + Sync>() {}
//! is_shareable::<tasuki::Watch>();
//! ```

#[cfg(doctest)]
mod manual;

use std::sync::LazyLock;

use serde_json::Value;
use tasuki::{Documents, Operation, Schema};

/// The text of the schema that most tests use.
pub const SOCIAL: &str = include_str!("../scenarios/social.graphql");

/// Compiles documents against the social schema.
pub fn documents(text: &str) -> Documents {
    static SCHEMA: LazyLock<Schema> =
        LazyLock::new(|| Schema::parse(SOCIAL).expect("a valid schema"));
    Documents::parse(&SCHEMA, text).unwrap_or_else(|errors| panic!("{errors}"))
}

/// The one operation in `text`, with no variables.
pub fn operation(text: &str) -> Operation {
    operation_with(text, Value::Null)
}

/// The one operation in `text`.
pub fn operation_with(text: &str, variables: Value) -> Operation {
    documents(text)
        .operation(None, variables)
        .expect("one operation")
}
