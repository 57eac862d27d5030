//! One collection, done in steps between writes.
//!
//! It marks what is reached, drops the other records, and then frees the ids that nothing refers to.
//! Each step first catches up with the writes and retains since the last one, so a record that
//! becomes reachable at any point is safe from then on.

use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::bind::Bound;
use tasuki_compiler::hash::HashSet;

use super::kept::{Kept, KeptField};
use super::mark::Marks;
use super::restored::Restored;
use super::roots::Roots;
use crate::FAVOURS_SPEED;
use crate::export::Payloads;
use crate::freshness::Freshness;
use crate::layers::Layers;
use crate::ranks::Ranks;
use crate::read::Readings;
use crate::records::{Body, BySlot, LayerId, Slot, StoredRecord, Table};
use crate::write::Change;

/// A record with more keys than this also loses the fields with arguments that nothing selects.
/// Smaller ones keep them, as they cost little and may answer a later query.
const WIDE_RECORD: usize = 32;
/// Looking at a slot and leaving it alone takes this fraction of a unit of work.
const SLOTS_PER_UNIT: usize = 4;

/// The parts of a store that a collection works on.
pub(crate) struct Heap<'a> {
    pub table: &'a mut Table,
    pub ranks: &'a mut Ranks,
    pub freshness: &'a mut Freshness,
    pub payloads: &'a mut Payloads,
    pub restored: &'a Restored,
    pub readings: &'a Readings,
    pub layers: &'a Layers,
}

enum Phase {
    DropRecords,
    FreeIds,
}

pub(super) struct Cycle {
    marks: Marks,
    kept: Kept,
    /// Whether a record that stays links to it, or is stale because of it.
    linked: BySlot<bool>,
    /// The records that were written since the last step.
    written: HashSet<Slot>,
    /// The same for crowded records, field by field.
    written_fields: HashSet<(Slot, Name)>,
    phase: Phase,
    cursor: usize,
    /// Slots beyond this came into use later, and wait for the next cycle.
    end: usize,
    pub dropped: usize,
    /// How many records, ids and fields stay only because an older query is in flight.
    pub spared: usize,
}

impl Cycle {
    pub fn new(table: &Table, roots: &Roots, kept: Arc<[KeptField]>) -> Self {
        let mut cycle = Self {
            marks: Marks::default(),
            kept: Kept::new(kept, table),
            linked: BySlot::default(),
            written: HashSet::default(),
            written_fields: HashSet::default(),
            phase: Phase::DropRecords,
            cursor: 0,
            end: table.slots(),
            dropped: 0,
            spared: 0,
        };
        roots
            .all()
            .for_each(|(bound, slot)| cycle.add_root(bound, slot));
        cycle
    }

    pub fn add_root(&mut self, bound: &Arc<Bound>, slot: Slot) {
        self.marks.add_root(bound.writer(), slot);
    }

    pub fn note_write(&mut self, change: &Change) {
        let slot = change.slot();
        match change
            .key()
            .filter(|_| FAVOURS_SPEED && self.marks.is_crowded(slot))
        {
            Some(key) => self.written_fields.insert((slot, key.clone())),
            None => self.written.insert(slot),
        };
    }

    /// Does about `budget` records' worth of work. If the cycle is then over, gives what is left of it.
    pub fn step(&mut self, heap: &mut Heap<'_>, mut budget: usize) -> Option<usize> {
        self.catch_up(heap, &mut budget);
        self.marks.advance(heap.table, &mut budget);
        self.kept.advance(heap.table, &mut budget);
        if !self.marks.is_done() || !self.kept.is_done() {
            return None;
        }
        let mut budget = budget.saturating_mul(SLOTS_PER_UNIT);
        if let Phase::DropRecords = self.phase {
            self.sweep(heap, &mut budget, Self::drop_record)?;
            (self.phase, self.cursor) = (Phase::FreeIds, 0);
        }
        self.sweep(heap, &mut budget, Self::free_id)?;
        Some(budget / SLOTS_PER_UNIT)
    }

