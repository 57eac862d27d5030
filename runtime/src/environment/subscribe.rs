//! Plain subscriptions to the store.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use parking_lot::Mutex;
use tasuki_store::{Event, Selector};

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
        match target.selectors()? {
            Selectors::Many(selectors) => self.subscribe_to_all(&selectors, Box::new(deliver)),
            Selectors::One(selector) => {
                let (guard, _) = self.0.store.subscribe(&selector, move |event| {
                    if let Event::Changed(snapshot, _) = event {
                        deliver(&[snapshot]);
                    }
                })?;
                Ok(Guard::store(guard))
            }
        }
    }

    /// Several selectors with one callback, which a job calls once all of them have been told.
    fn subscribe_to_all(&self, selectors: &[Selector], deliver: Deliver) -> Result<Guard, Error> {
        let group = Arc::new(Group {
            latest: Mutex::default(),
            deliver: Mutex::new(deliver),
        });
        let store = &self.0.store;
        let subscribe = |(index, selector)| {
            let (weak, later) = (Arc::downgrade(&group), store.clone());
            let (guard, snapshot) = store.subscribe(selector, move |event| {
                if let (Event::Changed(snapshot, commit), Some(group)) = (event, weak.upgrade())
                    && group.replace(index, snapshot, commit)
                {
                    let weak = weak.clone();
                    later.schedule(Box::new(move || {
                        weak.upgrade().iter().for_each(|g| g.flush())
                    }));
                }
            })?;
            group.latest.lock().snapshots.push(snapshot);
            Ok(guard)
        };
        let guards: Result<Vec<_>, Error> =
            store.batch(|| selectors.iter().enumerate().map(subscribe).collect())?;
        Ok(Guard::holding((guards?, group)))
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
    undelivered: Option<u64>,
}

impl Group {
    /// Gives whether this is the first change since the last flush.
    fn replace(&self, index: usize, snapshot: Snapshot, commit: u64) -> bool {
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
        if catch_unwind(AssertUnwindSafe(|| self.deliver.lock()(&snapshots))).is_err() {
            tracing::error!("a subscriber's callback panicked");
        }
    }
}
