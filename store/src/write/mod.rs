//! Changing records. Every write goes through a [`Writer`], which holds it to the rules of rank and
//! notes all that it does in a [`Journal`].

mod connection;
mod edit;
mod handles;
mod incoming;
mod journal;
mod likeness;
mod merge;
mod numbered;
mod restore;
mod slots;
mod stored;

use std::panic::{AssertUnwindSafe, catch_unwind};

use tasuki_compiler::Name;
use tasuki_compiler::bind::WriteField;
use tasuki_compiler::usage::MAX_AGES;

pub use incoming::{Arrival, Goal, Intent, Progress};
pub(crate) use journal::{Change, Journal};
pub use merge::Merged;
pub(crate) use merge::id_conflict;

use crate::export::Payloads;
use crate::freshness::{Dating, Freshness};
use crate::ranks::{Ranks, Stamped};
use crate::read::Readings;
use crate::records::{Body, LayerId, OwnedBody, OwnedRecord, Slot, Table, Value, View};
use crate::{Ages, Error, ErrorKind, Moment};

/// How a commit ranks against what the store holds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Precedence {
    Highest,
    /// Writes above this rank may have come before it.
    Below(Moment),
    /// It only fills gaps.
    Lowest,
}

/// Where a commit stands among other writes, and what it must know of the store to do so.
pub(crate) struct Standing<'a> {
    pub precedence: Precedence,
    /// Whether an older query is in flight.
    pub stamps: bool,
    pub date: Moment,
    /// Whether it goes to a storage too.
    pub is_saved: bool,
    pub ranks: &'a Ranks,
    pub freshness: &'a Freshness,
    /// Present once anything has a maximum age.
    pub ages: Option<&'a Ages>,
    pub payloads: &'a Payloads,
    pub readings: &'a Readings,
}

