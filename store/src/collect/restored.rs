//! The records from an earlier run that are kept although no query has asked for them yet.

use slotmap::{SlotMap, new_key_type};
use tasuki_compiler::Name;
use tasuki_compiler::hash::HashSet;
use tasuki_compiler::usage::Usage;

use crate::RecordSource;
use crate::records::{Slot, Table};

static RESTORING: Usage = Usage::new();

new_key_type! {
    pub(crate) struct RestoredKey;
}

struct Kept {
    slots: HashSet<Slot>,
    /// The keys with arguments, which a wide record such as the root would otherwise lose.
    keys: HashSet<Name>,
}

#[derive(Default)]
pub(crate) struct Restored(SlotMap<RestoredKey, Kept>);

impl Restored {
    pub fn keep(&mut self, table: &Table, source: &RecordSource) -> RestoredKey {
        RESTORING.note();
        let records = source.iter().filter_map(|(_, record)| record);
        let keys = records.flat_map(|record| record.fields().map(|(key, _)| key.as_str()));
        self.0.insert(Kept {
            slots: source.iter().filter_map(|(id, _)| table.find(id)).collect(),
            keys: keys.filter(|k| k.ends_with(')')).map(Name::new).collect(),
        })
    }

    pub fn release(&mut self, key: RestoredKey) {
        if RESTORING.is_possible() {
            self.0.remove(key);
        }
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn keeps(&self, slot: Slot) -> bool {
        RESTORING.is_possible()
            && !self.0.is_empty()
            && self.0.values().any(|kept| kept.slots.contains(&slot))
    }

    pub fn keeps_field(&self, slot: Slot, key: &Name) -> bool {
        RESTORING.is_possible()
            && (self.0.values()).any(|kept| kept.keys.contains(key) && kept.slots.contains(&slot))
    }
}
