//! A watch as a stream.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use futures_core::Stream;
use futures_util::task::AtomicWaker;

use super::core::Core;
use super::state::State;
use crate::{Guard, Output};

/// The states of a [`Watch`](crate::Watch), from [`Watch::changes`](crate::Watch::changes): the present one, then the latest whenever it
/// has changed. It never ends, and keeps the watch alive.
#[must_use = "a stream does nothing unless it is polled"]
pub struct Changes<T> {
    core: Arc<Core>,
    last: Option<State<T>>,
    waker: Arc<AtomicWaker>,
    _subscribed: Guard,
}

impl<T: Output> Changes<T> {
    pub(super) fn new(core: &Arc<Core>) -> Self {
        let waker = Arc::new(AtomicWaker::new());
        let to_wake = waker.clone();
        Self {
            core: core.clone(),
            last: None,
            waker,
            _subscribed: core.subscribe(move |_| to_wake.wake()),
        }
    }
}

impl<T: Output> Stream for Changes<T> {
    type Item = State<T>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<State<T>>> {
        self.waker.register(context.waker());
        let state = State::new(self.core.shown());
        if self.last.as_ref() == Some(&state) {
            return Poll::Pending;
        }
        self.last = Some(state.clone());
        Poll::Ready(Some(state))
    }
}

impl<T> fmt::Debug for Changes<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Changes").finish_non_exhaustive()
    }
}
