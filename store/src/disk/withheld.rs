//! The fields that payloads have brought, and that were not stored as no query reached them.
//!
//! A query may yet be answered from them with no request, and must find them after a restart too.

use std::time::Duration;

use tasuki_compiler::Name;
use tasuki_compiler::hash::HashMap;

use crate::collect::Marks;
use crate::export::Payloads;
use crate::records::{Slot, Table};

#[derive(Default)]
pub(super) struct Withheld {
    /// With the time at which each came.
    fields: HashMap<Slot, HashMap<Name, Duration>>,
    additions_until_sweep: usize,
}

impl Withheld {
    pub fn is_empty(&self) -> bool {
        self.fields.is_empty()
    }

    /// A field that is withheld again keeps its time.
    pub fn add(&mut self, slot: Slot, key: &Name, time: Duration) {
        let fields = self.fields.entry(slot).or_default();
        fields.entry(key.clone()).or_insert(time);
        self.additions_until_sweep = self.additions_until_sweep.saturating_sub(1);
    }

    /// Gives its time, if it was withheld.
    pub fn release(&mut self, slot: Slot, key: &Name) -> Option<Duration> {
        let fields = self.fields.get_mut(&slot)?;
        let time = fields.remove(key);
        if fields.is_empty() {
            self.fields.remove(&slot);
        }
        time
    }

    /// The records of which `reached` selects a withheld field.
    pub fn selected_by(&self, reached: &Marks, table: &Table) -> Vec<Slot> {
        let is_selected = |(slot, fields): &(&Slot, &HashMap<Name, Duration>)| {
            let selected = reached.selected_keys(table, **slot);
            selected.iter().any(|key| fields.contains_key(key))
        };
        let candidates = (self.fields.iter()).filter(|(slot, _)| reached.is_reached(**slot));
        (candidates.filter(is_selected).map(|(slot, _)| *slot)).collect()
    }

    /// Each time that it may have doubled, forgets the fields that were collected.
    pub fn sweep_if_grown(&mut self, payloads: &Payloads, table: &Table) {
        if self.additions_until_sweep == 0 {
            self.fields.retain(|slot, _| payloads.has(*slot));
            self.additions_until_sweep = keep_committed(&mut self.fields, table);
        }
    }
}

/// Drops the times of the fields that `table` no longer has, and gives how many are left.
pub(super) fn keep_committed(
    times: &mut HashMap<Slot, HashMap<Name, Duration>>,
    table: &Table,
) -> usize {
    times.retain(|slot, fields| {
        fields.retain(|key, _| table.has_committed(*slot, key));
        !fields.is_empty()
    });
    times.values().map(|fields| fields.len()).sum()
}
