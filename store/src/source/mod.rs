//! Records outside a store.

pub mod flat;
mod format;
mod record;
mod relay_json;
mod spare;

use std::collections::BTreeMap;
use std::fmt;

pub(crate) use record::checked_arguments;
pub use record::{FieldKey, FieldValue, Record};

use crate::DataId;

/// A set of records outside any store: a normalized response, an export, or records made by hand.
///
/// An id has a record, is marked as deleted, or is not mentioned.
///
/// ```
/// # use tasuki_store::{FieldValue, Record, RecordSource};
/// let mut source = RecordSource::new();
/// source.insert("u1", Record::new("User").with("name", "Ann").with("pal", FieldValue::link("u2")));
/// source.delete("u3");
///
/// assert_eq!(source.to_relay_json()["u1"]["pal"]["__ref"], "u2");
/// assert!(source.is_deleted("u3"));
/// ```
#[derive(Clone, Default, PartialEq)]
pub struct RecordSource {
    records: BTreeMap<DataId, Option<Record>>,
}

impl RecordSource {
    /// A source with no records.
    pub fn new() -> Self {
        Self::default()
    }

    /// Puts `record` under `id`, in place of what was there.
    pub fn insert(&mut self, id: impl Into<DataId>, record: Record) {
        self.records.insert(id.into(), Some(record));
    }

    /// Marks `id` as deleted, so that publishing the source deletes it from the store.
    pub fn delete(&mut self, id: impl Into<DataId>) {
        self.records.insert(id.into(), None);
    }

    /// The record under `id`.
    pub fn get(&self, id: &str) -> Option<&Record> {
        self.records.get(id)?.as_ref()
    }

    /// The record under `id`, to change it.
    pub fn get_mut(&mut self, id: &str) -> Option<&mut Record> {
        self.records.get_mut(id)?.as_mut()
    }

    /// Whether `id` is marked as deleted.
    pub fn is_deleted(&self, id: &str) -> bool {
        matches!(self.records.get(id), Some(None))
    }

    /// Every id in order, with its record or `None` if it is deleted.
    pub fn iter(&self) -> impl Iterator<Item = (&DataId, Option<&Record>)> {
        self.records.iter().map(|(id, body)| (id, body.as_ref()))
    }

    /// How many ids it mentions, deleted ones included.
    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// Whether it mentions no id.
    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }
}

impl fmt::Debug for RecordSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.records.fmt(f)
    }
}
