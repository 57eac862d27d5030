//! Finding the reading of a selector.

use tasuki_compiler::Name;
use tasuki_compiler::hash::HashMap;

use super::keys::ReadingKey;
use crate::records::{BySlot, Slot};

/// Most records are the root of one reading at most, and rows are mounted in the order of their
/// slots, so an array serves them with none of a hash table's cache misses.
#[derive(Default)]
pub(super) struct BySelector {
    first: BySlot<Option<(Name, ReadingKey)>>,
    others: HashMap<(Name, Slot), ReadingKey>,
}

impl BySelector {
    #[inline]
    pub fn get(&self, identity: &Name, slot: Slot) -> Option<ReadingKey> {
        match self.first.get(slot)? {
            Some((held, reading)) if held == identity => Some(*reading),
            _ if self.others.is_empty() => None,
            _ => self.others.get(&(identity.clone(), slot)).copied(),
        }
    }

    #[inline]
    pub fn insert(&mut self, identity: &Name, slot: Slot, reading: ReadingKey) {
        match self.first.get_mut(slot) {
            vacant @ None => *vacant = Some((identity.clone(), reading)),
            Some(_) => _ = self.others.insert((identity.clone(), slot), reading),
        }
    }

    #[inline]
    pub fn remove(&mut self, identity: &Name, slot: Slot) {
        if (self.first.get_mut(slot))
            .take_if(|held| held.0 == *identity)
            .is_none()
        {
            self.others.remove(&(identity.clone(), slot));
        }
    }
}
