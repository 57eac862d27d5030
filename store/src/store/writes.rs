//! Changing what a store holds and keeps.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use tasuki_compiler::Name;
use tasuki_compiler::bind::Bound;
use tasuki_compiler::ir::OperationKind;

use super::Store;
use crate::collect::{Afterlife, Collector};
use crate::guard::Undo;
use crate::state::{Commit, StoreState, Timing};
use crate::{
    Cause, DataId, Error, Guard, Moment, RecordSource, Role, Selector, Ticket, Updater, Writer,
};

/// The circumstances of a write.
#[derive(Default)]
pub struct WriteContext<'a> {
    /// How many records it writes, if that is known.
    pub records: Option<usize>,
    /// The request that it answers.
    pub ticket: Option<&'a Ticket>,
    /// The optimistic layer that it replaces, whether or not it succeeds.
    pub settles: Option<Guard>,
    /// The query whose data it is.
    pub query: Option<Answered<'a>>,
    /// Why it happens.
    pub cause: Cause,
    /// The operation whose response it is, for an observer.
    pub operation: Option<&'a Bound>,
}

/// A query that a write answers.
#[derive(Clone, Copy)]
pub struct Answered<'a> {
    /// The query.
    pub query: &'a Arc<Bound>,
    /// The time, if queries expire.
    pub time: Option<Duration>,
    /// Whether more parts are to come. A list that is being streamed looks whole, but is not.
    pub partly: bool,
    /// Whether it enters the release buffer if nothing retains it.
    pub is_worth_keeping: bool,
    /// Whether the request has skipped parts of it.
    pub is_pruned: bool,
}

impl Store {
    /// An id for the root of a mutation or a subscription event.
    pub fn new_root(&self) -> DataId {
        DataId::local_root(self.0.local_roots.fetch_add(1, Ordering::Relaxed))
    }

    /// Notes that a request is being sent. The answer to a query will rank from now.
    pub fn begin(&self, kind: OperationKind) -> Result<Ticket, Error> {
        let is_query = kind == OperationKind::Query;
        let sent = self.inspect(|state| {
            let sent = state.clock.tick();
            if is_query {
                state.ranks.begin(sent);
            }
            sent
        })?;
        Ok(Ticket {
            sent,
            ranking: is_query.then(|| Guard::new(self, Undo::FinishQuery(sent))),
            dates_from_send: kind != OperationKind::Subscription,
        })
    }

    /// Notes that a response has parts to come, until the guard is dropped.
    pub fn await_parts(&self) -> Result<Guard, Error> {
        self.inspect(|state| state.unfinished_responses += 1)?;
        Ok(Guard::new(self, Undo::StopAwaitingParts))
    }

