//! Everything behind the store's lock, and the order in which a write passes through it.

use std::mem::take;

use tasuki_compiler::bind::Bound;
use tasuki_compiler::{Name, OnDemand, usage};

use crate::check::{Checker, Shortfall};
use crate::collect::{Afterlife, Collector, Heap, LastFetch, Restored, RootKey, Roots};
use crate::delivery::{Due, Listener, Outbox, Role};
use crate::disk::Unsaved;
use crate::expiry::Expiry;
use crate::export::Payloads;
use crate::freshness::{Dating, Freshness, Invalidation};
use crate::guard::Undo;
use crate::layers::{Layers, Rebase, Updater};
use crate::ranks::{Ranks, Stamped};
use crate::read::Readings;
use crate::records::{KEYS, LayerId, Slot, Table, View};
use crate::trace::{Origin, Trace, origin_of};
use crate::verify::Audit;
use crate::write::{Change, Journal, Precedence, Standing, Writer};
use crate::{
    Answered, Cause, Error, ErrorKind, FAVOURS_SPEED, Moment, Options, Progress, Selector, Sight,
    SubscriberKey, Ticket,
};

/// A commit of up to this many changes leaves its list to the next.
const SMALL_COMMIT: usize = 256;

/// When the data of a write was true.
#[derive(Clone, Copy, Default)]
pub(crate) enum Timing<'a> {
    /// An edit, or a commit by hand.
    #[default]
    Now,
    Request(&'a Ticket),
    /// It follows from what the store holds, as a redirect does.
    Inferred,
    EarlierRun,
    /// Rows from a storage, which are known as of this date.
    Loaded(Moment),
    /// What another process has stored, as of this moment.
    Elsewhere(Moment),
}

/// A write to committed data.
#[derive(Default)]
pub(crate) struct Commit<'a> {
    /// How many records it writes, if that is known.
    pub records: Option<usize>,
    pub timing: Timing<'a>,
    pub settles: Option<LayerId>,
    pub query: Option<Answered<'a>>,
    pub cause: Cause,
    pub operation: Option<&'a Bound>,
}

pub(crate) struct StoreState {
    pub clock: Moment,
    pub table: Table,
    pub ranks: Ranks,
    pub freshness: Freshness,
    pub expiry: OnDemand<Expiry>,
    pub payloads: Payloads,
    pub layers: Layers,
    pub readings: Readings,
    pub roots: Roots,
    pub restored: Restored,
    pub collector: Collector,
    pub outbox: Outbox,
    pub unsaved: OnDemand<Unsaved>,
    pub trace: OnDemand<Trace>,
    pub audit: Audit,
    pub batches: usize,
    pub commits: u64,
    pub unfinished_responses: usize,
    pub last_reset: Moment,
    /// The best guess at the size of the next edit.
    last_edit_size: usize,
    /// The emptied list of the last small commit, kept for its capacity.
    spare_changes: Vec<Change>,
    /// With the last change that it has seen.
    last_check: Option<(Selector, Moment, Shortfall)>,
    pub errors_keep_data: bool,
}

/// Tells the readings, the collector and the trace of changes.
fn observer<'a>(
    readings: &'a mut Readings,
    collector: &'a mut Collector,
    trace: &'a mut OnDemand<Trace>,
) -> impl FnMut(&Table, &[Change]) + 'a {
    |table, changes| {
        readings.changed(table, changes);
        collector.note_changes(changes);
        if let Some(trace) = Trace::of(trace) {
            trace.note_changes(readings, changes);
        }
    }
}

