//! Making and printing JSON values without serde_json's serializer, which with its float printer
//! and its IO errors adds 20 KB to gzipped wasm. The text is the same.

use std::fmt::{self, Display, Write};

use serde_json::{Map, Value};

use crate::Cut;
use crate::float;

/// Displays as compact JSON. It takes a [`Value`], a [`Map`] or a `str`.
#[derive(Debug)]
pub struct Compact<'a, T: ?Sized>(pub &'a T);

impl Display for Compact<'_, Value> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Value::Null => f.write_str("null"),
            Value::Bool(value) => f.write_str(if *value { "true" } else { "false" }),
            Value::Number(number) => float::write_number(number, f),
            Value::String(text) => Compact(text.as_str()).fmt(f),
            Value::Object(members) => Compact(members).fmt(f),
            Value::Array(items) => {
                f.write_char('[')?;
                for (index, item) in items.iter().enumerate() {
                    f.write_str(if index == 0 { "" } else { "," })?;
                    Compact(item).fmt(f)?;
                }
                f.write_char(']')
            }
        }
    }
}

impl Display for Compact<'_, Map<String, Value>> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('{')?;
        for (index, (key, value)) in self.0.iter().enumerate() {
            f.write_str(if index == 0 { "" } else { "," })?;
            Compact(key.as_str()).fmt(f)?;
            f.write_char(':')?;
            Compact(value).fmt(f)?;
        }
        f.write_char('}')
    }
}

impl Display for Compact<'_, str> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        let mut rest = self.0;
        while let Some(index) = (rest.bytes()).position(|b| matches!(b, b'"' | b'\\' | ..0x20)) {
            f.write_str(rest.cut(..index))?;
            match rest.as_bytes()[index] {
                b'"' => f.write_str("\\\""),
                b'\\' => f.write_str("\\\\"),
                b'\x08' => f.write_str("\\b"),
                b'\x0c' => f.write_str("\\f"),
                b'\n' => f.write_str("\\n"),
                b'\r' => f.write_str("\\r"),
                b'\t' => f.write_str("\\t"),
                control => write!(f, "\\u{control:04x}"),
            }?;
            rest = rest.cut(index + 1..);
        }
        f.write_str(rest)?;
        f.write_char('"')
    }
}

/// The compact text of `value`.
pub fn to_text(value: &Value) -> String {
    if cfg!(target_arch = "wasm32") {
        return Compact(value).to_string();
    }
    // It takes a third of the time, and size matters little here.
    serde_json::to_string(value).unwrap_or_default()
}

/// An object with these members. `collect` would bring a sort of its own for each caller.
pub fn object(members: impl IntoIterator<Item = (String, Value)>) -> Map<String, Value> {
    collect(&mut members.into_iter())
}

#[inline(never)]
fn collect(members: &mut dyn Iterator<Item = (String, Value)>) -> Map<String, Value> {
    let mut object = Map::new();
    for (key, value) in members {
        object.insert(key, value);
    }
    object
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    #[test]
    fn prints_as_serde_json_does() {
        let text: String = ('\0'..'\u{100}').chain(['😀']).collect();
        let value =
            json!({ "": [], "a\"": {}, &text: [null, true, false, -1, 1.0, u64::MAX, [text]] });
        assert_eq!(super::Compact(&value).to_string(), value.to_string());
    }
}
