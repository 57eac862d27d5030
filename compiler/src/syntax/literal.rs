//! The values of string and number tokens.

use super::lexer::Token;
use super::{Result, SyntaxError};
use crate::Name;
use crate::ir::{Input, Span};

pub fn number(token: Token<'_>) -> Result<Input> {
    let text = token.text;
    let error = |problem| SyntaxError::new(token.span, format!("`{text}` {problem}"));
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
    let exponent = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    if ![whole, fraction, exponent].into_iter().all(is_digits)
        || (whole.len() > 1 && whole.starts_with('0'))
    {
        return Err(error("is not a valid number"));
    }
    if whole.len() == unsigned.len() {
        return Ok(match (text.parse::<i64>(), text.parse::<u64>()) {
            (Ok(number), _) => Input::Scalar(number.into()),
            (_, Ok(number)) => Input::Scalar(number.into()),
            _ => Input::BigInt(Name::new(text)),
        });
    }
    match text.parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(Input::Scalar(number.into())),
        _ => Err(error("is too large for a Float")),
    }
}

pub fn string(token: Token<'_>) -> Result<String> {
    let text = token.text;
    if text.starts_with("\"\"\"") {
        return Ok(block_string(&text[3..text.len() - 3]));
    }
    let mut rest = &text[1..text.len() - 1];
    let mut value = String::with_capacity(rest.len());
    while let Some((plain, escaped)) = rest.split_once('\\') {
        value.push_str(plain);
        let Some((c, after)) = escape(escaped) else {
            let start = token.span.end - escaped.len() - 2;
            let end = start + 1 + escaped.chars().next().map_or(0, char::len_utf8);
            let message = "syntax error: invalid escape sequence";
            return Err(SyntaxError::new(Span { start, end }, message));
        };
        value.push(c);
        rest = after;
    }
    Ok(value + rest)
}

/// Reads what follows a backslash, and returns the text after it.
fn escape(text: &str) -> Option<(char, &str)> {
    let (letter, rest) = text.split_at_checked(1)?;
    let c = match letter {
        "\"" => '"',
        "\\" => '\\',
        "/" => '/',
        "b" => '\u{8}',
        "f" => '\u{c}',
        "n" => '\n',
        "r" => '\r',
        "t" => '\t',
        "u" => return unicode_escape(rest),
        _ => return None,
    };
    Some((c, rest))
}

fn unicode_escape(text: &str) -> Option<(char, &str)> {
    if let Some(braced) = text.strip_prefix('{') {
        let (digits, rest) = braced.split_once('}')?;
        return Some((char::from_u32(hex(digits)?)?, rest));
    }
    let (first, rest) = code_unit(text)?;
    if let Some(c) = char::from_u32(first.into()) {
        return Some((c, rest));
    }
    let (second, rest) = code_unit(rest.strip_prefix("\\u")?)?;
    Some((char::decode_utf16([first, second]).next()?.ok()?, rest))
}

fn code_unit(text: &str) -> Option<(u16, &str)> {
    let (digits, rest) = text.split_at_checked(4)?;
    Some((hex(digits)?.try_into().ok()?, rest))
}

fn hex(digits: &str) -> Option<u32> {
    let number = u32::from_str_radix(digits, 16).ok();
    number.filter(|_| !digits.starts_with('+'))
}

/// Removes the common indent, and the blank lines at both ends.
fn block_string(raw: &str) -> String {
    let raw = raw.replace("\r\n", "\n").replace("\\\"\"\"", "\"\"\"");
    let mut lines: Vec<&str> = raw.split(['\n', '\r']).collect();
    let indent = |line: &&str| line.bytes().position(|b| !matches!(b, b' ' | b'\t'));
    let common = lines[1..].iter().filter_map(indent).min().unwrap_or(0);
    for line in &mut lines[1..] {
        *line = line.get(common..).unwrap_or("");
    }
    let first = lines.iter().position(|line| indent(line).is_some());
    let last = lines.iter().rposition(|line| indent(line).is_some());
    first
        .zip(last)
        .map_or_else(String::new, |(first, last)| lines[first..=last].join("\n"))
}
