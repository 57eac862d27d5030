//! `@defer` and `@stream`, in the format with paths and the one with `pending` ids.
//!
//! The data delivered so far is kept. Each later part is normalized inside a skeleton of its
//! ancestors from that data, which gives it the id that it was announced for; the ancestors
//! themselves are not written again.

use hashbrown::HashMap;
use serde_json::{Map, Value};
use tasuki_compiler::bind::{Handle, WriteVariant};
use tasuki_store::flat::{Cell, FlatSource};
use tasuki_store::{Error, ErrorKind, GraphqlError};

use crate::envelope::no_data;
use crate::failures::{Failures, parse_errors};
use crate::objects::Objects;
use crate::scanner::{Result, Scanner};
use crate::{Limits, Normalized, Root};

/// The state of one response that arrives in parts.
#[derive(Default)]
pub struct Incremental {
    data: Value,
    errors: Vec<GraphqlError>,
    /// The paths that were announced, by id.
    pending: HashMap<String, Vec<Value>>,
    has_next: bool,
}

/// What a part adds to one object.
struct Patch {
    path: Vec<Value>,
    keys: Vec<String>,
    /// For streamed items: how many the list had before.
    held_items: usize,
}

fn malformed(problem: impl std::fmt::Display) -> Error {
    Error::new(
        ErrorKind::Response,
        format!("a part of the response {problem}"),
    )
}

fn take_list(object: &mut Value, key: &str) -> Vec<Value> {
    match take(object, key) {
        Value::Array(items) => items,
        _ => Vec::new(),
    }
}

fn take(object: &mut Value, key: &str) -> Value {
    object.get_mut(key).map(Value::take).unwrap_or_default()
}

impl Incremental {
    /// Whether the server has said that more parts follow.
    pub fn has_next(&self) -> bool {
        self.has_next
    }

    /// Takes the next part, and gives what to merge, in order.
    pub fn push(
        &mut self,
        root: Root<'_>,
        bytes: &[u8],
        limits: Limits,
    ) -> Result<Vec<Normalized>> {
        let mut scanner = Scanner::new(bytes, limits)?;
        let mut part = scanner.value()?;
        scanner.end()?;
        let mut all = Vec::new();
        if !self.has_next {
            let first = crate::response(root, bytes, limits)?;
            (self.data, self.errors) = (take(&mut part, "data"), first.errors.clone());
            self.pending.clear();
            all.push(first);
        }
        let known_errors = self.errors.len();
        let mut entries = take_list(&mut part, "incremental");
        if self.has_next && part.get("path").is_some() {
            // The first draft sent each entry as a part of its own.
            entries.push(part.clone());
        } else if self.has_next {
            let errors = parse_errors(take(&mut part, "errors"));
            if part.get("hasNext").is_none() && entries.is_empty() && !errors.is_empty() {
                return Err(no_data(errors));
            }
            self.errors.extend(errors);
        }
        for mut announced in take_list(&mut part, "pending") {
            let path = take_list(&mut announced, "path");
            self.pending.insert(announced["id"].to_string(), path);
        }
        for entry in entries {
            if let Some(patch) = self.absorb(entry, limits)? {
                let source = self.normalize(root, &patch, limits)?;
                all.push(Normalized {
                    source,
                    ..Normalized::default()
                });
            }
        }
        for mut completed in take_list(&mut part, "completed") {
            self.pending.remove(&completed["id"].to_string());
            self.errors
                .extend(parse_errors(take(&mut completed, "errors")));
        }
        all.push(Normalized {
            errors: self.errors[known_errors..].to_vec(),
            extensions: take(&mut part, "extensions"),
            ..Normalized::default()
        });
        self.has_next = part["hasNext"].as_bool().unwrap_or(self.has_next);
        Ok(all)
    }

    /// Adds an entry of `incremental` to the data. `None` if it has failed, or its place has.
    fn absorb(&mut self, mut entry: Value, limits: Limits) -> Result<Option<Patch>> {
        self.errors.extend(parse_errors(take(&mut entry, "errors")));
        let mut path = match (entry.get("id"), entry.get("path")) {
            (Some(id), None) => (self.pending.get(&id.to_string()).cloned()).ok_or_else(|| {
                malformed(format_args!("has the id {id}, which was not announced"))
            })?,
            (_, Some(Value::Array(path))) => path.clone(),
            _ => return Err(malformed("has neither a path nor an id")),
        };
        path.extend(take_list(&mut entry, "subPath"));
        if path.len() > limits.depth() {
            return Err(limits.too_deep());
        }
        if let Value::Object(data) = take(&mut entry, "data") {
            let keys = data.keys().cloned().collect();
            let Some(target) = locate(&mut self.data, &path)? else {
                return Ok(None);
            };
            if !target.is_object() {
                return Err(no_such_place(&path));
            }
            merge(target, data.into());
            return Ok(Some(Patch {
                path,
                keys,
                held_items: 0,
            }));
        }
        let Value::Array(items) = take(&mut entry, "items") else {
            return Ok(None);
        };
        let index = path
            .pop_if(|step| step.is_u64())
            .and_then(|step| step.as_u64());
        let Some(target) = locate(&mut self.data, &path)? else {
            return Ok(None);
        };
        let (Value::Array(list), Some(Value::String(key))) = (target, path.last()) else {
            return Err(no_such_place(&path));
        };
        let (held_items, keys) = (list.len(), vec![key.clone()]);
        if index.is_some_and(|index| index != held_items as u64) {
            return Err(malformed(format_args!(
                "does not follow the {held_items} items of {key}"
            )));
        }
        list.extend(items);
        path.pop();
        Ok(Some(Patch {
            path,
            keys,
            held_items,
        }))
    }

