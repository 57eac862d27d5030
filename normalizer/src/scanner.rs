//! A JSON reader that is pulled token by token.
//!
//! serde's visitors cannot look ahead for a `__typename` that comes last, nor compare the key that
//! the plan expects without parsing it first; this can do both.

use std::borrow::Cow;
use std::ops::Range;

use serde_json::Value;
use tasuki_compiler::Cut;
use tasuki_store::flat::Cell;
use tasuki_store::{Error, ErrorKind, is_long_number};

use crate::Limits;

pub(crate) type Result<T> = std::result::Result<T, Error>;

#[derive(Clone)]
pub(crate) struct Scanner<'a> {
    pub text: &'a str,
    pub position: usize,
    pub limits: Limits,
    /// How many more levels may be opened.
    room: usize,
}

/// A string's place in the text, without its quotes.
pub(crate) struct RawString {
    pub range: Range<usize>,
    pub escaped: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8], limits: Limits) -> Result<Self> {
        if bytes.len() > limits.bytes() {
            let (size, limit) = (bytes.len(), limits.bytes());
            let message = format!("the response has {size} bytes, past the limit of {limit} bytes");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        let text = std::str::from_utf8(bytes).map_err(|error| {
            let message = format!("the response is not UTF-8 at byte {}", error.valid_up_to());
            Error::new(ErrorKind::Response, message)
        })?;
        Ok(Self {
            text: text.strip_prefix('\u{feff}').unwrap_or(text),
            position: 0,
            limits,
            room: limits.depth(),
        })
    }

    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        self.text
            .as_bytes()
            .get(self.position..)
            .unwrap_or_default()
    }

    #[inline]
    fn byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.position).copied()
    }

    #[cold]
    pub fn expected(&self, what: &str) -> Error {
        let before = self
            .text
            .cut(..self.text.floor_char_boundary(self.position));
        let (mut line, mut column) = (1, 1_usize);
        for character in before.chars() {
            line += usize::from(character == '\n');
            column = if character == '\n' { 1 } else { column + 1 };
        }
        let found = match self.text.cut(before.len()..).chars().next() {
            Some(control @ ..' ') => format!("U+{:04x}", control as u8),
            Some(found) => format!("'{found}'"),
            None => "the end".into(),
        };
        let message = format!(
            "the response is not valid JSON: expected {what} but found {found} at line {line}, column {column}"
        );
        Error::new(ErrorKind::Response, message)
    }

    /// The first byte of the next token; zero at the end.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn peek(&mut self) -> u8 {
        loop {
            match self.byte() {
                Some(byte @ 0x21..) => return byte,
                Some(b' ' | b'\n' | b'\r' | b'\t') => self.position += 1,
                other => return other.unwrap_or(0),
            }
        }
    }

    /// Takes `bytes` if they come next.
    #[inline]
    pub fn eat(&mut self, bytes: &[u8]) -> bool {
        let found = self.rest().starts_with(bytes);
        self.position += if found { bytes.len() } else { 0 };
        found
    }

    pub fn end(&mut self) -> Result<()> {
        self.peek();
        self.byte()
            .map_or(Ok(()), |_| Err(self.expected("the end")))
    }

    /// Enters the object or array that `peek` has found. Gives whether it has any content.
    #[inline]
    pub fn open(&mut self, close: u8) -> Result<bool> {
        self.room = (self.room.checked_sub(1)).ok_or_else(|| self.limits.too_deep())?;
        self.position += 1;
        Ok(!self.close(close))
    }

    #[inline]
    fn close(&mut self, close: u8) -> bool {
        let closes = self.peek() == close;
        self.position += usize::from(closes);
        self.room += usize::from(closes);
        closes
    }

    /// After a member or an item: whether another follows.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn more(&mut self, close: u8) -> Result<bool> {
        if self.peek() == b',' {
            self.position += 1;
            Ok(true)
        } else if self.close(close) {
            Ok(false)
        } else {
            Err(self.expected(if close == b'}' {
                "',' or '}'"
            } else {
                "',' or ']'"
            }))
        }
    }

    /// A member's key and colon.
    pub fn key(&mut self) -> Result<Cow<'a, str>> {
        if self.peek() != b'"' {
            return Err(self.expected("a key"));
        }
        let key = self.text()?;
        self.peek();
        self.eat(b":")
            .then_some(key)
            .ok_or_else(|| self.expected("':'"))
    }

    /// The text of the string that `peek` has found.
    #[inline]
    pub fn text(&mut self) -> Result<Cow<'a, str>> {
        let raw = self.string()?;
        let text = self.text.cut(raw.range);
        if !raw.escaped {
            return Ok(Cow::Borrowed(text));
        }
        let mut decoded = String::new();
        unescape(text, &mut decoded);
        Ok(Cow::Owned(decoded))
    }

    /// Passes over the string that `peek` has found.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn string(&mut self) -> Result<RawString> {
        let start = self.position + 1;
        let rest = self.text.as_bytes().get(start..).unwrap_or_default();
        let length = plain_prefix(rest);
        self.position = start + length;
        let escaped = rest.get(length) != Some(&b'"');
        if escaped {
            self.rest_of_string()?;
        }
        let range = start..self.position;
        self.position += 1;
        Ok(RawString { range, escaped })
    }

    /// Goes on from the first escape to the closing quote.
    #[inline(never)]
    fn rest_of_string(&mut self) -> Result<()> {
        loop {
            match self.byte() {
                Some(b'"') => return Ok(()),
                Some(b'\\') => self.escape()?,
                _ => return Err(self.expected("the rest of a string")),
            }
            self.position += plain_prefix(self.rest());
        }
    }

    fn escape(&mut self) -> Result<()> {
        self.position += 1;
        self.position += match self.rest() {
            [b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..] => 1,
            [b'u', a, b, c, d, ..] if [a, b, c, d].iter().all(|h| h.is_ascii_hexdigit()) => 5,
            _ => return Err(self.expected("an escape")),
        };
        Ok(())
    }

    fn digits(&mut self) -> Result<()> {
        let count = self
            .rest()
            .iter()
            .take_while(|b| b.is_ascii_digit())
            .count();
        self.position += count;
        if count == 0 {
            Err(self.expected("a digit"))
        } else {
            Ok(())
        }
    }

    /// A number, `true`, `false` or `null`. `None` for an integer that needs all of 64 bits.
    #[inline]
    pub fn literal(&mut self) -> Result<Option<Cell>> {
        Ok(Some(match self.peek() {
            b'0'..=b'9' if let Some(int) = self.small_integer() => Cell::Int(int),
            b'-' | b'0'..=b'9' => return self.number(),
            b'n' if self.eat(b"null") => Cell::Null,
            b't' if self.eat(b"true") => Cell::Bool(true),
            b'f' if self.eat(b"false") => Cell::Bool(false),
            _ => return Err(self.expected("a value")),
        }))
    }

    /// Takes the commonest kind of number, if that is what comes next.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn small_integer(&mut self) -> Option<i64> {
        let (rest, mut value) = (self.rest(), 0);
        for (length, byte) in rest.iter().enumerate().take(18) {
            match byte {
                b'0'..=b'9' => value = value * 10 + i64::from(byte - b'0'),
                b',' | b'}' | b']' if length == 1 || rest[0] != b'0' => {
                    self.position += length;
                    return Some(value);
                }
                _ => break,
            }
        }
        None
    }

    fn number(&mut self) -> Result<Option<Cell>> {
        let start = self.position;
        self.eat(b"-");
        if !self.eat(b"0") {
            self.digits()?;
        }
        if !matches!(self.byte(), Some(b'.' | b'e' | b'E')) {
            let text = self.text.cut(start..self.position);
            match text.parse() {
                Ok(int) => return Ok(Some(Cell::Int(int))),
                Err(_) if text.parse::<u64>().is_ok() => return Ok(None),
                Err(_) => {}
            }
        }
        if self.eat(b".") {
            self.digits()?;
        }
        if self.eat(b"e") || self.eat(b"E") {
            let _signed = self.eat(b"+") || self.eat(b"-");
            self.digits()?;
        }
        let float = tasuki_compiler::float::parse(self.text.cut(start..self.position));
        let float = float
            .filter(|float: &f64| float.is_finite())
            .ok_or_else(|| {
                self.position = start;
                self.expected("a number that fits in 64 bits")
            });
        Ok(Some(Cell::Float(float?)))
    }

    /// Checks the next value and passes over it.
    pub fn skip(&mut self) -> Result<()> {
        let close = match self.peek() {
            b'"' => return self.string().map(drop),
            b'{' => b'}',
            b'[' => b']',
            _ => return self.literal().map(drop),
        };
        let mut more = self.open(close)?;
        while more {
            if close == b'}' {
                self.key()?;
            }
            self.skip()?;
            more = self.more(close)?;
        }
        Ok(())
    }

    /// The number that was just read from `start`, if a float has lost some of its digits.
    pub fn long_number(&self, start: usize) -> Option<Range<usize>> {
        Some(start..self.position).filter(|range| is_long_number(self.text.cut(range.clone())))
    }

    /// The next value as a tree, in which a number that 64 bits cannot hold is a string.
    pub fn value(&mut self) -> Result<Value> {
        Ok(match self.peek() {
            b'"' => self.text()?.into(),
            b'{' => {
                let mut map = serde_json::Map::new();
                let mut more = self.open(b'}')?;
                while more {
                    map.insert(self.key()?.into(), self.value()?);
                    more = self.more(b'}')?;
                }
                map.into()
            }
            b'[' => {
                let mut items = Vec::new();
                let mut more = self.open(b']')?;
                while more {
                    items.push(self.value()?);
                    more = self.more(b']')?;
                }
                items.into()
            }
            _ => {
                let start = self.position;
                match self.literal()? {
                    Some(Cell::Bool(value)) => value.into(),
                    Some(Cell::Int(value)) => value.into(),
                    Some(Cell::Float(value)) => match self.long_number(start) {
                        Some(digits) => self.text.cut(digits).into(),
                        None => value.into(),
                    },
                    Some(_) => Value::Null,
                    None => self
                        .text
                        .cut(start..self.position)
                        .parse::<u64>()
                        .ok()
                        .into(),
                }
            }
        })
    }
}

