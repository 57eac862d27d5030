//! Telling other processes of a field that a payload has written and the storage does not have.
//!
//! One of them may hold it from before it was evicted. Its value may be a secret, and so may its
//! record's id and its arguments, so they are told only short digests of those.

use serde::{Deserialize, Serialize};
use tasuki_compiler::hash::{HashMap, HashSet};

use super::Place;
use crate::DataId;
use crate::state::StoreState;

/// In version 1: the low three bytes of the CRC-32 of a record's id, and of a key.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Doubt(u32, u32);

/// Too short to say what the text was. Two that agree by chance cost one request.
fn digest(text: &str) -> u32 {
    crc32fast::hash(text.as_bytes()) & 0xff_ffff
}

impl Doubt {
    pub(super) fn of(row: &str, key: &str) -> Self {
        let record = match Place::named(row) {
            Place::Record(id) => digest(id),
            Place::RootField(_) => digest(&DataId::ROOT),
        };
        Self(record, digest(key))
    }
}

impl StoreState {
    /// Makes stale the fields that `doubts` may mean.
    pub(crate) fn mark_doubted(&mut self, doubts: &[Doubt]) {
        if doubts.is_empty() {
            return;
        }
        let mut by_record = HashMap::<u32, HashSet<u32>>::default();
        for Doubt(record, key) in doubts {
            by_record.entry(*record).or_default().insert(*key);
        }
        let mut doubted = Vec::new();
        for slot in self.table.all_slots() {
            if let Some(record) = self.table.base(slot).record()
                && let Some(keys) = by_record.get(&digest(self.table.id(slot)))
            {
                let fields = record
                    .fields()
                    .filter(|(key, _)| keys.contains(&digest(key)));
                doubted.extend(fields.map(|(key, _)| (slot, key.clone())));
            }
        }
        for (slot, key) in doubted {
            self.mark_stale(slot, key);
        }
    }
}
