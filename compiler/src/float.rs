//! Floats to and from text. Each of Rust's algorithms for that comes with a table of 10 KB which
//! does not compress, so a browser's own are used where there is one.

use std::fmt;

const IN_BROWSER: bool = cfg!(all(target_arch = "wasm32", target_os = "unknown"));

/// The nearest float to a JSON number.
#[inline]
pub fn parse(number: &str) -> Option<f64> {
    #[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
    return parse_short(number).or_else(|| Some(js_sys::parse_float(number)));
    #[cfg(not(all(target_arch = "wasm32", target_os = "unknown")))]
    number.parse().ok()
}

/// Spares most numbers the call to the browser. With up to 15 digits and no exponent, both sides of
/// the division are exact, so its result is the nearest.
#[cfg(any(test, all(target_arch = "wasm32", target_os = "unknown")))]
fn parse_short(number: &str) -> Option<f64> {
    let (mut digits, mut scale, mut is_fraction, mut sign) = (0.0, 1.0, false, 1.0);
    if number.len() > 16 {
        return None;
    }
    for byte in number.bytes() {
        match byte {
            b'-' => sign = -1.0,
            b'.' => is_fraction = true,
            b'0'..=b'9' => {
                digits = digits * 10.0 + f64::from(byte - b'0');
                scale *= if is_fraction { 10.0 } else { 1.0 };
            }
            _ => return None,
        }
    }
    is_fraction.then_some(sign * digits / scale)
}

/// A finite float as JavaScript prints it.
pub fn as_javascript(float: f64) -> String {
    #[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
    return (js_sys::Number::from(float).to_string_with_radix(10))
        .map_or_else(|_| String::new(), String::from);
    #[cfg(not(all(target_arch = "wasm32", target_os = "unknown")))]
    ryu_js::Buffer::new().format(float).to_owned()
}

/// Writes a number as serde_json does. The hash of a persisted query depends on that.
pub(crate) fn write_number(number: &serde_json::Number, out: &mut dyn fmt::Write) -> fmt::Result {
    // With serde_json's `arbitrary_precision`, a number is its text.
    if !IN_BROWSER || std::mem::needs_drop::<serde_json::Number>() {
        return write!(out, "{number}");
    }
    match (number.as_u64(), number.as_i64(), number.as_f64()) {
        (Some(integer), ..) => write!(out, "{integer}"),
        (_, Some(integer), _) => write!(out, "{integer}"),
        (.., float) => write_as_serde_json(float.unwrap_or_default(), out),
    }
}

/// It keeps the point of a whole number, and turns to exponents sooner than JavaScript does.
fn write_as_serde_json(float: f64, out: &mut dyn fmt::Write) -> fmt::Result {
    if float.is_sign_negative() {
        out.write_str("-")?;
    }
    let size = float.abs();
    let text = as_javascript(size);
    let (digits, exponent) = if (1e16..1e21).contains(&size) {
        let length = text.bytes().rposition(|byte| byte != b'0').unwrap_or(0) + 1;
        (&text.as_bytes()[..length], text.len() as i64 - 1)
    } else if (1e-6..1e-5).contains(&size) {
        (&text.as_bytes()["0.00000".len()..], -6)
    } else {
        let is_whole = text.bytes().all(|byte| byte.is_ascii_digit());
        return write!(out, "{text}{}", if is_whole { ".0" } else { "" });
    };
    for (index, digit) in digits.iter().enumerate() {
        out.write_str(if index == 1 { "." } else { "" })?;
        out.write_char(char::from(*digit))?;
    }
    write!(out, "e{exponent:+}")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn floats() -> impl Iterator<Item = f64> {
        let digits = [
            "0",
            "1",
            "-1",
            "1.5",
            "9.999999999999999",
            "1.2345678901234567",
            "-3.07",
        ];
        let texts = (-320..308).flat_map(move |power| digits.map(|d| format!("{d}e{power}")));
        texts
            .map(|text| text.parse().unwrap())
            .chain([-0.0, f64::MAX])
    }

    #[test]
    fn prints_as_serde_json_does() {
        for float in floats() {
            let mut text = String::new();
            write_as_serde_json(float, &mut text).unwrap();
            assert_eq!(text, serde_json::Value::from(float).to_string());
        }
    }

    #[test]
    fn a_short_number_is_parsed_exactly() {
        let texts = floats().flat_map(|float| [3, 8, 14].map(|places| format!("{float:.places$}")));
        for text in texts.chain(["9007199254740993".into(), "1.5e-3".into()]) {
            let exact = text.parse::<f64>().unwrap().to_bits();
            assert!(
                parse_short(&text).is_none_or(|float| float.to_bits() == exact),
                "{text}"
            );
        }
        assert_eq!(parse_short("-12.25"), Some(-12.25));
    }
}
