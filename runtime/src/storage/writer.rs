//! The one task that writes to an environment's storage, a transaction at a time. What is committed
//! while one is under way goes into the next, so a slow disk gets fewer and larger ones.
//!
//! It rests before each, as taking the commits needs the store's lock: woken by every edit of a
//! drag, it would hold up the next. A flush, a reset and the queue do not wait for that.

use std::sync::Arc;
use std::time::Duration;

use futures_channel::{mpsc, oneshot};
use futures_util::StreamExt;
use futures_util::future::{Either, select};
use tasuki_store::Role;

use super::cache::{self, Saving};
use super::durable::{Errand, Job, Tenure, Work, reset_elsewhere};
use super::header::{self, Header};
use super::{Change, Durable, Read, Write, prefixed};
use crate::{Error, ErrorKind, Task};

const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(300);

struct Writer {
    durable: Arc<Durable>,
    wakes: mpsc::UnboundedReceiver<()>,
    /// While it lasts, only jobs are done.
    rest: Option<Task>,
    next_retry: Duration,
}

/// The work of one transaction.
#[derive(Default)]
struct Turn {
    jobs: Vec<Job>,
    saving: Option<Saving>,
}

pub(super) fn run(
    durable: Arc<Durable>,
    wakes: mpsc::UnboundedReceiver<()>,
) -> impl Future<Output = ()> {
    let mut writer = Writer {
        durable,
        wakes,
        rest: None,
        next_retry: FIRST_RETRY,
    };
    async move {
        if let Err(error) = open(&writer.durable).await {
            writer.durable.report(&error);
        }
        while writer.wait().await {
            writer.work().await;
        }
        // With the environment gone, nothing more will gather.
        let (done, _) = oneshot::channel();
        let (errand, work) = (Errand::Flush, None);
        (writer.durable.state.lock().jobs).push_back(Job { errand, work, done });
        writer.work().await;
    }
}

/// Learns the epoch now, so that a logout elsewhere before the first write is noticed.
async fn open(durable: &Durable) -> Result<(), Error> {
    let reads = vec![Read::Key(cache::HEAD.into())];
    let head = durable.get_unless_wiping(reads).await?.pop();
    (durable.cache).open(head.as_ref().map(|(_, value)| &**value))
}

impl Writer {
    /// Ends when there may be work. Gives whether the environment is still there.
    async fn wait(&mut self) -> bool {
        let Some(rest) = self.rest.take() else {
            let is_open = self.wakes.next().await.is_some();
            self.rest = is_open.then(|| self.durable.cache.gather());
            return is_open;
        };
        match select(self.wakes.next(), rest).await {
            Either::Left((Some(()), rest)) => self.rest = Some(rest),
            Either::Left((None, _)) => return false,
            Either::Right(_) => {}
        }
        true
    }

    async fn work(&mut self) {
        loop {
            let wiped = self.wipe_if_due().await;
            let Some(Turn { jobs, saving }) = self.next_turn(wiped.is_ok()) else {
                continue;
            };
            if jobs.is_empty() && saving.is_none() {
                return;
            }
            let (works, waiting): (Vec<_>, Vec<_>) =
                jobs.into_iter().map(|job| (job.work, job.done)).unzip();
            let works = works.into_iter().flatten().collect();
            let result = match (&wiped, saving) {
                (Err(error), _) => Err(error.clone()),
                (Ok(()), Some(saving)) => self.save(saving, works).await,
                (Ok(()), None) => self.apply(None, works).await,
            };
            for done in waiting {
                _ = done.send(result.clone());
            }
            // Each job that is left has a wake of its own.
            if wiped.is_err() {
                return;
            }
        }
    }

