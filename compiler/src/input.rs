//! Argument values: how they are printed, and which types they fit.

use std::fmt::{self, Write};

use serde_json::Value;

use crate::Cut;
use crate::ir::{Input, VariableDefinition};
use crate::json::Compact;
use crate::{Name, type_ref};

/// Prints the value as GraphQL.
impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            // Every JSON scalar, escapes included, means the same in GraphQL.
            Self::Scalar(value) => Compact(value).fmt(f),
            Self::BigInt(text) | Self::Enum(text) => f.write_str(text),
            Self::Variable(name) => write!(f, "${name}"),
            Self::List(items) => {
                f.write_char('[')?;
                for (index, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", if index == 0 { "" } else { ", " })?;
                }
                f.write_char(']')
            }
            Self::Object(fields) => write!(f, "{{{}}}", Pairs(fields)),
        }
    }
}

/// Prints `a: 1, b: 2`.
pub(crate) struct Pairs<'a>(pub &'a [(Name, Input)]);

impl fmt::Display for Pairs<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (name, value)) in self.0.iter().enumerate() {
            write!(f, "{}{name}: {value}", if index == 0 { "" } else { ", " })?;
        }
        Ok(())
    }
}

impl Input {
    /// Whether it is the literal `null`.
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Scalar(Value::Null))
    }

    /// Whether this literal is a value of a built-in scalar; `None` for any other type.
    pub fn fits_built_in(&self, scalar: &str) -> Option<bool> {
        let value = match self {
            Self::Scalar(value) => value,
            _ => &Value::Null,
        };
        let is_big = value.is_u64() || matches!(self, Self::BigInt(_));
        Some(match scalar {
            "Boolean" => value.is_boolean(),
            "Int" => value.is_i64(),
            "Float" => value.is_number() || is_big,
            "String" => value.is_string(),
            "ID" => value.is_string() || value.is_i64() || is_big,
            _ => return None,
        })
    }
}

/// The start of a value's text, for a message.
pub(crate) fn excerpt(value: &dyn fmt::Display) -> String {
    shorten(value.to_string(), 60)
}

pub(crate) fn shorten(text: String, bytes: usize) -> String {
    if text.len() <= bytes {
        return text;
    }
    format!("{}...", text.cut(..text.floor_char_boundary(bytes)))
}

impl VariableDefinition {
    /// Whether it must be given: it refuses null and has no default.
    pub fn is_required(&self) -> bool {
        type_ref::is_non_null(&self.ty) && self.default.is_none()
    }

    /// Whether it may be used where `expected` is, in a place that has a default or not.
    pub fn fits(&self, expected: &str, place_has_default: bool) -> bool {
        let has_default = self.default.as_ref().is_some_and(|value| !value.is_null());
        if has_default || place_has_default {
            type_ref::fits(&self.ty, type_ref::nullable(expected))
        } else {
            type_ref::fits(&self.ty, expected)
        }
    }
}
