//! The offline queue.

use futures_util::StreamExt;
use futures_util::future::abortable;
use leptos::prelude::*;
use tasuki::QueueState;

use crate::use_environment;

/// The state of the offline [`Queue`](tasuki::Queue), as for "3 changes waiting". It starts empty,
/// as it is in a page from the server.
#[track_caller]
pub fn use_queue() -> ReadSignal<QueueState> {
    let (state, set_state) = signal(QueueState::default());
    let mut changes = use_environment().queue().changes();
    let (follow, handle) = abortable(async move {
        while let Some(state) = changes.next().await {
            set_state.try_set(state);
        }
    });
    leptos::reactive::spawn(async { _ = follow.await });
    on_cleanup(move || handle.abort());
    state
}
