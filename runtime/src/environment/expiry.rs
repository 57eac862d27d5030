//! Maximum ages: telling the store of them, and waking it when a field falls due.

use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use tasuki_compiler::OnDemand;
use tasuki_compiler::bind::Bound;
use tasuki_compiler::usage::MAX_AGES;
use tasuki_store::{Ages, Timer};

use super::builder::{parent_and_name, record_type};
use super::{Environment, EnvironmentBuilder, Shared};
use crate::{Error, Guard};

/// A browser's timer overflows after 24 days, and none runs while a laptop is shut.
const LONGEST_SLEEP: Duration = Duration::from_secs(600);

/// What the builder was told.
#[derive(Default)]
pub(super) struct MaxAges {
    given: OnDemand<Ages>,
    ignores_schema: bool,
}

impl EnvironmentBuilder {
    /// Makes a field stale this long after it was last written. It still reads, and a watch that
    /// shows it then fetches it again.
    ///
    /// `of` is `Type.field`, or `Type` for all the fields of an object type that have no age of their
    /// own; the query type is `Query`. It takes the place of the `@cacheControl` of that type or
    /// field, and `Duration::MAX` is never.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let env = tasuki::Environment::builder()
    ///     .max_age("User", Duration::from_secs(3600))
    ///     .max_age("User.isOnline", Duration::from_secs(30))
    ///     .build();
    /// ```
    pub fn max_age(mut self, of: &str, age: Duration) -> Self {
        MAX_AGES.note();
        let ages = self.max_ages.given.get();
        if of.contains('.') {
            let (type_name, field) = parent_and_name(of);
            ages.set(type_name, Some(field), age);
        } else {
            ages.set(record_type(of), None, age);
        }
        self
    }

    /// Whether `@cacheControl(maxAge:)` in the schema or the client schema sets a
    /// [`max_age`](Self::max_age), as it does by default.
    pub fn cache_control(mut self, follow: bool) -> Self {
        self.max_ages.ignores_schema = !follow;
        self
    }
}

impl Environment {
    /// Call it before writing data of an operation. Gives whether any of that can expire.
    #[inline(always)]
    pub(crate) fn learn_ages(&self, operation: &Bound) -> Result<bool, Error> {
        let MaxAges {
            given,
            ignores_schema,
        } = &self.0.max_ages;
        if !MAX_AGES.is_possible()
            || (given.peek().is_none() && (*ignores_schema || !operation.linked.has_max_ages))
        {
            return Ok(false);
        }
        let start = || (given.peek().cloned().unwrap_or_default(), Alarm::of(self));
        (self.0.store).learn_ages(&operation.linked, !ignores_schema, start)?;
        Ok(true)
    }

    /// Call it before a fetch, a watch or a check first looks at the store.
    #[inline(always)]
    pub(crate) fn expire_for(&self, query: &Bound) -> Result<(), Error> {
        if self.learn_ages(query)? {
            self.0.store.expire_for_query()?;
        }
        Ok(())
    }
}

struct Alarm {
    env: Weak<Shared>,
    clock: Arc<dyn crate::Clock>,
    task: Mutex<Option<Guard>>,
}

impl Alarm {
    fn of(env: &Environment) -> Arc<dyn Timer> {
        Arc::new(Self {
            env: Arc::downgrade(&env.0),
            clock: env.shared_clock(),
            task: Mutex::default(),
        })
    }

    fn sleep_until_due(self: &Arc<Self>, env: &Environment) -> Result<(), Error> {
        let task = env.0.store.time_to_expiry()?.map(|time| {
            let (sleep, alarm) = (
                self.clock.sleep(time.min(LONGEST_SLEEP)),
                Arc::downgrade(self),
            );
            env.spawn(async move {
                sleep.await;
                if let Some(alarm) = alarm.upgrade() {
                    alarm.ring();
                }
            })
        });
        *self.task.lock() = task;
        Ok(())
    }

    fn ring(self: Arc<Self>) {
        if let Some(env) = self.env.upgrade()
            && let Err(error) = env.store.expire()
        {
            tracing::error!(%error, "fields that are due could not be marked as stale");
        }
        self.set_alarm();
    }
}

impl Timer for Alarm {
    fn now(&self) -> Duration {
        self.clock.now()
    }

    fn set_alarm(self: Arc<Self>) {
        // In a batch, so that of two threads the one that asks last also sets it last.
        if let Some(env) = self.env.upgrade().map(Environment)
            && let Err(error) = env.arrange(|| self.sleep_until_due(&env))
        {
            tracing::error!(%error, "the alarm for fields that expire could not be set");
        }
    }
}
