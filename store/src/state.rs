//! Everything behind the store's lock, and the order in which a write passes through it.

use std::time::Duration;

use crate::check::{Availability, Checker, MissingLink};
use crate::collect::{Collector, Heap, RootKey, Roots, Written};
use crate::delivery::{Due, Outbox};
use crate::freshness::Freshness;
use crate::layers::{Layers, Rebase, Updater};
use crate::ranks::{Rank, Ranks};
use crate::read::Readings;
use crate::records::{LayerId, Slot, Table};
use crate::verify::Audit;
use crate::write::{Change, Journal, Writer};
use crate::{Answered, Error, ErrorKind, Options, Selector};

/// A write to committed data.
#[derive(Default)]
pub(crate) struct Commit<'a> {
    /// How many records it writes, if that is known.
    pub records: Option<usize>,
    /// When its request was sent, if it answers one.
    pub sent: Option<Rank>,
    /// Whether it ranks from then, as a query does.
    pub ranks_from_send: bool,
    pub settles: Option<LayerId>,
    pub query: Option<Answered<'a>>,
}

pub(crate) struct State {
    pub table: Table,
    pub ranks: Ranks,
    pub layers: Layers,
    pub readings: Readings,
    pub roots: Roots,
    pub collector: Collector,
    pub outbox: Outbox,
    pub batches: usize,
    pub audit: Audit,
    freshness: Freshness,
    last_reset: Rank,
    /// The best guess at the size of the next edit.
    last_edit_size: usize,
    errors_keep_data: bool,
}

/// Tells the readings and the collector of changes.
fn observer<'a>(
    readings: &'a mut Readings,
    collector: &'a mut Collector,
) -> impl FnMut(&Table, &[Change]) + 'a {
    |table, changes| {
        readings.changed(table, changes);
        collector.note_changes(changes);
    }
}

impl State {
    pub fn new(options: &Options) -> Self {
        Self {
            table: Table::new(),
            ranks: Ranks::default(),
            layers: Layers::new(options.errors_keep_data),
            readings: Readings::default(),
            roots: Roots::new(options.release_buffer),
            collector: Collector::new(options.automatic_collection),
            outbox: Outbox::default(),
            batches: 0,
            audit: Audit::Off,
            freshness: Freshness::default(),
            last_reset: Rank::default(),
            last_edit_size: 0,
            errors_keep_data: options.errors_keep_data,
        }
    }

    /// The callbacks that the caller must run once it has let go of the lock.
    #[inline]
    pub fn take_due(&mut self) -> Option<Vec<Due>> {
        if self.batches > 0 {
            return None;
        }
        self.readings.flush(&self.table, &mut self.outbox);
        self.outbox.claim()
    }

