//! One record: a shared layout and its values.

use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::bind::Layout;

use super::{KEYS, Table, Value};
use crate::Record;

/// What is known under an id.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) enum Body<R> {
    /// The slot has no id and waits to be reused.
    Free,
    /// Something refers to the id, but no record has been stored under it.
    #[default]
    Unknown,
    Deleted,
    Live(R),
}

/// A record, wherever it is kept. Records that were written by one selection share its layout, so
/// a key costs them no memory.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StoredRecord<'a> {
    pub layout: &'a Arc<Layout>,
    /// One for each key.
    pub values: &'a [Value],
}

/// A record apart from the committed ones: a layer's version, or one that a write has replaced.
#[derive(Debug, Clone)]
pub(crate) struct OwnedRecord {
    pub layout: Arc<Layout>,
    /// One for each key.
    pub values: Vec<Value>,
}

pub(crate) type OwnedBody = Body<OwnedRecord>;

impl<R> Body<R> {
    #[inline]
    pub fn record(self) -> Option<R> {
        match self {
            Self::Live(record) => Some(record),
            _ => None,
        }
    }

    /// The same body, with what `convert` makes of its record.
    #[inline]
    pub fn map<'a, T>(&'a self, convert: impl FnOnce(&'a R) -> T) -> Body<T> {
        match self {
            Self::Free => Body::Free,
            Self::Unknown => Body::Unknown,
            Self::Deleted => Body::Deleted,
            Self::Live(record) => Body::Live(convert(record)),
        }
    }
}

impl OwnedBody {
    #[inline]
    pub fn view(&self) -> Body<StoredRecord<'_>> {
        self.map(OwnedRecord::view)
    }
}

impl Body<StoredRecord<'_>> {
    /// Whether both are deleted, or have the same fields in the same order.
    pub fn is_same(self, other: Self) -> bool {
        match (self, other) {
            (Self::Live(a), Self::Live(b)) => {
                a.type_name() == b.type_name() && a.fields().eq(b.fields())
            }
            (Self::Deleted, Self::Deleted) => true,
            _ => false,
        }
    }
}

impl<'a> StoredRecord<'a> {
    #[inline]
    pub fn type_name(self) -> &'a Name {
        &self.layout.type_name
    }

    #[inline]
    pub fn get(self, key: &Name) -> &'a Value {
        let position = self.layout.position(key);
        (position.and_then(|position| self.values.get(position))).unwrap_or(Value::MISSING)
    }

    /// Whether it is the record into which the pages of a connection merge.
    pub fn is_connection(self) -> bool {
        !self.get(&KEYS.next_edge_index).is_missing()
    }

    /// The fields that have a value.
    pub fn fields(self) -> impl Iterator<Item = (&'a Name, &'a Value)> {
        let fields = self.layout.keys().iter().zip(self.values);
        fields.filter(|(_, value)| !value.is_missing())
    }

    pub fn to_owned_record(self) -> OwnedRecord {
        OwnedRecord {
            layout: self.layout.clone(),
            values: self.values.to_vec(),
        }
    }

    pub fn to_record(self, table: &Table) -> Record {
        let fields = self
            .fields()
            .filter(|(key, _)| !KEYS.is_note(key))
            .filter_map(|(key, value)| Some((key.as_str().into(), value.to_field_value(table)?)));
        Record {
            type_name: self.type_name().as_str().into(),
            fields: fields.collect(),
        }
    }

    /// A copy with only the fields for which `keep` is true; `None` if that is all of them.
    pub fn only(self, keep: impl Fn(&Name) -> bool) -> Option<OwnedRecord> {
        if self.layout.keys().iter().all(&keep) {
            return None;
        }
        let mut layout = Layout::new(self.type_name().clone());
        let mut values = Vec::new();
        for (key, value) in self.layout.keys().iter().zip(self.values) {
            if keep(key) {
                layout.add(key);
                values.push(value.clone());
            }
        }
        let layout = Arc::new(layout);
        Some(OwnedRecord { layout, values })
    }
}

impl OwnedRecord {
    #[inline]
    pub fn view(&self) -> StoredRecord<'_> {
        StoredRecord {
            layout: &self.layout,
            values: &self.values,
        }
    }

    pub fn empty(type_name: Name) -> Self {
        Self {
            layout: Arc::new(Layout::new(type_name)),
            values: Vec::new(),
        }
    }
}
