//! A loader's look into the storage, which comes before its request.

use std::sync::{Arc, Weak};
use std::time::Duration;

use futures_util::future::{BoxFuture, Either, select};
use tasuki_compiler::usage::STORAGE;
use tasuki_store::{Moment, Need, Shortfall};

use super::loader::Loader;
use super::loaders::Loaders;
use crate::storage::Search;
use crate::{Error, FetchPolicy, Guard, Task};

/// How long a storage may take before the network is asked too. A browser's may never answer.
const PATIENCE: Duration = Duration::from_secs(2);

type Sequel = Box<dyn FnOnce(&Arc<Loader>) -> Result<(), Error> + Send + Sync>;

#[derive(Default)]
pub(super) struct Recalling {
    stage: Stage,
    _task: Option<Guard>,
    /// Whether the look may have passed a gap that has opened, or been stored, since it began.
    may_be_outdated: bool,
    /// When the look that is under way began.
    began: Moment,
    /// When its last look ended.
    ended: Moment,
    /// What to do then, under which policy. Only those that may not send wait past [`PATIENCE`].
    sequels: Vec<(FetchPolicy, Sequel)>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Stage {
    #[default]
    Idle,
    /// It looks only for client fields, and nothing waits for that.
    Unawaited,
    Awaited,
    Overdue,
}

impl Loaders {
    /// Looks for what each query lacks, as another process may have stored it. Call it inside a batch.
    pub fn recall_gaps(&self) -> Result<(), Error> {
        for loader in self.all().filter(|loader| !loader.is_loading()) {
            let lacking = loader.gaps()?;
            if loader.stage() != Stage::Idle {
                loader.recalling.lock().get().may_be_outdated = true;
            } else if lacking.absent {
                loader.start_recalling(Stage::Awaited);
            } else if lacking.unset {
                loader.start_recalling(Stage::Unawaited);
            }
        }
        Ok(())
    }
}

impl Loader {
    #[inline(always)]
    fn stage(&self) -> Stage {
        if !STORAGE.is_possible() {
            return Stage::Idle;
        }
        (self.recalling.lock().existing()).map_or(Stage::Idle, |recalling| recalling.stage)
    }

    fn gaps(&self) -> Result<Shortfall, Error> {
        self.env.0.store.check(&self.query, None)
    }

    /// Whether there is a storage that `policy` can wait for.
    #[inline(always)]
    pub fn can_recall(&self, policy: FetchPolicy) -> bool {
        STORAGE.is_possible()
            && self.env.attachment().is_some()
            && (policy == FetchPolicy::StoreOnly || self.stage() != Stage::Overdue)
    }

    /// Loads what the storage has of the query, and calls `sequel` in the same batch.
    pub fn recall(
        self: &Arc<Self>,
        policy: FetchPolicy,
        sequel: impl FnOnce(&Arc<Self>) -> Result<(), Error> + Send + Sync + 'static,
    ) {
        (self.recalling.lock().get().sequels).push((policy, Box::new(sequel)));
        self.await_storage();
    }

    /// Looks for what a view needs, unless it has since that came about. Gives whether it does.
    #[inline(always)]
    pub(super) fn recall_for(self: &Arc<Self>, need: &Need) -> Result<bool, Error> {
        let looks = self.can_recall(FetchPolicy::StoreOrNetwork)
            && self.has_not_looked_since(need.changed)
            && self.gaps()?.absent;
        if looks {
            self.await_storage();
        }
        Ok(looks)
    }

    /// The same for a need that is not to be fetched, as under `StoreOnly` or beneath a guess.
    #[inline(always)]
    pub fn recall_unfetched(self: &Arc<Self>, need: &Need) -> Result<(), Error> {
        if self.stage() == Stage::Idle {
            return self.recall_for(need).map(drop);
        }
        let mut held = self.recalling.lock();
        let recalling = held.get();
        recalling.may_be_outdated |= recalling.began < need.prompted;
        Ok(())
    }

    /// Looks for the client fields that are not set, such as yesterday's draft in a row that the
    /// server has just sent.
    #[inline(always)]
    pub(super) fn recall_client_fields(self: &Arc<Self>) -> Result<(), Error> {
        if STORAGE.is_possible()
            && self.env.attachment().is_some()
            && self.stage() == Stage::Idle
            && self.has_not_looked_since(self.env.0.store.last_change()?)
            && self.gaps()?.unset
        {
            self.start_recalling(Stage::Unawaited);
        }
        Ok(())
    }

