//! What a trace asks about the readings.

use tasuki_compiler::Name;
use tasuki_compiler::bind::Bound;
use tasuki_compiler::hash::HashSet;

use super::Readings;
use crate::SubscriberKey;
use crate::delivery::Listener;
use crate::freshness::Freshness;
use crate::records::{Slot, Table};

impl Readings {
    fn is_watch(&self, key: SubscriberKey) -> bool {
        matches!(self.subscribers[key].listener, Listener::Observer(_))
    }

    /// The subscribers that are watches.
    pub fn watches(&self) -> impl Iterator<Item = SubscriberKey> {
        self.subscribers.keys().filter(|key| self.is_watch(*key))
    }

    /// Calls `visit` on the watches that read a field, or with no key, anything of the record.
    pub fn watches_reading(
        &self,
        slot: Slot,
        key: Option<&Name>,
        mut visit: impl FnMut(SubscriberKey),
    ) {
        self.nodes.readers(slot, key, |node| {
            let all = self.readings[self.nodes.reading_of(node)]
                .subscribers
                .iter();
            (all.copied().filter(|key| self.is_watch(*key))).for_each(&mut visit);
        });
    }

    /// Whether a field, or with no key, a record is read by selections for which `counts` is true.
    pub fn is_read_by(&self, slot: Slot, key: Option<&Name>, counts: fn(&Bound) -> bool) -> bool {
        let mut is_read = false;
        self.nodes.readers(slot, key, |node| {
            is_read = is_read || counts(&self.readings[self.nodes.reading_of(node)].bound);
        });
        is_read
    }

    /// The subscribers that [`flush`](Self::flush) would tell or wake.
    pub fn about_to_be_told(
        &mut self,
        table: &Table,
        freshness: &Freshness,
    ) -> HashSet<SubscriberKey> {
        self.refresh(table, freshness);
        let mut told = HashSet::default();
        for reading in self.marked.iter().filter_map(|key| self.readings.get(*key)) {
            let has_news = |key: &SubscriberKey| {
                (reading.snapshot.as_ref()).is_none_or(|new| self.subscribers[*key].is_news(new))
            };
            told.extend(reading.subscribers.iter().copied().filter(has_news));
        }
        for reading in self.woken.iter().filter_map(|key| self.readings.get(*key)) {
            told.extend(reading.subscribers.iter().copied());
        }
        told
    }
}
