//! Whether stored data is known to be out of date. Nothing outside the store judges that.
//!
//! Each field has a *date*: when the request that brought its value was sent, or when an edit or
//! an event set it. A field is stale while an invalidation that covers it is later than its date.
//! Until the first invalidation no date is kept, since whatever was written is older than that.

use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::hash::HashMap;
use tasuki_compiler::ir::CompositeType;
use tasuki_compiler::usage::{self, Usage};

use crate::records::{Slot, Table};
use crate::{DataId, Moment};

pub(crate) static TYPE_INVALIDATIONS: Usage = Usage::new();

#[derive(Clone)]
pub(crate) enum Invalidation {
    /// A record, with the id-less objects and the connections beneath it.
    Record(Slot),
    /// The records of a type, and the lists that could hold one.
    Type(Name),
    All,
}

/// What a write means for the dates of a record.
pub(crate) enum Dating {
    /// It made the record, so all its fields have the write's date.
    Created,
    /// It gave the field another value.
    Replaced(Name),
    /// It had the value that the field has, which an older write cannot make any older.
    Confirmed(Name),
    /// It added to a list, which is as old as its oldest part.
    Extended(Name),
    /// It took the field from another record, and so it expires when that one does.
    Copied(Name, Slot),
}

/// The fields of a record that have other dates than the rest.
#[derive(Default)]
struct FieldDates {
    by_key: HashMap<Name, Moment>,
    newest: Moment,
}

#[derive(Default)]
pub(crate) struct Freshness {
    records: HashMap<Slot, Moment>,
    types: HashMap<Name, Moment>,
    all: Moment,
    latest: Moment,
    /// The latest invalidation of a record whose id has been collected since.
    forgotten: Moment,
    /// By slot; it grows only as far as the last record that has a date.
    record_dates: Vec<Moment>,
    field_dates: HashMap<Slot, FieldDates>,
    /// The fields that are stale until written again, whatever their date: the lists whose stream
    /// ended early, what was loaded from a storage as stale, and what has expired. Each is with the
    /// moment that [`Judge::field`] gives for it.
    marks: HashMap<Slot, HashMap<Name, Moment>>,
}

/// Whether any field can be stale whatever its date.
#[inline(always)]
fn may_be_marked() -> bool {
    usage::INCREMENTAL.is_possible()
        || usage::STORAGE.is_possible()
        || usage::MAX_AGES.is_possible()
}

/// Judges the fields of one record.
pub(crate) struct Judge<'a> {
    freshness: &'a Freshness,
    /// The latest invalidation that covers the whole record.
    invalidated: Moment,
    date: Moment,
    field_dates: Option<&'a FieldDates>,
    marks: Option<&'a HashMap<Name, Moment>>,
}

impl Freshness {
    /// Whether anything can be stale.
    #[inline]
    pub fn is_active(&self) -> bool {
        self.latest != Moment::BEGINNING || !self.marks.is_empty()
    }

    pub fn latest_invalidation(&self) -> Moment {
        self.latest
    }

    pub fn invalidate(&mut self, invalidation: Invalidation, at: Moment) {
        self.latest = self.latest.max(at);
        let held = match invalidation {
            Invalidation::Record(slot) => self.records.entry(slot).or_default(),
            Invalidation::Type(_) if !TYPE_INVALIDATIONS.is_possible() => return,
            Invalidation::Type(name) => self.types.entry(name).or_default(),
            Invalidation::All => &mut self.all,
        };
        *held = at.max(*held);
    }

    /// The latest invalidation that was collected with its id, if it is later than `date`.
    pub fn forgotten_after(&self, date: Moment) -> Option<Moment> {
        Some(self.forgotten).filter(|forgotten| *forgotten > date)
    }

