//! The value of a stored field: a [`Token`] in the postcard format, followed by its items if it is a
//! list. Being flat, it can be read to a limited depth whatever a file says.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use tasuki_compiler::bind::MAX_VALUE_DEPTH;

use crate::GraphqlError;
use crate::records::{Scalar, Slot, Value};
use crate::shared::Shared;

/// The order of these is part of the format.
#[derive(Serialize, Deserialize)]
enum Token<'a> {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(&'a str),
    /// The text of a custom scalar.
    Json(&'a str),
    Link(&'a str),
    /// So many leaves follow.
    List(usize),
    /// So many links follow.
    Links(usize),
    /// The text of a JSON array of errors.
    Failed(&'a str),
}

pub(super) fn append(value: &impl Serialize, bytes: &mut Vec<u8>) {
    // Only a sequence of unknown length could fail, and nothing here has one.
    *bytes = postcard::to_extend(value, std::mem::take(bytes)).unwrap_or_default();
}

/// Appends a value. `id_of` gives the id under which a record is stored.
pub(crate) fn encode<'a>(value: &Value, id_of: &impl Fn(Slot) -> Cow<'a, str>, to: &mut Vec<u8>) {
    match value {
        // An item that has yet to be streamed is never in a list that counts as fresh.
        Value::Missing | Value::Scalar(Scalar::Null) => append(&Token::Null, to),
        Value::Scalar(Scalar::Bool(value)) => append(&Token::Bool(*value), to),
        Value::Scalar(Scalar::Int(value)) => append(&Token::Int(*value), to),
        Value::Scalar(Scalar::Float(value)) => append(&Token::Float(*value), to),
        Value::Scalar(Scalar::Text(text)) => append(&Token::Text(text), to),
        Value::Scalar(Scalar::Json(json)) => append(&Token::Json(&json.to_string()), to),
        Value::Link(slot) => append(&Token::Link(&id_of(*slot)), to),
        Value::List(items) => append(&Token::List(items.len()), to),
        Value::Links(items) => append(&Token::Links(items.len()), to),
        Value::Failed(errors) => {
            let text = serde_json::to_string(&**errors).unwrap_or_default();
            append(&Token::Failed(&text), to);
        }
    }
    for item in value.list().into_iter().flat_map(|items| items.iter()) {
        encode(item, id_of, to);
    }
}

/// `None` if it is damaged.
pub(crate) fn decode(mut bytes: &[u8], intern: &mut impl FnMut(&str) -> Slot) -> Option<Value> {
    take(&mut bytes, intern, MAX_VALUE_DEPTH)
}

fn take(bytes: &mut &[u8], intern: &mut impl FnMut(&str) -> Slot, room: usize) -> Option<Value> {
    let token = next_token(bytes)?;
    let mut items = |count: usize| -> Option<Shared<Value>> {
        let room = room.checked_sub(1)?;
        (0..count).map(|_| take(bytes, intern, room)).collect()
    };
    Some(match token {
        Token::Null => Value::NULL,
        Token::Bool(value) => Value::Scalar(Scalar::Bool(value)),
        Token::Int(value) => Value::Scalar(Scalar::Int(value)),
        Token::Float(value) => Value::Scalar(Scalar::Float(value)),
        Token::Text(text) => Value::Scalar(Scalar::Text(text.into())),
        Token::Json(text) => {
            let json: Json = serde_json::from_str(text).ok()?;
            Value::Scalar(Scalar::Json(json.into()))
        }
        Token::Link(id) => Value::Link(intern(id)),
        Token::List(count) => Value::List(items(count)?),
        Token::Links(count) => Value::Links(items(count)?),
        Token::Failed(text) => {
            let errors: Vec<GraphqlError> = serde_json::from_str(text).ok()?;
            Value::Failed(errors.into())
        }
    })
}

fn next_token<'a>(bytes: &mut &'a [u8]) -> Option<Token<'a>> {
    let (token, rest) = postcard::take_from_bytes(bytes).ok()?;
    *bytes = rest;
    Some(token)
}

/// The ids that a value leads to.
pub(super) fn links(mut bytes: &[u8]) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || next_token(&mut bytes)).filter_map(|token| match token {
        Token::Link(id) => Some(id),
        _ => None,
    })
}

pub(super) fn is_list_of_links(mut bytes: &[u8]) -> bool {
    matches!(next_token(&mut bytes), Some(Token::Links(_)))
}

pub(super) fn is_true(mut bytes: &[u8]) -> bool {
    matches!(next_token(&mut bytes), Some(Token::Bool(true)))
}
