//! When the loaded fields were fetched, for as long as nothing has written them again.
//!
//! A query that memory can answer loads nothing, so it has no time of its own to expire from. It is
//! as old as the oldest of these that it selects, whichever query has loaded them.

use std::time::Duration;

use tasuki_compiler::Name;
use tasuki_compiler::bind::{WriteContent, WriteSet};
use tasuki_compiler::hash::HashMap;

use super::unsaved::{Note, Written};
use super::withheld::keep_committed;
use crate::check::variant_for;
use crate::records::{Slot, Table, View};

#[derive(Default)]
pub(crate) struct LoadTimes {
    fields: HashMap<Slot, HashMap<Name, Duration>>,
    /// None of them is older.
    oldest: Option<Duration>,
    additions_until_sweep: usize,
}

impl LoadTimes {
    pub fn add(&mut self, loaded: &[(Slot, Name, Duration)], table: &Table) {
        if self.additions_until_sweep == 0 {
            self.additions_until_sweep = keep_committed(&mut self.fields, table);
        }
        self.additions_until_sweep = self.additions_until_sweep.saturating_sub(loaded.len());
        for (slot, key, time) in loaded {
            let fields = self.fields.entry(*slot).or_default();
            fields.insert(key.clone(), *time);
            self.oldest = Some(self.oldest.map_or(*time, |oldest| oldest.min(*time)));
        }
    }

    pub(super) fn forget(&mut self, note: &Note) {
        let Some(fields) = self.fields.get_mut(&note.slot) else {
            return;
        };
        match &note.written {
            Written::Created | Written::Replaced => fields.clear(),
            Written::Fields(layout) => fields.retain(|key, _| layout.position(key).is_none()),
            Written::NewField(key) | Written::Field(key) | Written::OpenList(key) => {
                fields.remove(key);
            }
        }
    }

    pub(super) fn may_have_any_from(&self, time: Duration) -> bool {
        self.oldest.is_some_and(|oldest| oldest <= time)
    }

    /// Whether `set` selects a field that was fetched at `time` or before.
    pub(super) fn has_any_from(
        &self,
        time: Duration,
        view: View<'_>,
        set: &WriteSet,
        slot: Slot,
    ) -> bool {
        let Some(record) = view.record(slot) else {
            return false;
        };
        let times = self.fields.get(&slot);
        variant_for(set, record, view).fields.iter().any(|field| {
            field.keys().any(|key| {
                let fetched = times.and_then(|times| times.get(key));
                let mut is_old = fetched.is_some_and(|fetched| *fetched <= time);
                if let WriteContent::Object(set) = &field.content {
                    record.get(key).for_each_link(&mut |to| {
                        is_old = is_old || self.has_any_from(time, view, set, to);
                    });
                }
                is_old
            })
        })
    }
}
