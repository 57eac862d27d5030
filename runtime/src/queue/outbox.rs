//! An environment's part in the queue: keeping its mirror in step with the storage.

use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use tasuki_compiler::usage;
use tasuki_store::{Moment, Phase};

use super::board::{Board, Line, QueuedMutation, Status};
use super::edits::Edit;
use super::listing::{Delta, Listing, REVISION, Revision, Step};
use super::mirror::Mirror;
use super::sender;
use super::updaters::Updaters;
use crate::requests::cancelled;
use crate::storage::{Durable, Read};
use crate::temporary::TEMPORARY_IDS;
use crate::{Environment, Error, ErrorKind, Guard, Task};

/// How long to wait before a storage that could not be read is tried again.
const REREAD_AFTER: Duration = Duration::from_secs(30);

/// It holds the environment weakly, and so do its tasks.
pub(crate) struct Outbox {
    pub(super) durable: Arc<Durable>,
    pub(super) updaters: Updaters,
    pub(super) board: Board,
    /// Taken only inside a batch of the store.
    mirror: Mutex<Mirror>,
}

impl Outbox {
    /// Also gives what keeps its tasks running.
    pub fn start(
        env: &Environment,
        durable: Arc<Durable>,
        updaters: Updaters,
    ) -> (Arc<Self>, Guard) {
        // An entry may be read before the `graphql!` that it came from has been used.
        usage::note_all_that_documents_need();
        usage::WRITTEN_DATA.note();
        TEMPORARY_IDS.note();
        let outbox = Arc::new(Self {
            durable,
            updaters,
            board: Board::new(env.0.store.clone()),
            mirror: Mutex::default(),
        });
        let reading = env.spawn(outbox.clone().read_until_it_works());
        let sending = (env.0.network.as_ref()).map(|_| env.spawn(sender::run(outbox.clone())));
        (outbox, Guard::holding((reading, sending)))
    }

    /// Ends once the entries from earlier runs have their layers, or could not be read.
    pub async fn restored(&self) {
        self.board.until(|status| status.is_read).await;
    }

    /// Drops all that it holds. Call it in the batch that resets the store.
    pub fn forget(&self, env: &Environment) {
        let forgotten = std::mem::take(&mut *self.mirror.lock());
        (env.0.store).schedule(Phase::Reply, Box::new(move || drop(forgotten)));
        self.board.change(|status| {
            status.state = Default::default();
            status.state.is_paused = status.is_paused_by_app;
            status.resumes += 1;
        });
    }

    /// Reads the queue at the start, and again for as long as that has failed.
    async fn read_until_it_works(self: Arc<Self>) {
        loop {
            self.reread().await;
            self.board.until(|status| status.is_unreadable).await;
            self.sleep(REREAD_AFTER).await;
        }
    }

    /// A [`refresh`](Self::refresh) whose failure shows in the queue's state.
    pub async fn reread(&self) {
        let failure = self.refresh().await.err();
        let failure = failure.filter(|error| error.kind() != ErrorKind::Cancelled);
        self.board.change(|status| {
            if failure.is_some() || status.is_unreadable {
                status.is_unreadable = failure.is_some();
                status.state.error = failure;
            }
            status.is_read = true;
        });
    }

    /// Once the environment is gone it never ends, and so lets the task be aborted.
    pub(super) fn sleep(&self, duration: Duration) -> Task {
        let sleep = self.durable.env().map(|env| env.clock().sleep(duration));
        sleep.unwrap_or_else(|| Task::new(std::future::pending()))
    }

    /// The last reset, which work notes as it begins so that none of it lands after another.
    pub(super) fn last_reset(&self) -> Result<Moment, Error> {
        let env = self.durable.env().ok_or_else(cancelled)?;
        Ok(env.0.store.last_reset())
    }

    /// Runs `work` in a batch, unless the store has been reset since `begun`.
    pub(super) fn with_mirror<R>(
        &self,
        begun: Moment,
        work: impl FnOnce(&Environment, &mut Mirror) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let env = self.durable.env().ok_or_else(cancelled)?;
        env.arrange(|| {
            if begun < env.0.store.last_reset() {
                return Err(cancelled());
            }
            work(&env, &mut self.mirror.lock())
        })
    }

