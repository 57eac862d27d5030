//! Finding temporary ids in text, and putting the real ones in their place.
//!
//! One may be part of a longer string, as in `Issue:ID`, the connection id
//! `client:ID:__comments_connection` or the storage key `issue(id:"ID")`.

use std::borrow::Cow;
use std::sync::Arc;

use serde_json::{Map, Value};
use tasuki_compiler::bind::Bound;
use tasuki_compiler::{Cut, json};
use tasuki_normalizer::{Limits, Root};
use tasuki_store::{Selector, Writer};

use super::Registry;
use crate::unique::TOKEN_LENGTH;
use crate::{Error, FieldValue};

pub(super) const PREFIX: &str = "tasuki-temp-";

/// Each piece of `text` that has the form of a temporary id, and where it starts.
fn find(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.match_indices(PREFIX).filter_map(|(start, _)| {
        let id = text.get(start..start + PREFIX.len() + TOKEN_LENGTH)?;
        let mut token = id.bytes().skip(PREFIX.len());
        token.all(|b| b.is_ascii_hexdigit()).then_some((start, id))
    })
}

/// The pieces of `text` that have the form of a temporary id.
pub(crate) fn ids_in(text: &str) -> impl Iterator<Item = &str> {
    find(text).map(|(_, id)| id)
}

/// Those in the variables and arguments of `bound`, all of which its identity spells out.
pub(crate) fn ids_of(bound: &Bound) -> impl Iterator<Item = &str> {
    ids_in(&bound.identity)
}

/// Calls `visit` with each string in `value`, and with the keys of a map that is keyed by temporary ids.
pub(super) fn for_each_string(value: &mut Value, visit: &mut dyn FnMut(&mut String)) {
    match value {
        Value::String(text) => visit(text),
        Value::Array(items) => items.iter_mut().for_each(|v| for_each_string(v, visit)),
        Value::Object(map) => {
            map.values_mut().for_each(|v| for_each_string(v, visit));
            if map.keys().any(|key| key.contains(PREFIX)) {
                for (mut key, value) in std::mem::take(map) {
                    visit(&mut key);
                    map.insert(key, value);
                }
            }
        }
        _ => {}
    }
}

impl Registry {
    /// `text` with the real ids that are known.
    pub fn real_text<'a>(&self, text: &'a str) -> Cow<'a, str> {
        // Between quotes it is in JSON or a storage key.
        self.replace_ids(text, |before, after| {
            before.ends_with('"') && after.starts_with('"')
        })
    }

    /// The same for a document, which can have one only inside a string, as in `"Issue:ID"`.
    pub fn real_document<'a>(&self, text: &'a str) -> Cow<'a, str> {
        self.replace_ids(text, |_, _| true)
    }

    /// `is_quoted` says, from the text on either side, whether a quote in a real id must be escaped.
    fn replace_ids<'a>(&self, text: &'a str, is_quoted: fn(&str, &str) -> bool) -> Cow<'a, str> {
        let (mut replaced, mut copied) = (String::new(), 0);
        for (start, id) in find(text) {
            let Some(real) = self.real_id(id) else {
                continue;
            };
            replaced.push_str(text.cut(copied..start));
            copied = start + id.len();
            if is_quoted(&replaced, text.cut(copied..)) {
                let quoted = json::Compact(real.as_str()).to_string();
                replaced.push_str(quoted.cut(1..quoted.len() - 1));
            } else {
                replaced.push_str(&real);
            }
        }
        match copied {
            0 => Cow::Borrowed(text),
            _ => Cow::Owned(replaced + text.cut(copied..)),
        }
    }

    fn make_json_real(&self, value: &mut Value) {
        for_each_string(value, &mut |text| {
            if let Cow::Owned(real) = self.real_text(text) {
                *text = real;
            }
        });
    }

    pub fn real_variables(&self, variables: &Map<String, Value>) -> Map<String, Value> {
        let mut variables = variables.clone();
        variables.values_mut().for_each(|v| self.make_json_real(v));
        variables
    }

    /// The same for the JSON text of data to write.
    pub fn real_data<'a>(&self, data: &'a [u8]) -> Cow<'a, [u8]> {
        let changes = |text| ids_in(text).any(|id| self.real_id(id).is_some());
        let parsed =
            (str::from_utf8(data).is_ok_and(changes)).then(|| tasuki_normalizer::json::parse(data));
        let Some(mut value) = parsed.flatten() else {
            return Cow::Borrowed(data);
        };
        self.make_json_real(&mut value);
        Cow::Owned(json::to_text(&value).into_bytes())
    }

    pub fn make_value_real(&self, value: &mut FieldValue) {
        match value {
            FieldValue::Scalar(json) if !tasuki_compiler::bind::is_too_deep(json) => {
                self.make_json_real(json);
            }
            FieldValue::Link(id) => *id = self.real_text(id).as_ref().into(),
            FieldValue::List(items) | FieldValue::Links(items) => {
                // A list of lists is left alone, as nothing has checked its depth yet.
                let leaves = items.iter_mut().filter(|item| item.as_list().is_none());
                leaves.for_each(|item| self.make_value_real(item));
            }
            _ => {}
        }
    }

    /// `None` if `bound` mentions no temporary id whose real one is known.
    pub fn real_bound(&self, bound: &Bound) -> Option<Arc<Bound>> {
        ids_of(bound).find_map(|id| self.real_id(id))?;
        Some(bound.with_values(|values| self.real_variables(values)))
    }

    /// `None` if `selector` mentions no temporary id whose real one is known.
    pub fn real_selector(&self, selector: &Selector) -> Option<Selector> {
        let (bound, id) = (
            self.real_bound(&selector.bound),
            self.real_text(&selector.id),
        );
        if bound.is_none() && matches!(id, Cow::Borrowed(_)) {
            return None;
        }
        let bound = bound.unwrap_or_else(|| selector.bound.clone());
        Some(Selector::new(bound, id.as_ref().into()))
    }

    /// Gives whether any of them has changed.
    pub fn make_real(&self, selectors: &mut [Selector]) -> bool {
        let mut has_changed = false;
        for selector in selectors {
            if let Some(real) = self.real_selector(selector) {
                *selector = real;
                has_changed = true;
            }
        }
        has_changed
    }

    /// Writes the optimistic `data` of a mutation to its layer, under the real ids that are known
    /// by now. The layer runs again when a record with a temporary id that it touched goes.
    pub fn merge_guess(
        &self,
        writer: &mut Writer<'_>,
        mutation: &Selector,
        data: &[u8],
        limits: Limits,
    ) -> Result<(), Error> {
        let real = self.real_bound(&mutation.bound);
        let root = Root {
            set: real.as_ref().unwrap_or(&mutation.bound).writer(),
            id: &mutation.id,
            type_name: None,
        };
        let type_of = |id: &str| writer.type_name(id).map(tasuki_compiler::Name::new);
        let guess = tasuki_normalizer::data(root, &self.real_data(data), limits, &type_of)?;
        writer.merge(&guess).map(drop)
    }
}