    /// Changes committed data in one step, or not at all.
    pub fn write<R>(
        &self,
        mut context: WriteContext<'_>,
        write: impl FnOnce(&mut Writer<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let _span = tracing::debug_span!("commit").entered();
        let (result, _settled) = self.change(Role::Writer, |state| {
            let commit = Commit {
                records: context.records,
                timing: context.ticket.map_or(Timing::Now, Timing::Request),
                settles: context.settles.as_mut().and_then(Guard::take_layer),
                query: context.query,
                cause: std::mem::take(&mut context.cause),
                operation: context.operation,
            };
            state.commit(commit, write)
        })?;
        result
    }

    /// Runs `write`, which can only fill gaps, and which any answer in flight may overwrite.
    pub fn infer<R>(
        &self,
        write: impl FnOnce(&mut Writer<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let commit = Commit {
            timing: Timing::Inferred,
            ..Commit::default()
        };
        self.change(Role::Requester, |state| state.commit(commit, write).0)?
    }

    /// Merges records into committed data.
    pub fn publish(&self, source: &RecordSource) -> Result<(), Error> {
        self.reserve_local_roots(source);
        let context = WriteContext {
            records: Some(source.len()),
            ..WriteContext::default()
        };
        self.write(context, |writer| writer.publish(source))
    }

    /// Fills gaps with records from an earlier run, and keeps them until the guard is dropped.
    pub fn restore(&self, source: &RecordSource) -> Result<Guard, Error> {
        self.reserve_local_roots(source);
        let commit = Commit {
            records: Some(source.len()),
            timing: Timing::EarlierRun,
            ..Commit::default()
        };
        let kept = self.change(Role::Writer, |state| {
            let (result, _) = state.commit(commit, |writer| writer.restore(source));
            result.map(|()| state.restored.keep(&state.table, source))
        })??;
        Ok(Guard::new(self, Undo::ReleaseRestored(kept)))
    }

    /// Records from an earlier run may lie under its local roots, which must not be used again.
    fn reserve_local_roots(&self, source: &RecordSource) {
        if let Some(last) = source.iter().filter_map(|(id, _)| id.local_number()).max() {
            (self.0.local_roots).fetch_max(last.saturating_add(1), Ordering::Relaxed);
        }
    }

    /// Applies an optimistic update, until the guard is dropped or settled.
    pub fn push_layer(&self, updater: Updater) -> Result<Guard, Error> {
        self.push_layer_of(None, updater)
    }

    /// The same, naming its mutation for an observer.
    pub fn push_layer_of(
        &self,
        mutation: Option<&Bound>,
        updater: Updater,
    ) -> Result<Guard, Error> {
        let push = |state: &mut StoreState| state.push_layer(updater, mutation);
        let (layer, result) = self.change(Role::Requester, push)?;
        let guard = Guard::new(self, Undo::RollBack(layer));
        result.map(|()| guard)
    }

    /// The same for an update that may apply only later, once records that it lacks have come.
    pub fn push_layer_even_if_it_fails(&self, updater: Updater) -> Result<Guard, Error> {
        let (layer, _) = self.change(Role::Requester, |state| state.push_layer(updater, None))?;
        Ok(Guard::new(self, Undo::RollBack(layer)))
    }

    /// Keeps what a selector and its fragments reach from being collected. A query then goes to
    /// the release buffer.
    pub fn retain(&self, selector: &Selector) -> Result<Guard, Error> {
        match selector.bound.definition().operation {
            Some(OperationKind::Query) => self.retain_with(selector, Afterlife::Buffered),
            _ => self.retain_briefly(selector),
        }
    }

    /// The same as [`retain`](Self::retain), with no place in the release buffer afterwards.
    pub fn retain_briefly(&self, selector: &Selector) -> Result<Guard, Error> {
        self.retain_with(selector, Afterlife::None)
    }

    fn retain_with(&self, selector: &Selector, afterlife: Afterlife) -> Result<Guard, Error> {
        let root = self.inspect(|state| state.retain(selector, afterlife))?;
        Ok(Guard::new(self, Undo::Release(root)))
    }

    /// Has the next fetch of a query ask the server.
    pub fn mark_due(&self, query: &Name) -> Result<(), Error> {
        self.inspect(|state| {
            if let Some(fetch) = state.roots.last_fetch(query) {
                fetch.is_due = true;
            }
        })
    }

    /// Notes that a query's repairs may ask for only what is missing, for as long as it is retained
    /// or in the release buffer.
    pub fn allow_pruning(&self, query: &Name) -> Result<(), Error> {
        self.inspect(|state| {
            if let Some(may_prune) = state.roots.may_prune(query) {
                *may_prune = true;
            }
        })
    }

    /// Sets whether the watches of a query show it as stale until it is answered.
    pub fn set_outdated(&self, query: &Name, is_outdated: bool) -> Result<(), Error> {
        self.inspect(|state| {
            if let Some(fetch) = state.roots.last_fetch(query) {
                fetch.is_outdated = is_outdated;
            }
        })
    }

    /// Collects all garbage now.
    pub fn collect(&self) -> Result<(), Error> {
        self.inspect(|state| state.collect(Collector::collect))
    }

    /// Forgets all records and layers, and refuses the answers to requests in flight.
    pub fn reset(&self) -> Result<(), Error> {
        tasuki_compiler::usage::RESETS.note();
        let _updaters = self.change(Role::Writer, |state| {
            let updaters = state.reset();
            let at = Moment::to_bits(state.last_reset);
            self.0.last_reset.store(at, Ordering::Release);
            updaters
        })?;
        Ok(())
    }
}