    /// `None` if a reset has come in between, whose wipe must go first.
    fn next_turn(&self, is_wiped: bool) -> Option<Turn> {
        let Durable { store, cache, .. } = &*self.durable;
        // With the store to itself, it finds a commit and the job that goes with it, or neither.
        let take = || {
            let mut state = self.durable.state.lock();
            if is_wiped && state.wipes_due > 0 {
                return None;
            }
            let mut turn = Turn::default();
            if let Some(first) = (state.jobs.iter()).position(|job| job.errand == Errand::Alone) {
                turn.jobs.extend(state.jobs.remove(first));
                return Some(turn);
            }
            turn.jobs.extend(state.jobs.drain(..));
            drop(state);
            if is_wiped && (self.rest.is_none() || !turn.jobs.is_empty()) {
                turn.saving = cache.saving(store.take_unsaved().unwrap_or_default());
            }
            Some(turn)
        };
        // Only an updater is refused, and the end of its commit wakes this again.
        (store.batch(Role::Requester, take)).unwrap_or_else(|_| Some(Turn::default()))
    }

    async fn save(&mut self, saving: Saving, works: Vec<Work>) -> Result<(), Error> {
        let last = saving.batches.last().cloned();
        let result = self.apply(Some(saving), works).await;
        match &result {
            Err(error) if error.kind() != ErrorKind::Cancelled => self.fail(error),
            // After a reset elsewhere they are never to be written.
            _ => {
                last.iter()
                    .try_for_each(|last| self.durable.store.saved(last))?;
                self.recover();
            }
        }
        result
    }

    async fn apply(&mut self, saving: Option<Saving>, works: Vec<Work>) -> Result<(), Error> {
        if self.durable.state.lock().tenure == Tenure::Lost {
            return Err(reset_elsewhere());
        }
        if saving.is_none() && works.is_empty() {
            return Ok(());
        }
        let (durable, (give, saved)) = (self.durable.clone(), oneshot::channel());
        let change = Change::new(!works.is_empty(), |tx| async move {
            let stored = tx.get(header::KEY).await;
            let header = durable.check_header(stored.as_deref())?;
            if stored.is_none() {
                tx.write(Write::Put(header::KEY.into(), header.encode()));
            }
            if let Some(saving) = saving {
                _ = give.send(durable.cache.save(&tx, saving).await?);
            }
            for work in works {
                work(tx.clone()).await?;
            }
            Ok(())
        });
        let applied = self.durable.storage.apply(change).await;
        self.durable.leave_if_reset(applied)?;
        if let Ok(mut saved) = saved.await {
            self.durable.cache.confirm(&mut saved);
            if let Err(error) = self.durable.learn_from(&saved) {
                self.durable.report(&error);
            }
        }
        Ok(())
    }

    async fn wipe_if_due(&mut self) -> Result<(), Error> {
        loop {
            let (wipes, reset_at) = {
                let state = self.durable.state.lock();
                (state.wipes_due, state.reset_at)
            };
            if wipes == 0 {
                return Ok(());
            }
            let (give, epoch) = oneshot::channel();
            let change = Change::new(true, |tx| async move {
                let header = Header::after_reset(tx.get(header::KEY).await.as_deref(), reset_at)?;
                tx.write(Write::Clear(prefixed("")));
                tx.write(Write::Put(header::KEY.into(), header.encode()));
                _ = give.send(header.epoch);
                Ok(())
            });
            let wiped = self.durable.storage.apply(change).await;
            wiped.inspect_err(|error| self.fail(error))?;
            self.recover();
            self.durable.cache.start_over();
            let tenure = epoch.await.map_or(Tenure::Unknown, Tenure::Holds);
            let mut state = self.durable.state.lock();
            state.tenure = tenure;
            state.wipes_due -= wipes;
        }
    }

    fn fail(&mut self, error: &Error) {
        self.durable.state.lock().is_failing = true;
        // Only an updater is refused.
        _ = self.durable.store.not_saved();
        self.rest = Some(self.durable.cache.clock.sleep(self.next_retry));
        self.next_retry = LONGEST_RETRY.min(self.next_retry * 2);
        self.durable.report(error);
    }

    fn recover(&mut self) {
        self.durable.state.lock().is_failing = false;
        self.rest = Some(self.durable.cache.gather());
        self.next_retry = FIRST_RETRY;
    }
}

/// An executor that shuts down must not leave anyone waiting for good.
impl Drop for Writer {
    fn drop(&mut self) {
        self.wakes.close();
        let _abandoned = std::mem::take(&mut self.durable.state.lock().jobs);
    }
}
