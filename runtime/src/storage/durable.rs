//! An environment's way to its storage: reads that know whose rows they find, and work for the writer.

use std::collections::VecDeque;
use std::sync::{Arc, Weak};
use std::time::Duration;

use futures_channel::{mpsc, oneshot};
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use tasuki_compiler::bind::Bound;
use tasuki_compiler::usage::STORAGE;
use tasuki_store::disk::Saver;
use tasuki_store::{Phase, Store, call_back};

use super::cache::Cache;
use super::header::{self, Epoch, Header};
use super::setup::{Reporter, Setup};
use super::{Read, Row, Storage, Tx};
use crate::environment::Shared;
use crate::queue::Outbox;
use crate::requests::Loader;
use crate::{Clock, Environment, Error, ErrorKind, Reply, Task};

/// All that code which every app links may ask of a storage.
pub(crate) trait Attachment: Send + Sync {
    fn durable(&self) -> &Arc<Durable>;

    fn outbox(&self) -> &Arc<Outbox>;

    /// Drops what is held for the queue. Call it in the batch that resets the store.
    fn forget_queue(&self, env: &Environment);

    /// Notes how an operation, whose response is about to be written, keys its types.
    fn meet(&self, operation: &Bound);

    /// The task that loads what the storage has of a loader's query.
    fn recall(&self, loader: &Arc<Loader>) -> Task;

    /// Has the storage wiped. Call it in the batch that resets the store.
    fn reset(&self);
}

impl Environment {
    #[inline(always)]
    pub(crate) fn attachment(&self) -> Option<&dyn Attachment> {
        if !STORAGE.is_possible() {
            return None;
        }
        Some(&**self.0.storage.get()?)
    }

    pub(crate) fn durable(&self) -> Option<&Arc<Durable>> {
        self.attachment().map(Attachment::durable)
    }

    /// Ends once every commit and [`reset`](Self::reset) so far has reached the
    /// [storage](crate::EnvironmentBuilder::storage). They get there without this too, but a
    /// program that is about to exit should wait for it.
    ///
    /// The reply fails if the storage does. What could not be written is tried again later.
    pub fn flush(&self) -> Reply<()> {
        let Some(durable) = self.durable() else {
            return Reply::ready(self, Ok(()));
        };
        let flushed = durable.submit(Errand::Flush, None);
        let (responder, reply) = Reply::channel(self);
        reply.owning(self.spawn(async { responder.send(flushed.await) }))
    }
}

pub(crate) struct Durable {
    pub storage: Box<dyn Storage>,
    pub(super) store: Store,
    pub(super) cache: Cache,
    pub(super) state: Mutex<State>,
    /// When the environment was built.
    started: Duration,
    env: Weak<Shared>,
    wake: mpsc::UnboundedSender<()>,
    on_error: Option<Reporter>,
}

#[derive(Default)]
pub(super) struct State {
    pub tenure: Tenure,
    /// How many resets of this environment have yet to reach the storage.
    pub wipes_due: usize,
    /// When the last of them was asked for.
    pub reset_at: Duration,
    /// Whether the last attempt to write the cache has failed.
    pub is_failing: bool,
    pub jobs: VecDeque<Job>,
}

/// Whether the storage's rows are this environment's.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Tenure {
    /// It has not been read yet.
    #[default]
    Unknown,
    Holds(Epoch),
    /// Another process has reset it.
    Lost,
}

pub(super) type Work = Box<dyn FnOnce(Tx) -> BoxFuture<'static, Result<(), Error>> + Send>;

