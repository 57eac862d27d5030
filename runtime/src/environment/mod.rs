//! The environment, and what it does without a network.

mod builder;
mod expiry;
mod reconnect;
mod redirect;
mod subscribe;

use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::{AbortHandle, Abortable};
use tasuki_compiler::usage::Usage;
use tasuki_normalizer::Limits;
use tasuki_store::{Phase, Role, Selector, Shortfall, Store, WriteContext};

pub use builder::EnvironmentBuilder;

use crate::inspect::Tracing;
use crate::network::{Network, ReconnectListener};
use crate::occasions::Occasions;
use crate::requests::{Exchange, Loaders, OpenStreams, Scopes};
use crate::storage::Attachment;
use crate::target::Selectors;
use crate::task::{SystemClock, WallClock};
use crate::temporary::TemporaryIds;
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
    /// To prove that this is `Send`, rustc walks the fields in order, and an app's futures and views
    /// get what it leaves of the recursion limit. Meeting the deepest type here first saves 30 steps.
    shortcut: PhantomData<Snapshot>,
    pub store: Store,
    pub limits: Limits,
    pub network: Option<Arc<dyn Network>>,
    pub reconnect_listener: Option<ReconnectListener>,
    pub clock: Option<Arc<dyn Clock>>,
    pub loaders: Loaders,
    pub open_streams: OpenStreams,
    pub scopes: Arc<Scopes>,
    pub storage: OnceLock<Box<dyn Attachment>>,
    pub temporary_ids: TemporaryIds,
    pub tracing: Tracing,
    spawner: Spawner,
    pub query_expiry: Option<Duration>,
    max_ages: expiry::MaxAges,
    pub occasions: Occasions,
    redirects: redirect::Redirects,
}

static EXPIRY: Usage = Usage::new();

