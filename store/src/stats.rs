//! Counts of what a store holds and of the work that it has done.

use crate::state::StoreState;

/// What a store holds now, and the work that it has done since it was made.
///
/// Tests can compare two of these to count work instead of timing it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Committed records, the root included.
    pub records: usize,
    /// Ids in use: records, deleted records, and ids that are only linked to or subscribed to.
    pub ids: usize,
    /// Live subscribers.
    pub subscribers: usize,
    /// Live retains, counting those of query handles.
    pub retains: usize,
    /// Pending optimistic updates.
    pub optimistic_updates: usize,
    /// Records whose writes are remembered because an older query is in flight.
    pub ranked_records: usize,
    /// Snapshots that were read or read again.
    pub reads: u64,
    /// Objects that those reads visited.
    pub objects_read: u64,
    /// New snapshots that subscribers were given.
    pub notifications: u64,
    /// Collections that ran to their end.
    pub collections: u64,
}

impl StoreState {
    pub(crate) fn stats(&self) -> Stats {
        let slots = self.table.all_slots();
        Stats {
            records: slots
                .filter_map(|slot| self.table.base(slot).record())
                .count(),
            ids: self.table.ids(),
            subscribers: self.readings.subscriber_count(),
            retains: self.roots.retains(),
            optimistic_updates: self.layers.len(),
            ranked_records: self.ranks.stamped_records(),
            reads: self.readings.work.reads,
            objects_read: self.readings.work.objects,
            notifications: self.outbox.snapshots_told,
            collections: self.collector.cycles,
        }
    }
}
