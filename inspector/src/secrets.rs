//! Keeping a mutation's variables out of error messages, as servers repeat them:
//! `Variable "$password" got invalid value "hunter2"`.

use std::cmp::Reverse;

use serde_json::{Map, Value};

use crate::describe::clip;

/// Hiding a value such as `1` or `en` would garble every message.
const SHORTEST: usize = 3;

/// The strings and numbers among a mutation's variables, longest first.
#[derive(Clone, Default)]
pub(crate) struct Secrets(Vec<String>);

impl Secrets {
    pub fn of(variables: &Map<String, Value>) -> Self {
        let (mut pending, mut texts) = (Vec::from_iter(variables.values()), Vec::new());
        while let Some(value) = pending.pop() {
            match value {
                Value::Array(items) => pending.extend(items),
                Value::Object(fields) => pending.extend(fields.values()),
                Value::Number(number) => texts.push(number.to_string()),
                Value::String(text) => {
                    let quoted = value.to_string();
                    let escaped = quoted.strip_prefix('"').and_then(|q| q.strip_suffix('"'));
                    texts.extend(escaped.filter(|escaped| escaped != text).map(str::to_owned));
                    texts.push(text.clone());
                }
                Value::Null | Value::Bool(_) => {}
            }
        }
        texts.retain(|text| text.chars().count() >= SHORTEST);
        texts.sort_by_key(|text| Reverse(text.len()));
        Self(texts)
    }

    /// As much of `message` as the panel shows, with dots in place of each secret.
    pub fn hide_in(&self, message: &str) -> String {
        let hide = |message: String, secret: &String| message.replace(secret, "•••");
        clip(&self.0.iter().fold(message.to_owned(), hide))
    }
}
