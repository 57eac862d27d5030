//! Finding the reading of a selector.

use tasuki_compiler::Name;
use tasuki_compiler::hash::HashMap;

use super::keys::ReadingKey;
use crate::records::Slot;

/// Most records are the root of one reading at most, and rows are mounted in the order of their
/// slots, so an array serves them with none of a hash table's cache misses.
#[derive(Default)]
pub(super) struct BySelector {
    first: Vec<Option<(Name, ReadingKey)>>,
    others: HashMap<(Name, Slot), ReadingKey>,
}

impl BySelector {
    #[inline]
    pub fn get(&self, identity: &Name, slot: Slot) -> Option<ReadingKey> {
        match self.first.get(slot.index())? {
            Some((held, reading)) if held == identity => Some(*reading),
            _ if self.others.is_empty() => None,
            _ => self.others.get(&(identity.clone(), slot)).copied(),
        }
    }

    #[inline]
    pub fn insert(&mut self, identity: &Name, slot: Slot, reading: ReadingKey) {
        if self.first.len() <= slot.index() {
            self.first
                .resize((slot.index() + 1).next_multiple_of(64), None);
        }
        match &mut self.first[slot.index()] {
            vacant @ None => *vacant = Some((identity.clone(), reading)),
            Some(_) => _ = self.others.insert((identity.clone(), slot), reading),
        }
    }

    #[inline]
    pub fn remove(&mut self, identity: &Name, slot: Slot) {
        if self.first[slot.index()]
            .take_if(|held| held.0 == *identity)
            .is_none()
        {
            self.others.remove(&(identity.clone(), slot));
        }
    }
}
