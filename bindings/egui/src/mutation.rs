//! Mutations.

use std::fmt;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use futures_util::FutureExt;
use parking_lot::Mutex;
use tasuki::{Error, Fetched, Mutation, Output, Reply};

type Outcome<T> = Arc<Result<Fetched<T>, Error>>;

/// The mutations that were sent under one key.
pub(crate) struct Calls<T: Output> {
    repaint: Waker,
    progress: Mutex<Progress<T>>,
}

struct Progress<T> {
    latest: Option<Reply<Fetched<T>>>,
    earlier: Vec<Reply<Fetched<T>>>,
    outcome: Option<Outcome<T>>,
}

impl<T: Output> Calls<T> {
    pub fn new(repaint: Waker) -> Self {
        let progress = Progress {
            latest: None,
            earlier: Vec::new(),
            outcome: None,
        };
        Self {
            repaint,
            progress: Mutex::new(progress),
        }
    }

    /// Collects the replies that have come, and has the others repaint when they do.
    pub fn now(self: Arc<Self>) -> Mutator<T> {
        let mut context = Context::from_waker(&self.repaint);
        let mut progress = self.progress.lock();
        progress
            .earlier
            .retain_mut(|reply| reply.poll_unpin(&mut context).is_pending());
        if let Some(Poll::Ready(result)) =
            progress.latest.as_mut().map(|r| r.poll_unpin(&mut context))
        {
            (progress.latest, progress.outcome) = (None, Some(Arc::new(result)));
        }
        let is_pending = progress.latest.is_some() || !progress.earlier.is_empty();
        let outcome = progress.outcome.clone();
        drop(progress);
        Mutator {
            calls: self,
            is_pending,
            outcome,
        }
    }
}

impl<T: Output> Drop for Calls<T> {
    fn drop(&mut self) {
        let Progress {
            latest, earlier, ..
        } = self.progress.get_mut();
        earlier
            .drain(..)
            .chain(latest.take())
            .for_each(Reply::detach);
    }
}

/// Sends mutations, and tells how they stand in this frame. It comes from
/// [`Client::mutation`](crate::Client::mutation).
///
/// A mutation that was sent runs to its end even if its widget is no longer drawn, as with a row that
/// deletes itself optimistically. Only its result is forgotten then.
#[derive(Clone)]
pub struct Mutator<T: Output> {
    calls: Arc<Calls<T>>,
    is_pending: bool,
    outcome: Option<Outcome<T>>,
}

impl<T: Output> Mutator<T> {
    /// Applies the optimistic update and sends the mutation. Earlier ones go on.
    pub fn send(&self, mutation: Mutation<T>) {
        let reply = mutation.send();
        let mut progress = self.calls.progress.lock();
        let overtaken = progress.latest.replace(reply);
        progress.earlier.extend(overtaken);
        progress.outcome = None;
        drop(progress);
        self.calls.repaint.wake_by_ref();
    }

    /// Whether any of them is still waiting for its answer.
    pub fn is_pending(&self) -> bool {
        self.is_pending
    }

    /// What the latest came to, once it has ended.
    pub fn result(&self) -> Option<Result<&Fetched<T>, &Error>> {
        self.outcome.as_deref().map(Result::as_ref)
    }

    /// Why the latest failed, if it did. Its optimistic update has then been rolled back.
    pub fn error(&self) -> Option<&Error> {
        self.result()?.err()
    }
}

impl<T: Output + fmt::Debug> fmt::Debug for Mutator<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mutator")
            .field("is_pending", &self.is_pending)
            .field("result", &self.result())
            .finish_non_exhaustive()
    }
}
