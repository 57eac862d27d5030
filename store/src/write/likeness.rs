//! Whether an id-less object is the one that had its place.
//!
//! Its id is only its path, so `bins:0` is the nails today and the bricks tomorrow. Merging the two
//! would show the bricks with the weight of the nails.

use super::Writer;
use super::incoming::{Incoming, Intent};
use crate::flat::Cell;
use crate::ranks::Stamped;
use crate::records::{Body, KEYS, Slot, Value};

/// What the objects above an entry have shown about it.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    /// Its list has changed length.
    pub is_resized: bool,
    /// It is in a list, or beneath an item of one, and nothing shows that it is the same object.
    pub is_unproven: bool,
    /// A newer write has put another object where it, or its owner, would be.
    pub is_taken: bool,
}

pub(super) struct Places {
    /// It stays empty for a response that has nothing to note, as most have not.
    by_entry: Vec<Place>,
    /// Whether an edge with another cursor or node replaces the one in its place even in a list of
    /// the same length. Relay merges the two, and so does a commit by hand.
    tells_edges_apart: bool,
}

impl Places {
    pub fn new(intent: &Intent) -> Self {
        Self {
            by_entry: Vec::new(),
            tells_edges_apart: *intent != Intent::Plain,
        }
    }

    #[inline]
    pub fn get(&self, entry: u32) -> Place {
        self.by_entry
            .get(entry as usize)
            .copied()
            .unwrap_or_default()
    }

    fn get_mut(&mut self, entry: u32) -> &mut Place {
        if self.by_entry.len() <= entry as usize {
            self.by_entry.resize(entry as usize + 1, Place::default());
        }
        &mut self.by_entry[entry as usize]
    }

    /// Notes the id-less items of a list that has another length than the one held.
    pub fn note_lengths(&mut self, incoming: &Incoming<'_>, list: Cell, held: &Value) {
        let (Some(items), Some(held)) = (incoming.items(list), held.list()) else {
            return;
        };
        if items.len() != held.len() {
            incoming.for_each_idless(list, &mut |item| self.get_mut(item).is_resized = true);
        } else if items.iter().any(|item| matches!(item, Cell::Links(_))) {
            for (inner, held) in items.iter().zip(held.iter()) {
                self.note_lengths(incoming, *inner, held);
            }
        }
    }

    /// Notes that an entry and what lies beneath it must not be written.
    pub fn leave_out(&mut self, incoming: &Incoming<'_>, entry: u32) {
        self.get_mut(entry).is_taken = true;
        for (_, cell) in incoming.fields(entry) {
            incoming.for_each_idless(cell, &mut |part| self.get_mut(part).is_taken = true);
        }
    }
}

impl Writer<'_> {
    /// Finds the entries in which an error's null must replace what is stored. It compares with
    /// the store, so it must run before any of them is written.
    pub(super) fn find_unproven(&self, incoming: &Incoming<'_>, places: &mut Places) {
        for entry in 0..incoming.slots.len() as u32 {
            let is_unproven = places.get(entry).is_unproven;
            for (_, cell) in incoming.fields(entry) {
                let is_list = matches!(cell, Cell::Links(_));
                incoming.for_each_idless(cell, &mut |part| {
                    places.get_mut(part).is_unproven = if is_list {
                        self.is_same_edge(incoming, part) != Some(true)
                    } else {
                        is_unproven
                    };
                });
            }
        }
    }

    /// Whether an entry has the cursor and the node of the edge in its place; `None` if it is no
    /// edge, or the two do not both have either.
    pub(super) fn is_same_edge(&self, incoming: &Incoming<'_>, entry: u32) -> Option<bool> {
        incoming.layout(entry).position(&KEYS.node)?;
        let mut verdict = None;
        for key in [&KEYS.cursor, &KEYS.node] {
            let (cell, held) = (
                incoming.cell(entry, key),
                self.field(incoming.slot(entry), key),
            );
            let is_path = matches!(cell, Cell::Link(node) if !incoming.entry(node).keyed);
            // A cursor that is deferred, or that the last query did not select, tells nothing.
            if is_path || held.is_missing() || matches!(cell, Cell::Missing | Cell::Failed(_)) {
                continue;
            }
            if !incoming.is_held(cell, held) {
                return Some(false);
            }
            // Any number of edges may have a null there.
            if held.is_something() {
                verdict = Some(true);
            }
        }
        verdict
    }

    /// Whether an id-less entry is plainly not the record of its type that has its place.
    #[inline]
    pub(super) fn is_another(&self, incoming: &Incoming<'_>, entry: u32, places: &Places) -> bool {
        (places.get(entry).is_resized && self.differs(incoming, entry))
            || (places.tells_edges_apart && self.is_same_edge(incoming, entry) == Some(false))
    }

    /// Whether an entry and the record in its place both have some field, and disagree about it.
    fn differs(&self, incoming: &Incoming<'_>, entry: u32) -> bool {
        let Some(record) = self.view().record(incoming.slot(entry)) else {
            return false;
        };
        *record.type_name() != incoming.layout(entry).type_name
            || (incoming.fields(entry))
                .any(|(key, cell)| self.cell_differs(incoming, cell, record.get(key)))
    }

    fn cell_differs(&self, incoming: &Incoming<'_>, cell: Cell, held: &Value) -> bool {
        if matches!(cell, Cell::Failed(_)) || !held.is_answer() {
            return false;
        }
        let mut differs = !incoming.is_held(cell, held);
        incoming.for_each_idless(cell, &mut |part| {
            differs = differs || self.differs(incoming, part)
        });
        differs
    }

    /// Whether a write of higher rank has set any field of a record.
    pub(super) fn has_newer_fields(&self, slot: Slot) -> bool {
        let record = self.view().record(slot);
        record.is_some_and(|record| record.fields().any(|(key, _)| self.is_outranked(slot, key)))
    }

    /// Forgets an id-less record and all beneath it, as another object takes its place.
    pub(super) fn vacate(&mut self, slot: Slot) {
        let mut vacated = vec![slot];
        self.view()
            .for_each_part(slot, &mut |part| vacated.push(part));
        for slot in vacated {
            self.stamp(slot, || Stamped::Existence);
            self.replace(slot, Body::Unknown);
        }
    }
}
