//! Optimistic layers. Each remembers the records that it touched, and runs again only when one of
//! those changes beneath it.

use tasuki_compiler::hash::{HashMap, HashSet};

use crate::records::{LayerId, OwnedBody, Slot, Table};
use crate::write::{Change, Journal, Writer};
use crate::{Error, Scratch};

/// An optimistic update, which may run any number of times.
pub type Updater = Box<dyn FnMut(&mut Writer<'_>) -> Result<(), Error> + Send>;

struct Layer {
    updater: Updater,
    /// The records that its last run read, wrote or linked to.
    touched: Vec<Slot>,
    changes: Vec<Change>,
}

pub(crate) struct Layers {
    layers: HashMap<LayerId, Layer>,
    /// For each record, the layers that touched it, lowest first.
    touching: HashMap<Slot, Scratch<LayerId, 2>>,
    latest: LayerId,
    errors_keep_data: bool,
}

/// The records that differ from what the layers above them last saw.
#[derive(Default)]
pub(crate) struct Rebase {
    changed: HashSet<Slot>,
    /// The layers to run again, lowest last.
    due: Vec<LayerId>,
    /// A layer that was taken out, and the records that it had changed. For the layers above it
    /// those differ even if a layer beneath it runs again and leaves them as it did before.
    removed: Option<(LayerId, Vec<Slot>)>,
}

impl Rebase {
    fn add_due(&mut self, layer: LayerId) {
        if let Err(place) = self.due.binary_search_by(|other| layer.cmp(other)) {
            self.due.insert(place, layer);
        }
    }
}

impl Layers {
    pub fn new(errors_keep_data: bool) -> Self {
        Self {
            layers: HashMap::default(),
            touching: HashMap::default(),
            latest: LayerId::BASE,
            errors_keep_data,
        }
    }

    pub fn len(&self) -> usize {
        self.layers.len()
    }

    #[inline]
    pub fn touches(&self, slot: Slot) -> bool {
        !self.touching.is_empty() && self.touching.contains_key(&slot)
    }

    /// What each layer changes, in no order.
    pub fn changes(&self) -> impl Iterator<Item = (LayerId, &[Change])> {
        (self.layers.iter()).map(|(id, layer)| (*id, layer.changes.as_slice()))
    }

    /// Puts a layer on top. `changed` hears of each field that it changes.
    /// If the updater fails, the caller must remove the layer again.
    pub fn push(
        &mut self,
        table: &mut Table,
        updater: Updater,
        changed: &mut impl FnMut(&Table, &[Change]),
    ) -> (LayerId, Result<(), Error>) {
        self.latest.0 += 1;
        let mut layer = Layer {
            updater,
            touched: Vec::new(),
            changes: Vec::new(),
        };
        let result = self.run(table, self.latest, &mut layer);
        changed(table, &layer.changes);
        self.layers.insert(self.latest, layer);
        (self.latest, result)
    }

    /// Takes a layer out, and gives its updater so that it can be dropped with no lock held.
    pub fn remove(
        &mut self,
        table: &mut Table,
        id: LayerId,
        rebase: &mut Rebase,
        changed: &mut impl FnMut(&Table, &[Change]),
    ) -> Option<Updater> {
        let layer = self.layers.remove(&id)?;
        self.withdraw(table, id, &layer.touched);
        changed(table, &layer.changes);
        self.note(rebase, id, &layer.changes);
        if !rebase.due.is_empty() {
            rebase.removed = Some((id, layer.changes.iter().map(Change::slot).collect()));
        }
        Some(layer.updater)
    }

    /// Takes all layers out. The caller clears the table.
    pub fn clear(&mut self) -> Vec<Updater> {
        self.touching.clear();
        self.layers.drain().map(|(_, l)| l.updater).collect()
    }

    /// Notes changes made at the height of `layer`.
    pub fn note(&self, rebase: &mut Rebase, layer: LayerId, changes: &[Change]) {
        if self.touching.is_empty() {
            return;
        }
        for slot in changes.iter().map(Change::slot) {
            if let Some(next) = self.next_touching(slot, layer) {
                rebase.changed.insert(slot);
                rebase.add_due(next);
            }
        }
    }

    /// Runs the affected layers again, from the lowest up.
    pub fn rebase(
        &mut self,
        table: &mut Table,
        mut rebase: Rebase,
        changed: &mut impl FnMut(&Table, &[Change]),
    ) {
        while let Some(id) = rebase.due.pop() {
            if let Some((removed, slots)) = &mut rebase.removed
                && *removed < id
            {
                rebase.changed.extend(slots.drain(..));
            }
            let Some(mut layer) = self.layers.remove(&id) else {
                continue;
            };
            let touched = std::mem::take(&mut layer.touched);
            let before = self.withdraw(table, id, &touched);
            changed(table, &layer.changes);
            if let Err(error) = self.run(table, id, &mut layer) {
                tracing::warn!(%error, "an optimistic update no longer applies");
            }
            changed(table, &layer.changes);

            // A record that comes out as it did before need not disturb the layers above.
            let written = layer.changes.iter().map(Change::slot);
            rebase.changed.extend(written.clone());
            for (slot, old) in &before {
                if table.body(*slot, id).is_same(old.view()) {
                    rebase.changed.remove(slot);
                } else {
                    rebase.changed.insert(*slot);
                }
            }
            // Each layer hands a changed record on to the next one that touched it.
            for slot in touched.into_iter().chain(written) {
                if rebase.changed.contains(&slot)
                    && let Some(next) = self.next_touching(slot, id)
                {
                    rebase.add_due(next);
                }
            }
            self.layers.insert(id, layer);
        }
    }

    fn next_touching(&self, slot: Slot, above: LayerId) -> Option<LayerId> {
        let layers = self.touching.get(&slot)?;
        layers
            .get(layers.partition_point(|id| *id <= above))
            .copied()
    }

    fn run(&mut self, table: &mut Table, id: LayerId, layer: &mut Layer) -> Result<(), Error> {
        let mut journal = Journal::default();
        let result =
            Writer::new(table, id, &mut journal, self.errors_keep_data).run(&mut layer.updater);
        let mut touched = journal.seen.into_inner();
        touched.extend(
            journal
                .sought
                .into_inner()
                .iter()
                .map(|id| table.intern(id)),
        );
        tasuki_compiler::sort_by(&mut touched, Ord::cmp);
        touched.dedup();
        for slot in &touched {
            let layers = self.touching.entry(*slot).or_default();
            layers.insert(layers.partition_point(|other| *other < id), id);
            if result.is_err() {
                table.remove_version(*slot, id);
            }
        }
        (layer.touched, layer.changes) = (touched, journal.changes);
        result
    }

    /// Removes all that a layer's last run left behind, and gives its versions of records.
    fn withdraw(
        &mut self,
        table: &mut Table,
        id: LayerId,
        touched: &[Slot],
    ) -> Scratch<(Slot, OwnedBody), 4> {
        let mut versions = Scratch::<_, 4>::new();
        for slot in touched {
            versions.extend(table.remove_version(*slot, id).map(|body| (*slot, body)));
            let Some(layers) = self.touching.get_mut(slot) else {
                continue;
            };
            if let Ok(position) = layers.binary_search(&id) {
                layers.remove(position);
            }
            if layers.is_empty() {
                self.touching.remove(slot);
            }
        }
        versions
    }
}
