//! Whether a stored value is one that its field can have. The schema may have changed since.

use tasuki_compiler::bind::{Primitive, WriteContent, WriteField};

use crate::records::{Scalar, Value};

#[inline]
pub(super) fn fits(value: &Value, field: &WriteField) -> bool {
    fits_at_depth(value, field, field.list_depth)
}

fn fits_at_depth(value: &Value, field: &WriteField, lists: u8) -> bool {
    let all = |items: &[Value], lists| items.iter().all(|item| fits_at_depth(item, field, lists));
    match (value, &field.content) {
        (Value::Scalar(Scalar::Null) | Value::Failed(_), _) => true,
        (Value::List(items), WriteContent::Opaque) => all(items, lists.saturating_sub(1)),
        (Value::List(items) | Value::Links(items), _) => lists > 0 && all(items, lists - 1),
        _ if lists > 0 => false,
        (Value::Link(_), WriteContent::Object(_)) | (Value::Scalar(_), WriteContent::Opaque) => {
            true
        }
        (Value::Scalar(scalar), WriteContent::Float) => is_number(scalar),
        (Value::Scalar(scalar), WriteContent::Primitive) => is_of(scalar, field.primitive),
        _ => false,
    }
}

fn is_number(scalar: &Scalar) -> bool {
    match scalar {
        Scalar::Json(json) => json.is_number(),
        other => matches!(other, Scalar::Int(_) | Scalar::Float(_)),
    }
}

fn is_of(scalar: &Scalar, ty: Primitive) -> bool {
    match (ty, scalar) {
        (Primitive::Any, _)
        | (Primitive::Boolean, Scalar::Bool(_))
        | (Primitive::String | Primitive::Id, Scalar::Text(_)) => true,
        (Primitive::Int | Primitive::Id, Scalar::Float(float)) => float.fract() == 0.0,
        (Primitive::Int | Primitive::Id, scalar) => is_number(scalar),
        // A newer server may send a value that the app's schema lacks, so any name will do.
        (Primitive::Enum, Scalar::Text(text)) => {
            text.starts_with(|first: char| !first.is_ascii_digit())
                && (text.bytes()).all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        }
        _ => false,
    }
}
