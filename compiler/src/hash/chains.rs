//! Finds the places in a list by the hashes of what is there, and knows nothing else of it.

use std::hash::{BuildHasher, Hash, Hasher};

use ahash::AHasher;

use super::Seeded;

/// No place.
const END: usize = usize::MAX;
/// Up to so many places are searched one by one, which saves an allocation.
const FEW: usize = 8;

#[derive(Clone, Default)]
pub(super) struct Chains {
    /// For each place: its hash, and the next place in its chain.
    links: Vec<(usize, usize)>,
    /// The first place of each chain, by the low bits of a hash. Empty while the places are few.
    heads: Vec<usize>,
}

impl Chains {
    /// The first place that has `hash`, or the one after `previous`.
    pub fn next(&self, hash: usize, previous: Option<usize>) -> Option<usize> {
        if self.heads.is_empty() {
            let unseen = self.links.get(..previous.unwrap_or(self.links.len()))?;
            return unseen.iter().rposition(|link| link.0 == hash);
        }
        let mut place = match previous {
            Some(previous) => self.links.get(previous)?.1,
            None => *self.heads.get(hash & (self.heads.len() - 1))?,
        };
        loop {
            let (held, next) = *self.links.get(place)?;
            if held == hash {
                return Some(place);
            }
            place = next;
        }
    }

    /// Adds a place at the end.
    pub fn push(&mut self, hash: usize) {
        self.reserve(1);
        self.links.push((hash, END));
        self.link(self.links.len() - 1);
    }

    pub fn reserve(&mut self, more: usize) {
        let needed = self.links.len() + more;
        if needed > self.heads.len().max(FEW) {
            self.links.reserve(more);
            self.heads = vec![END; (2 * needed).next_power_of_two()];
            (0..self.links.len()).for_each(|place| self.link(place));
        }
    }

    /// Follows `Vec::swap_remove`.
    pub fn swap_remove(&mut self, place: usize) {
        let last = self.links.len() - 1;
        self.unlink(place);
        if place != last {
            self.unlink(last);
        }
        self.links.swap_remove(place);
        if place != last {
            self.link(place);
        }
    }

    pub fn clear(&mut self) {
        self.links.clear();
        self.heads.clear();
    }

    fn link(&mut self, place: usize) {
        let (mask, link) = (self.heads.len().wrapping_sub(1), &mut self.links[place]);
        if let Some(head) = self.heads.get_mut(link.0 & mask) {
            link.1 = std::mem::replace(head, place);
        }
    }

    fn unlink(&mut self, place: usize) {
        let (mask, (hash, next)) = (self.heads.len().wrapping_sub(1), self.links[place]);
        let Some(mut pointer) = self.heads.get_mut(hash & mask) else {
            return;
        };
        while *pointer != place {
            let before = *pointer;
            pointer = &mut self.links[before].1;
        }
        *pointer = next;
    }
}

pub(super) fn hash<K: Hash + ?Sized>(key: &K) -> usize {
    let mut hasher = Shared::new();
    key.hash(&mut hasher);
    hasher.finish() as usize
}

/// Keeps the hasher's code from being copied into the `hash` of each type of key.
struct Shared(AHasher);

impl Shared {
    fn new() -> Self {
        Self(Seeded.build_hasher())
    }
}

impl Hasher for Shared {
    fn finish(&self) -> u64 {
        self.0.finish()
    }

    fn write(&mut self, bytes: &[u8]) {
        super::write(&mut self.0, bytes);
    }

    fn write_u8(&mut self, number: u8) {
        self.write_u32(number.into());
    }

    fn write_u32(&mut self, number: u32) {
        self.0.write_u32(number);
    }

    fn write_usize(&mut self, number: usize) {
        self.write_u32(number as u32);
    }
}
