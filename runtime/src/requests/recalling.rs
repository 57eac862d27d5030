//! A loader's look into the storage, which comes before its request.

use std::sync::{Arc, Weak};
use std::time::Duration;

use futures_util::future::{BoxFuture, Either, select};
use tasuki_compiler::usage::STORAGE;
use tasuki_store::disk::Recall;
use tasuki_store::{Moment, Need, Shortfall};

use super::loader::{Loader, Loaders};
use crate::{Error, FetchPolicy, Guard, Task};

/// How long a storage may take before the network is asked too. A browser's may never answer.
const PATIENCE: Duration = Duration::from_secs(2);

type Sequel = Box<dyn FnOnce(&Arc<Loader>) -> Result<(), Error> + Send + Sync>;

#[derive(Default)]
pub(super) struct Recalling {
    /// Present while it looks.
    task: Option<Guard>,
    is_overdue: bool,
    /// When its last look ended.
    ended: Moment,
    /// What to do then, under which policy. Only those that may not send wait past [`PATIENCE`].
    sequels: Vec<(FetchPolicy, Sequel)>,
}

impl Loaders {
    /// Looks for what each query lacks, as another process may have stored it. Call it inside a batch.
    pub fn recall_gaps(&self) -> Result<(), Error> {
        for loader in self.all() {
            if !loader.is_loading() && loader.has_gaps()? {
                loader.start_recalling();
            }
        }
        Ok(())
    }
}

impl Loader {
    /// Whether to [`recall`](Self::recall) before going on, given what memory lacks.
    #[inline]
    pub fn should_recall(&self, policy: FetchPolicy, lacking: Shortfall) -> bool {
        self.env.attachment().is_some()
            && lacking.absent
            && (policy == FetchPolicy::StoreOnly || !self.recalling.lock().get().is_overdue)
    }

    /// Loads what the storage has of the query, and calls `sequel` in the same batch.
    pub fn recall(
        self: &Arc<Self>,
        policy: FetchPolicy,
        sequel: impl FnOnce(&Arc<Self>) -> Result<(), Error> + Send + Sync + 'static,
    ) {
        (self.recalling.lock().get().sequels).push((policy, Box::new(sequel)));
        self.start_recalling();
    }

    /// Looks for what a view needs, unless it has since that came about. Gives whether it does.
    #[inline]
    pub(super) fn recall_for(self: &Arc<Self>, need: &Need) -> Result<bool, Error> {
        if self.env.attachment().is_none() {
            return Ok(false);
        }
        let is_new = {
            let mut recalling = self.recalling.lock();
            recalling.get().task.is_none() && need.changed > recalling.get().ended
        };
        let looks = is_new && self.has_gaps()?;
        if looks {
            self.start_recalling();
        }
        Ok(looks)
    }

    fn has_gaps(&self) -> Result<bool, Error> {
        Ok(self.env.0.store.check(&self.query, None)?.absent)
    }

    /// Whether its watches are to wait for the storage.
    #[inline]
    pub fn is_recalling(&self) -> bool {
        if !STORAGE.is_possible() {
            return false;
        }
        let is_overdue = match self.recalling.lock().existing() {
            Some(recalling) if recalling.task.is_some() => recalling.is_overdue,
            _ => return false,
        };
        !is_overdue || self.is_offline()
    }

    #[inline]
    pub(super) fn stop_recalling(&self) {
        if STORAGE.is_possible() {
            let _dropped_with_no_lock = self.recalling.lock().take();
        }
    }

    fn start_recalling(self: &Arc<Self>) {
        let Some(attachment) = self.env.attachment() else {
            return;
        };
        if self.recalling.lock().get().task.is_none() {
            let task = self.env.spawn(attachment.recall(self));
            self.recalling.lock().get().task = Some(task);
            self.announce();
        }
    }

    /// The task that waits for `search`.
    pub fn await_recall(self: &Arc<Self>, search: BoxFuture<'static, Option<Recall>>) -> Task {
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
            held.get().is_overdue = true;
            let may_send = |(policy, _): &mut (_, _)| *policy != FetchPolicy::StoreOnly;
            held.get().sequels.extract_if(.., may_send).collect()
        };
        self.go_on(sequels)
    }

    fn finish_recalling(self: &Arc<Self>, found: Option<&Recall>) -> Result<(), Error> {
        let store = &self.env.0.store;
        let loaded = found.map_or(Ok(()), |found| store.load(found));
        let after = Recalling {
            ended: store.now()?,
            ..Recalling::default()
        };
        let finished = std::mem::replace(self.recalling.lock().get(), after);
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
    found: Option<Recall>,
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
