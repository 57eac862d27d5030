//! The JSON that a response has delivered so far.

use serde_json::Value;
use tasuki_compiler::json;
use tasuki_store::Error;

use super::{Patch, malformed};
use crate::scanner::Result;

pub(super) fn no_such_place(path: &[Value]) -> Error {
    let path = json::to_text(&path.into());
    malformed(format_args!(
        "is for {path}, which the earlier parts do not have"
    ))
}

/// The value at `path`; `None` if an error has made it, or something above it, null.
pub(super) fn locate<'a>(
    mut value: &'a mut Value,
    path: &[Value],
) -> Result<Option<&'a mut Value>> {
    for step in path {
        let child = match (value, step) {
            (Value::Null, _) => return Ok(None),
            (Value::Object(map), Value::String(key)) => map.get_mut(key),
            (Value::Array(items), _) => as_index(step).and_then(|index| items.get_mut(index)),
            _ => None,
        };
        value = child.ok_or_else(|| no_such_place(path))?;
    }
    Ok(Some(value).filter(|value| !value.is_null()))
}

/// The value at `path`, if the data has one.
pub(super) fn at<'a>(value: &'a Value, path: &[Value]) -> Option<&'a Value> {
    path.iter().try_fold(value, |value, step| match step {
        Value::String(key) => value.get(key),
        index => value.get(as_index(index)?),
    })
}

pub(super) fn as_index(step: &Value) -> Option<usize> {
    Some(step.as_u64()?.try_into().unwrap_or(usize::MAX))
}

pub(super) fn merge(held: &mut Value, new: Value) {
    match (held, new) {
        (Value::Object(held), Value::Object(new)) => {
            // The older format resolves a repeated field again, and may find another object there.
            if (held.get("id").zip(new.get("id"))).is_some_and(|(held, new)| held != new) {
                held.clear();
            }
            for (key, value) in new {
                merge(held.entry(key).or_insert(Value::Null), value);
            }
        }
        // A list that is being streamed may be longer than the copy that a deferred fragment repeats.
        (Value::Array(held), Value::Array(new)) => merge_items(held, 0, new),
        (held, new) => *held = new,
    }
}

pub(super) fn merge_items(held: &mut Vec<Value>, start: usize, new: Vec<Value>) {
    held.resize(held.len().max(start + new.len()), Value::Null);
    for (held, new) in held[start..].iter_mut().zip(new) {
        merge(held, new);
    }
}

/// Where a skeleton puts the one item that it has of a list along its path.
#[derive(Clone, Copy)]
pub(super) enum Padding {
    /// First.
    None,
    /// At its own index, after nulls.
    ToIndex,
}

/// The objects along `path` with their scalars, ending in the fields that the patch delivers.
pub(super) fn skeleton(value: &Value, path: &[Value], patch: &Patch, padding: Padding) -> Value {
    let padded = |count, tail: Vec<Value>| {
        std::iter::repeat_n(Value::Null, count)
            .chain(tail)
            .collect()
    };
    let Value::Object(map) = value else {
        let index = path.first().and_then(as_index).unwrap_or_default();
        let item = skeleton(
            &value[index],
            path.get(1..).unwrap_or_default(),
            patch,
            padding,
        );
        return match padding {
            Padding::None => padded(0, vec![item]),
            Padding::ToIndex => padded(index, vec![item]),
        };
    };
    let scalars = map.iter().filter(|(_, v)| !v.is_object() && !v.is_array());
    let mut object = json::object(scalars.map(|(k, v)| (k.clone(), v.clone())));
    if let [Value::String(key), rest @ ..] = path {
        object.insert(key.clone(), skeleton(&value[key], rest, patch, padding));
        return object.into();
    }
    for key in &patch.keys {
        let delivered = match &value[key] {
            Value::Array(items) => padded(patch.held_items, items[patch.held_items..].to_vec()),
            other => other.clone(),
        };
        object.insert(key.clone(), delivered);
    }
    object.into()
}
