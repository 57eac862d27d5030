//! Nulls that only hold the place of a deferred field.
//!
//! For `{ name ... @defer { bio } }` gqlgen first sends `{"name": "A", "bio": null}`. Such a null
//! is taken out of the data, so that the field reads as pending and a stored value stays. gqlgen
//! may also send a nested part before the part that fills the place above it; that one waits.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Value, json};
use tasuki_compiler::bind::{WriteContent, WriteSet, WriteVariant};
use tasuki_compiler::json::to_text;
use tasuki_store::GraphqlError;

use super::Patch;
use super::tree::{as_index, at};

/// The places that are not filled yet, by the text of their paths.
#[derive(Default)]
pub(super) struct Placeholders(BTreeMap<String, Place>);

struct Place {
    /// The path of the object.
    path: Vec<Value>,
    key: String,
    /// Entries for something beneath the place.
    early: Vec<Value>,
}

fn name_of(path: &[Value], key: &str) -> String {
    to_text(&path.into()) + key
}

impl Placeholders {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Takes the placeholders out of `value`, which is at `path` and has the selections `set`.
    pub fn take_out(
        &mut self,
        value: &mut Value,
        set: &WriteSet,
        path: &mut Vec<Value>,
        errors: &[GraphqlError],
    ) {
        if let Value::Array(items) = value {
            return self.take_out_of_items(items, 0, set, path, errors);
        }
        let (Some(variant), Value::Object(object)) = (variant_of(value, set), value) else {
            return;
        };
        for field in &variant.fields {
            let key = field.response_key.as_str();
            match (object.get_mut(key), &field.content) {
                (Some(Value::Null), _) if field.deferred && !has_failed(path, key, errors) => {
                    object.remove(key);
                    let place = || Place {
                        path: path.clone(),
                        key: key.into(),
                        early: Vec::new(),
                    };
                    self.0.entry(name_of(path, key)).or_insert_with(place);
                }
                (Some(child), WriteContent::Object(set)) => {
                    path.push(key.into());
                    self.take_out(child, set, path, errors);
                    path.pop();
                }
                _ => {}
            }
        }
    }

    fn take_out_of_items(
        &mut self,
        items: &mut [Value],
        first: usize,
        set: &WriteSet,
        path: &mut Vec<Value>,
        errors: &[GraphqlError],
    ) {
        for (index, item) in items.iter_mut().enumerate().skip(first) {
            path.push(index.into());
            self.take_out(item, set, path, errors);
            path.pop();
        }
    }

    /// The same beneath the fields that `patch` has just added to `data`. Their own nulls are real.
    pub fn take_out_of_patch(
        &mut self,
        data: &mut Value,
        root: &WriteSet,
        patch: &Patch,
        errors: &[GraphqlError],
    ) -> Option<()> {
        let (object, variant) = descend(data, root, &patch.path)?;
        for key in &patch.keys {
            let Some(set) = selections_of(&variant, key) else {
                continue;
            };
            let path = &mut [&patch.path[..], &[key.as_str().into()]].concat();
            match object.get_mut(key)? {
                Value::Array(items) => {
                    self.take_out_of_items(items, patch.held_items, set, path, errors);
                }
                child => self.take_out(child, set, path, errors),
            }
        }
        Some(())
    }

    /// Keeps `entry` if it is for something beneath a place, or else gives it back.
    pub fn hold_if_early(&mut self, data: &Value, entry: Value) -> Option<Value> {
        let Some(path) = entry["path"].as_array().filter(|_| !self.is_empty()) else {
            return Some(entry);
        };
        let first_gap = (0..path.len()).find(|step| at(data, &path[..=*step]).is_none());
        let name = first_gap.and_then(|step| Some(name_of(&path[..step], path[step].as_str()?)));
        match name.and_then(|name| self.0.get_mut(&name)) {
            Some(place) => {
                place.early.push(entry);
                None
            }
            None => Some(entry),
        }
    }

    /// Forgets the places that `patch` fills, and gives the entries that waited for them.
    pub fn fill(&mut self, patch: &Patch) -> Vec<Value> {
        if self.is_empty() {
            return Vec::new();
        }
        let names = patch.keys.iter().map(|key| name_of(&patch.path, key));
        let places = names.filter_map(|name| self.0.remove(&name));
        places.flat_map(|place| place.early).collect()
    }

    /// Entries for what is left when the response is complete. A null that no part has replaced
    /// came from a server that did not defer its field, and is real, unless its fragment failed.
    pub fn settle(&mut self, data: &Value, failed: &[Vec<Value>]) -> Vec<Value> {
        let mut entries = Vec::new();
        for Place { path, key, early } in std::mem::take(&mut self.0).into_values() {
            match at(data, &path).map(|object| object.get(&key)) {
                Some(Some(_)) => entries.extend(early),
                Some(None) if !failed.contains(&path) => {
                    entries.push(json!({ "path": path, "data": { key: null } }));
                }
                _ => {}
            }
        }
        entries
    }
}

fn has_failed(path: &[Value], key: &str, errors: &[GraphqlError]) -> bool {
    let mut beneath = errors
        .iter()
        .filter_map(|error| error.path().strip_prefix(path));
    beneath.any(|rest| rest.first().is_some_and(|step| step == key))
}

fn variant_of(object: &Value, set: &WriteSet) -> Option<Arc<WriteVariant>> {
    let type_name = match object.as_object()?.get("__typename") {
        Some(name) => name.as_str()?,
        None if set.ty.is_abstract => return None,
        None => &set.ty.name,
    };
    Some(set.variant(type_name, &[]).into_owned())
}

fn selections_of<'a>(variant: &'a WriteVariant, key: &str) -> Option<&'a WriteSet> {
    match &variant.fields[variant.index_of(key)?].content {
        WriteContent::Object(set) => Some(set),
        _ => None,
    }
}

/// The object at `path`, and its selections.
fn descend<'a>(
    value: &'a mut Value,
    set: &WriteSet,
    path: &[Value],
) -> Option<(&'a mut Value, Arc<WriteVariant>)> {
    match path.split_first() {
        None => variant_of(value, set).map(|variant| (value, variant)),
        Some((Value::String(key), rest)) => {
            let variant = variant_of(value, set)?;
            descend(value.get_mut(key)?, selections_of(&variant, key)?, rest)
        }
        Some((index, rest)) => descend(value.get_mut(as_index(index)?)?, set, rest),
    }
}
