//! Splits GraphQL into tokens.

use super::{Result, SyntaxError};
use crate::ir::Span;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Name,
    Number,
    String,
    Punctuator,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

impl Token<'_> {
    /// The error for finding this token; `expected` may be empty.
    pub fn unexpected(&self, expected: &str) -> SyntaxError {
        let found = match self.kind {
            Kind::End => "end of input".to_owned(),
            Kind::String => "string".to_owned(),
            _ => format!("`{}`", self.text),
        };
        let message = match expected {
            "" => format!("syntax error: unexpected {found}"),
            _ => format!("syntax error: unexpected {found}, expected {expected}"),
        };
        SyntaxError::new(self.span, message)
    }
}

#[derive(Clone, Copy)]
pub struct Lexer<'a> {
    source: &'a str,
    at: usize,
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit()) && text.bytes().all(is_name_byte)
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a str, at: usize) -> Self {
        Self { source, at }
    }

    /// The end of the last token.
    pub fn offset(&self) -> usize {
        self.at
    }

    pub fn peek(mut self) -> Result<Token<'a>> {
        self.next()
    }

    pub fn next(&mut self) -> Result<Token<'a>> {
        self.skip_ignored();
        let start = self.at;
        let rest = self.rest();
        let span = |length| Span {
            start,
            end: start + length,
        };
        let (kind, length) = match rest {
            [] => (Kind::End, 0),
            [b'.', b'.', b'.', ..] => (Kind::Punctuator, 3),
            [b'"', ..] => {
                let unterminated =
                    || SyntaxError::new(span(1), "syntax error: unterminated string");
                (Kind::String, string_length(rest).ok_or_else(unterminated)?)
            }
            [b'-' | b'0'..=b'9', ..] => (Kind::Number, number_length(rest)),
            [byte, ..] if is_name_byte(*byte) => {
                let length = rest.iter().position(|&byte| !is_name_byte(byte));
                (Kind::Name, length.unwrap_or(rest.len()))
            }
            [byte, ..] if b"{}():![]@$=|&".contains(byte) => (Kind::Punctuator, 1),
            _ => {
                let c = self.source[start..].chars().next().unwrap_or_default();
                let message = format!("syntax error: unexpected character {c:?}");
                return Err(SyntaxError::new(span(c.len_utf8()), message));
            }
        };
        self.at += length;
        Ok(Token {
            kind,
            text: &self.source[start..self.at],
            span: span(length),
        })
    }

    fn rest(&self) -> &'a [u8] {
        self.source.as_bytes().get(self.at..).unwrap_or_default()
    }

    fn skip_ignored(&mut self) {
        loop {
            self.at += match self.rest() {
                [b' ' | b'\t' | b'\n' | b'\r' | b',', ..] => 1,
                [0xef, 0xbb, 0xbf, ..] => 3,
                rest @ [b'#', ..] => {
                    let end = rest.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
                    end.unwrap_or(rest.len())
                }
                _ => return,
            };
        }
    }
}

/// Takes in letters too, so that `1x` is one bad number and not a number and a name.
fn number_length(text: &[u8]) -> usize {
    let continues = |pair: &[u8]| match pair {
        [b'e' | b'E', b'+' | b'-'] | [_, b'.'] => true,
        _ => is_name_byte(pair[1]),
    };
    1 + text.windows(2).take_while(|pair| continues(pair)).count()
}

fn string_length(text: &[u8]) -> Option<usize> {
    let is_block = text.starts_with(b"\"\"\"");
    let mut at = if is_block { 3 } else { 1 };
    loop {
        at += match (is_block, text.get(at..)?) {
            (_, []) | (false, [b'\n' | b'\r', ..]) => return None,
            (true, [b'\\', b'"', b'"', b'"', ..]) => 4,
            (true, [b'"', b'"', b'"', ..]) => return Some(at + 3),
            (false, [b'\\', b'"' | b'\\', ..]) => 2,
            (false, [b'"', ..]) => return Some(at + 1),
            _ => 1,
        };
    }
}
