//! Sending what waits in a store's queue.

use std::sync::mpsc;
use std::time::Duration;

use futures_channel::oneshot;
use futures_util::StreamExt;
use futures_util::future::{Either, select};
use tasuki::{Environment, QueueState, QueuedMutation};

use crate::output::{Failure, Result, counted, tell};

/// The queue as it is in the file.
pub async fn read(env: &Environment) -> Result<QueueState> {
    let state = env.queue().changes().next().await.unwrap_or_default();
    state
        .error()
        .cloned()
        .map_or(Ok(state), |error| Err(error.into()))
}

/// Sends until nothing waits or something is in the way, and gives the state then. It warns of the
/// entries that fail, but for the one with the key `own`.
pub async fn send(env: &Environment, own: Option<&str>, timeout: Duration) -> QueueState {
    let (queue, mut before) = (env.queue(), None);
    queue.resume();
    let mut changes = queue.changes();
    let state = loop {
        // A request of its own ends sooner, so another process has the lock and may be stopped.
        let (_keep, alarm) = alarm(timeout.saturating_mul(2));
        let Either::Left((state, _)) = select(changes.next(), alarm).await else {
            tell(
                "warning",
                "the process that is sending the queue makes no progress",
            );
            break queue.state();
        };
        let state = state.unwrap_or_default();
        before.get_or_insert_with(|| state.clone());
        if state.waiting().is_empty() || state.error().is_some() {
            break state;
        }
    };
    let failed_before = before.iter().flat_map(QueueState::failed);
    let known = Vec::from_iter(failed_before.map(QueuedMutation::key).chain(own));
    let newly_failed = state.failed().iter().filter(|e| !known.contains(&e.key()));
    for error in newly_failed.filter_map(QueuedMutation::error) {
        tell(
            "warning",
            format_args!("a queued mutation has failed: {error}"),
        );
    }
    state
}

/// The receiver ends after `delay`. Dropping the sender lets its thread end sooner.
fn alarm(delay: Duration) -> (mpsc::Sender<()>, oneshot::Receiver<()>) {
    let ((keep, dropped), (ring, rung)) = (mpsc::channel(), oneshot::channel());
    let _ = std::thread::Builder::new().spawn(move || {
        let _ = dropped.recv_timeout(delay);
        ring.send(())
    });
    (keep, rung)
}

/// Says why entries still wait. Only a refused credential is a failure, as time will not mend that.
pub fn tell_holdup(state: &QueueState) -> Result {
    let Some(error) = state.error() else {
        return Ok(());
    };
    let count = counted(state.waiting().len(), "mutation");
    let message = format!("{error}; {count} left in the queue");
    if state.is_paused() {
        return Err(Failure::Input(message));
    }
    tell("warning", message);
    Ok(())
}
