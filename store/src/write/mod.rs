//! Changing records. Every write goes through a [`Writer`], whose journal serves both to undo a
//! write that fails and to tell readers which fields changed.

mod connection;
mod edit;
mod merge;

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::bind::Layout;

pub use merge::Merged;
pub(crate) use merge::id_conflict;

use crate::freshness::Invalidation;
use crate::ranks::{Rank, Ranks};
use crate::records::{Body, LayerId, Slot, StoredRecord, Table, Value, View};
use crate::{DataId, Error, ErrorKind};

/// Layouts up to this size are worth sharing between records that gain the same key.
const SHARED_LAYOUT_KEYS: usize = 32;
const REMEMBERED_LAYOUTS: usize = 16;

/// One change, with what it replaced.
pub(crate) enum Change {
    Field {
        slot: Slot,
        key: Name,
        old: Value,
    },
    /// The record was created, deleted or given another type.
    Whole {
        slot: Slot,
        old: Body,
    },
}

impl Change {
    #[inline]
    pub fn slot(&self) -> Slot {
        match self {
            Self::Field { slot, .. } | Self::Whole { slot, .. } => *slot,
        }
    }

    /// The field that changed; `None` for all of them.
    #[inline]
    pub fn key(&self) -> Option<&Name> {
        match self {
            Self::Field { key, .. } => Some(key),
            Self::Whole { .. } => None,
        }
    }
}

/// What a write did.
#[derive(Default)]
pub(crate) struct Journal {
    pub changes: Vec<Change>,
    /// The fields that it wrote, changed or not, and (with no key) the records that it deleted.
    /// Kept only while an older query is in flight.
    pub stamps: Vec<(Slot, Option<Name>)>,
    pub invalidations: Vec<Invalidation>,
    /// For a layer: the records that it looked at or links to.
    pub seen: RefCell<Vec<Slot>>,
    /// For a layer: the ids that it looked for in vain.
    pub sought: RefCell<Vec<DataId>>,
    /// Recent results of adding a key to a layout.
    extended: Vec<(Arc<Layout>, Arc<Layout>)>,
}

