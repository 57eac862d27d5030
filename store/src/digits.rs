//! Numbers that no 64-bit type can hold. In a custom scalar they are kept as strings of their digits.

use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use tasuki_compiler::float;
use tasuki_compiler::json::Compact;

/// Every decimal with this many digits comes back from an `f64` as it went in.
const SAFE_DIGITS: usize = 15;

/// Whether `text` is a JSON number that would lose digits as an `i64`, a `u64` or an `f64`.
pub fn is_long_number(text: &str) -> bool {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (whole, rest) = digits(unsigned.as_bytes());
    if text.len() <= SAFE_DIGITS || matches!(whole, [] | [b'0', _, ..]) {
        return false;
    }
    if rest.is_empty() {
        return text.parse::<i64>().is_err() && text.parse::<u64>().is_err();
    }
    is_fraction_and_exponent(rest) && {
        let float = float::parse(unsigned).filter(|float| float.is_finite());
        float.is_none_or(|float| significant(&float::as_javascript(float)) != significant(unsigned))
    }
}

/// The digits that `text` starts with, and the rest.
fn digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

/// Either may be absent.
fn is_fraction_and_exponent(text: &[u8]) -> bool {
    let exponent = match text {
        [b'.', b'0'..=b'9', rest @ ..] => digits(rest).1,
        _ => text,
    };
    match exponent {
        [b'e' | b'E', b'+' | b'-', rest @ ..] | [b'e' | b'E', rest @ ..] => {
            matches!(digits(rest), ([_, ..], []))
        }
        _ => exponent.is_empty(),
    }
}

/// The digits of `0.01230e5` are `123`.
fn significant(number: &str) -> Vec<u8> {
    let mut digits = Vec::new();
    for byte in number
        .bytes()
        .take_while(|byte| !matches!(byte, b'e' | b'E'))
    {
        if byte != b'.' && (byte != b'0' || !digits.is_empty()) {
            digits.push(byte);
        }
    }
    while digits.pop_if(|last| *last == b'0').is_some() {}
    digits
}

/// For a type that wants numbers where `json` has their digits, as `u128` and `f64` do.
/// `None` if there are no such digits, or the type does not take them either.
pub fn deserialize_as_numbers<T: DeserializeOwned>(json: &Json) -> Option<T> {
    let (mut text, mut has_digits) = (String::new(), false);
    print(json, &mut text, &mut has_digits);
    has_digits.then(|| serde_json::from_str(&text).ok())?
}

fn print(json: &Json, text: &mut String, has_digits: &mut bool) {
    match json {
        Json::String(digits) if is_long_number(digits) => {
            *has_digits = true;
            text.push_str(digits);
        }
        Json::Array(items) => {
            text.push('[');
            for (index, item) in items.iter().enumerate() {
                text.push_str(if index > 0 { "," } else { "" });
                print(item, text, has_digits);
            }
            text.push(']');
        }
        Json::Object(fields) => {
            text.push('{');
            for (index, (key, value)) in fields.iter().enumerate() {
                text.push_str(if index > 0 { "," } else { "" });
                text.push_str(&Compact(key.as_str()).to_string());
                text.push(':');
                print(value, text, has_digits);
            }
            text.push('}');
        }
        other => text.push_str(&Compact(other).to_string()),
    }
}

#[cfg(test)]
mod tests {
    use super::is_long_number;

    #[test]
    fn a_number_is_long_if_it_would_come_back_as_another() {
        let long = [
            "12345678901234567.89",
            "18446744073709551616",
            "-9223372036854775809",
            "100000000000000000000000",
            "0.10000000000000001",
            "1.2345678901234567890e-30",
        ];
        let others = [
            "18446744073709551615",
            "-9223372036854775808",
            "0.30000000000000004",
            "1.5000000000000000000",
            "-1.7976931348623157e+308",
            "0.00000000000000000001",
            "012345678901234567890123",
            "12345678901234567890123,1",
        ];
        assert_eq!(long.map(is_long_number), [true; 6]);
        assert_eq!(others.map(is_long_number), [false; 8]);
    }
}
