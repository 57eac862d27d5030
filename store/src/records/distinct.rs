//! The list of edges that a page has last extended, so that the next page of a feed need not look
//! at the 5,000 edges before its own.

use super::{Slot, Value};
use crate::shared::Shared;

/// Committed edges that are all there, and have no node twice. The table forgets this when a record
/// goes or any `node` field changes.
pub(crate) struct DistinctEdges {
    pub edges: Shared<Value>,
    pub nodes: SlotSet,
}

/// One bit for each slot is cleared in less time than a long list is hashed.
#[derive(Default)]
pub(crate) struct SlotSet(Vec<u64>);

impl SlotSet {
    /// Gives whether it is new.
    #[inline]
    pub fn insert(&mut self, slot: Slot) -> bool {
        let (word, bit) = (slot.index() / 64, 1 << (slot.index() % 64));
        if self.0.len() <= word {
            self.0.resize(word + 1, 0);
        }
        let is_new = self.0[word] & bit == 0;
        self.0[word] |= bit;
        is_new
    }
}
