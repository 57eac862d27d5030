//! The offline queue.

use std::task::{Context, Waker};

use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use parking_lot::Mutex;
use tasuki::{Queue, QueueState};

/// A queue whose changes repaint.
pub(crate) struct WatchedQueue {
    queue: Queue,
    changes: Mutex<BoxStream<'static, QueueState>>,
    repaint: Waker,
}

impl WatchedQueue {
    pub fn new(queue: Queue, repaint: Waker) -> Self {
        Self {
            changes: Mutex::new(queue.changes().boxed()),
            queue,
            repaint,
        }
    }

    pub fn now(&self) -> QueueState {
        let mut context = Context::from_waker(&self.repaint);
        // A stream is sure to keep the waker only once it has nothing to give.
        while self.changes.lock().poll_next_unpin(&mut context).is_ready() {}
        self.queue.state()
    }
}
