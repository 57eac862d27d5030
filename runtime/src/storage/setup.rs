//! The options of a builder that concern storage, and what starts with them.

use std::sync::Arc;

use tasuki_compiler::bind::Bound;
use tasuki_compiler::usage;

use super::{Attachment, Durable, Storage, cache, writer};
use crate::queue::{Outbox, Updaters};
use crate::requests::Loader;
use crate::{Environment, EnvironmentBuilder, Error, Task};

pub(super) type Reporter = Box<dyn Fn(&Error) + Send + Sync>;

#[derive(Default)]
pub(crate) struct Setup {
    storage: Option<Box<dyn Storage>>,
    /// A pointer, so that only an app that has a storage links what it leads to.
    attach: Option<fn(Self, &Environment)>,
    pub(super) cache: cache::Options,
    pub(super) on_error: Option<Reporter>,
    pub updaters: Updaters,
}

impl EnvironmentBuilder {
    /// Keeps committed data and queued mutations in `storage`, so that they outlast the process.
    ///
    /// Commits are written in the background. A fetch or a watch loads what its query selects before
    /// it turns to the network; `read`, `check` and updaters see only what is in memory.
    ///
    /// Stored data expires by [`query_expiry`](Self::query_expiry). If you give a
    /// [`clock`](Self::clock), it must count from the same moment in every run.
    pub fn storage(mut self, storage: impl Storage) -> Self {
        usage::STORAGE.note();
        // Another process may reset the store.
        usage::RESETS.note();
        let setup = self.storage.get();
        setup.storage = Some(Box::new(storage));
        setup.attach = Some(attach);
        self
    }

    /// About how many bytes of records the [storage](Self::storage) keeps; 256 MiB by default. Past
    /// that, those that were used longest ago are evicted.
    ///
    /// The queue, what updaters have set and [kept fields](Self::keep_field) are never evicted.
    pub fn cache_limit(mut self, bytes: u64) -> Self {
        self.storage.get().cache.limit = Some(bytes);
        self
    }

    /// Drops the records in the [storage](Self::storage), and not its queue, if they were written
    /// under another version or none. Change it when a field keeps its shape and changes its meaning.
    pub fn cache_version(mut self, version: impl Into<String>) -> Self {
        self.storage.get().cache.version = Some(version.into());
        self
    }

    /// Calls `callback`, with no lock held, when the storage cannot be read or written. Queries go
    /// on without it.
    ///
    /// An error of kind [`Cancelled`](crate::ErrorKind::Cancelled) means that another process has
    /// reset the storage, as on logout. This environment has then been reset too, and leaves the
    /// storage alone until its own next [`reset`](Environment::reset).
    pub fn on_storage_error(mut self, callback: impl Fn(&Error) + Send + Sync + 'static) -> Self {
        self.storage.get().on_error = Some(Box::new(callback));
        self
    }
}

impl Setup {
    pub fn finish(self, env: &Environment) {
        if let Some(attach) = self.attach {
            attach(self, env);
        }
    }
}

fn attach(mut setup: Setup, env: &Environment) {
    let Some(storage) = setup.storage.take() else {
        return;
    };
    let updaters = std::mem::take(&mut setup.updaters);
    let (durable, wakes) = Durable::new(env, storage, setup);
    env.detach(Task::new(writer::run(durable.clone(), wakes)));
    let (outbox, _queueing) = Outbox::start(env, durable.clone(), updaters);
    let attached = Attached {
        _listening: env.spawn(cache::listen(durable.clone(), outbox.clone())),
        outbox,
        _queueing,
        durable,
    };
    env.0.storage.get_or_init(|| Box::new(attached));
}

/// What an environment holds of its storage.
struct Attached {
    durable: Arc<Durable>,
    _listening: crate::Guard,
    outbox: Arc<Outbox>,
    _queueing: crate::Guard,
}

impl Attachment for Attached {
    fn durable(&self) -> &Arc<Durable> {
        &self.durable
    }

    fn outbox(&self) -> &Arc<Outbox> {
        &self.outbox
    }

    fn forget_queue(&self, env: &Environment) {
        self.outbox().forget(env);
    }

    fn meet(&self, operation: &Bound) {
        self.durable.cache.terms.lock().meet(&operation.linked);
    }

    fn recall(&self, loader: &Arc<Loader>) -> Task {
        let (durable, outbox) = (self.durable.clone(), self.outbox().clone());
        let query = loader.query.clone();
        loader.follow_search(Box::pin(async move {
            // No screen may show its rows without the changes that wait to be sent.
            outbox.restored().await;
            let found = cache::recall(&durable, &query).await;
            found.inspect_err(|error| durable.report(error)).ok()?
        }))
    }

    fn reset(&self) {
        self.durable.wipe();
    }
}

impl Drop for Attached {
    fn drop(&mut self) {
        self.durable.close();
    }
}