type Spawner = Arc<dyn Fn(Task) + Send + Sync>;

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
        Exchange::new(self, operation.to_operation()?.root.bound, None).commit(&bytes)
    }

    /// Reads an operation or a fragment from the store, optimistic updates included.
    ///
    /// # Errors
    /// A typed value never has a hole, so reading one fails if data is missing, if its record was
    /// deleted, or if a field throws. A [`Snapshot`] shows all of that in place of failing.
    pub fn read<G: Target>(&self, target: G) -> Result<G::Output, Error> {
        match self.0.temporary_ids.real_selectors(target.selectors()?) {
            Selectors::One(selector) => match Output::from_store(&self.0.store, &selector) {
                Some(value) => Ok(value),
                None => Output::from_snapshot(&self.read_one(&selector)?),
            },
            Selectors::Many(selectors) => Output::from_snapshots(&self.read_all(&selectors)?),
        }
    }

    #[inline]
    fn read_one(&self, selector: &Selector) -> Result<Snapshot, Error> {
        let snapshot = self.0.store.read(selector)?;
        if snapshot.has_missing_data() && self.follow_redirects(selector)? {
            return self.0.store.read(selector);
        }
        Ok(snapshot)
    }

    fn read_all(&self, selectors: &[Selector]) -> Result<Vec<Snapshot>, Error> {
        self.arrange(|| selectors.iter().map(|s| self.read_one(s)).collect())
    }

    /// Whether the store holds all that an operation and its fragments select, and whether it is fresh.
    ///
    /// # Errors
    /// If the operation's variables cannot be used.
    pub fn check(&self, operation: impl ToOperation) -> Result<Availability, Error> {
        let query = operation.to_operation()?.root;
        let query = self.0.temporary_ids.real_selector(&query).unwrap_or(query);
        self.expire_for(&query.bound)?;
        self.shortfall(&query).map(Shortfall::availability)
    }

    /// What the store lacks of a query, once the redirects have filled what they can.
    pub(crate) fn shortfall(&self, query: &Selector) -> Result<Shortfall, Error> {
        self.follow_redirects(query)?;
        let expired = EXPIRY
            .filter(self.0.query_expiry)
            .and_then(|age| self.clock().now().checked_sub(age));
        self.0.store.check(query, expired)
    }

    /// The time, if anything depends on it.
    #[inline]
    pub(crate) fn fetch_time(&self) -> Option<Duration> {
        EXPIRY
            .filter(self.0.query_expiry)
            .map(|_| self.clock().now())
    }

    pub(crate) fn clock(&self) -> &dyn Clock {
        match (&self.0.clock, self.attachment()) {
            (Some(clock), _) => &**clock,
            (None, Some(_)) => &WallClock,
            (None, None) => &SystemClock,
        }
    }

    /// A clock that means the same to a later run, for a task that does not hold the environment.
    pub(crate) fn shared_clock(&self) -> Arc<dyn Clock> {
        (self.0.clock.clone()).unwrap_or_else(|| Arc::new(WallClock))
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
            updater(&mut Transaction::new(
                writer,
                self.0.limits,
                &self.0.temporary_ids,
            ))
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
        self.0.store.batch(Role::Writer, work)
    }

    /// A batch for starting or ending requests, after which no other thread's callbacks are run.
    #[inline]
    pub(crate) fn arrange<R>(&self, work: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
        self.0.store.batch(Role::Requester, work)?
    }

    /// Keeps the records that an operation or fragment reaches, through its spreads too, from being
    /// collected until the guard is dropped.
    ///
    /// # Errors
    /// If the target's variables cannot be used.
    pub fn retain(&self, target: impl Target) -> Result<Guard, Error> {
        match self.0.temporary_ids.real_selectors(target.selectors()?) {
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
    /// A [storage](EnvironmentBuilder::storage) is wiped too, queue and all. Await
    /// [`flush`](Self::flush) to know that it has been.
    ///
    /// # Errors
    /// Only inside an updater.
    pub fn reset(&self) -> Result<(), Error> {
        self.forget_all(|| self.attachment().into_iter().for_each(Attachment::reset))
    }

    /// Resets all that is in memory, in one batch with `first`.
    pub(crate) fn forget_all(&self, first: impl FnOnce()) -> Result<(), Error> {
        self.batch(|| {
            first();
            self.0.store.reset()?;
            self.0.loaders.cancel_all();
            self.0.open_streams.abort_all();
            if let Some(registry) = self.0.temporary_ids.get() {
                registry.clear(self);
            }
            if let Some(attached) = self.attachment() {
                attached.forget_queue(self);
            }
            Ok(())
        })?
    }

    /// A copy of all records as readers see them, optimistic updates included.
    ///
    /// # Errors
    /// Only inside an updater.
    pub fn records(&self) -> Result<RecordSource, Error> {
        self.0.store.records()
    }

    /// A copy of the committed records, to [`encode`](RecordSource::encode) and later
    /// [`restore`](Self::restore). Retains, invalidations and fetch times are not part of it.
    ///
    /// Of what only mutations and subscriptions have brought, it has just what a query reaches that
    /// is retained, watched or in the release buffer. So a password or a session token stays out.
    ///
    /// # Errors
    /// Only inside an updater.
    pub fn export(&self) -> Result<RecordSource, Error> {
        self.0.store.export()
    }

    /// For the test kit: all that the store holds beneath the optimistic updates.
    #[doc(hidden)]
    pub fn committed_records(&self) -> Result<RecordSource, Error> {
        self.0.store.committed_records()
    }

    /// Fills the store's gaps with records from an earlier run, and keeps those records from being
    /// collected until the guard is dropped.
    ///
    /// They rank below everything: they replace no field, undo no deletion or invalidation that has
    /// not been collected, and give way to any response, even one that was asked for before this call.
    ///
    /// # Errors
    /// If a value is past the limit on nesting. The store is then unchanged.
    pub fn restore(&self, records: &RecordSource) -> Result<Guard, Error> {
        self.0.store.restore(records).map(Guard::store)
    }

    /// Merges records into the store, field by field, as one local edit. It outranks the queries
    /// in flight; for data from an earlier run, use [`restore`](Self::restore).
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
        let spawn = self.0.spawner.clone();
        (self.0.store).schedule(Phase::Launch, Box::new(move || spawn(task)));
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
