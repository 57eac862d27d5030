//! The environment, and what it does without a network.

mod builder;
mod redirect;
mod subscribe;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::{AbortHandle, Abortable};
use tasuki_normalizer::Limits;
use tasuki_store::{Selector, Store, WriteContext};

pub use builder::EnvironmentBuilder;

use crate::network::Network;
use crate::requests::{Exchange, Loaders, OpenStreams};
use crate::target::Selectors;
use crate::{
    Availability, Clock, Committed, Error, Guard, Output, RecordSource, ResponseBody, Snapshot,
    Stats, Target, Task, ToOperation, Transaction,
};

/// A store of records, and the network that fills it. Clones are cheap and share both.
///
/// | To | Call |
/// |---|---|
/// | get a query's data once | [`fetch`](Self::fetch) |
/// | keep a view current, with loading and error states | [`watch`](Self::watch) |
/// | change data on the server | [`mutate`](Self::mutate) |
/// | receive a GraphQL subscription | [`listen`](Self::listen) |
/// | work with the store alone | [`commit`](Self::commit), [`read`](Self::read), [`subscribe`](Self::subscribe), [`update`](Self::update) |
///
/// Callbacks run with no lock held and may use the environment freely. Updaters run under the
/// store's lock: there, every method gives [`ErrorKind::Reentrant`](crate::ErrorKind::Reentrant).
/// The [crate's front page](crate) has an example.
#[derive(Clone)]
pub struct Environment(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub store: Store,
    pub limits: Limits,
    pub network: Option<Arc<dyn Network>>,
    pub clock: Box<dyn Clock>,
    pub loaders: Loaders,
    pub open_streams: OpenStreams,
    spawner: Option<Box<dyn Fn(Task) + Send + Sync>>,
    query_expiry: Option<Duration>,
    redirects: redirect::Redirects,
    resets: AtomicU64,
}

impl Environment {
    /// Starts to set up an environment.
    pub fn builder() -> EnvironmentBuilder {
        EnvironmentBuilder::default()
    }

    /// Stores a response as if the operation had been sent and answered just now, and tells the
    /// subscribers whose data it changed.
    ///
    /// A query that nothing retains enters the release buffer if that has room.
    ///
    /// # Errors
    /// If the response has no data, is of the wrong shape, or gives one id to two types.
    /// The store is then unchanged.
    pub fn commit(
        &self,
        operation: impl ToOperation,
        response: impl ResponseBody,
    ) -> Result<Committed, Error> {
        let bytes = response.response_bytes(self.0.limits)?;
        Exchange::new(self, operation.to_operation()?.bound, None).commit(&bytes)
    }

    /// Reads an operation or a fragment from the store, optimistic updates included.
    ///
    /// # Errors
    /// A typed value never has a hole, so reading one fails if data is missing, if its record was
    /// deleted, or if a field throws. A [`Snapshot`] shows all of that in place of failing.
    pub fn read<G: Target>(&self, target: G) -> Result<G::Output, Error> {
        match target.selectors()? {
            Selectors::One(selector) => Output::from_snapshot(&self.0.store.read(&selector)?),
            Selectors::Many(selectors) => Output::from_snapshots(&self.read_all(&selectors)?),
        }
    }

    pub(crate) fn read_all(&self, selectors: &[Selector]) -> Result<Vec<Snapshot>, Error> {
        let store = &self.0.store;
        store.batch(|| {
            selectors
                .iter()
                .map(|selector| store.read(selector))
                .collect()
        })?
    }

    /// Whether the store holds all that an operation and its fragments select, and whether it is fresh.
    ///
    /// # Errors
    /// If the operation's variables cannot be used.
    pub fn check(&self, operation: impl ToOperation) -> Result<Availability, Error> {
        self.availability(&crate::operation::root_selector(
            &operation.to_operation()?.bound,
        ))
    }

    pub(crate) fn availability(&self, query: &Selector) -> Result<Availability, Error> {
        let expired = (self.0.query_expiry).and_then(|age| self.0.clock.now().checked_sub(age));
        self.0.store.check(query, expired)
    }

    /// The time, if anything depends on it.
    #[inline]
    pub(crate) fn fetch_time(&self) -> Option<Duration> {
        self.0.query_expiry.map(|_| self.0.clock.now())
    }