/// Write access to committed data or to one optimistic layer.
pub struct Writer<'a> {
    table: &'a mut Table,
    layer: LayerId,
    /// Present when a write of higher rank may have come before this one.
    outranking: Option<(&'a Ranks, Rank)>,
    stamps: bool,
    errors_keep_data: bool,
    journal: &'a mut Journal,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(
        table: &'a mut Table,
        layer: LayerId,
        journal: &'a mut Journal,
        errors_keep_data: bool,
    ) -> Self {
        Self {
            table,
            layer,
            outranking: None,
            stamps: false,
            errors_keep_data,
            journal,
        }
    }

    pub(crate) fn ranked(mut self, ranks: &'a Ranks, rank: Rank) -> Self {
        self.outranking = ranks.has_stamps_above(rank).then_some((ranks, rank));
        self.stamps = ranks.has_query_below(rank);
        self
    }

    /// Runs `write`. If it fails or panics, no record has changed.
    pub(crate) fn run<R>(
        mut self,
        write: impl FnOnce(&mut Self) -> Result<R, Error>,
    ) -> Result<R, Error> {
        self.atomically(|writer| {
            catch_unwind(AssertUnwindSafe(|| write(writer))).unwrap_or_else(|panic| {
                Err(Error::from_panic(ErrorKind::Update, "an updater", &*panic))
            })
        })
    }

    /// The same writer, for a shorter time.
    pub fn reborrow(&mut self) -> Writer<'_> {
        Writer {
            table: self.table,
            journal: self.journal,
            ..*self
        }
    }

    fn atomically<R>(
        &mut self,
        write: impl FnOnce(&mut Self) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let (changes, stamps) = (self.journal.changes.len(), self.journal.stamps.len());
        let result = write(self);
        if result.is_err() {
            self.journal.stamps.truncate(stamps);
            for change in self.journal.changes.drain(changes..).rev() {
                undo(self.table.body_mut(change.slot(), self.layer), change);
            }
        }
        result
    }

    fn is_layer(&self) -> bool {
        self.layer != LayerId::BASE
    }

    #[inline]
    fn view(&self) -> View<'_> {
        let seen = self.is_layer().then_some(&self.journal.seen);
        self.table.view(self.layer, seen)
    }

    #[inline]
    fn intern(&mut self, id: &str) -> Slot {
        let slot = self.table.intern(id);
        if self.is_layer() {
            self.journal.seen.get_mut().push(slot);
        }
        slot
    }

    fn find(&self, id: &str) -> Option<Slot> {
        let slot = self.table.find(id);
        if slot.is_none() && self.is_layer() {
            self.journal.sought.borrow_mut().push(id.into());
        }
        slot
    }

    /// The slot of `id`, if it has a record.
    fn find_live(&self, id: &str) -> Option<Slot> {
        self.find(id).filter(|slot| self.is_live(*slot))
    }

    fn is_live(&self, slot: Slot) -> bool {
        self.view().record(slot).is_some()
    }

    #[inline]
    fn field(&self, slot: Slot, key: &Name) -> &Value {
        let record = self.view().record(slot);
        record.map_or(Value::MISSING, |record| record.get(key))
    }

    /// The record that a field links to, if it is there.
    #[inline]
    fn linked(&self, slot: Slot, key: &Name) -> Option<Slot> {
        self.field(slot, key).link().filter(|s| self.is_live(*s))
    }

    /// Whether a write of higher rank set this field, or with no key, deleted this record.
    #[inline]
    fn is_outranked(&self, slot: Slot, key: Option<&Name>) -> bool {
        (self.outranking).is_some_and(|(ranks, rank)| ranks.outranks(slot, key, rank))
    }

    #[inline]
    fn stamp(&mut self, slot: Slot, key: Option<&Name>) {
        if self.stamps {
            self.journal.stamps.push((slot, key.cloned()));
        }
    }

    /// Sets a field, unless that would undo a newer write or lose data to an error.
    fn put(&mut self, slot: Slot, key: &Name, value: Value) {
        let loses_data = || self.errors_keep_data && self.field(slot, key).is_answer();
        if self.is_outranked(slot, Some(key)) || (!value.is_answer() && loses_data()) {
            return;
        }
        self.force(slot, key, value);
    }

    /// Sets a field of a record that exists, whatever its rank.
    fn force(&mut self, slot: Slot, key: &Name, value: Value) {
        if value.is_answer() {
            self.stamp(slot, Some(key));
        }
        if *self.field(slot, key) == value {
            return;
        }
        let Some(record) = self.table.body_mut(slot, self.layer).record_mut() else {
            return;
        };
        let held = record.layout.position(key);
        let position = held.unwrap_or_else(|| extend(record, key, &mut self.journal.extended));
        let old = std::mem::replace(&mut record.values[position], value);
        self.table.growth += usize::from(held.is_none());
        let key = key.clone();
        self.journal.changes.push(Change::Field { slot, key, old });
    }

    #[inline]
    fn replace(&mut self, slot: Slot, body: Body) {
        let old = std::mem::replace(self.table.body_mut(slot, self.layer), body);
        self.table.growth += 1;
        self.journal.changes.push(Change::Whole { slot, old });
    }

    fn remove(&mut self, slot: Slot) {
        self.stamp(slot, None);
        if !matches!(self.view().body(slot), Body::Deleted) {
            self.replace(slot, Body::Deleted);
        }
    }

    fn create_empty(&mut self, slot: Slot, type_name: Name) {
        self.replace(slot, Body::Live(StoredRecord::empty(type_name)));
    }
}

fn undo(body: &mut Body, change: Change) {
    match change {
        Change::Whole { old, .. } => *body = old,
        Change::Field { key, old, .. } => {
            if let Body::Live(record) = body
                && let Some(position) = record.layout.position(&key)
            {
                record.values[position] = old;
            }
        }
    }
}

/// Adds `key` to a record and gives its position. Records that gain it together keep sharing a layout.
fn extend(
    record: &mut StoredRecord,
    key: &Name,
    extended: &mut Vec<(Arc<Layout>, Arc<Layout>)>,
) -> usize {
    let position = record.layout.keys().len();
    let known = (extended.iter().rev())
        .find(|(from, to)| Arc::ptr_eq(from, &record.layout) && to.keys().last() == Some(key));
    if let Some((_, to)) = known {
        record.layout = to.clone();
    } else {
        let is_shared = Arc::strong_count(&record.layout) > 1;
        let from = (is_shared && position < SHARED_LAYOUT_KEYS).then(|| record.layout.clone());
        Arc::make_mut(&mut record.layout).add(key);
        if let Some(from) = from {
            if extended.len() == REMEMBERED_LAYOUTS {
                extended.remove(0);
            }
            extended.push((from, record.layout.clone()));
        }
    }
    record.fit_layout();
    position
}
