//! JSON values that nest too deeply to be handled by recursion.

use serde_json::Value;
use tasuki_compiler::bind::MAX_VALUE_DEPTH;

use crate::{Error, ErrorKind};

/// The error for a JSON value past the limit on nesting.
pub fn too_deep(what: &str) -> Error {
    let message = format!("{what} nests deeper than the limit of {MAX_VALUE_DEPTH} levels");
    Error::new(ErrorKind::Limit, message)
}

/// Drops a value of any depth. A `Value`'s own drop recurses.
pub fn dismantle(value: Value) {
    let mut rest = vec![value];
    while let Some(next) = rest.pop() {
        match next {
            Value::Array(items) => rest.extend(items),
            Value::Object(map) => rest.extend(map.into_values()),
            _ => {}
        }
    }
}