/// Write access to committed data or to one optimistic layer.
pub struct Writer<'a> {
    table: &'a mut Table,
    layer: LayerId,
    journal: &'a mut Journal,
    /// `None` for a layer, which is above everything and leaves no trace.
    standing: Option<&'a Standing<'a>>,
    /// Copied out of `standing`, as they are asked for every record.
    precedence: Precedence,
    stamps: bool,
    errors_keep_data: bool,
    /// Whether what it writes now is the response to a mutation or a subscription.
    is_payload: bool,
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
            journal,
            standing: None,
            precedence: Precedence::Highest,
            stamps: false,
            errors_keep_data,
            is_payload: false,
        }
    }

    pub(crate) fn committing(self, standing: &'a Standing<'a>) -> Self {
        Self {
            standing: Some(standing),
            precedence: standing.precedence,
            stamps: standing.stamps,
            ..self
        }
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
        self.close_lists();
        let savepoint = self.journal.savepoint();
        let result = write(self);
        match result {
            Ok(_) => self.close_lists(),
            Err(_) => self.journal.roll_back(savepoint, self.table, self.layer),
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
        self.view().field(slot, key)
    }

    /// The record that a field links to, if it is there.
    #[inline]
    fn linked(&self, slot: Slot, key: &Name) -> Option<Slot> {
        self.field(slot, key).link().filter(|s| self.is_live(*s))
    }

    /// Whether a write of higher rank set this field.
    #[inline]
    fn is_outranked(&self, slot: Slot, key: &Name) -> bool {
        match (self.precedence, self.standing) {
            (Precedence::Below(rank), Some(standing)) => {
                standing.ranks.was_set_after(slot, key, rank)
            }
            (Precedence::Lowest, _) => self.field(slot, key).is_answer(),
            _ => false,
        }
    }

    /// Whether a write of higher rank deleted this record, or put another in its place.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn is_superseded(&self, slot: Slot) -> bool {
        match (self.precedence, self.standing) {
            (Precedence::Below(rank), Some(standing)) => standing.ranks.was_ended_after(slot, rank),
            (Precedence::Lowest, _) => matches!(self.view().body(slot), Body::Deleted),
            _ => false,
        }
    }

    #[inline]
    fn stamp(&mut self, slot: Slot, stamped: impl FnOnce() -> Stamped) {
        if self.stamps {
            self.journal.stamps.push((slot, stamped()));
        }
    }

    /// Whether a write to this record must leave more than its changes in the journal.
    #[inline]
    fn must_note(&self, slot: Slot) -> bool {
        self.stamps || self.must_date(slot) || self.must_disclose(slot)
    }

    #[inline]
    fn must_date(&self, slot: Slot) -> bool {
        (self.standing).is_some_and(|s| s.freshness.must_date(slot, s.date))
            || self.can_expire(slot)
    }

    /// Whether the type of a record has fields with a maximum age.
    #[inline(always)]
    fn can_expire(&self, slot: Slot) -> bool {
        let ages = MAX_AGES.filter(self.standing.and_then(|standing| standing.ages));
        ages.is_some_and(|ages| ages.cover(self.table, slot))
    }

    #[inline]
    fn must_disclose(&self, slot: Slot) -> bool {
        let has_payload =
            |s: &Standing<'_>| s.payloads.has(slot) || !self.journal.from_payload.is_empty();
        !self.is_payload && self.standing.is_some_and(has_payload)
    }

    #[inline]
    fn date(&mut self, slot: Slot, dating: impl FnOnce() -> Dating) {
        if self.must_date(slot) {
            self.journal.datings.push((slot, dating()));
        }
    }

    /// Notes that the fields for which `is_copied` holds have come from the record `from`, and not
    /// from the server, so that they are made no younger.
    #[inline(always)]
    fn note_copies(&mut self, from: Slot, to: Slot, is_copied: impl Fn(&Name) -> bool) {
        if self.can_expire(to)
            && let Some(record) = self.table.base(to).record()
        {
            let keys = record.layout.keys().iter().filter(|key| is_copied(key));
            let datings = keys.map(|key| (to, Dating::Copied(key.clone(), from)));
            self.journal.datings.extend(datings);
        }
    }

    /// Whether a commit finds the list in `field` stale, as the selection `rows` sees it.
    fn has_stale_rows(&self, field: (Slot, &Name), rows: Option<&WriteField>) -> bool {
        let types = rows.into_iter().flat_map(WriteField::item_types);
        (self.standing).is_some_and(|s| s.freshness.is_list_stale(self.table, field, types))
    }

    /// Sets a field, unless that would undo a newer write or lose data to an error.
    fn put(&mut self, slot: Slot, key: &Name, value: Value) {
        let loses_data = || self.errors_keep_data && self.field(slot, key).is_answer();
        if value.is_answer() || !loses_data() {
            self.put_even_an_error(slot, key, value);
        }
    }

    /// Sets a field, unless that would undo a newer write.
    fn put_even_an_error(&mut self, slot: Slot, key: &Name, value: Value) {
        if !self.is_outranked(slot, key) {
            self.force(slot, key, value);
        }
    }

    /// Sets a field of a record that exists, whatever its rank.
    fn force(&mut self, slot: Slot, key: &Name, value: Value) {
        // An error gives way to a value, whichever of them arrives first.
        if value.is_answer() {
            self.stamp(slot, || Stamped::Field(key.clone()));
        }
        if self.is_payload && *self.field(slot, key) != value {
            self.journal.from_payload.push((slot, Some(key.clone())));
        } else if self.must_disclose(slot) {
            self.journal.disclosed.push((slot, key.clone()));
        }
        if connection::may_hold_connections() && self.table.has_keyed_connections {
            self.mirror(slot, key, &value);
        }
        if self.store(slot, key, value) {
            self.date(slot, || Dating::Replaced(key.clone()));
        } else {
            self.date(slot, || Dating::Confirmed(key.clone()));
        }
    }

    /// Sets a field with no rank and no date, as for the store's own notes. Gives whether it changed.
    fn store(&mut self, slot: Slot, key: &Name, value: Value) -> bool {
        *self.field(slot, key) != value && self.change(slot, key, value)
    }

    /// The same for a value that is known to differ.
    fn change(&mut self, slot: Slot, key: &Name, value: Value) -> bool {
        let mut is_new = false;
        let add_key = |layout: &mut _| {
            is_new = true;
            self.journal.extend(layout, key);
        };
        let Some(held) = self.table.field_mut((slot, self.layer), key, add_key) else {
            return false;
        };
        let old = std::mem::replace(held, value);
        self.table.growth += usize::from(is_new);
        let key = key.clone();
        self.journal.changes.push(Change::Field { slot, key, old });
        true
    }

    /// Puts a new record under an id, in place of anything that is there.
    fn create_record(&mut self, slot: Slot, record: OwnedRecord) {
        self.replace(slot, Body::Live(record));
        self.note_creation(slot);
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn note_creation(&mut self, slot: Slot) {
        let is_dated =
            self.standing.is_some_and(|s| s.freshness.is_active()) || self.can_expire(slot);
        if self.stamps || is_dated || self.is_payload || self.must_disclose(slot) {
            self.note_new_fields(slot, is_dated);
        }
    }

    #[inline(never)]
    fn note_new_fields(&mut self, slot: Slot, is_dated: bool) {
        let Some(record) = self.table.body(slot, self.layer).record() else {
            return;
        };
        if self.stamps {
            let answers = record.fields().filter(|(_, value)| value.is_answer());
            let stamps = answers.map(|(key, _)| (slot, Stamped::Field(key.clone())));
            self.journal.stamps.extend(stamps);
        }
        if is_dated {
            self.journal.datings.push((slot, Dating::Created));
        }
        if self.is_payload {
            self.journal.from_payload.push((slot, None));
        } else if self.must_disclose(slot) {
            let keys = record.fields().map(|(key, _)| (slot, key.clone()));
            self.journal.disclosed.extend(keys);
        }
    }

    fn create_empty(&mut self, slot: Slot, type_name: Name) {
        self.create_record(slot, OwnedRecord::empty(type_name));
    }

    fn replace(&mut self, slot: Slot, body: OwnedBody) {
        let old = self.table.replace(slot, self.layer, body);
        let old = (!matches!(old, Body::Unknown)).then(|| Box::new(old));
        self.note_replacement(slot, old);
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn note_replacement(&mut self, slot: Slot, old: Option<Box<OwnedBody>>) {
        self.table.growth += 1;
        self.journal.changes.push(Change::Whole { slot, old });
    }

    fn remove(&mut self, slot: Slot) {
        self.close_list(slot);
        self.stamp(slot, || Stamped::Existence);
        if !matches!(self.view().body(slot), Body::Deleted) {
            self.replace(slot, Body::Deleted);
        }
    }
}
