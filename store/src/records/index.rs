//! Finding a slot by the hash of its id.

use tasuki_compiler::hash::HashTable;

use super::Slot;
use crate::FAVOURS_SPEED;

/// A hash table moves all that it holds when it grows, which at a million ids takes longer than a
/// frame. Past this many, the index is made of [`SHARDS`] tables that each grow by themselves.
const UNSHARDED: usize = 1 << 14;
const SHARDS: usize = 512;

/// The hash of an id.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct IdHash(pub(super) u32);

impl IdHash {
    /// Eight of its bits.
    #[inline]
    pub fn byte(self) -> usize {
        self.0 as usize % 256
    }

    /// A table takes a bucket from the low bits and a tag from the high ones.
    #[inline]
    fn wide(self) -> u64 {
        u64::from(self.0) << 32 | u64::from(self.0)
    }
}

/// Each method is given `hash_of`, as a slot's hash is kept with its id.
pub(super) struct Index {
    shards: Vec<HashTable<Slot>>,
    length: usize,
}

impl Index {
    pub fn new() -> Self {
        Self {
            shards: Vec::from([HashTable::new()]),
            length: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.length
    }

    /// Taken from the bits between those of the bucket and those of the tag.
    #[inline]
    fn shard(&self, hash: IdHash) -> usize {
        (hash.0 >> 16) as usize & (self.shards.len() - 1)
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn find(&self, hash: IdHash, is_it: impl Fn(Slot) -> bool) -> Option<Slot> {
        let shard = &self.shards[self.shard(hash)];
        shard.find(hash.wide(), |slot| is_it(*slot)).copied()
    }

    /// Adds a slot that it does not have.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn insert(&mut self, slot: Slot, hash: IdHash, hash_of: &impl Fn(Slot) -> IdHash) {
        if self.outgrows_one_table(1) {
            self.split(hash_of);
        }
        self.length += 1;
        self.place(slot, hash, hash_of);
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn place(&mut self, slot: Slot, hash: IdHash, hash_of: &impl Fn(Slot) -> IdHash) {
        let shard = self.shard(hash);
        self.shards[shard].insert_unique(hash.wide(), slot, |slot| hash_of(*slot).wide());
    }

    #[inline]
    fn outgrows_one_table(&self, more: usize) -> bool {
        FAVOURS_SPEED && self.length + more > UNSHARDED && self.shards.len() == 1
    }

    #[cold]
    fn split(&mut self, hash_of: &impl Fn(Slot) -> IdHash) {
        let shards = (0..SHARDS).map(|_| HashTable::new()).collect();
        let whole = std::mem::replace(&mut self.shards, shards);
        for slot in whole.iter().flat_map(HashTable::iter) {
            self.place(*slot, hash_of(*slot), hash_of);
        }
    }

    pub fn reserve(&mut self, more: usize, hash_of: &impl Fn(Slot) -> IdHash) {
        if self.outgrows_one_table(more) {
            self.split(hash_of);
        }
        let each = more / self.shards.len();
        for shard in &mut self.shards {
            shard.reserve(each, |slot| hash_of(*slot).wide());
        }
    }

    pub fn remove(&mut self, slot: Slot, hash: IdHash) {
        let shard = self.shard(hash);
        if let Ok(found) = self.shards[shard].find_entry(hash.wide(), |held| *held == slot) {
            found.remove();
            self.length -= 1;
        }
    }
}
