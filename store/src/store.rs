//! The store's handle: locking, guards and the delivery of callbacks.

use std::cell::RefCell;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use parking_lot::ReentrantMutex;
use tasuki_compiler::bind::Bound;

use crate::collect::{Collector, RootKey};
use crate::delivery::{Due, Event, Job, Listener, deliver};
use crate::ranks::Rank;
use crate::read::SubscriberKey;
use crate::records::LayerId;
use crate::state::{Commit, State};
use crate::{
    Availability, DataId, Error, ErrorKind, MissingLink, Record, RecordSource, Selector, Snapshot,
    Stats, Updater, Writer,
};

/// How a store behaves.
#[derive(Debug, Clone)]
pub struct Options {
    /// How many released queries keep their data.
    pub release_buffer: usize,
    /// Whether a null that stands for an error leaves a stored value alone.
    pub errors_keep_data: bool,
    /// Whether writes and releases collect garbage.
    pub automatic_collection: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            release_buffer: 10,
            errors_keep_data: true,
            automatic_collection: true,
        }
    }
}

/// Records, their readers and their optimistic layers. Clones share one store.
#[derive(Clone)]
pub struct Store(Arc<Shared>);

struct Shared {
    /// Reentrant, so that an updater that calls back in finds the state borrowed and gets an
    /// error where a plain lock would hang.
    locked: ReentrantMutex<Locked>,
    local_roots: AtomicU64,
}

struct Locked {
    state: RefCell<State>,
    /// What updaters dropped or scheduled, done once they have returned.
    postponed: RefCell<Vec<Action>>,
}

/// What must not fail, even inside an updater.
enum Action {
    Undo(Undo),
    Schedule(Job),
}

enum Undo {
    Unsubscribe(SubscriberKey),
    Release(RootKey),
    RollBack(LayerId),
    FinishQuery(Rank),
}

/// Undoes a subscription, a retain, a layer or a query's ranking when dropped.
#[must_use]
pub struct Guard {
    store: Store,
    undo: Option<Undo>,
}

/// A request in flight.
#[derive(Debug)]
pub struct Ticket {
    sent: Rank,
    /// For a query, keeps the ranks of newer writes.
    ranking: Option<Guard>,
}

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
}

#[cold]
fn reentrant() -> Error {
    let message =
        "the store was used from inside an updater; use the updater's transaction instead";
    Error::new(ErrorKind::Reentrant, message)
}

impl Store {
    /// A store that holds only the root record.
    pub fn new(options: &Options) -> Self {
        Self(Arc::new(Shared {
            locked: ReentrantMutex::new(Locked {
                state: RefCell::new(State::new(options)),
                postponed: RefCell::default(),
            }),
            local_roots: AtomicU64::new(0),
        }))
    }

    /// Runs `look`, which changes nothing that anyone must be told of.
    #[inline]
    fn inspect<R>(&self, look: impl FnOnce(&mut State) -> R) -> Result<R, Error> {
        let locked = self.0.locked.lock();
        let mut state = locked.state.try_borrow_mut().map_err(|_| reentrant())?;
        Ok(look(&mut state))
    }

    /// Runs `change`, then the callbacks that are due.
    #[inline]
    fn change<R>(&self, change: impl FnOnce(&mut State) -> R) -> Result<R, Error> {
        let locked = self.0.locked.lock();
        let mut state = locked.state.try_borrow_mut().map_err(|_| reentrant())?;
        let result = change(&mut state);
        let due = state.take_due();
        drop(state);
        let postponed = locked.postponed.take();
        drop(locked);
        postponed
            .into_iter()
            .for_each(|action| self.perform(action));
        if let Some(due) = due {
            self.deliver(due);
        }
        Ok(result)
    }

    fn deliver(&self, mut due: Vec<Due>) {
        loop {
            deliver(&mut due);
            let more = self.inspect(|state| {
                state.outbox.delivered(due);
                state.take_due()
            });
            let Ok(Some(more)) = more else { return };
            due = more;
        }
    }

    fn perform(&self, action: Action) {
        let mut waiting = Some(action);
        // User closures come back out, so that they are dropped with no lock held.
        let _closures = self.change(|state| {
            match waiting.take()? {
                Action::Undo(Undo::Unsubscribe(key)) => {
                    return Some((state.readings.unsubscribe(key), None));
                }
                Action::Undo(Undo::RollBack(layer)) => {
                    return Some((None, state.remove_layer(layer)));
                }
                Action::Undo(Undo::Release(root)) => state.release(root),
                Action::Undo(Undo::FinishQuery(rank)) => state.ranks.finish(rank),
                Action::Schedule(job) => state.outbox.schedule(job),
            }
            None
        });
        if let Some(action) = waiting {
            self.0.locked.lock().postponed.borrow_mut().push(action);
        }
    }

    fn guard(&self, undo: Undo) -> Guard {
        Guard {
            store: self.clone(),
            undo: Some(undo),
        }
    }

    /// An id for the root of a mutation or a subscription event.
    pub fn new_root(&self) -> DataId {
        DataId::local_root(self.0.local_roots.fetch_add(1, Ordering::Relaxed))
    }

    /// Notes that a request is being sent. The answer to a query will rank from now.
    pub fn begin(&self, is_query: bool) -> Result<Ticket, Error> {
        let sent = self.inspect(|state| {
            let sent = state.ranks.next();
            if is_query {
                state.ranks.begin(sent);
            }
            sent
        })?;
        let ranking = is_query.then(|| self.guard(Undo::FinishQuery(sent)));
        Ok(Ticket { sent, ranking })
    }

