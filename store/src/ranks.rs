//! Which write is newer, for as long as an older query can still be answered.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use tasuki_compiler::Name;

use crate::records::Slot;

/// A moment in the life of a store.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank(u64);

#[derive(Default)]
struct Stamps {
    deleted: Rank,
    fields: HashMap<Name, Rank>,
}

#[derive(Default)]
pub(crate) struct Ranks {
    latest: Rank,
    in_flight: BTreeSet<Rank>,
    stamps: HashMap<Slot, Stamps>,
    highest_stamp: Rank,
    /// Stamps are swept when they have doubled, so that finishing a query is not a scan.
    sweep_at: usize,
}

impl Ranks {
    pub fn next(&mut self) -> Rank {
        self.latest.0 += 1;
        self.latest
    }

    pub fn begin(&mut self, query: Rank) {
        self.in_flight.insert(query);
    }

    pub fn finish(&mut self, query: Rank) {
        self.in_flight.remove(&query);
        let Some(&oldest) = self.in_flight.first().filter(|r| **r < self.highest_stamp) else {
            (self.stamps, self.sweep_at) = (HashMap::new(), 0);
            return;
        };
        if self.stamps.len() > self.sweep_at {
            self.stamps.retain(|_, stamps| {
                stamps.fields.retain(|_, rank| *rank > oldest);
                stamps.deleted > oldest || !stamps.fields.is_empty()
            });
            self.sweep_at = 2 * self.stamps.len();
        }
    }

    pub fn has_query_below(&self, rank: Rank) -> bool {
        self.in_flight.first().is_some_and(|oldest| *oldest < rank)
    }

    pub fn has_stamps_above(&self, rank: Rank) -> bool {
        self.highest_stamp > rank
    }

    /// Whether a write above `rank` set this field, or with no key, deleted this record.
    pub fn outranks(&self, slot: Slot, key: Option<&Name>, rank: Rank) -> bool {
        self.stamps.get(&slot).is_some_and(|stamps| match key {
            Some(key) => stamps.fields.get(key).is_some_and(|held| *held > rank),
            None => stamps.deleted > rank,
        })
    }

    pub fn stamp(&mut self, written: Vec<(Slot, Option<Name>)>, rank: Rank) {
        for (slot, key) in written {
            let stamps = self.stamps.entry(slot).or_default();
            let held = match key {
                Some(key) => stamps.fields.entry(key).or_default(),
                None => &mut stamps.deleted,
            };
            *held = rank.max(*held);
            self.highest_stamp = rank.max(self.highest_stamp);
        }
    }

    /// Whether a query in flight could still bring this deleted record back.
    pub fn guards_deletion(&self, slot: Slot) -> bool {
        (self.in_flight.first()).is_some_and(|oldest| self.outranks(slot, None, *oldest))
    }

    pub fn forget(&mut self, slot: Slot) {
        if !self.stamps.is_empty() {
            self.stamps.remove(&slot);
        }
    }

    pub fn retain_fields(&mut self, slot: Slot, keep: impl Fn(&Name) -> bool) {
        if let Some(stamps) = self.stamps.get_mut(&slot) {
            stamps.fields.retain(|key, _| keep(key));
        }
    }

    /// Forgets all queries and stamps, and gives the rank of that moment.
    pub fn reset(&mut self) -> Rank {
        *self = Self {
            latest: self.latest,
            ..Self::default()
        };
        self.next()
    }

    pub fn stamped_records(&self) -> usize {
        self.stamps.len()
    }
}
