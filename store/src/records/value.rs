//! The value of one stored field.

use std::sync::Arc;

use serde::{Serialize, Serializer};
use serde_json::Value as Json;

use super::{Slot, Table};
use crate::shared::Shared;
use crate::{FieldValue, GraphqlError, Str};

/// A leaf that is not a list.
#[derive(Debug, Clone)]
pub(crate) enum Scalar {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Str),
    /// A JSON object, or an integer too large for `Int`.
    Json(Arc<Json>),
}

#[derive(Debug, Clone, Default)]
pub(crate) enum Value {
    /// Never fetched.
    #[default]
    Missing,
    Scalar(Scalar),
    Link(Slot),
    /// A list of leaves.
    List(Shared<Value>),
    /// A list of links, which stays one even when it is empty.
    Links(Shared<Value>),
    /// A null that stands for errors.
    Failed(Shared<GraphqlError>),
}

const _: () = assert!(size_of::<Value>() <= 16);

impl From<&Json> for Scalar {
    fn from(json: &Json) -> Self {
        let opaque = || Self::Json(Arc::new(json.clone()));
        match json {
            Json::Null => Self::Null,
            Json::Bool(value) => Self::Bool(*value),
            Json::String(text) => Self::Text(text.into()),
            Json::Number(n) if n.is_f64() => n.as_f64().map_or_else(opaque, Self::Float),
            Json::Number(n) => n.as_i64().map_or_else(opaque, Self::Int),
            Json::Array(_) | Json::Object(_) => opaque(),
        }
    }
}

impl Scalar {
    pub fn to_json(&self) -> Json {
        match self {
            Self::Null => Json::Null,
            Self::Bool(value) => (*value).into(),
            Self::Int(value) => (*value).into(),
            Self::Float(value) => (*value).into(),
            Self::Text(text) => text.as_str().into(),
            Self::Json(json) => Json::clone(json),
        }
    }
}

impl Serialize for Scalar {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_unit(),
            Self::Bool(value) => serializer.serialize_bool(*value),
            Self::Int(value) => serializer.serialize_i64(*value),
            Self::Float(value) => serializer.serialize_f64(*value),
            Self::Text(text) => serializer.serialize_str(text),
            Self::Json(json) => json.serialize(serializer),
        }
    }
}

impl PartialEq for Scalar {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Text(a), Self::Text(b)) => a == b,
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Null, Self::Null) => true,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => a == b,
            (Self::Int(int), Self::Float(float)) | (Self::Float(float), Self::Int(int)) => {
                same_number(*int, *float)
            }
            (Self::Json(a), Self::Json(b)) => Arc::ptr_eq(a, b) || same_json(a, b),
            _ => false,
        }
    }
}

impl PartialEq for Value {
    /// Long lists are of links, and are compared without a call for each.
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Link(a), Self::Link(b)) => a == b,
            _ => same_content(self, other),
        }
    }
}

#[inline(never)]
fn same_content(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Missing, Value::Missing) => true,
        (Value::Scalar(a), Value::Scalar(b)) => a == b,
        (Value::List(a), Value::List(b)) | (Value::Links(a), Value::Links(b)) => a == b,
        (Value::Failed(a), Value::Failed(b)) => a == b,
        _ => false,
    }
}

/// JSON has one kind of number, so `1` and `1.0` are the same value.
fn same_number(int: i64, float: f64) -> bool {
    float.fract() == 0.0 && float as i128 == i128::from(int)
}

fn same_json(a: &Json, b: &Json) -> bool {
    match (a, b) {
        (Json::Array(a), Json::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same_json(a, b))
        }
        (Json::Object(a), Json::Object(b)) => {
            let in_b = |(key, a)| b.get::<String>(key).is_some_and(|b| same_json(a, b));
            a.len() == b.len() && a.iter().all(in_b)
        }
        (Json::Number(x), Json::Number(y)) if x.is_f64() != y.is_f64() => {
            Scalar::from(a) == Scalar::from(b)
        }
        _ => a == b,
    }
}

impl Value {
    pub const NULL: Self = Self::Scalar(Scalar::Null);
    pub const TRUE: Self = Self::Scalar(Scalar::Bool(true));
    pub const FALSE: Self = Self::Scalar(Scalar::Bool(false));
    pub const MISSING: &Self = &Self::Missing;

    /// The value as users see it; `None` if it is missing.
    pub fn to_field_value(&self, table: &Table) -> Option<FieldValue> {
        let all = |items: &[Self]| {
            items
                .iter()
                .filter_map(|v| v.to_field_value(table))
                .collect()
        };
        Some(match self {
            Self::Missing => return None,
            Self::Scalar(scalar) => FieldValue::Scalar(scalar.to_json()),
            Self::Link(slot) => FieldValue::link(table.id(*slot)),
            Self::List(items) => FieldValue::List(all(items)),
            Self::Links(items) => FieldValue::Links(all(items)),
            Self::Failed(errors) => FieldValue::Failed(errors.to_vec()),
        })
    }

    #[inline]
    pub fn is_missing(&self) -> bool {
        matches!(self, Self::Missing)
    }

    /// Whether the field holds something that the server really said.
    pub fn is_answer(&self) -> bool {
        !matches!(self, Self::Missing | Self::Failed(_))
    }

    /// Whether it is an answer, and not null.
    pub fn is_something(&self) -> bool {
        self.is_answer() && *self != Self::NULL
    }

    pub fn text(&self) -> Option<&Str> {
        match self {
            Self::Scalar(Scalar::Text(text)) => Some(text),
            _ => None,
        }
    }

    #[inline]
    pub fn link(&self) -> Option<Slot> {
        match self {
            Self::Link(slot) => Some(*slot),
            _ => None,
        }
    }

    #[inline]
    pub fn list(&self) -> Option<&Shared<Value>> {
        match self {
            Self::List(items) | Self::Links(items) => Some(items),
            _ => None,
        }
    }

    /// Calls `visit` on this value, or on each item of its lists.
    pub fn for_each_item(&self, visit: &mut impl FnMut(&Value)) {
        match self.list() {
            Some(items) => items.iter().for_each(|item| item.for_each_item(visit)),
            None => visit(self),
        }
    }

    /// Calls `visit` on each record that the value leads to.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn for_each_link(&self, visit: &mut impl FnMut(Slot)) {
        #[inline(never)]
        fn in_list(items: &[Value], visit: &mut impl FnMut(Slot)) {
            for item in items {
                item.for_each_link(visit);
            }
        }
        match self {
            Self::Link(slot) => visit(*slot),
            Self::Links(items) => in_list(items, visit),
            _ => {}
        }
    }
}