    /// Also gives the updater of the layer that it settled, to be dropped with no lock held.
    pub fn commit<R>(
        &mut self,
        commit: Commit<'_>,
        write: impl FnOnce(&mut Writer<'_>) -> Result<R, Error>,
    ) -> (Result<R, Error>, Option<Updater>) {
        if commit.sent.is_some_and(|sent| sent < self.last_reset) {
            let message = "the store was reset while the request was in flight";
            return (Err(Error::new(ErrorKind::Cancelled, message)), None);
        }
        // Collecting before the write leaves its data readable even if nothing retains it.
        self.collect_if_due(commit.records.unwrap_or(self.last_edit_size));
        let now = self.ranks.next();
        let rank = commit
            .sent
            .filter(|_| commit.ranks_from_send)
            .unwrap_or(now);
        let mut journal = Journal::default();
        let writer = Writer::new(
            &mut self.table,
            LayerId::BASE,
            &mut journal,
            self.errors_keep_data,
        );
        let result = writer.ranked(&self.ranks, rank).run(write);
        tracing::debug!(
            changes = journal.changes.len(),
            failed = result.is_err(),
            "committed"
        );

        if commit.records.is_none() {
            self.last_edit_size = journal.changes.len();
        }
        let mut changed = observer(&mut self.readings, &mut self.collector);
        let mut rebase = Rebase::default();
        changed(&self.table, &journal.changes);
        let settled = (commit.settles).and_then(|layer| {
            self.layers
                .remove(&mut self.table, layer, &mut rebase, &mut changed)
        });
        self.layers
            .note(&mut rebase, LayerId::BASE, &journal.changes);
        self.layers.rebase(&mut self.table, rebase, &mut changed);
        drop(changed);

        if result.is_ok() {
            self.ranks.stamp(journal.stamps, rank);
            for invalidation in journal.invalidations {
                self.readings.invalidate(&self.table, &invalidation);
                self.freshness.invalidate(invalidation, now);
            }
            if let Some(Answered {
                query,
                time,
                partly,
            }) = commit.query
                && self.roots.wrote(
                    query,
                    Written {
                        rank: now,
                        time,
                        partly,
                    },
                )
            {
                self.collector.note_root(query, Slot::ROOT);
            }
        }
        (result, settled)
    }

    pub fn push_layer(&mut self, updater: Updater) -> (LayerId, Result<(), Error>) {
        self.collect_if_due(0);
        let mut changed = observer(&mut self.readings, &mut self.collector);
        self.layers.push(&mut self.table, updater, &mut changed)
    }

    pub fn remove_layer(&mut self, layer: LayerId) -> Option<Updater> {
        let mut changed = observer(&mut self.readings, &mut self.collector);
        let mut rebase = Rebase::default();
        let updater = self
            .layers
            .remove(&mut self.table, layer, &mut rebase, &mut changed);
        self.layers.rebase(&mut self.table, rebase, &mut changed);
        updater
    }

    pub fn retain(&mut self, selector: &Selector) -> RootKey {
        let slot = self.table.intern(&selector.id);
        self.collector.note_root(&selector.bound, slot);
        self.roots.retain(&selector.bound, slot)
    }

    pub fn release(&mut self, root: RootKey) {
        if self.roots.release(root) {
            self.collector.note_release();
            self.collect_if_due(0);
        }
    }

    /// `records` is the size of the write that the caller is waiting for anyway.
    #[inline]
    fn collect_if_due(&mut self, records: usize) {
        if self.collector.is_due(&self.table, &self.roots) {
            self.collect(|collector, heap, roots| collector.step(heap, roots, records));
        }
    }

    pub fn collect(&mut self, how: impl FnOnce(&mut Collector, &mut Heap<'_>, &Roots)) {
        // In a batch, subscribers may be about to read records that they do not watch yet.
        self.readings.refresh(&self.table);
        self.readings.collected();
        let before = self.audit.is_on().then(|| self.read_retained());
        let mut heap = Heap {
            table: &mut self.table,
            ranks: &mut self.ranks,
            freshness: &mut self.freshness,
            readings: &self.readings,
            layers: &self.layers,
        };
        how(&mut self.collector, &mut heap, &self.roots);
        if let Some(before) = before {
            self.audit_collection(before);
        }
    }

    /// `expired` is the latest time at which a fetch is too old.
    pub fn check(&self, selector: &Selector, expired: Option<Duration>) -> Availability {
        let Some(slot) = self.table.find(&selector.id) else {
            return Availability::Missing;
        };
        let written = self.roots.written(&selector.bound, slot);
        let mut checker = Checker::new(
            self.table.visible(),
            &self.freshness,
            written.map(|w| w.rank),
        );
        checker.record(selector.bound.writer(), slot, true);
        let fetched = written.and_then(|written| written.time);
        if checker.stale {
            Availability::Stale
        } else if checker.missing {
            Availability::Missing
        } else if (fetched.is_some() && fetched <= expired) || written.is_some_and(|w| w.partly) {
            Availability::Stale
        } else {
            Availability::Available
        }
    }

    pub fn is_complete(&self, selector: &Selector) -> bool {
        let never_invalidated = Freshness::default();
        let mut checker = Checker::new(self.table.visible(), &never_invalidated, None);
        self.table.find(&selector.id).is_some_and(|slot| {
            checker.record(selector.bound.writer(), slot, true);
            !checker.missing
        })
    }

    pub fn missing_links(&self, selector: &Selector) -> Vec<MissingLink> {
        let mut checker = Checker::new(self.table.visible(), &self.freshness, None);
        checker.missing_links = Some(Vec::new());
        if let Some(slot) = self.table.find(&selector.id) {
            checker.record(selector.bound.writer(), slot, true);
        }
        checker.missing_links.unwrap_or_default()
    }

    /// Gives the updaters of the layers that it removed, to be dropped with no lock held.
    pub fn reset(&mut self) -> Vec<Updater> {
        self.table.clear();
        self.last_reset = self.ranks.reset();
        self.freshness = Freshness::default();
        self.roots.reset();
        self.readings.all_changed();
        self.collect(Collector::collect);
        self.layers.clear()
    }
}