    /// Changes committed data in one step, or not at all.
    pub fn write<R>(
        &self,
        mut context: WriteContext<'_>,
        write: impl FnOnce(&mut Writer<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let _span = tracing::debug_span!("commit").entered();
        let (result, _settled) = self.change(|state| {
            let commit = Commit {
                records: context.records,
                sent: context.ticket.map(|ticket| ticket.sent),
                ranks_from_send: context.ticket.is_some_and(|t| t.ranking.is_some()),
                settles: context.settles.as_mut().and_then(Guard::take_layer),
                query: context.query,
            };
            state.commit(commit, write)
        })?;
        result
    }

    /// Merges records into committed data.
    pub fn publish(&self, source: &RecordSource) -> Result<(), Error> {
        // Records from an earlier run may lie under its local roots, which must not be used again.
        if let Some(last) = source.iter().filter_map(|(id, _)| id.local_number()).max() {
            (self.0.local_roots).fetch_max(last.saturating_add(1), Ordering::Relaxed);
        }
        let context = WriteContext {
            records: Some(source.len()),
            ..WriteContext::default()
        };
        self.write(context, |writer| writer.publish(source))
    }

    /// Applies an optimistic update, until the guard is dropped or settled.
    pub fn push_layer(&self, updater: Updater) -> Result<Guard, Error> {
        let (layer, result) = self.change(|state| state.push_layer(updater))?;
        let guard = self.guard(Undo::RollBack(layer));
        result.map(|()| guard)
    }

    /// Reads committed data under all layers.
    pub fn read(&self, selector: &Selector) -> Result<Snapshot, Error> {
        self.inspect(|state| state.readings.read(&state.table, selector))
    }

    /// Tells `listener` whenever the snapshot differs from its last, starting from the one given.
    pub fn subscribe(
        &self,
        selector: &Selector,
        listener: impl FnMut(Event) + Send + 'static,
    ) -> Result<(Guard, Snapshot), Error> {
        let listener = Listener::new(listener);
        let subscribe = |state: &mut State| {
            state
                .readings
                .subscribe(&mut state.table, selector, listener)
        };
        let (key, snapshot) = self.inspect(subscribe)?;
        Ok((self.guard(Undo::Unsubscribe(key)), snapshot))
    }

    /// Keeps what a selector and its fragments reach from being collected.
    pub fn retain(&self, selector: &Selector) -> Result<Guard, Error> {
        let root = self.inspect(|state| state.retain(selector))?;
        Ok(self.guard(Undo::Release(root)))
    }

    /// Whether the store holds a selector's data. A fetch at or before `expired` is stale.
    pub fn check(
        &self,
        selector: &Selector,
        expired: Option<Duration>,
    ) -> Result<Availability, Error> {
        self.inspect(|state| state.check(selector, expired))
    }

    /// Whether the store holds all of a selector's data, fresh or not.
    pub fn is_complete(&self, selector: &Selector) -> Result<bool, Error> {
        self.inspect(|state| state.is_complete(selector))
    }

    /// A copy of one record under all layers.
    pub fn record(&self, id: &str) -> Result<Option<Record>, Error> {
        self.inspect(|State { table, .. }| {
            Some(table.visible().record(table.find(id)?)?.to_record(table))
        })
    }

    /// The object fields that keep a selector from being available.
    pub fn missing_links(&self, selector: &Selector) -> Result<Vec<MissingLink>, Error> {
        self.inspect(|state| state.missing_links(selector))
    }

    /// Runs `work` with the store to itself, and tells subscribers once at the end.
    pub fn batch<R>(&self, work: impl FnOnce() -> R) -> Result<R, Error> {
        let locked = self.0.locked.lock();
        self.inspect(|state| state.batches += 1)?;
        let result = catch_unwind(AssertUnwindSafe(work));
        let due = self.inspect(|state| {
            state.batches -= 1;
            state.take_due()
        });
        drop(locked);
        if let Ok(Some(due)) = due {
            self.deliver(due);
        }
        Ok(result.unwrap_or_else(|panic| resume_unwind(panic)))
    }

    /// Runs `job` after the callbacks that are due, with no lock held.
    pub fn schedule(&self, job: Job) {
        self.perform(Action::Schedule(job));
    }

    /// Collects all garbage now.
    pub fn collect(&self) -> Result<(), Error> {
        self.inspect(|state| state.collect(Collector::collect))
    }

    /// Forgets all records and layers, and refuses the answers to requests in flight.
    pub fn reset(&self) -> Result<(), Error> {
        self.change(State::reset).map(drop)
    }

    /// A copy of all records, with or without the optimistic layers.
    pub fn records(&self, with_layers: bool) -> Result<RecordSource, Error> {
        let layer = if with_layers {
            LayerId::TOP
        } else {
            LayerId::BASE
        };
        self.inspect(|state| state.table.view(layer, None).to_source())
    }

    /// Counts of what it holds and has done.
    pub fn stats(&self) -> Result<Stats, Error> {
        self.inspect(|state| state.stats())
    }

    /// Says which of the store's invariants is broken, if one is. From the first call on, every
    /// step of collection is checked as it happens.
    pub fn verify(&self) -> Result<(), String> {
        self.inspect(State::verify)
            .map_err(|error| error.to_string())?
    }
}

impl Ticket {
    /// Lets further answers rank from when they arrive.
    pub fn rank_from_arrival(&mut self) {
        self.ranking = None;
    }
}

impl Guard {
    fn take_layer(&mut self) -> Option<LayerId> {
        match self
            .undo
            .take_if(|undo| matches!(undo, Undo::RollBack(_)))?
        {
            Undo::RollBack(layer) => Some(layer),
            _ => None,
        }
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        if let Some(undo) = self.undo.take() {
            self.store.perform(Action::Undo(undo));
        }
    }
}

impl fmt::Debug for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guard").finish_non_exhaustive()
    }
}
