//! The offline queue.

use dioxus_core::{spawn, use_hook};
use dioxus_signals::{ReadSignal, Signal, WritableExt};
use futures_util::StreamExt;
use tasuki::QueueState;

use crate::use_environment;

/// The state of the offline [`Queue`](tasuki::Queue), as for "3 changes waiting".
pub fn use_queue() -> ReadSignal<QueueState> {
    let queue = use_environment().queue();
    use_hook(|| {
        let (mut state, mut changes) = (Signal::new(queue.state()), queue.changes());
        spawn(async move {
            while let Some(next) = changes.next().await {
                state.set(next);
            }
        });
        state.into()
    })
}
