//! The value of a stored field: a [`Token`], followed by its items if it is a list. Being flat, it
//! can be read to a limited depth whatever a file says.

use std::borrow::Cow;

use serde_json::Value as Json;
use tasuki_compiler::bind::MAX_VALUE_DEPTH;

use super::bytes::{put_number, put_piece, take_byte, take_length, take_number, take_piece};
use crate::GraphqlError;
use crate::records::{Scalar, Slot, Value};
use crate::shared::Shared;

/// In version 1: a byte for its kind, and then at most one number or piece.
enum Token<'a> {
    Null,
    Bool(bool),
    /// Twice itself, or if it is negative, one less than twice its magnitude.
    Int(i64),
    /// Its bits.
    Float(f64),
    Text(&'a [u8]),
    /// The text of a custom scalar.
    Json(&'a [u8]),
    Link(&'a [u8]),
    /// So many leaves follow.
    List(usize),
    /// So many links follow.
    Links(usize),
    /// The text of a JSON array of errors.
    Failed(&'a [u8]),
}

impl<'a> Token<'a> {
    fn put(self, to: &mut Vec<u8>) {
        let number = |kind, number, to: &mut Vec<u8>| {
            to.push(kind);
            put_number(number, to);
        };
        let piece = |kind, piece, to: &mut Vec<u8>| {
            to.push(kind);
            put_piece(piece, to);
        };
        match self {
            Self::Null => to.push(0),
            Self::Bool(false) => to.push(1),
            Self::Bool(true) => to.push(2),
            Self::Int(int) => number(3, ((int << 1) ^ (int >> 63)).cast_unsigned(), to),
            Self::Float(float) => number(4, float.to_bits(), to),
            Self::Text(text) => piece(5, text, to),
            Self::Json(text) => piece(6, text, to),
            Self::Link(id) => piece(7, id, to),
            Self::List(count) => number(8, count as u64, to),
            Self::Links(count) => number(9, count as u64, to),
            Self::Failed(text) => piece(10, text, to),
        }
    }

    #[inline(always)]
    fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        Some(match take_byte(bytes)? {
            0 => Self::Null,
            1 => Self::Bool(false),
            2 => Self::Bool(true),
            3 => {
                let number = take_number(bytes)?;
                Self::Int((number >> 1).cast_signed() ^ -(number & 1).cast_signed())
            }
            4 => Self::Float(f64::from_bits(take_number(bytes)?)),
            5 => Self::Text(take_piece(bytes)?),
            6 => Self::Json(take_piece(bytes)?),
            7 => Self::Link(take_piece(bytes)?),
            8 => Self::List(take_length(bytes)?),
            9 => Self::Links(take_length(bytes)?),
            10 => Self::Failed(take_piece(bytes)?),
            _ => return None,
        })
    }
}

/// Appends a value. `id_of` gives the id under which a record is stored.
pub(crate) fn encode<'a>(value: &Value, id_of: &impl Fn(Slot) -> Cow<'a, str>, to: &mut Vec<u8>) {
    match value {
        // An item that has yet to be streamed is never in a list that counts as fresh.
        Value::Missing | Value::Scalar(Scalar::Null) => Token::Null.put(to),
        Value::Scalar(Scalar::Bool(value)) => Token::Bool(*value).put(to),
        Value::Scalar(Scalar::Int(value)) => Token::Int(*value).put(to),
        Value::Scalar(Scalar::Float(value)) => Token::Float(*value).put(to),
        Value::Scalar(Scalar::Text(text)) => Token::Text(text.as_bytes()).put(to),
        Value::Scalar(Scalar::Json(json)) => Token::Json(json.to_string().as_bytes()).put(to),
        Value::Link(slot) => Token::Link(id_of(*slot).as_bytes()).put(to),
        Value::List(items) => Token::List(items.len()).put(to),
        Value::Links(items) => Token::Links(items.len()).put(to),
        Value::Failed(errors) => {
            Token::Failed(&serde_json::to_vec(&**errors).unwrap_or_default()).put(to);
        }
    }
    for item in value.list().into_iter().flat_map(|items| items.iter()) {
        encode(item, id_of, to);
    }
}

/// `None` if it is damaged.
#[inline]
pub(crate) fn decode(mut bytes: &[u8], intern: &mut impl FnMut(&str) -> Slot) -> Option<Value> {
    take(&mut bytes, intern, MAX_VALUE_DEPTH)
}

fn take_items(
    count: usize,
    bytes: &mut &[u8],
    intern: &mut impl FnMut(&str) -> Slot,
    room: usize,
) -> Option<Shared<Value>> {
    let room = room.checked_sub(1)?;
    (0..count).map(|_| take(bytes, intern, room)).collect()
}

#[inline(always)]
fn take(bytes: &mut &[u8], intern: &mut impl FnMut(&str) -> Slot, room: usize) -> Option<Value> {
    Some(match Token::take(bytes)? {
        Token::Null => Value::NULL,
        Token::Bool(value) => Value::Scalar(Scalar::Bool(value)),
        Token::Int(value) => Value::Scalar(Scalar::Int(value)),
        Token::Float(value) => Value::Scalar(Scalar::Float(value)),
        Token::Text(text) => Value::Scalar(Scalar::Text(str::from_utf8(text).ok()?.into())),
        Token::Json(text) => {
            let json: Json = serde_json::from_slice(text).ok()?;
            Value::Scalar(Scalar::Json(json.into()))
        }
        Token::Link(id) => Value::Link(intern(str::from_utf8(id).ok()?)),
        Token::List(count) => Value::List(take_items(count, bytes, intern, room)?),
        Token::Links(count) => Value::Links(take_items(count, bytes, intern, room)?),
        Token::Failed(text) => {
            let errors: Vec<GraphqlError> = serde_json::from_slice(text).ok()?;
            Value::Failed(errors.into())
        }
    })
}

/// The ids that a value leads to.
pub(super) fn links(mut bytes: &[u8]) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || Token::take(&mut bytes)).filter_map(|token| match token {
        Token::Link(id) => str::from_utf8(id).ok(),
        _ => None,
    })
}

pub(super) fn is_list_of_links(mut bytes: &[u8]) -> bool {
    matches!(Token::take(&mut bytes), Some(Token::Links(_)))
}

pub(super) fn is_true(mut bytes: &[u8]) -> bool {
    matches!(Token::take(&mut bytes), Some(Token::Bool(true)))
}

#[inline]
pub(crate) fn is_text(mut bytes: &[u8], text: &str) -> bool {
    matches!(Token::take(&mut bytes), Some(Token::Text(held)) if held == text.as_bytes())
}