impl StoreState {
    pub fn new(options: &Options) -> Self {
        Self {
            clock: Moment::BEGINNING,
            table: Table::new(options.entropy),
            ranks: Ranks::default(),
            freshness: Freshness::default(),
            expiry: OnDemand::default(),
            payloads: Payloads::default(),
            layers: Layers::new(options.errors_keep_data),
            readings: Readings::default(),
            roots: Roots::new(options.release_buffer),
            restored: Restored::default(),
            collector: Collector::new(options.automatic_collection, &options.kept_fields),
            outbox: Outbox::default(),
            unsaved: OnDemand::default(),
            trace: OnDemand::default(),
            audit: Audit::Off,
            batches: 0,
            commits: 0,
            unfinished_responses: 0,
            last_reset: Moment::BEGINNING,
            last_edit_size: 0,
            spare_changes: Vec::new(),
            last_check: None,
            errors_keep_data: options.errors_keep_data,
        }
    }

    /// What the caller must do once it has let go of the lock.
    #[inline]
    pub fn take_due(&mut self, role: Role) -> Option<Due> {
        if self.batches > 0 {
            return None;
        }
        if self.is_traced() {
            self.trace_flush();
        }
        (self.readings).flush(&self.table, &self.freshness, &mut self.outbox);
        self.outbox.take_due(role)
    }

    /// Gives the moment of the change that is about to be made.
    #[inline]
    pub fn begin_change(&mut self, cause: Cause) -> Moment {
        let now = self.clock.tick();
        self.readings.begin_change(now, cause);
        now
    }