    fn normalize(&self, root: Root<'_>, patch: &Patch, limits: Limits) -> Result<FlatSource> {
        let text = limits.to_bytes(&skeleton(&self.data, &patch.path, patch))?;
        let mut scanner = Scanner::new(&text, limits)?;
        let mut objects = Objects::new(&mut scanner);
        objects.variants = Some(Vec::new());
        let mut source = objects.root(root, Failures::of(&self.errors).as_ref())?;
        let variants = objects.variants.unwrap_or_default();

        // The skeleton is a chain, so its objects are the first entries.
        let steps: Vec<_> = (patch.path.iter().enumerate())
            .filter_map(|(at, s)| Some((at, s.as_str()?)))
            .collect();
        let Some(target) = variants.get(steps.len()) else {
            return Ok(FlatSource::default());
        };
        // A connection's own fields and its edges are copies, which only merging the page renews.
        let mut near = steps.iter().zip(&variants).rev().take(2);
        if let Some(((at, key), _)) = near.find(|((_, key), variant)| is_connection(variant, key)) {
            let (path, keys) = (patch.path[..*at].to_vec(), vec![(*key).to_owned()]);
            return self.normalize(
                root,
                &Patch {
                    path,
                    keys,
                    held_items: 0,
                },
                limits,
            );
        }
        narrow(&mut source, steps.len(), target, patch);
        Ok(source)
    }
}

fn is_connection(variant: &WriteVariant, key: &str) -> bool {
    let field = variant.index_of(key).map(|index| &variant.fields[index]);
    field.is_some_and(|field| field.handles.iter().any(|h| matches!(h, Handle::Page(_))))
}

/// Leaves in `source` only what the patch adds to the entry `target`.
fn narrow(source: &mut FlatSource, target: usize, variant: &WriteVariant, patch: &Patch) {
    let delivered: Vec<_> = patch
        .keys
        .iter()
        .filter_map(|key| variant.index_of(key))
        .collect();
    let first_cell = source.entries[target].first_cell as usize;
    for (position, key) in variant.layout.keys().iter().enumerate() {
        let cell = &mut source.cells[first_cell + position];
        if !delivered
            .iter()
            .any(|index| variant.fields[*index].storage_key == *key)
        {
            *cell = Cell::Missing;
        } else if let Cell::List(items) | Cell::Links(items) = *cell {
            source.cells[items.range()][..patch.held_items].fill(Cell::Missing);
        }
    }
    source.handled.retain(|handled| {
        let entry = handled.entry as usize;
        entry > target || (entry == target && delivered.contains(&handled.field))
    });
    source.context = Some(target);
}

fn no_such_place(path: &[Value]) -> Error {
    let path = Value::from(path);
    malformed(format_args!(
        "is for {path}, which the earlier parts do not have"
    ))
}

/// The value at `path`; `None` if an error has made it, or something above it, null.
fn locate<'a>(mut value: &'a mut Value, path: &[Value]) -> Result<Option<&'a mut Value>> {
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

fn as_index(step: &Value) -> Option<usize> {
    step.as_u64()?.try_into().ok()
}

fn merge(held: &mut Value, new: Value) {
    match (held, new) {
        (Value::Object(held), Value::Object(new)) => {
            for (key, value) in new {
                merge(held.entry(key).or_insert(Value::Null), value);
            }
        }
        // A list that is being streamed may be longer than the copy that a deferred fragment repeats.
        (Value::Array(held), Value::Array(new)) => {
            held.resize(held.len().max(new.len()), Value::Null);
            held.iter_mut()
                .zip(new)
                .for_each(|(held, new)| merge(held, new));
        }
        (held, new) => *held = new,
    }
}

/// The objects along `path` with their scalars, ending in the fields that the patch delivers.
fn skeleton(value: &Value, path: &[Value], patch: &Patch) -> Value {
    let padded = |count: usize, tail: Vec<Value>| {
        std::iter::repeat_n(Value::Null, count)
            .chain(tail)
            .collect()
    };
    let Value::Object(map) = value else {
        let index = path.first().and_then(as_index).unwrap_or_default();
        return padded(
            index,
            vec![skeleton(
                &value[index],
                path.get(1..).unwrap_or_default(),
                patch,
            )],
        );
    };
    let scalars = map.iter().filter(|(_, v)| !v.is_object() && !v.is_array());
    let mut object: Map<_, _> = scalars.map(|(k, v)| (k.clone(), v.clone())).collect();
    if let [Value::String(key), rest @ ..] = path {
        object.insert(key.clone(), skeleton(&value[key], rest, patch));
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