pub(super) struct Job {
    pub errand: Errand,
    pub work: Option<Work>,
    pub done: oneshot::Sender<Result<(), Error>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Errand {
    /// A transaction of its own, which a cache that cannot be written does not hold up.
    Alone,
    /// The transaction that writes all commits so far.
    Flush,
}

pub(super) fn reset_elsewhere() -> Error {
    let message = "another process or tab has reset the storage, so this one no longer uses it";
    Error::new(ErrorKind::Cancelled, message)
}

pub(super) fn reset_meanwhile() -> Error {
    Error::new(ErrorKind::Cancelled, "the storage was reset meanwhile")
}

impl Durable {
    pub(super) fn new(
        env: &Environment,
        storage: Box<dyn Storage>,
        setup: Setup,
    ) -> (Arc<Self>, mpsc::UnboundedReceiver<()>) {
        let (wake, wakes) = mpsc::unbounded();
        let cache = Cache::new(env, setup.cache);
        let alarm = Alarm {
            wake: wake.clone(),
            clock: cache.clock.clone(),
        };
        // Nothing else has the store yet, so no updater can be running.
        _ = env
            .0
            .store
            .save_with(Arc::new(alarm), crate::unique::token());
        let durable = Self {
            storage,
            started: cache.clock.now(),
            cache,
            store: env.0.store.clone(),
            state: Mutex::default(),
            env: Arc::downgrade(&env.0),
            wake,
            on_error: setup.on_error,
        };
        (Arc::new(durable), wakes)
    }

    pub fn env(&self) -> Option<Environment> {
        self.env.upgrade().map(Environment)
    }

    /// Runs `work` in a transaction that is synced to the disk, after those that were asked for
    /// before, whether or not the future is polled. A reset, here or elsewhere, makes it fail
    /// with [`ErrorKind::Cancelled`].
    pub fn transact<W, F, T>(&self, work: W) -> BoxFuture<'static, Result<T, Error>>
    where
        W: FnOnce(Tx) -> F + Send + 'static,
        F: Future<Output = Result<T, Error>> + Send + 'static,
        T: Send + 'static,
    {
        self.transact_as(Errand::Alone, work)
    }

    /// The same, in the transaction that writes the commits so far. Call it in the batch that makes
    /// a commit, and neither is written without the other unless this fails.
    pub fn transact_with_commits<W, F, T>(&self, work: W) -> BoxFuture<'static, Result<T, Error>>
    where
        W: FnOnce(Tx) -> F + Send + 'static,
        F: Future<Output = Result<T, Error>> + Send + 'static,
        T: Send + 'static,
    {
        self.transact_as(Errand::Flush, work)
    }

    fn transact_as<W, F, T>(&self, errand: Errand, work: W) -> BoxFuture<'static, Result<T, Error>>
    where
        W: FnOnce(Tx) -> F + Send + 'static,
        F: Future<Output = Result<T, Error>> + Send + 'static,
        T: Send + 'static,
    {
        let (give, output) = oneshot::channel();
        let work: Work = Box::new(|tx| Box::pin(work(tx).map(|r| r.map(|v| _ = give.send(v)))));
        let applied = self.submit(errand, Some(work));
        Box::pin(async {
            applied.await?;
            output.await.map_err(|_| writer_gone())
        })
    }

    pub(super) fn submit(
        &self,
        errand: Errand,
        work: Option<Work>,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        let (done, result) = oneshot::channel();
        let mut state = self.state.lock();
        if !self.wake.is_closed() {
            state.jobs.push_back(Job { errand, work, done });
        }
        drop(state);
        self.wake_writer();
        result.map(|result| result.unwrap_or_else(|_| Err(writer_gone())))
    }

    /// Has the commits so far written, and gives whether they are. A query must not wait for one more
    /// attempt at a storage that is locked.
    pub(super) async fn catch_up(&self) -> bool {
        let is_failing = self.state.lock().is_failing;
        !is_failing && self.submit(Errand::Flush, None).await.is_ok()
    }

    pub(super) fn wake_writer(&self) {
        let wake = self.wake.clone();
        let wake = Box::new(move || _ = wake.unbounded_send(()));
        self.store.schedule(Phase::Launch, wake);
    }