    /// Calls `visit` on each invalidated id that an id-less record is part of.
    #[inline]
    pub fn for_each_invalidated_owner(&self, table: &Table, slot: Slot, visit: impl FnMut(Slot)) {
        if !self.records.is_empty() && !self.is_current(slot) {
            let owners = DataId::possible_owners(table.id(slot)).filter_map(|id| table.find(id));
            let invalidated = owners.filter(|owner| self.records.contains_key(owner));
            invalidated.for_each(visit);
        }
    }

    pub fn mark(&mut self, slot: Slot, key: Name, since: Moment) {
        self.marks.entry(slot).or_default().insert(key, since);
    }

    fn record_date(&self, slot: Slot) -> Moment {
        let date = self.record_dates.get(slot.index());
        date.copied().unwrap_or_default()
    }

    /// Whether all of a record is newer than every invalidation.
    #[inline]
    fn is_current(&self, slot: Slot) -> bool {
        self.record_date(slot) >= self.latest
            && !self.field_dates.contains_key(&slot)
            && !(may_be_marked() && self.marks.contains_key(&slot))
    }

    /// Whether a write of this date can make any difference to the freshness of a record.
    #[inline]
    pub fn must_date(&self, slot: Slot, date: Moment) -> bool {
        self.is_active() && (date < self.latest || !self.is_current(slot))
    }

    /// Whether a field is older than some invalidation, be it one that covers it or not.
    pub fn predates_invalidation(&self, slot: Slot, key: &Name) -> bool {
        let is_marked = || (self.marks.get(&slot)).is_some_and(|keys| keys.contains_key(key));
        self.is_active()
            && (self.field_date(slot, key) < self.latest
                || ((usage::STORAGE.is_possible() || usage::MAX_AGES.is_possible()) && is_marked()))
    }

    /// Whether a field is older than the invalidation of some type.
    pub fn predates_a_type(&self, slot: Slot, key: &Name) -> bool {
        (self.types.values()).any(|at| self.field_date(slot, key) < *at)
    }

    fn field_date(&self, slot: Slot, key: &Name) -> Moment {
        let own = self.field_dates.get(&slot).and_then(|d| d.by_key.get(key));
        own.copied().unwrap_or_else(|| self.record_date(slot))
    }

    pub fn date(&mut self, table: &Table, slot: Slot, dating: &Dating, date: Moment) {
        let (key, date) = match dating {
            Dating::Created => return self.date_record(slot, date),
            Dating::Copied(..) => return,
            Dating::Replaced(key) => (key, date),
            Dating::Confirmed(key) => (key, date.max(self.field_date(slot, key))),
            Dating::Extended(key) => (key, date.min(self.field_date(slot, key))),
        };
        if may_be_marked()
            && !matches!(dating, Dating::Extended(_))
            && let Some(marks) = self.marks.get_mut(&slot)
            && marks.remove(key).is_some()
            && marks.is_empty()
        {
            self.marks.remove(&slot);
        }
        let dates = self.field_dates.entry(slot).or_default();
        dates.by_key.insert(key.clone(), date);
        dates.newest = dates.newest.max(date);

        // Once every field is newer than every invalidation, one date serves them all again.
        let Some(record) = table.base(slot).record() else {
            return;
        };
        let is_renewed = |key| dates.by_key.get(key).is_some_and(|d| *d >= self.latest);
        if dates.by_key.len() >= record.layout.keys().len()
            && record.fields().all(|(key, _)| is_renewed(key))
        {
            self.field_dates.remove(&slot);
            self.set_record_date(slot, self.latest);
        }
    }

    fn date_record(&mut self, slot: Slot, date: Moment) {
        self.forget_dates(slot);
        self.set_record_date(slot, date);
    }

    fn set_record_date(&mut self, slot: Slot, date: Moment) {
        if self.record_dates.len() <= slot.index() {
            (self.record_dates).resize(slot.index() + 1, Moment::BEGINNING);
        }
        self.record_dates[slot.index()] = date;
    }