    /// Calls `visit` on the slots from the cursor on. `None` if that uses up the budget.
    #[inline(never)]
    fn sweep(
        &mut self,
        heap: &mut Heap<'_>,
        budget: &mut usize,
        visit: impl Fn(&mut Self, &mut Heap<'_>, Slot) -> usize,
    ) -> Option<()> {
        while *budget > 0 && self.cursor < self.end {
            let work = visit(self, heap, Slot::at(self.cursor));
            *budget = budget.saturating_sub(1 + work * SLOTS_PER_UNIT);
            self.cursor += 1;
        }
        (*budget > 0).then_some(())
    }

    fn catch_up(&mut self, heap: &Heap<'_>, budget: &mut usize) {
        let mut written = std::mem::take(&mut self.written);
        for slot in heap.table.layered() {
            written.insert(slot);
            // A subscriber watches only what is on top, but a rollback will show it what is beneath.
            (heap.readings).selectors_showing(slot, |bound, root| self.add_root(bound, root));
        }
        for slot in written {
            self.marks.revisit(heap.table, slot, budget);
            self.kept.note_write(slot);
            self.note_links(heap.table.base(slot));
            for (_, version) in heap.table.versions(slot) {
                self.note_links(version.view());
            }
        }
        if FAVOURS_SPEED {
            self.catch_up_with_fields(heap, budget);
        }
    }

    fn catch_up_with_fields(&mut self, heap: &Heap<'_>, budget: &mut usize) {
        for (slot, key) in std::mem::take(&mut self.written_fields) {
            self.marks.revisit_field(heap.table, slot, &key, budget);
            self.kept.note_write(slot);
            let value = heap.table.committed().field(slot, &key);
            value.for_each_link(&mut |slot| *self.linked.get_mut(slot) = true);
        }
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn note_links(&mut self, body: Body<StoredRecord<'_>>) {
        for value in body.record().map_or(&[][..], |record| record.values) {
            value.for_each_link(&mut |slot| *self.linked.get_mut(slot) = true);
        }
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn is_in_use(&self, heap: &Heap<'_>, slot: Slot) -> bool {
        self.marks.is_reached(slot)
            || slot == Slot::ROOT
            || heap.readings.is_watched(slot)
            || heap.layers.touches(slot)
            || heap.restored.keeps(slot)
            || self.kept.keeps(slot)
    }

    /// Gives the units of work done.
    #[inline]
    fn drop_record(&mut self, heap: &mut Heap<'_>, slot: Slot) -> usize {
        let body = heap.table.base(slot);
        let width = match body {
            Body::Free | Body::Unknown => return 0,
            Body::Deleted => 0,
            Body::Live(record) => record.layout.keys().len(),
        };
        let is_wanted = self.is_in_use(heap, slot) || heap.table.id(slot).is_type_record();
        if !is_wanted && heap.ranks.keeps(slot) {
            self.spared += 1;
        } else if !is_wanted {
            heap.table.forget(slot);
            heap.ranks.forget(slot);
            heap.freshness.forget_dates(slot);
            heap.payloads.forget(slot);
            self.dropped += 1;
            return 1 + width / 8;
        }
        if width > WIDE_RECORD {
            self.drop_fields(heap, slot);
            self.note_links(heap.table.base(slot));
        } else {
            self.note_links(body);
        }
        let keep_id = |owner: Slot| *self.linked.get_mut(owner) = true;
        (heap.freshness).for_each_invalidated_owner(heap.table, slot, keep_id);
        width / 8
    }

    #[inline(never)]
    fn drop_fields(&mut self, heap: &mut Heap<'_>, slot: Slot) {
        let mut selected = self.marks.selected_keys(heap.table, slot);
        if let Some(record) = heap
            .table
            .base(slot)
            .record()
            .filter(|_| self.kept.keeps(slot))
        {
            let keys = record.layout.keys().iter();
            selected.extend(
                keys.filter(|key| self.kept.keeps_field(record, slot, key))
                    .cloned(),
            );
        }
        let is_wanted = |key: &Name| {
            !key.ends_with(')')
                || selected.contains(key)
                || heap.readings.is_field_watched(slot, key)
                || heap.restored.keeps_field(slot, key)
        };
        let is_ranked = |key: &Name| heap.ranks.keeps_field(slot, key);
        if let Some(record) = heap
            .table
            .base(slot)
            .record()
            .filter(|_| heap.ranks.keeps(slot))
        {
            let keys = record.layout.keys().iter();
            self.spared += keys.filter(|key| is_ranked(key) && !is_wanted(key)).count();
        }
        let keep = |key: &Name| is_wanted(key) || is_ranked(key);
        heap.freshness.retain_fields(slot, keep);
        heap.payloads.retain_fields(slot, keep);
        if let Some(rest) = heap.table.base(slot).record().and_then(|r| r.only(keep)) {
            heap.table.set(slot, LayerId::BASE, Body::Live(rest));
        }
    }

    #[inline]
    fn free_id(&mut self, heap: &mut Heap<'_>, slot: Slot) -> usize {
        let is_unused = heap.table.is_unknown(slot)
            && self.linked.get(slot) != Some(&true)
            && !self.is_in_use(heap, slot);
        if !is_unused {
            return 0;
        }
        if heap.ranks.keeps(slot) {
            self.spared += 1;
            return 0;
        }
        heap.ranks.forget(slot);
        heap.freshness.forget(slot);
        heap.table.free(slot);
        1
    }
}