    /// The rows that `reads` find. It fails with [`ErrorKind::Cancelled`] if they are from the other
    /// side of a reset.
    pub async fn get(&self, reads: Vec<Read>) -> Result<Vec<Row>, Error> {
        if self.state.lock().wipes_due > 0 {
            self.submit(Errand::Alone, None).await?;
        }
        self.get_unless_wiping(reads).await
    }

    pub(super) async fn get_unless_wiping(&self, mut reads: Vec<Read>) -> Result<Vec<Row>, Error> {
        let last_reset = self.store.last_reset();
        if self.state.lock().wipes_due > 0 {
            return Err(reset_meanwhile());
        }
        reads.push(Read::Key(header::KEY.into()));
        let mut rows = self.storage.get(reads).await?;
        let header = rows.pop_if(|(key, _)| key == header::KEY);
        if self.store.last_reset() != last_reset || self.state.lock().wipes_due > 0 {
            return Err(reset_meanwhile());
        }
        let checked = self.check_header(header.as_ref().map(|(_, value)| &**value));
        self.leave_if_reset(checked).map(|_| rows)
    }

    /// Gives the storage's header, if its epoch is this environment's. The first that it sees is,
    /// unless that has begun since it started, as while the storage could not be read.
    pub(super) fn check_header(&self, row: Option<&[u8]>) -> Result<Header, Error> {
        let (header, now) = (Header::decode(row)?, self.cache.clock.now());
        // A reset in the future is one from before the clock was set back.
        let has_missed_it = self.started < header.reset_at && header.reset_at <= now;
        let mut state = self.state.lock();
        if state.tenure == Tenure::Unknown && !has_missed_it {
            state.tenure = Tenure::Holds(header.epoch);
        }
        if state.tenure != Tenure::Holds(header.epoch) {
            return Err(reset_elsewhere());
        }
        Ok(header)
    }

    /// If `result` shows that another process has logged out, so does this one.
    pub(super) fn leave_if_reset<T>(&self, result: Result<T, Error>) -> Result<T, Error> {
        let Some(error) = result.as_ref().err().filter(|e| **e == reset_elsewhere()) else {
            return result;
        };
        let mut state = self.state.lock();
        if state.wipes_due == 0 && state.tenure != Tenure::Lost {
            state.tenure = Tenure::Lost;
            drop(state);
            if let Some(Err(failure)) = self.env().map(|env| env.forget_all(|| ())) {
                self.report(&failure);
            }
            self.tell(error);
        }
        result
    }

    pub(super) fn wipe(&self) {
        let now = self.cache.clock.now();
        let mut state = self.state.lock();
        state.reset_at = now;
        state.wipes_due += 1;
        let (overtaken, flushes): (VecDeque<_>, _) =
            state.jobs.drain(..).partition(|job| job.work.is_some());
        state.jobs = flushes;
        drop(state);
        let refuse = move || {
            for job in overtaken {
                _ = job.done.send(Err(reset_meanwhile()));
            }
        };
        self.store.schedule(Phase::Reply, Box::new(refuse));
        self.wake_writer();
    }

    /// Lets the writer end, once it has written what there is.
    pub(super) fn close(&self) {
        self.wake.close_channel();
    }

    /// Tells the app of a failure that has no caller to go to. Being overtaken by a reset is none.
    pub fn report(&self, error: &Error) {
        if error.kind() != ErrorKind::Cancelled {
            self.tell(error);
        }
    }

    fn tell(&self, error: &Error) {
        tracing::warn!(%error, "the storage cannot be used");
        if let Some(callback) = &self.on_error {
            call_back(|| callback(error));
        }
    }
}

/// How the store wakes the writer.
struct Alarm {
    wake: mpsc::UnboundedSender<()>,
    clock: Arc<dyn Clock>,
}

impl Saver for Alarm {
    fn wake(&self) {
        _ = self.wake.unbounded_send(());
    }

    fn now(&self) -> Duration {
        self.clock.now()
    }
}

fn writer_gone() -> Error {
    let message = "the task that writes to the storage was dropped by its executor";
    Error::new(ErrorKind::Storage, message)
}
