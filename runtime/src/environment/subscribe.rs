//! Plain subscriptions to the store.

use std::sync::Arc;

use parking_lot::Mutex;
use tasuki_store::{Moment, Phase, Selector, call_back};

use crate::target::Selectors;
use crate::{Environment, Error, Guard, Output, Snapshot, Target};

impl Environment {
    /// Calls `callback` whenever what the target reads has changed: once for each commit or batch,
    /// in commit order, until the guard is dropped. It is not called with the present value;
    /// [`read`](Self::read) that afterwards, which costs next to nothing.
    ///
    /// A [`Snapshot`] is delivered whatever it holds. A typed value is delivered only while it is
    /// complete; to hear of missing or deleted data as well, use [`watch`](Self::watch).
    ///
    /// A subscription never fetches. It keeps the records that it reads from being collected, but
    /// not those behind its spreads.
    ///
    /// Callbacks run on the thread that wrote, unless another is running callbacks already, in which
    /// case that one takes them on. A callback that panics does not disturb the others.
    ///
    /// # Errors
    /// If the target's variables cannot be used.
    pub fn subscribe<G: Target>(
        &self,
        target: G,
        mut callback: impl FnMut(&G::Output) + Send + 'static,
    ) -> Result<Guard, Error> {
        let mut deliver = move |snapshots: &[Snapshot]| {
            if let Ok(value) = Output::from_snapshots(snapshots) {
                callback(&value);
            }
        };
        let sees_types = G::Output::SHOWS_TYPES;
        match self.0.temporary_ids.real_selectors(target.selectors()?) {
            Selectors::Many(selectors) => {
                self.subscribe_to_all(&selectors, sees_types, Box::new(deliver))
            }
            Selectors::One(selector) => {
                let callback = move |snapshot, _| deliver(&[snapshot]);
                let (guard, _) = self.0.store.subscribe(&selector, sees_types, callback)?;
                Ok(Guard::store(guard))
            }
        }
    }

    /// Several selectors with one callback, which a job calls once all of them have been told.
    fn subscribe_to_all(
        &self,
        selectors: &[Selector],
        sees_types: bool,
        deliver: Deliver,
    ) -> Result<Guard, Error> {
        let group = Arc::new(Group {
            latest: Mutex::default(),
            deliver: Mutex::new(deliver),
        });
        let store = &self.0.store;
        let subscribe = |(index, selector)| {
            let (weak, later) = (Arc::downgrade(&group), store.clone());
            let (guard, snapshot) =
                store.subscribe(selector, sees_types, move |snapshot, commit| {
                    if let Some(group) = weak.upgrade()
                        && group.replace(index, snapshot, commit)
                    {
                        let weak = weak.clone();
                        let flush = move || weak.upgrade().iter().for_each(|group| group.flush());
                        later.schedule(Phase::Notify, Box::new(flush));
                    }
                })?;
            group.latest.lock().snapshots.push(snapshot);
            Ok(guard)
        };
        let guards: Vec<_> =
            self.arrange(|| selectors.iter().enumerate().map(subscribe).collect())?;
        Ok(Guard::holding((guards, group)))
    }
}

type Deliver = Box<dyn FnMut(&[Snapshot]) + Send>;

struct Group {
    latest: Mutex<Latest>,
    deliver: Mutex<Deliver>,
}

#[derive(Default)]
struct Latest {
    snapshots: Vec<Snapshot>,
    /// The commit whose changes have not been delivered yet.
    undelivered: Option<Moment>,
}

impl Group {
    /// Gives whether this is the first change since the last flush.
    fn replace(&self, index: usize, snapshot: Snapshot, commit: Moment) -> bool {
        // Another thread's commit may have been queued ahead of the job for the one before it.
        if self.latest.lock().undelivered != Some(commit) {
            self.flush();
        }
        let mut latest = self.latest.lock();
        latest.snapshots[index] = snapshot;
        latest.undelivered.replace(commit).is_none()
    }

    fn flush(&self) {
        let snapshots = {
            let mut latest = self.latest.lock();
            if latest.undelivered.take().is_none() {
                return;
            }
            latest.snapshots.clone()
        };
        // A panic must not cost the group the change that is being noted.
        call_back(|| self.deliver.lock()(&snapshots));
    }
}
