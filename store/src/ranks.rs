//! Which write is newer, for as long as an older query can still be answered.
//!
//! A write's *rank* is a moment: when its query was sent, or else when it arrived. While an older
//! query is in flight, each field that it writes gets a *stamp* with that rank.

use tasuki_compiler::hash::HashMap;
use tasuki_compiler::{Name, usage};

use crate::records::Slot;
use crate::{DataId, Moment, Str};

/// How many records and list edits may be kept for no other reason than a query in flight.
/// Past this, a request that hangs for a week would hold on to all that was written since.
const MOST_KEPT: usize = 1 << 15;

/// What a stamp is on.
pub(crate) enum Stamped {
    Field(Name),
    /// The record was deleted, or replaced by another.
    Existence,
    /// Nothing of the record but that it must be kept, as a row that was inserted into a list.
    Presence,
}

/// An insertion into a connection or a removal from it.
#[derive(Clone)]
pub(crate) enum ListEdit {
    Insert(Insertion),
    /// By the data id or the `id` of the node.
    Remove(Str),
}

#[derive(Clone)]
pub(crate) struct Insertion {
    pub node: Slot,
    /// The edge to copy, if one was given. It may be gone by the time that this is laid over a page.
    pub edge: Option<Slot>,
    pub edge_type: Name,
    pub append: bool,
}

#[derive(Default)]
struct Stamps {
    newest: Moment,
    ended: Moment,
    fields: HashMap<Name, Moment>,
}

#[derive(Default)]
pub(crate) struct Ranks {
    /// Oldest first.
    in_flight: Vec<Moment>,
    stamps: HashMap<Slot, Stamps>,
    /// By the id of the connection, which need not exist yet; oldest first.
    list_edits: HashMap<DataId, Vec<(Moment, ListEdit)>>,
    list_edit_count: usize,
    highest_stamp: Moment,
    /// Stamps are swept when they have doubled, so that finishing a query is not a scan.
    sweep_at: usize,
    /// The queries up to this rank were given up on: what was written since is no longer known.
    overtaken: Moment,
}

impl Ranks {
    pub fn begin(&mut self, query: Moment) {
        if let Err(place) = self.in_flight.binary_search(&query) {
            self.in_flight.insert(place, query);
        }
    }

    pub fn finish(&mut self, query: Moment) {
        if let Ok(place) = self.in_flight.binary_search(&query) {
            self.in_flight.remove(place);
        }
        match self.in_flight.first() {
            Some(&oldest) if oldest < self.highest_stamp => self.sweep(oldest),
            _ => self.forget_writes(),
        }
    }

    fn sweep(&mut self, oldest: Moment) {
        if self.stamps.len() + self.list_edit_count <= self.sweep_at {
            return;
        }
        self.stamps.retain(|_, stamps| {
            stamps.fields.retain(|_, rank| *rank > oldest);
            stamps.newest > oldest
        });
        if usage::LIST_EDITS.is_possible() {
            self.list_edits.retain(|_, edits| {
                edits.retain(|(rank, _)| *rank > oldest);
                !edits.is_empty()
            });
            self.list_edit_count = self.list_edits.values().map(Vec::len).sum();
        }
        self.sweep_at = 2 * (self.stamps.len() + self.list_edit_count);
    }

    fn forget_writes(&mut self) {
        self.stamps = HashMap::default();
        self.list_edits = HashMap::default();
        self.list_edit_count = 0;
        self.sweep_at = 0;
    }

    /// Gives up on the oldest query in flight if `spared` records, or the list edits, are too many
    /// to keep for it. Gives whether it did.
    pub fn limit(&mut self, spared: usize) -> bool {
        let is_over = spared + self.list_edit_count > MOST_KEPT;
        let Some(&oldest) = self.in_flight.first().filter(|_| is_over) else {
            return false;
        };
        self.overtaken = oldest;
        self.sweep_at = 0;
        self.finish(oldest);
        true
    }

    pub fn is_overtaken(&self, query: Moment) -> bool {
        query <= self.overtaken
    }

    pub fn has_query_below(&self, rank: Moment) -> bool {
        self.in_flight.first().is_some_and(|oldest| *oldest < rank)
    }

    pub fn has_stamps_above(&self, rank: Moment) -> bool {
        self.highest_stamp > rank
    }

    /// Whether a write above `rank` set this field.
    pub fn was_set_after(&self, slot: Slot, key: &Name, rank: Moment) -> bool {
        let stamp = self.stamps.get(&slot).and_then(|s| s.fields.get(key));
        stamp.is_some_and(|stamp| *stamp > rank)
    }

    /// Whether a write above `rank` deleted or replaced this record.
    pub fn was_ended_after(&self, slot: Slot, rank: Moment) -> bool {
        self.stamps.get(&slot).is_some_and(|s| s.ended > rank)
    }

    /// The edits above `rank`, oldest first.
    pub fn edits_after(&self, connection: &str, rank: Moment) -> impl Iterator<Item = &ListEdit> {
        let edits = self.list_edits.get(connection).into_iter().flatten();
        edits.filter(move |edit| edit.0 > rank).map(|edit| &edit.1)
    }

    pub fn stamp(&mut self, written: Vec<(Slot, Stamped)>, rank: Moment) {
        for (slot, stamped) in written {
            let stamps = self.stamps.entry(slot).or_default();
            stamps.newest = rank.max(stamps.newest);
            self.highest_stamp = rank.max(self.highest_stamp);
            let held = match stamped {
                Stamped::Field(key) => stamps.fields.entry(key).or_default(),
                Stamped::Existence => &mut stamps.ended,
                Stamped::Presence => continue,
            };
            *held = rank.max(*held);
        }
    }

    pub fn log(&mut self, edits: Vec<(DataId, ListEdit)>, rank: Moment) {
        for (connection, edit) in edits {
            let logged = self.list_edits.entry(connection).or_default();
            logged.push((rank, edit));
            self.list_edit_count += 1;
            self.highest_stamp = rank.max(self.highest_stamp);
        }
        self.limit(0);
    }

    /// Whether a query in flight would undo a newer write if this record were collected.
    #[inline]
    pub fn keeps(&self, slot: Slot) -> bool {
        let Some(oldest) = self.in_flight.first() else {
            return false;
        };
        self.stamps.get(&slot).is_some_and(|s| s.newest > *oldest)
    }

    /// The same, for one field.
    pub fn keeps_field(&self, slot: Slot, key: &Name) -> bool {
        (self.in_flight.first()).is_some_and(|oldest| self.was_set_after(slot, key, *oldest))
    }

    pub fn forget(&mut self, slot: Slot) {
        if !self.stamps.is_empty() {
            self.stamps.remove(&slot);
        }
    }

    pub fn stamped_records(&self) -> usize {
        self.stamps.len()
    }
}