    /// Reads the queue again if it has changed. Most writes of other processes are to the cache.
    pub(super) async fn refresh(&self) -> Result<(), Error> {
        let begun = self.last_reset()?;
        let known = self.with_mirror(begun, |_, mirror| Ok(mirror.listing.revision))?;
        if known.number > 0 {
            let rows = self.durable.get(vec![Read::Key(REVISION.into())]).await?;
            let stored = Revision::of(rows.first().map(|(_, row)| &**row))?;
            if stored == known {
                return Ok(());
            }
            if stored.has_lost(known) {
                // It has been emptied from outside, and any edit takes its revision past this one.
                let nothing = Edit::Learn(Vec::new());
                self.with_mirror(begun, |_, mirror| Ok(self.write(mirror, nothing)))?
                    .await?;
            }
        }
        let listing = Listing::of(self.durable.get(Listing::reads()).await?)?;
        // An entry that another process has sent keeps its layer until its answer is here.
        let has_any_left = self.with_mirror(begun, |_, mirror| {
            let mut rows = mirror.listing.entries.keys();
            Ok(rows.any(|row| !listing.entries.contains_key(row)))
        });
        if has_any_left? {
            self.durable.hear_news().await;
        }
        self.with_mirror(begun, |env, mirror| {
            if listing.revision.number < mirror.listing.revision.number {
                return Ok(());
            }
            mirror.listing = listing;
            self.show(env, mirror)
        })
    }

    /// Starts the transaction for `edit`, in turn with the others.
    pub(super) fn write(
        &self,
        mirror: &Mirror,
        edit: Edit,
    ) -> BoxFuture<'static, Result<Delta, Error>> {
        let known = mirror.listing.revision;
        self.durable.transact(move |tx| edit.run(tx, known))
    }

    /// Brings the mirror up to what a transaction has written.
    pub(super) async fn take_in(&self, begun: Moment, delta: Delta) -> Result<(), Error> {
        let is_current = self.with_mirror(begun, |env, mirror| {
            let known = mirror.listing.revision;
            if delta.follows == known {
                let step = mirror.listing.advance(delta);
                return self.show_step(env, mirror, step).map(|()| true);
            }
            self.show(env, mirror)?;
            Ok(delta.revision.number <= known.number)
        })?;
        if is_current {
            Ok(())
        } else {
            self.refresh().await
        }
    }

    /// Makes `edit`, whether or not the future is polled, which then takes it in.
    pub(super) fn edit(
        self: &Arc<Self>,
        begun: Moment,
        edit: Edit,
    ) -> BoxFuture<'static, Result<(), Error>> {
        let written = self.with_mirror(begun, |_, mirror| Ok(self.write(mirror, edit)));
        let outbox = self.clone();
        async move { outbox.take_in(begun, written?.await?).await }.boxed()
    }

    /// As [`show`](Self::show), but filling and draining the queue cost the same at any length.
    fn show_step(&self, env: &Environment, mirror: &mut Mirror, step: Step) -> Result<(), Error> {
        let first = |status: &Status| status.state.waiting().first().cloned();
        match step {
            Step::Joined(entry) if mirror.has_last_in_place() => {
                (self.board).change(|status| status.state.waiting.push(QueuedMutation(entry)));
            }
            Step::Left(entry, real_ids)
                if (self.board.look(first)).is_some_and(|first| first.key() == entry.key) =>
            {
                mirror.release(env, &entry, &real_ids);
                self.board.change(|status| {
                    status.state.waiting.drop_first();
                    if status.state.waiting().is_empty() {
                        status.state.error = None;
                    }
                });
            }
            _ => self.show(env, mirror)?,
        }
        Ok(())
    }

    fn show(&self, env: &Environment, mirror: &mut Mirror) -> Result<(), Error> {
        mirror.reconcile(env, &self.updaters)?;
        let entries = mirror.listing.entries.values().cloned().map(QueuedMutation);
        let (waiting, failed): (Vec<_>, Vec<_>) = entries.partition(|e| e.0.failure.is_none());
        self.board.change(|status| {
            if waiting.is_empty() {
                status.state.error = None;
            }
            status.state.waiting = Line::of(waiting);
            status.state.failed = failed.into();
        });
        Ok(())
    }
}
