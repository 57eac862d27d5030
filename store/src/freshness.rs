//! Invalidation: when records, types or everything were last declared out of date.

use hashbrown::HashMap;
use tasuki_compiler::Name;

use crate::ranks::Rank;
use crate::records::Slot;

#[derive(Clone)]
pub(crate) enum Invalidation {
    Record(Slot),
    Type(Name),
    All,
}

#[derive(Default)]
pub(crate) struct Freshness {
    records: HashMap<Slot, Rank>,
    types: HashMap<Name, Rank>,
    all: Option<Rank>,
    latest: Option<Rank>,
}

impl Freshness {
    pub fn invalidate(&mut self, invalidation: Invalidation, now: Rank) {
        self.latest = Some(now);
        match invalidation {
            Invalidation::Record(slot) => self.records.insert(slot, now),
            Invalidation::Type(name) => self.types.insert(name, now),
            Invalidation::All => self.all.replace(now),
        };
    }

    /// Whether anything was invalidated since `written`; `None` stands for never written.
    pub fn any_since(&self, written: Option<Rank>) -> bool {
        self.latest > written
    }

    pub fn all_since(&self, written: Option<Rank>) -> bool {
        self.all > written
    }

    pub fn record_since(&self, slot: Slot, type_name: &Name, written: Option<Rank>) -> bool {
        let invalidated = self.records.get(&slot).max(self.types.get(type_name));
        invalidated.copied() > written
    }

    pub fn forget(&mut self, slot: Slot) {
        if !self.records.is_empty() {
            self.records.remove(&slot);
        }
    }
}