/// How many bytes come before a quote, a backslash or a control character. It tests eight at a time.
#[cfg_attr(not(optimize_for_size), inline(always))]
fn plain_prefix(bytes: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    // Taking `bound` from an ASCII byte that is below it sets its high bit.
    let minus = |word: u64, bound: u8| word.wrapping_sub(ONES * u64::from(bound));
    let (words, tail) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*word);
        // Flipping one bit makes a quote 0x20, and leaves the control characters below that.
        let quotes_and_controls = minus(word ^ (ONES * 2), 0x21);
        let backslashes = minus(word ^ (ONES * u64::from(b'\\')), 1);
        let found = (quotes_and_controls | backslashes) & !word & (ONES << 7);
        if found != 0 {
            return index * 8 + found.trailing_zeros() as usize / 8;
        }
    }
    let plain = tail
        .iter()
        .take_while(|b| !matches!(b, b'"' | b'\\' | ..0x20));
    words.len() * 8 + plain.count()
}

/// Decodes a string whose escapes have been checked. Half of a surrogate pair, which a JavaScript
/// server sends when it cuts an emoji in two, becomes U+FFFD.
pub(crate) fn unescape(mut raw: &str, out: &mut String) {
    while let Some(backslash) = raw.find('\\') {
        out.push_str(raw.cut(..backslash));
        raw = raw.cut(backslash..);
        let units = std::iter::from_fn(|| {
            let (unit, length) = match raw.strip_prefix('\\')?.as_bytes().first()? {
                b'u' => (u16::from_str_radix(raw.get(2..6)?, 16).ok()?, 6),
                b'b' => (0x08, 2),
                b'f' => (0x0c, 2),
                b'n' => (0x0a, 2),
                b'r' => (0x0d, 2),
                b't' => (0x09, 2),
                other => (u16::from(*other), 2),
            };
            raw = raw.cut(length..);
            Some(unit)
        });
        out.extend(char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)));
    }
    out.push_str(raw);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Value> {
        let mut scanner = Scanner::new(text.as_bytes(), Limits::default())?;
        let mut skipping = scanner.clone();
        let skipped = skipping.skip().and_then(|()| skipping.end());
        let value = scanner.value().and_then(|v| scanner.end().map(|()| v));
        assert_eq!(skipped.is_ok(), value.is_ok(), "{text}");
        value
    }

    #[test]
    fn agrees_with_serde_json_on_every_prefix_and_deletion() {
        let text = r#" {"a\n":[0,10,105,-12,1.5e-3,2E+2,1e30,true,false,null],
            "é😀 longer than a word":"\"\\\/\b\f\r\t\u00e9 x","c":{"d":[[]],"e":{}}} "#;
        for (at, removed) in text.char_indices() {
            let deletion = format!("{}{}", &text[..at], &text[at + removed.len_utf8()..]);
            for variant in [&text[..at], &deletion] {
                assert_eq!(
                    parse(variant).ok(),
                    serde_json::from_str(variant).ok(),
                    "{variant}"
                );
            }
        }
    }

    #[test]
    fn no_digit_of_a_number_is_lost() {
        let parsed = parse("[18446744073709551615, 18446744073709551616, 0.1234567890123456789]");
        let expected =
            serde_json::json!([u64::MAX, "18446744073709551616", "0.1234567890123456789"]);
        assert_eq!(parsed.unwrap(), expected);
    }

    #[test]
    fn surrogates_pair_up_or_are_replaced() {
        assert_eq!(parse(r#""\ud83d\ude00 \ud83d!""#).unwrap(), "😀 \u{fffd}!");
    }

    #[test]
    fn an_error_names_its_place() {
        let message = parse("{\n  \"é\": 01}").unwrap_err().to_string();
        assert!(
            message.ends_with("found '1' at line 2, column 9"),
            "{message}"
        );
        assert!(parse("1e999").is_err() && parse("\"\t\"").is_err());
    }
}
