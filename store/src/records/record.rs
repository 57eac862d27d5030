//! One record: a shared layout and its values.

use std::sync::Arc;

use smallvec::SmallVec;
use tasuki_compiler::Name;
use tasuki_compiler::bind::Layout;

use super::{KEYS, Table, Value};
use crate::Record;

/// What is known under an id.
#[derive(Debug, Clone, Default)]
pub(crate) enum Body {
    /// The slot has no id and waits to be reused.
    Free,
    /// Something refers to the id, but no record has been stored under it.
    #[default]
    Unknown,
    Deleted,
    Live(StoredRecord),
}

impl Body {
    /// Whether both are deleted, or have the same fields in the same order.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Live(a), Self::Live(b)) => {
                a.type_name() == b.type_name() && a.fields().eq(b.fields())
            }
            (Self::Deleted, Self::Deleted) => true,
            _ => false,
        }
    }

    #[inline]
    pub fn record(&self) -> Option<&StoredRecord> {
        match self {
            Self::Live(record) => Some(record),
            _ => None,
        }
    }

    #[inline]
    pub fn record_mut(&mut self) -> Option<&mut StoredRecord> {
        match self {
            Self::Live(record) => Some(record),
            _ => None,
        }
    }
}

/// Edges, counts and small rows, which are most records, need no allocation of their own.
pub(crate) type Values = SmallVec<[Value; 4]>;

/// Records that were written by one selection share its layout, so a key costs them no memory.
#[derive(Debug, Clone)]
pub(crate) struct StoredRecord {
    pub layout: Arc<Layout>,
    /// At least one per key; any beyond that are spare room.
    pub values: Values,
}

impl StoredRecord {
    pub fn empty(type_name: Name) -> Self {
        Self {
            layout: Arc::new(Layout::new(type_name)),
            values: Values::new(),
        }
    }

    #[inline]
    pub fn type_name(&self) -> &Name {
        &self.layout.type_name
    }

    #[inline]
    pub fn get(&self, key: &Name) -> &Value {
        let position = self.layout.position(key);
        position.map_or(Value::MISSING, |position| &self.values[position])
    }

    /// The fields that have a value.
    pub fn fields(&self) -> impl Iterator<Item = (&Name, &Value)> {
        let fields = self.layout.keys().iter().zip(&self.values);
        fields.filter(|(_, value)| !value.is_missing())
    }

    pub fn to_record(&self, table: &Table) -> Record {
        let fields = self
            .fields()
            .filter(|(key, _)| !KEYS.is_note(key))
            .filter_map(|(key, value)| Some((key.as_str().into(), value.to_field_value(table)?)));
        Record {
            type_name: self.type_name().as_str().into(),
            fields: fields.collect(),
        }
    }

    /// Makes room for a value for each key of the layout.
    pub fn fit_layout(&mut self) {
        let needed = self.layout.keys().len();
        if needed > self.values.len() {
            // Small records stay exact; large ones grow by half, so that adding keys stays linear.
            let length = if needed < 16 { needed } else { needed * 3 / 2 };
            self.values.reserve_exact(length - self.values.len());
            self.values.resize(length, Value::Missing);
        }
    }

    /// Keeps only the fields for which `keep` is true.
    pub fn retain(&mut self, keep: impl Fn(&Name) -> bool) {
        if self.layout.keys().iter().all(&keep) {
            return;
        }
        let mut layout = Layout::new(self.type_name().clone());
        let mut values = Vec::new();
        for (key, value) in self.layout.keys().iter().zip(&mut self.values) {
            if keep(key) {
                layout.add(key);
                values.push(std::mem::take(value));
            }
        }
        (self.layout, self.values) = (Arc::new(layout), values.into());
    }
}