    fn has_not_looked_since(&self, moment: Moment) -> bool {
        self.recalling.lock().get().ended <= moment
    }

    /// Whether its watches are to wait for the storage.
    #[inline(always)]
    pub fn is_recalling(&self) -> bool {
        match self.stage() {
            Stage::Idle | Stage::Unawaited => false,
            Stage::Awaited => true,
            Stage::Overdue => self.is_offline(),
        }
    }

    #[inline]
    pub(super) fn stop_recalling(&self) {
        if STORAGE.is_possible() {
            let _dropped_with_no_lock = self.recalling.lock().take();
        }
    }

    fn await_storage(self: &Arc<Self>) {
        match self.stage() {
            Stage::Idle => self.start_recalling(Stage::Awaited),
            Stage::Unawaited => {
                self.recalling.lock().get().stage = Stage::Awaited;
                self.recalling.lock().get().may_be_outdated = true;
                self.announce();
            }
            Stage::Awaited | Stage::Overdue => {}
        }
    }

    fn start_recalling(self: &Arc<Self>, stage: Stage) {
        let Some(attachment) = self.env.attachment() else {
            return;
        };
        let task = self.env.spawn(attachment.recall(self));
        let began = self.env.0.store.now().unwrap_or_default();
        self.recalling.lock().get().began = began;
        self.recalling.lock().get()._task = Some(task);
        self.recalling.lock().get().stage = stage;
        self.announce();
    }

    /// The task that waits for `search`.
    pub fn follow_search(self: &Arc<Self>, search: BoxFuture<'static, Option<Search>>) -> Task {
        let look = Look {
            loader: Arc::downgrade(self),
            began: self.env.0.store.now().unwrap_or_default(),
            found: None,
        };
        let clock = self.env.shared_clock();
        Task::new(async move {
            let mut look = look;
            look.found = match select(search, clock.sleep(PATIENCE)).await {
                Either::Left((found, _)) => found,
                Either::Right(((), search)) => {
                    look.in_batch(Self::stop_waiting);
                    search.await
                }
            };
        })
    }

    fn stop_waiting(self: &Arc<Self>) -> Result<(), Error> {
        let sequels = {
            let mut held = self.recalling.lock();
            held.get().stage = Stage::Overdue;
            let may_send = |(policy, _): &mut (_, _)| *policy != FetchPolicy::StoreOnly;
            held.get().sequels.extract_if(.., may_send).collect()
        };
        self.go_on(sequels)
    }

    fn finish_recalling(self: &Arc<Self>, found: Option<&Search>) -> Result<(), Error> {
        let store = &self.env.0.store;
        let loaded = found.map_or(Ok(()), |found| store.load(&found.recall));
        let after = Recalling {
            ended: store.now()?,
            ..Recalling::default()
        };
        let finished = std::mem::replace(self.recalling.lock().get(), after);
        if finished.may_be_outdated && found.is_some() && self.gaps()?.absent {
            // Those that may send have waited once, and a busy neighbour must not keep them waiting.
            self.start_recalling(Stage::Unawaited);
        }
        self.go_on(finished.sequels).and(loaded)
    }

    fn go_on(self: &Arc<Self>, sequels: Vec<(FetchPolicy, Sequel)>) -> Result<(), Error> {
        self.announce();
        sequels.into_iter().try_for_each(|(_, sequel)| sequel(self))
    }
}

/// One look. It ends as it is dropped, so that an executor which shuts down leaves no query loading.
struct Look {
    loader: Weak<Loader>,
    began: Moment,
    found: Option<Search>,
}

impl Look {
    fn in_batch(&self, step: impl FnOnce(&Arc<Loader>) -> Result<(), Error>) {
        let Some(loader) = self.loader.upgrade() else {
            return;
        };
        let is_current = || loader.env.0.store.last_reset() < self.began;
        let stepped = (loader.env).batch(|| if is_current() { step(&loader) } else { Ok(()) });
        if let Err(error) = stepped.flatten() {
            tracing::error!(%error, "what a storage has could not be loaded");
        }
    }
}

impl Drop for Look {
    fn drop(&mut self) {
        self.in_batch(|loader| loader.finish_recalling(self.found.as_ref()));
    }
}
