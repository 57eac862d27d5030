//! What is kept of the commits that are given up, when too many wait for a storage that fails.

use std::collections::BTreeMap;
use std::sync::Arc;

use tasuki_compiler::Name;

use super::patch::{Assignment, Batch, Mode, Patch, Update};

/// What is left of the patches to one row.
#[derive(Default)]
struct Rest<'a> {
    /// `None` if the record has gone.
    type_name: Option<&'a Name>,
    /// Whether the stored row, with its client fields, is of a record that has gone.
    replaces: bool,
    /// The last value that the app gave to each field.
    fields: Vec<(&'a Assignment, Option<&'a [u8]>)>,
}

/// A batch that drops from the storage all that a server could send again, and has the fields of
/// `batches` that none could.
pub(super) fn salvage(batches: &[Arc<Batch>]) -> Batch {
    let mut rests = BTreeMap::<&str, Rest<'_>>::new();
    for batch in batches {
        for (name, patch) in &batch.patches {
            rests.entry(name).or_default().add(batch, patch);
        }
    }
    // An invalidation may be among what is lost, or a server's value for a field that the app had set.
    let mut salvaged = Batch {
        drops_cache: true,
        invalidates_all: true,
        ..Batch::default()
    };
    for (name, rest) in rests {
        let patch = rest.into_patch(&mut salvaged.values);
        (salvaged.patches).extend(patch.map(|patch| (name.into(), patch)));
    }
    salvaged
}

impl<'a> Rest<'a> {
    fn add(&mut self, batch: &'a Batch, patch: &'a Patch) {
        let Patch::Update(update) = patch else {
            return self.replace();
        };
        if update.replaces || self.type_name.is_some_and(|held| *held != update.type_name) {
            self.replace();
        }
        self.type_name = Some(&update.type_name);
        for new in update.fields.iter().filter(|new| new.mode == Mode::Always) {
            self.fields.retain(|(old, _)| old.key != new.key);
            if new.is_local && !update.needs_row {
                self.fields.push((new, batch.value(new)));
            }
        }
    }

    fn replace(&mut self) {
        *self = Self {
            replaces: true,
            ..Self::default()
        };
    }

    fn into_patch(self, values: &mut Vec<u8>) -> Option<Patch> {
        let Some(type_name) = self.type_name.filter(|_| !self.fields.is_empty()) else {
            return self.replaces.then_some(Patch::Remove);
        };
        let fields = self.fields.into_iter().map(|(field, value)| Assignment {
            key: field.key.clone(),
            value: value.map(|value| {
                values.extend_from_slice(value);
                values.len() - value.len()..values.len()
            }),
            is_stale: true,
            is_witness: false,
            ..*field
        });
        Some(Patch::Update(Update {
            type_name: type_name.clone(),
            replaces: self.replaces,
            needs_row: false,
            is_new: false,
            fields: fields.collect(),
        }))
    }
}
