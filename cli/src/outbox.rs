//! Sending what waits in a store's queue.

use futures_util::StreamExt;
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
pub async fn send(env: &Environment, own: Option<&str>) -> QueueState {
    let (queue, mut before) = (env.queue(), None);
    queue.resume();
    let mut changes = queue.changes();
    let state = loop {
        let state = changes.next().await.unwrap_or_default();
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
