//! An entry that needs an id from a mutation which is only sent, and not queued.
//!
//! No other process knows of that mutation. So its own promises in the entry to save the real id, and
//! renews the promise for as long as it lives and waits. The others fail the entry once that has lapsed.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::{Either, select};
use tasuki_store::Moment;

use super::edits::Edit;
use super::entry::Entry;
use super::mirror::Mirror;
use super::outbox::Outbox;
use crate::{Environment, Error, ErrorKind, Str, Task};

const RENEW_AFTER: Duration = Duration::from_secs(15);
/// A browser may run the timers of a hidden tab only once a minute.
const LASTS: Duration = Duration::from_secs(90);

/// Fails while `entry` must wait for an id that another process has promised.
pub(super) fn check_promise(env: &Environment, entry: &Entry) -> Result<(), Error> {
    let left = entry.promised_until.saturating_sub(env.clock().now());
    // A longer one is from before the clock was set back.
    let holds = !left.is_zero() && left <= LASTS;
    let registry = env.0.temporary_ids.get_or_create();
    match (entry.awaited.iter()).find(|id| holds && !registry.has_heard_of(id)) {
        None => Ok(()),
        Some(id) => {
            let message = format!(
                "{} needs {id}, which another process is creating",
                entry.title()
            );
            Err(Error::new(ErrorKind::Dependency, message))
        }
    }
}

impl Outbox {
    /// Refuses a new entry that needs an id which will never come, and promises those that it needs
    /// from outside the queue.
    pub(super) fn promise_ids_from_outside(
        self: &Arc<Self>,
        env: &Environment,
        mirror: &Mirror,
        entry: &mut Entry,
    ) -> Result<(), Error> {
        let Some(mut arrival) = entry.arrival(env) else {
            return Ok(());
        };
        if let Some(known) = (&mut arrival).now_or_never() {
            return known;
        }
        let mut outside = entry.awaited.clone();
        outside.retain(|id| !mirror.held.values().any(|held| held.entry.creates(id)));
        for id in outside {
            entry.promised_until = env.clock().now().saturating_add(LASTS);
            let real = env.0.temporary_ids.get_or_create().real_id_to_come(&id);
            let (key, begun) = (entry.key.clone(), env.0.store.last_reset());
            let keeping = self.clone().keep_promise(begun, key, id.into(), real);
            env.detach(Task::new(keeping));
        }
        Ok(())
    }

    async fn keep_promise(
        self: Arc<Self>,
        begun: Moment,
        key: String,
        id: Str,
        real: impl Future<Output = Option<Str>>,
    ) {
        let mut real = pin!(real);
        let real = loop {
            if let Either::Left((real, _)) = select(&mut real, self.sleep(RENEW_AFTER)).await {
                break real;
            }
            let now = self.durable.env().map(|env| env.clock().now());
            let until = now.unwrap_or_default().saturating_add(LASTS);
            self.try_edit(begun, Edit::Promise(key.clone(), until))
                .await;
        };
        let Some(real) = real else {
            // If this is lost, the promise lapses by itself.
            self.try_edit(begun, Edit::Promise(key, Duration::ZERO))
                .await;
            return;
        };
        // The object exists, and without its id every other process would fail the entry.
        let learn = || Edit::Learn(vec![(id.clone(), real.clone())]);
        while self.try_edit(begun, learn()).await == Some(ErrorKind::Storage) {
            self.sleep(RENEW_AFTER).await;
        }
    }

    /// Reports a failure, and gives its kind.
    async fn try_edit(self: &Arc<Self>, begun: Moment, edit: Edit) -> Option<ErrorKind> {
        let error = self.edit(begun, edit).await.err()?;
        self.durable.report(&error);
        Some(error.kind())
    }
}