    /// `None` if no field of the record can be stale.
    #[inline]
    pub fn judge(&self, table: &Table, slot: Slot) -> Option<Judge<'_>> {
        if !self.is_active() || self.is_current(slot) {
            return None;
        }
        Some(Judge {
            freshness: self,
            invalidated: self.invalidated(table, slot),
            date: self.record_date(slot),
            field_dates: self.field_dates.get(&slot),
            marks: may_be_marked().then(|| self.marks.get(&slot)).flatten(),
        })
    }

    /// The latest invalidation of a record or, for an id-less one, of anything that it is part of.
    fn invalidated(&self, table: &Table, slot: Slot) -> Moment {
        let by_name = |slot: Slot| {
            let type_name = table.base(slot).record().map(|record| record.type_name());
            let type_name = type_name.filter(|_| TYPE_INVALIDATIONS.is_possible());
            let by_type = type_name.and_then(|name| self.types.get(name));
            self.records.get(&slot).max(by_type).copied()
        };
        let owners = DataId::possible_owners(table.id(slot)).filter_map(|id| table.find(id));
        let latest = owners.chain([slot]).filter_map(by_name).max();
        self.all.max(latest.unwrap_or_default())
    }

    /// Whether the list under `key`, whose items have these types, is stale as a whole.
    pub fn is_list_stale<'t>(
        &self,
        table: &Table,
        (slot, key): (Slot, &Name),
        item_types: impl IntoIterator<Item = &'t Arc<CompositeType>>,
    ) -> bool {
        (self.judge(table, slot)).is_some_and(|judge| judge.field(key, item_types).is_some())
    }

    /// Forgets the dates of a record that is gone. Its invalidation still counts.
    pub fn forget_dates(&mut self, slot: Slot) {
        if self.is_active() {
            self.field_dates.remove(&slot);
            if may_be_marked() {
                self.marks.remove(&slot);
            }
        }
        if let Some(date) = self.record_dates.get_mut(slot.index()) {
            *date = Moment::BEGINNING;
        }
    }

    /// Forgets an id that is gone.
    pub fn forget(&mut self, slot: Slot) {
        self.forget_dates(slot);
        if !self.records.is_empty()
            && let Some(invalidated) = self.records.remove(&slot)
        {
            self.forgotten = self.forgotten.max(invalidated);
        }
    }

    pub fn retain_fields(&mut self, slot: Slot, keep: impl Fn(&Name) -> bool) {
        if let Some(dates) = self.field_dates.get_mut(&slot) {
            dates.by_key.retain(|key, _| keep(key));
        }
        if may_be_marked()
            && let Some(marks) = self.marks.get_mut(&slot)
        {
            marks.retain(|key, _| keep(key));
            if marks.is_empty() {
                self.marks.remove(&slot);
            }
        }
    }
}

impl Judge<'_> {
    /// The invalidation or the expiry by which a field is stale, if it is. A list that was only cut short gives
    /// [`Moment::BEGINNING`]. `item_types` are the types that a list could hold.
    pub fn field<'t>(
        &self,
        key: &Name,
        item_types: impl IntoIterator<Item = &'t Arc<CompositeType>>,
    ) -> Option<Moment> {
        let mut invalidated = self.invalidated;
        for ty in item_types
            .into_iter()
            .take_while(|_| TYPE_INVALIDATIONS.is_possible())
        {
            let types = self.freshness.types.iter();
            let possible = types.filter(|(name, _)| ty.name == **name || ty.find(name).is_some());
            invalidated = possible.fold(invalidated, |latest, (_, at)| latest.max(*at));
        }
        let own_date = self.field_dates.and_then(|dates| dates.by_key.get(key));
        if *own_date.unwrap_or(&self.date) < invalidated {
            return Some(invalidated);
        }
        self.marks.filter(|_| may_be_marked())?.get(key).copied()
    }

    /// The invalidation since which nothing of the record was written, if there is one.
    pub fn record(&self) -> Option<Moment> {
        let newest = self
            .field_dates
            .map_or(self.date, |d| d.newest.max(self.date));
        Some(self.invalidated).filter(|invalidated| newest < *invalidated)
    }
}