    /// Edits committed data in one transaction, and gives what `updater` returns.
    ///
    /// # Errors
    /// If the updater returns an error or panics. The store is then unchanged.
    pub fn update<R>(
        &self,
        updater: impl FnOnce(&mut Transaction<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        self.0.store.write(WriteContext::default(), |writer| {
            updater(&mut Transaction::new(writer, self.0.limits))
        })
    }

    /// Runs `work` and tells subscribers once at the end, of all that it changed.
    ///
    /// Other threads wait to use the store until then, so `work` must not wait for them. Each write
    /// in it stands alone: one that fails does not undo those before it.
    ///
    /// # Errors
    /// Only inside an updater.
    pub fn batch<R>(&self, work: impl FnOnce() -> R) -> Result<R, Error> {
        self.0.store.batch(work)
    }

    /// Keeps the records that an operation or fragment reaches, through its spreads too, from being
    /// collected until the guard is dropped.
    ///
    /// # Errors
    /// If the target's variables cannot be used.
    pub fn retain(&self, target: impl Target) -> Result<Guard, Error> {
        match target.selectors()? {
            Selectors::One(selector) => self.0.store.retain(&selector).map(Guard::store),
            Selectors::Many(selectors) => {
                let guards = selectors
                    .iter()
                    .map(|selector| self.0.store.retain(selector));
                guards.collect::<Result<Vec<_>, _>>().map(Guard::holding)
            }
        }
    }

    /// Collects all garbage now. Writes and releases do so by themselves, a little at a time.
    ///
    /// # Errors
    /// Only inside an updater.
    pub fn collect(&self) -> Result<(), Error> {
        self.0.store.collect()
    }

    /// Forgets everything, as on logout: records, optimistic updates and the release buffer.
    ///
    /// Subscribers are told that their data is gone. Requests and GraphQL subscriptions in flight
    /// end in [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) without writing. Watches drop
    /// their last value and fetch anew.
    ///
    /// # Errors
    /// Only inside an updater.
    pub fn reset(&self) -> Result<(), Error> {
        self.batch(|| {
            self.0.resets.fetch_add(1, Ordering::Relaxed);
            self.0.loaders.cancel_all();
            self.0.open_streams.abort_all();
            self.0.store.reset()
        })?
    }

    pub(crate) fn resets(&self) -> u64 {
        self.0.resets.load(Ordering::Relaxed)
    }

    /// A copy of all records as readers see them, optimistic updates included.
    ///
    /// # Errors
    /// Only inside an updater.
    pub fn records(&self) -> Result<RecordSource, Error> {
        self.0.store.records(true)
    }

    /// A copy of the committed records, to [`encode`](RecordSource::encode) and later
    /// [`publish`](Self::publish). Retains, invalidations and fetch times are not part of it.
    ///
    /// # Errors
    /// Only inside an updater.
    pub fn export(&self) -> Result<RecordSource, Error> {
        self.0.store.records(false)
    }

    /// Merges records into the store, field by field, as one local edit.
    ///
    /// # Errors
    /// If the store has one of the ids on another type. It is then unchanged.
    pub fn publish(&self, records: &RecordSource) -> Result<(), Error> {
        self.0.store.publish(records)
    }

    /// Counts of what the store holds and has done. It visits every record.
    ///
    /// # Errors
    /// Only inside an updater.
    pub fn stats(&self) -> Result<Stats, Error> {
        self.0.store.stats()
    }

    /// For the test kit: says which of the store's invariants is broken, if one is.
    #[doc(hidden)]
    pub fn verify(&self) -> Result<(), String> {
        self.0.store.verify()
    }

    /// Runs `work` in the background until it ends or the guard is dropped.
    pub(crate) fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) -> Guard {
        let (handle, registration) = AbortHandle::new_pair();
        self.detach(Task::new(Abortable::new(work, registration).map(drop)));
        Guard::on_drop(move || handle.abort())
    }

    /// Hands a task to the executor, at a moment when no lock is held.
    pub(crate) fn detach(&self, task: Task) {
        let env = self.clone();
        self.0
            .store
            .schedule(Box::new(move || match &env.0.spawner {
                Some(spawn) => spawn(task),
                None => crate::task::spawn_by_default(task),
            }));
    }
}

impl Default for Environment {
    /// An environment with the default options and no network.
    fn default() -> Self {
        Self::builder().build()
    }
}

/// Clones of one environment are equal.
impl PartialEq for Environment {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Environment {}

impl fmt::Debug for Environment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Environment").finish_non_exhaustive()
    }
}