    /// Also gives the updater of the layer that it settled, to be dropped with no lock held.
    pub fn commit<R>(
        &mut self,
        commit: Commit<'_>,
        write: impl FnOnce(&mut Writer<'_>) -> Result<R, Error>,
    ) -> (Result<R, Error>, Option<Updater>) {
        if usage::RESETS.is_possible()
            && matches!(commit.timing, Timing::Request(ticket) if ticket.sent < self.last_reset)
        {
            let message = "the store was reset while the request was in flight";
            return (Err(Error::new(ErrorKind::Cancelled, message)), None);
        }
        // Collecting before the write leaves its data readable even if nothing retains it.
        self.collect_if_due(commit.records.unwrap_or(self.last_edit_size));
        self.commits += 1;
        let is_repair = commit.cause.is_repair();
        let now = self.begin_change(commit.cause);
        let (rank, date) = self.rank_and_date(commit.timing, now);
        let is_saved =
            matches!(commit.timing, Timing::Now | Timing::Request(_)) && self.unsaved().is_some();
        let standing = Standing {
            precedence: match rank {
                None => Precedence::Lowest,
                Some(rank) if self.ranks.has_stamps_above(rank) => Precedence::Below(rank),
                Some(_) => Precedence::Highest,
            },
            stamps: rank.is_some_and(|rank| self.ranks.has_query_below(rank)),
            date,
            is_saved,
            ranks: &self.ranks,
            freshness: &self.freshness,
            ages: usage::MAX_AGES
                .filter(self.expiry.peek())
                .map(|it| &it.ages),
            payloads: &self.payloads,
            readings: &self.readings,
        };
        let mut journal = Journal::default();
        journal.changes = take(&mut self.spare_changes);
        let keeps_data = self.errors_keep_data;
        let writer = Writer::new(&mut self.table, LayerId::BASE, &mut journal, keeps_data);
        let result = writer.committing(&standing).run(write);
        let changes = journal.changes.len();
        tracing::debug!(changes, failed = result.is_err(), "committed");
        if commit.records.is_none() {
            self.last_edit_size = changes;
        }
        let settled = self.propagate(&journal.changes, commit.settles);
        if result.is_ok() {
            // An answer that was given up on may be older than what has been collected since.
            if rank.is_none() && matches!(commit.timing, Timing::Request(_)) {
                let written = journal.changes.iter().map(Change::slot);
                (journal.invalidations).extend(written.map(Invalidation::Record));
            }
            if matches!(commit.timing, Timing::Request(ticket) if ticket.ranking.is_none()) {
                self.doubt_payload(&journal, date);
            }
            if is_saved {
                self.note_unsaved(&mut journal, commit.records.is_none(), is_repair);
            }
            self.take_notes(&mut journal, rank, date);
            if let Some(answered) = commit.query {
                self.note_answer(answered);
            }
            if is_saved {
                self.capture_if_crowded();
            }
        }
        if self.is_traced() && (result.is_ok() || settled.is_some()) {
            let origin = match result {
                Ok(_) => origin_of(commit.timing, commit.operation),
                Err(_) => Origin::Rollback,
            };
            let layer = commit.settles.filter(|_| settled.is_some());
            self.trace_write(origin, commit.operation, commit.timing, layer);
        }
        if FAVOURS_SPEED && journal.changes.capacity() <= SMALL_COMMIT {
            journal.changes.clear();
            self.spare_changes = journal.changes;
        }
        (result, settled)
    }

    /// No rank is below every other.
    fn rank_and_date(&self, timing: Timing<'_>, now: Moment) -> (Option<Moment>, Moment) {
        match timing {
            Timing::Now => (Some(now), now),
            Timing::Inferred => (None, now),
            Timing::EarlierRun => (None, Moment::BEGINNING),
            Timing::Loaded(date) => (None, date),
            Timing::Elsewhere(known) => (Some(known), known),
            Timing::Request(ticket) => {
                let rank = match ticket.ranking {
                    Some(_) => Some(ticket.sent).filter(|sent| !self.ranks.is_overtaken(*sent)),
                    None => Some(now),
                };
                (
                    rank,
                    if ticket.dates_from_send {
                        ticket.sent
                    } else {
                        now
                    },
                )
            }
        }
    }

    /// Marks the readers of committed changes, takes a layer out, and runs again those above.
    fn propagate(&mut self, changes: &[Change], removed: Option<LayerId>) -> Option<Updater> {
        if removed.is_some() {
            // A gap that was the layer's alone may now be one that a fetch can fill.
            self.readings.wake_the_needy(self.clock);
        }
        let mut changed = observer(&mut self.readings, &mut self.collector, &mut self.trace);
        let mut rebase = Rebase::default();
        changed(&self.table, changes);
        let updater = removed.and_then(|layer| {
            (self.layers).remove(&mut self.table, layer, &mut rebase, &mut changed)
        });
        self.layers.note(&mut rebase, LayerId::BASE, changes);
        self.layers.rebase(&mut self.table, rebase, &mut changed);
        updater
    }

    /// An invalidated id is kept for a query in flight, but not for a mutation. If one was
    /// collected since a mutation was sent, it may have been of any record that the payload changes.
    fn doubt_payload(&mut self, journal: &Journal, sent: Moment) {
        if let Some(forgotten) = self.freshness.forgotten_after(sent) {
            for (slot, dating) in &journal.datings {
                if !matches!(dating, Dating::Confirmed(_)) {
                    self.invalidate(Invalidation::Record(*slot), forgotten);
                }
            }
        }
    }

    /// Keeps all that a write has left in its journal beside its changes.
    #[inline]
    fn take_notes(&mut self, journal: &mut Journal, rank: Option<Moment>, date: Moment) {
        if let Some(rank) = rank {
            self.ranks.stamp(take(&mut journal.stamps), rank);
            if usage::LIST_EDITS.is_possible() {
                self.ranks.log(take(&mut journal.list_edits), rank);
            }
        }
        for (slot, key) in take(&mut journal.from_payload) {
            self.payloads.add(&self.table, slot, key);
        }
        for (slot, key) in take(&mut journal.disclosed) {
            self.payloads.disclose(slot, &key);
        }
        if usage::MAX_AGES.is_possible() && !journal.datings.is_empty() {
            self.renew(&mut journal.datings, date);
        }
        for (slot, dating) in take(&mut journal.datings) {
            self.freshness.date(&self.table, slot, &dating, date);
            if let Dating::Replaced(key) | Dating::Confirmed(key) | Dating::Extended(key) = &dating
            {
                self.readings.redated(slot, Some(key));
                self.readings.redated(slot, Some(&KEYS.any_field));
            }
        }
        if !journal.invalidations.is_empty() {
            // Later than the write's own date, so that what it wrote is covered too.
            let now = self.clock.tick();
            for invalidation in take(&mut journal.invalidations) {
                self.invalidate(invalidation, now);
            }
        }
    }

    fn invalidate(&mut self, invalidation: Invalidation, at: Moment) {
        if self.is_traced() {
            self.trace_invalidation(&invalidation, at);
        }
        if let Invalidation::Record(slot) = invalidation {
            // The record may not be held yet, and its id must last until an older answer brings it.
            if self.ranks.has_query_below(at) {
                self.ranks.stamp(vec![(slot, Stamped::Presence)], at);
            }
            let mut redated = |slot| self.readings.redated(slot, None);
            redated(slot);
            self.table.committed().for_each_part(slot, &mut redated);
        } else {
            self.readings.all_changed();
        }
        self.freshness.invalidate(invalidation, at);
    }

    fn note_answer(&mut self, answered: Answered<'_>) {
        let query = answered.query;
        let last_fetch = self.roots.last_fetch(&query.identity).copied();
        if last_fetch.is_none() && !answered.is_worth_keeping {
            return;
        }
        if last_fetch.is_some_and(|fetch| fetch.is_outdated) {
            self.readings.wake(&query.identity, Slot::ROOT);
        }
        let mut time = answered.time;
        if usage::PRUNING.is_possible() && answered.is_pruned && time.is_some() {
            // What it skipped is as old as its own last fetch, or else may be from any other query.
            let own = last_fetch.and_then(|fetch| fetch.time);
            time = own.or_else(|| self.roots.earliest_fetch()).or(time);
        }
        let fetch = LastFetch {
            time,
            is_due: answered.partly,
            is_outdated: false,
        };
        if self.roots.wrote(query, fetch) {
            self.collector.note_root(query, Slot::ROOT);
        }
    }

    pub fn cut_short(&mut self, progress: Progress, sent: Moment, cause: Cause) {
        if sent < self.last_reset {
            return;
        }
        self.begin_change(cause);
        for (id, list) in progress.into_open_lists() {
            if let Some(slot) = self.table.find(&id)
                && self.table.has_committed(slot, &list)
                && !self.ranks.was_set_after(slot, &list, sent)
            {
                self.mark_stale(slot, list);
            }
        }
    }

    /// Makes a field stale until it is written again.
    pub fn mark_stale(&mut self, slot: Slot, key: Name) {
        self.readings.redated(slot, Some(&key));
        self.freshness.mark(slot, key, Moment::BEGINNING);
    }

    pub fn push_layer(
        &mut self,
        updater: Updater,
        mutation: Option<&Bound>,
    ) -> (LayerId, Result<(), Error>) {
        self.collect_if_due(0);
        self.begin_change(Cause::News);
        let mut changed = observer(&mut self.readings, &mut self.collector, &mut self.trace);
        let (layer, result) = self.layers.push(&mut self.table, updater, &mut changed);
        drop(changed);
        if self.is_traced() {
            self.trace_new_layer(layer, mutation);
        }
        (layer, result)
    }

    #[inline]
    pub fn subscribe(&mut self, selector: &Selector, listener: Listener) -> (SubscriberKey, Sight) {
        let now = self.clock.tick();
        (self.readings).subscribe(&mut self.table, &self.freshness, selector, listener, now)
    }

    pub fn retain(&mut self, selector: &Selector, afterlife: Afterlife) -> RootKey {
        let slot = self.table.intern(&selector.id);
        self.collector.note_root(&selector.bound, slot);
        if usage::STORAGE.is_possible() {
            self.note_reader(&selector.bound, slot);
        }
        self.roots.retain(&selector.bound, slot, afterlife)
    }

    /// Gives the closures that it took out, to be dropped with no lock held.
    pub fn undo(&mut self, undo: Undo) -> (Option<Listener>, Option<Updater>) {
        match undo {
            Undo::Unsubscribe(key) => return (self.readings.unsubscribe(key), None),
            Undo::RollBack(layer) => {
                self.begin_change(Cause::News);
                let updater = self.propagate(&[], Some(layer));
                if self.is_traced() && updater.is_some() {
                    self.trace_write(Origin::Rollback, None, Timing::Now, Some(layer));
                }
                return (None, updater);
            }
            Undo::Release(root) => {
                if self.roots.release(root) {
                    self.note_garbage();
                }
            }
            Undo::ReleaseRestored(key) => {
                self.restored.release(key);
                self.note_garbage();
            }
            Undo::FinishQuery(rank) => self.ranks.finish(rank),
            Undo::StopAwaitingParts => {
                self.unfinished_responses -= 1;
                self.readings.wake_the_needy(self.clock.tick());
            }
        }
        (None, None)
    }

    fn note_garbage(&mut self) {
        self.collector.note_release();
        self.collect_if_due(0);
    }

    /// `records` is the size of the write that the caller is waiting for anyway.
    #[inline]
    fn collect_if_due(&mut self, records: usize) {
        if self.collector.is_due(&self.table, &self.roots) {
            self.collect(|collector, heap, roots| collector.step(heap, roots, records));
        }
    }

    pub fn collect(&mut self, how: impl FnOnce(&mut Collector, &mut Heap<'_>, &Roots)) {
        self.capture_unsaved();
        // In a batch, subscribers may be about to read records that they do not watch yet.
        self.readings.refresh(&self.table, &self.freshness);
        self.readings.collected(self.clock.tick());
        let before = self.audit.is_on().then(|| self.read_retained());
        let mut heap = Heap {
            table: &mut self.table,
            ranks: &mut self.ranks,
            freshness: &mut self.freshness,
            payloads: &mut self.payloads,
            restored: &self.restored,
            readings: &self.readings,
            layers: &self.layers,
        };
        let cycles = self.collector.cycles;
        how(&mut self.collector, &mut heap, &self.roots);
        if self.is_traced() && self.collector.cycles > cycles {
            self.trace_collection();
        }
        if let Some(before) = before {
            self.audit_collection(before);
        }
    }

    /// A watch that starts asks the same twice or more, and its query may reach many thousands of rows.
    pub fn check_visible(&mut self, selector: &Selector) -> Shortfall {
        let now = self.readings.last_change();
        match &self.last_check {
            Some((checked, at, found)) if *at == now && checked == selector => *found,
            _ => {
                let found = self.check(self.table.visible(), selector);
                self.last_check = Some((selector.clone(), now, found));
                found
            }
        }
    }

    pub fn check(&self, view: View<'_>, selector: &Selector) -> Shortfall {
        let mut checker = Checker::new(view, &self.freshness);
        match selector.find(&self.table) {
            Some(slot) => checker.check(selector.bound.writer(), slot),
            None => checker.found.absent = true,
        }
        checker.found
    }

    /// Gives the updaters of the layers that it removed, to be dropped with no lock held.
    pub fn reset(&mut self) -> Vec<Updater> {
        self.last_reset = self.begin_change(Cause::News);
        if let Some(unsaved) = self.unsaved() {
            unsaved.clear();
        }
        self.table.clear();
        self.last_check = None;
        self.ranks = Ranks::default();
        self.freshness = Freshness::default();
        if let Some(expiry) = usage::MAX_AGES.filter(self.expiry.existing()) {
            expiry.forget_deadlines();
        }
        self.payloads = Payloads::default();
        self.restored.clear();
        self.roots.reset();
        self.readings.reset();
        if self.is_traced() {
            self.trace_reset();
        }
        self.collect(Collector::collect);
        self.layers.clear()
    }
}
