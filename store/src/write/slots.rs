//! Giving the entries of a response their slots, and the new ones their text.
//!
//! The ids and short strings of neighbouring new records share a block. Such records mostly go
//! together too; one that outlives the others keeps about [`BLOCK`] bytes.

use arcstr::ArcStr;
use std::iter::repeat_n;

use super::Writer;
use super::incoming::Incoming;
use crate::flat::{Cell, FlatSource, Span};
use crate::records::{IdHash, Scalar, Slot, Value};
use crate::shared::fill;
use crate::slice::Slice;
use crate::{DataId, Scratch, Str};

const BLOCK: usize = 1024;
/// A longer string has an allocation of its own.
const LONGEST_SHARED: usize = 256;

/// Whether a string follows the `used` bytes of its record in a block.
#[inline]
fn is_shared(text: Span, used: usize) -> bool {
    text.range().len() <= LONGEST_SHARED && used <= BLOCK
}

/// The new entries whose text has yet to become a block.
#[derive(Default)]
struct Pending {
    text: String,
    /// Each entry, with the hash of its id and the start of that in `text`.
    entries: Scratch<(usize, IdHash, u16), 32>,
}

impl Pending {
    #[inline]
    fn add(&mut self, source: &FlatSource, index: usize, hash: IdHash) {
        let (entry, start) = (&source.entries[index], self.text.len());
        if self.text.capacity() == 0 {
            self.text
                .reserve(source.text.len().min(BLOCK + LONGEST_SHARED));
        }
        self.entries.push((index, hash, start as u16));
        self.text.push_str(source.text(entry.id));
        for cell in source.cells_of(entry) {
            if let Cell::Text(text) = *cell
                && text != entry.id
                && is_shared(text, self.text.len() - start)
            {
                self.text.push_str(source.text(text));
            }
        }
    }
}

impl Writer<'_> {
    pub(super) fn assign_slots<'s>(&mut self, source: &'s FlatSource) -> Incoming<'s> {
        let count = source.entries.len();
        // The records beyond what the store holds are new for sure, barring repeats.
        if count > self.table.ids() {
            self.table.reserve(count);
            self.journal.changes.reserve(count);
        }
        let mut incoming = Incoming {
            source,
            slots: repeat_n(Slot::ROOT, count).collect(),
            is_new: repeat_n(false, count).collect(),
        };
        let mut pending = Pending::default();
        // A response that is fetched again has its records in the order of their slots.
        let mut likely = None;
        for (index, entry) in source.entries.iter().enumerate() {
            let id = source.text(entry.id);
            let mut found = likely.filter(|slot| self.table.has_id(*slot, id));
            if found.is_none() {
                let hash = self.table.hash(id);
                found = self.table.find_hashed(id, hash);
                if found.is_none() && id.len() <= LONGEST_SHARED {
                    pending.add(source, index, hash);
                } else if found.is_none() {
                    found = Some(self.table.add(id.into(), hash));
                }
            }
            likely = found.map(|slot| Slot::at(slot.index() + 1));
            incoming.slots[index] = found.unwrap_or(Slot::ROOT);
            if pending.text.len() >= BLOCK {
                self.add_ids(&mut pending, &mut incoming);
            }
        }
        if !pending.entries.is_empty() {
            self.add_ids(&mut pending, &mut incoming);
        }
        if self.is_layer() {
            self.journal
                .seen
                .get_mut()
                .extend_from_slice(&incoming.slots);
        }
        incoming
    }

    fn add_ids(&mut self, pending: &mut Pending, incoming: &mut Incoming<'_>) {
        let block = ArcStr::from(pending.text.as_str());
        pending.text.clear();
        // A response may have one new record twice. A bit for each hash rules out most of them.
        let mut seen = [0u64; 4];
        for &(index, hash, start) in &pending.entries {
            let id = incoming.source.entries[index].id;
            let (word, bit) = (&mut seen[hash.byte() / 64], 1 << (hash.byte() % 64));
            let twin =
                (*word & bit != 0).then(|| self.table.find_hashed(incoming.source.text(id), hash));
            *word |= bit;
            incoming.slots[index] = twin.flatten().unwrap_or_else(|| {
                incoming.is_new[index] = true;
                let id = DataId(Slice::part(&block, start, id.range().len() as u16));
                self.table.add(id, hash)
            });
        }
        pending.entries.clear();
    }
}

impl Incoming<'_> {
    /// Sets the missing `values` of an entry's own record, which has this `id` in the table.
    #[inline]
    pub(super) fn fill(&self, index: u32, id: &DataId, values: &mut [Value]) {
        let entry = self.entry(index);
        let (is_new, mut used) = (self.is_new[index as usize], entry.id.range().len());
        let text = |text| Value::Scalar(Scalar::Text(Str(text)));
        for (cell, value) in self.source.cells_of(entry).iter().zip(values) {
            match *cell {
                Cell::Text(span) if span == entry.id => fill(value, text(id.0.clone())),
                Cell::Text(span) if is_new && is_shared(span, used) => {
                    let length = span.range().len();
                    match id.0.neighbour(used as u16, length as u16) {
                        Some(shared) => fill(value, text(shared)),
                        None => *value = self.value(*cell),
                    }
                    used += length;
                }
                Cell::Link(entry) => fill(value, Value::Link(self.slot(entry))),
                Cell::Int(int) => fill(value, Value::Scalar(Scalar::Int(int))),
                other => *value = self.value(other),
            }
        }
    }
}
