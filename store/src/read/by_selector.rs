//! Finding the reading of a selector.

use tasuki_compiler::Name;
use tasuki_compiler::hash::HashMap;

use super::keys::ReadingKey;
use crate::records::{BySlot, Slot};

/// Most records are the root of one reading at most, and rows are mounted in the order of their
/// slots, so an array serves them with none of a hash table's cache misses.
#[derive(Default)]
pub(super) struct BySelector {
    first: BySlot<Option<(Address, ReadingKey)>>,
    others: HashMap<(Address, Slot), ReadingKey>,
}

/// Stands for the identity of some selections, which their reading keeps alive.
type Address = usize;

#[inline]
fn address(identity: &Name) -> Address {
    identity.as_ptr().addr()
}

impl BySelector {
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn get(&self, identity: &Name, slot: Slot) -> Option<ReadingKey> {
        match self.first.get(slot)? {
            Some((held, reading)) if *held == address(identity) => Some(*reading),
            _ if self.others.is_empty() => None,
            _ => self.get_other(identity, slot),
        }
    }

    #[inline(never)]
    fn get_other(&self, identity: &Name, slot: Slot) -> Option<ReadingKey> {
        self.others.get(&(address(identity), slot)).copied()
    }

    #[inline]
    pub fn insert(&mut self, identity: &Name, slot: Slot, reading: ReadingKey) {
        match self.first.get_mut(slot) {
            vacant @ None => *vacant = Some((address(identity), reading)),
            Some(_) => _ = self.others.insert((address(identity), slot), reading),
        }
    }

    #[inline]
    pub fn remove(&mut self, identity: &Name, slot: Slot) {
        if (self.first.get_mut(slot))
            .take_if(|held| held.0 == address(identity))
            .is_none()
        {
            self.others.remove(&(address(identity), slot));
        }
    }
}
