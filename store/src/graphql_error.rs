//! An entry of a response's `errors`.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Map, Value};
use tasuki_compiler::json;

/// An error that a server reported, or that reading a `@required` or `@catch` field ran into.
///
/// It serializes to the JSON that the server sent.
#[derive(Clone, PartialEq, Eq)]
pub struct GraphqlError(Arc<Map<String, Value>>);

impl GraphqlError {
    pub(crate) fn at(message: String, dotted_path: &str) -> Self {
        let path: Value = dotted_path.split('.').filter(|s| !s.is_empty()).collect();
        let entries = [("message".into(), message.into()), ("path".into(), path)];
        Self(Arc::new(json::object(entries)))
    }

    /// The description of the error.
    pub fn message(&self) -> &str {
        let message = self.0.get("message").and_then(Value::as_str);
        message.unwrap_or("an error without a message")
    }

    /// The response keys and list indices that lead to the field; empty for a request error.
    pub fn path(&self) -> &[Value] {
        let path = self.0.get("path").and_then(Value::as_array);
        path.map_or(&[], Vec::as_slice)
    }

    /// The entry `key` of the error's `extensions`, such as `"code"`.
    pub fn extension(&self, key: &str) -> Option<&Value> {
        self.0.get("extensions")?.get(key)
    }
}

impl From<Value> for GraphqlError {
    /// Anything but an object becomes the message, as some servers send bare strings.
    fn from(value: Value) -> Self {
        let message = |text: String| json::object([("message".into(), text.into())]);
        Self(Arc::new(match value {
            Value::Object(entries) => entries,
            Value::String(text) => message(text),
            other => message(json::to_text(&other)),
        }))
    }
}

impl fmt::Display for GraphqlError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())?;
        for (index, step) in self.path().iter().enumerate() {
            f.write_str(if index == 0 { " at " } else { "." })?;
            match step {
                Value::String(key) => f.write_str(key)?,
                other => json::Compact(other).fmt(f)?,
            }
        }
        Ok(())
    }
}

impl fmt::Debug for GraphqlError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "GraphqlError({})", json::Compact(&*self.0))
    }
}

impl std::error::Error for GraphqlError {}

impl Serialize for GraphqlError {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for GraphqlError {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Value::deserialize(deserializer).map(Self::from)
    }
}
