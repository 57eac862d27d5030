//! Storage keys: a field's name and arguments, printed as JavaScript prints JSON.

use std::cmp::Ordering;
use std::fmt::Write;

use serde_json::{Map, Value};

use crate::json::Compact;
use crate::{float, sort_by};

/// How deep a variable, an argument or a custom scalar may nest.
pub const MAX_VALUE_DEPTH: usize = 127;

/// Whether `value` nests deeper than [`MAX_VALUE_DEPTH`].
pub fn is_too_deep(value: &Value) -> bool {
    fn exceeds(value: &Value, room: usize) -> bool {
        match value {
            Value::Array(items) => room == 0 || items.iter().any(|v| exceeds(v, room - 1)),
            Value::Object(map) => room == 0 || map.values().any(|v| exceeds(v, room - 1)),
            _ => false,
        }
    }
    exceeds(value, MAX_VALUE_DEPTH)
}

/// `name(a:1,b:"x")`: the arguments that are not null, sorted by name.
pub fn storage_key<'a>(
    name: &str,
    arguments: impl IntoIterator<Item = (&'a str, &'a Value)>,
) -> String {
    print_key(name, arguments.into_iter().collect())
}

fn print_key(name: &str, mut arguments: Vec<(&str, &Value)>) -> String {
    arguments.retain(|argument| !argument.1.is_null());
    sort_by(&mut arguments, |a, b| a.0.cmp(b.0));
    let mut key = name.to_owned();
    for (index, (name, value)) in arguments.iter().enumerate() {
        key.push(if index == 0 { '(' } else { ',' });
        key.push_str(name);
        key.push(':');
        print_json(value, &mut key);
    }
    if !arguments.is_empty() {
        key.push(')');
    }
    key
}

/// The storage key under which a record links to the merged pages of a connection.
pub fn connection_key<'a>(
    key: &str,
    filters: impl IntoIterator<Item = (&'a str, &'a Value)>,
) -> String {
    storage_key(&format!("__{key}_connection"), filters)
}

/// Appends what `JSON.stringify` gives once object keys are sorted.
///
/// Integers beyond 2^53 keep their digits, so that two different values never share a key.
pub fn print_json(value: &Value, out: &mut String) {
    match value {
        Value::Array(items) => {
            out.push('[');
            for (index, item) in items.iter().enumerate() {
                if index > 0 {
                    out.push(',');
                }
                print_json(item, out);
            }
            out.push(']');
        }
        Value::Object(map) => print_object(map, out),
        Value::Number(number) if number.is_f64() => {
            let float = number.as_f64().unwrap_or_default();
            out.push_str(&float::as_javascript(float));
        }
        scalar => {
            let _ = write!(out, "{}", Compact(scalar));
        }
    }
}

pub(super) fn print_object(map: &Map<String, Value>, out: &mut String) {
    let mut entries: Vec<_> = map.iter().collect();
    sort_by(&mut entries, |a, b| javascript_order(a.0, b.0));
    out.push('{');
    for (index, (key, value)) in entries.into_iter().enumerate() {
        let comma = if index > 0 { "," } else { "" };
        let _ = write!(out, "{comma}{}:", Compact(key.as_str()));
        print_json(value, out);
    }
    out.push('}');
}

/// JavaScript lists array indices first, by value, and sorts other keys by UTF-16 code unit.
fn javascript_order(a: &str, b: &str) -> Ordering {
    let index = |key: &str| match key.parse::<u32>() {
        Ok(index) if index.to_string() == key => index,
        _ => u32::MAX,
    };
    let by_text = || a.encode_utf16().cmp(b.encode_utf16());
    index(a).cmp(&index(b)).then_with(by_text)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn key(value: Value) -> String {
        storage_key("f", [("a", &value)])
    }

    #[test]
    fn numbers_print_as_in_javascript() {
        assert_eq!(key(json!(1.0)), "f(a:1)");
        assert_eq!(key(json!(-0.0)), "f(a:0)");
        assert_eq!(key(json!(1e21)), "f(a:1e+21)");
        assert_eq!(key(json!(0.000001)), "f(a:0.000001)");
        assert_eq!(key(json!(1e-7)), "f(a:1e-7)");
        assert_eq!(key(json!(u64::MAX)), "f(a:18446744073709551615)");
    }

    #[test]
    fn object_keys_sort_as_in_javascript() {
        let value = json!({"b": 0, "10": 0, "9": 0, "09": 0, "\u{ff5e}": 0, "😀": null});
        let expected = "f(a:{\"9\":0,\"10\":0,\"09\":0,\"b\":0,\"😀\":null,\"\u{ff5e}\":0})";
        assert_eq!(key(value), expected);
    }

    #[test]
    fn a_value_cannot_pose_as_two_arguments() {
        let two = storage_key("f", [("b", &json!("y")), ("a", &json!("x"))]);
        assert_eq!(two, r#"f(a:"x",b:"y")"#);
        assert_eq!(key(json!("x\",b:\"y")), r#"f(a:"x\",b:\"y")"#);
        assert_eq!(key(Value::Null), "f");
    }
}
