//! Comparing an outcome with an `expect`, apart from what an implementation is free to choose.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

const LOCAL_ROOT: &str = "client:local:";
const IGNORED_FIELDS: [&str; 2] = ["__errors", "__invalidated_at"];
/// How much of a value a difference quotes, in characters.
const QUOTED: usize = 200;

/// One line for each place where the two differ.
pub(super) fn differences(expected: &Value, actual: &Value, is_collection: bool) -> Vec<String> {
    let mut found = Vec::new();
    let is_refused =
        |outcome: &Value| !matches!(outcome["error"], Value::Null | Value::Bool(false));
    match (is_refused(expected), is_refused(actual)) {
        (true, false) => found.push("expected an error, got none".into()),
        (false, true) => found.push(format!("expected no error, got {}", actual["error"])),
        _ => {}
    }
    let [expected, actual] = [expected, actual].map(|outcome| comparable(outcome, is_collection));
    for part in ["result", "notified"] {
        compare(expected.get(part), actual.get(part), part, &mut found);
    }
    found
}

fn comparable(outcome: &Value, is_collection: bool) -> Value {
    let mut parts = json!({"notified": {}});
    if !outcome["notified"].is_null() {
        parts["notified"] = canonical(&outcome["notified"]);
    }
    match outcome.get("result") {
        Some(Value::Array(ids)) if is_collection => {
            let ids = ids
                .iter()
                .map(|id| id.as_str().map_or_else(|| id.to_string(), Into::into));
            let ids = ids.filter(|id: &String| !is_private(id) && id != "client:root");
            parts["result"] = ids.map(|id| (id, "kept")).collect();
        }
        Some(result) => parts["result"] = canonical(result),
        None => {}
    }
    parts
}

fn is_private(id: &str) -> bool {
    id.starts_with("client:__type:") || id.starts_with(LOCAL_ROOT)
}

fn canonical(value: &Value) -> Value {
    match value {
        Value::String(text) => without_root_number(text).map_or_else(|| value.clone(), Value::from),
        Value::Array(items) => items.iter().map(canonical).collect(),
        Value::Object(_) if value["ok"] == false && !value["errors"].is_null() => {
            json!({"ok": false})
        }
        Value::Object(entries) => {
            let mut kept = Map::new();
            for (key, value) in entries {
                if !is_private(key) && !IGNORED_FIELDS.contains(&key.as_str()) {
                    kept.insert(key.clone(), canonical(value));
                }
            }
            if let Some(Value::Object(spreads)) = kept.get_mut("__fragments") {
                for arguments in spreads.values_mut().filter_map(Value::as_object_mut) {
                    arguments.retain(|_, argument| !argument.is_null());
                }
            }
            kept.into()
        }
        _ => value.clone(),
    }
}

fn without_root_number(id: &str) -> Option<String> {
    let numbered = id.strip_prefix(LOCAL_ROOT)?;
    let rest = numbered.trim_start_matches(|c: char| c.is_ascii_digit());
    (rest.len() < numbered.len()).then(|| format!("{LOCAL_ROOT}*{rest}"))
}

fn compare(expected: Option<&Value>, actual: Option<&Value>, at: &str, found: &mut Vec<String>) {
    match (expected, actual) {
        (Some(Value::Object(expected)), Some(Value::Object(actual))) => {
            for key in BTreeSet::from_iter(expected.keys().chain(actual.keys())) {
                compare(
                    expected.get(key),
                    actual.get(key),
                    &format!("{at}/{key}"),
                    found,
                );
            }
        }
        (Some(Value::Array(expected)), Some(Value::Array(actual))) => {
            for index in 0..expected.len().max(actual.len()) {
                compare(
                    expected.get(index),
                    actual.get(index),
                    &format!("{at}/{index}"),
                    found,
                );
            }
        }
        // `1` and `1.0` are one number.
        (Some(Value::Number(a)), Some(Value::Number(b)))
            if (a.is_f64() || b.is_f64()) && a.as_f64() == b.as_f64() => {}
        _ if expected == actual => {}
        _ => found.push(format!(
            "at {at}: expected {}, got {}",
            quote(expected),
            quote(actual)
        )),
    }
}

fn quote(value: Option<&Value>) -> String {
    let text = value.map_or_else(|| "nothing".into(), Value::to_string);
    match text.char_indices().nth(QUOTED) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text,
    }
}
