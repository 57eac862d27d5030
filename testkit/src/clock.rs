//! Time that passes when a test says so.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use futures_channel::oneshot;
use parking_lot::Mutex;
use tasuki::{Clock, Task};

use crate::executor::Executor;

/// A [`Clock`] that stands still until it is advanced. Clones share one time.
///
/// An environment from a [`ScriptedNetwork`](crate::ScriptedNetwork) has that network's
/// [`clock`](crate::ScriptedNetwork::clock) already.
///
/// ```
/// use std::time::Duration;
/// use tasuki::{Availability, Documents, Environment, Schema};
/// use tasuki_testkit::ManualClock;
///
/// let schema = Schema::parse("type Query { price: Int }")?;
/// let query = Documents::parse(&schema, "{ price }")?.operation(None, ())?;
/// let (clock, minute) = (ManualClock::new(), Duration::from_secs(60));
/// let env = Environment::builder().clock(clock.clone()).query_expiry(minute).build();
///
/// env.commit(&query, r#"{"data": {"price": 3}}"#)?;
/// clock.advance(2 * minute);
/// assert_eq!(env.check(&query)?, Availability::Stale);
/// # Ok::<(), tasuki::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct ManualClock {
    time: Arc<Mutex<Time>>,
    pub(crate) executor: Arc<Executor>,
}

#[derive(Default)]
struct Time {
    now: Duration,
    /// Dropping a sender ends its sleep.
    sleepers: BTreeMap<Duration, Vec<oneshot::Sender<()>>>,
}

impl ManualClock {
    /// A clock that shows zero.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets `duration` pass, ending each sleep at its own moment.
    ///
    /// The clock of a scripted network also runs the tasks that it wakes, so a poll that is due has
    /// been sent when this returns.
    pub fn advance(&self, duration: Duration) {
        let end = self.now().saturating_add(duration);
        loop {
            self.executor.run_until_stalled();
            let mut time = self.time.lock();
            let next = time
                .sleepers
                .first_entry()
                .filter(|next| *next.key() <= end);
            let due = next.map(|next| next.remove_entry());
            time.now = due.as_ref().map_or(end, |due| due.0).max(time.now);
            // The sleepers wake as `due` is dropped, and may ask for the time.
            drop(time);
            if due.is_none() {
                return;
            }
        }
    }
}

impl Clock for ManualClock {
    fn now(&self) -> Duration {
        self.time.lock().now
    }

    fn sleep(&self, duration: Duration) -> Task {
        let (alarm, rung) = oneshot::channel();
        if !duration.is_zero() {
            let mut time = self.time.lock();
            let moment = time.now.saturating_add(duration);
            time.sleepers.entry(moment).or_default().push(alarm);
        }
        let time = self.time.clone();
        Task::new(async move {
            let _ = rung.await;
            // Held until now, or dropping the last clock would end the sleep.
            drop(time);
        })
    }
}

impl fmt::Debug for ManualClock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ManualClock").field(&self.now()).finish()
    }
}
