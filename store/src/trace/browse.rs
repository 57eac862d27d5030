//! Showing a record, and searching for one. Each call copies a bounded amount.

use std::ops::Range;

use serde_json::{Map, Value as Json};
use tasuki_compiler::bind::Bound;
use tasuki_compiler::ir::OperationKind;

use super::{Privacy, STEP};
use crate::records::{Body, KEYS, Slot, StoredRecord, Value};
use crate::state::StoreState;
use crate::{DataId, FieldKey, FieldValue, Str};

/// A step of a search ends early with this many matches.
const MOST_FOUND: usize = 100;
/// Reading this much text counts as looking at a record.
const BYTES_PER_UNIT: usize = 256;

/// An operation or a fragment on a record.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Selection {
    /// Its name.
    pub name: Str,
    /// Its kind; `None` for a fragment.
    pub kind: Option<OperationKind>,
    /// The record; `None` if only a mutation or a subscription has brought it and no query reaches it.
    pub record: Option<DataId>,
    /// A query's variables, or the arguments of a fragment. They are empty if they could be those
    /// of a mutation or a subscription.
    pub variables: Map<String, Json>,
}

/// Some of the fields of a record, as readers see them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RecordView {
    /// Its `__typename`; `None` if it was deleted.
    pub type_name: Option<Str>,
    /// How many fields it has in all.
    pub field_count: usize,
    /// Those that were asked for.
    pub fields: Vec<FieldView>,
}

/// One field of a [`RecordView`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FieldView {
    /// Its storage key.
    pub key: FieldKey,
    /// Its value, and of a list the items that were asked for; `None` if only a mutation or a
    /// subscription has brought it and no query reaches it.
    pub value: Option<FieldValue>,
    /// For a list, how many items it has in all.
    pub length: Option<usize>,
    /// Whether it was invalidated, and has not been written since.
    pub is_stale: bool,
    /// Whether an optimistic update has given it this value.
    pub is_optimistic: bool,
}

/// A record that matches a search.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Found {
    /// Its id.
    pub id: DataId,
    /// Its `__typename`.
    pub type_name: Str,
    /// The text that matched, or else its `title` or `name`.
    pub text: Option<Str>,
}

impl Selection {
    pub(crate) fn new(bound: &Bound, slot: Slot, privacy: &Privacy<'_>) -> Self {
        let kind = bound.definition().operation;
        let is_of_a_payload = bound.owner.plan.is_some() && !crate::export::is_of_a_query(bound);
        Self {
            name: bound.name().into(),
            kind,
            record: privacy.id(slot),
            variables: match kind {
                _ if is_of_a_payload => Map::new(),
                Some(_) => bound.owner.variables.clone(),
                None => bound.arguments.clone(),
            },
        }
    }
}

impl StoreState {
    pub(crate) fn view_record(
        &self,
        id: &str,
        fields: Range<usize>,
        items: Range<usize>,
    ) -> Option<RecordView> {
        let privacy = Privacy::new(self);
        let slot = privacy.find(id)?;
        let record = match self.table.visible().body(slot) {
            Body::Live(record) => Some(record),
            Body::Deleted => None,
            Body::Free | Body::Unknown => return None,
        };
        let all = || {
            let fields = record.into_iter().flat_map(StoredRecord::fields);
            fields.filter(|(key, _)| !KEYS.is_note(key))
        };
        let judge = self.freshness.judge(&self.table, slot);
        let is_layered = !self.table.versions(slot).is_empty();
        let wanted = all().skip(fields.start).take(fields.len());
        let views = wanted.map(|(key, value)| {
            let shown = Some(value).filter(|_| privacy.shows_field(slot, key));
            FieldView {
                key: privacy.key(slot, key),
                value: shown.map(|value| self.excerpt(value, &items, &privacy)),
                length: shown.and_then(Value::list).map(|items| items.len()),
                is_stale: self.table.has_committed(slot, key)
                    && (judge.as_ref()).is_some_and(|judge| judge.field(key, None).is_some()),
                is_optimistic: is_layered && self.table.committed().field(slot, key) != value,
            }
        });
        Some(RecordView {
            type_name: record.map(|record| record.type_name().as_str().into()),
            field_count: all().count(),
            fields: views.collect(),
        })
    }

    /// A value with only these items of a list, and as many of each list inside it.
    fn excerpt(&self, value: &Value, items: &Range<usize>, privacy: &Privacy<'_>) -> FieldValue {
        let cut = |all: &[Value]| {
            let wanted = all.iter().skip(items.start).take(items.len());
            let inner = 0..items.len();
            Vec::from_iter(wanted.map(|item| self.excerpt(item, &inner, privacy)))
        };
        match value {
            Value::Link(slot) => FieldValue::Link(privacy.link(*slot)),
            Value::List(all) => FieldValue::List(cut(all)),
            Value::Links(all) => FieldValue::Links(cut(all)),
            _ => (value.to_field_value(&self.table)).unwrap_or(FieldValue::NULL),
        }
    }

    /// One step of a search for `needle`, which is in lower case; `None` past the last record.
    pub(crate) fn search_step(&self, needle: &str, cursor: &mut usize) -> Option<Vec<Found>> {
        if *cursor >= self.table.slots() {
            return None;
        }
        let (privacy, mut found, mut work) = (Privacy::new(self), Vec::new(), 0);
        while *cursor < self.table.slots() && work < STEP && found.len() < MOST_FOUND {
            let slot = Slot::at(*cursor);
            *cursor += 1;
            work += 1;
            let mut matches = |text: &str| {
                work += text.len() / BYTES_PER_UNIT;
                text.to_lowercase().contains(needle)
            };
            found.extend(self.match_record(slot, &mut matches, &privacy));
        }
        Some(found)
    }

    fn match_record(
        &self,
        slot: Slot,
        matches: &mut impl FnMut(&str) -> bool,
        privacy: &Privacy<'_>,
    ) -> Option<Found> {
        let record = self.table.visible().record(slot)?;
        let texts = record.fields().filter(|(key, _)| !KEYS.is_note(key));
        let mut texts = texts.filter_map(|(key, value)| Some((key, value.text()?)));
        let id = privacy.link(slot);
        let text = if matches(&id) || matches(record.type_name()) {
            let is_title = |key: &str| matches!(key, "title" | "name");
            texts.find(|(key, _)| is_title(key) && privacy.shows_field(slot, key))
        } else {
            Some(texts.find(|(key, text)| matches(text) && privacy.shows_field(slot, key))?)
        };
        privacy.shows_record(slot).then(|| Found {
            id,
            type_name: record.type_name().as_str().into(),
            text: text.map(|(_, text)| text.clone()),
        })
    }
}
