//! The handle through which an app watches and steers the queue.

use std::sync::Arc;
use std::task::Poll;

use futures_core::Stream;
use futures_util::{FutureExt, stream};

use super::board::{QueueState, Status};
use super::edits::Edit;
use super::outbox::Outbox;
use crate::{Environment, Error, ErrorKind, Reply, Task};

/// The mutations that were [queued](crate::Mutation::enqueue), by any process that shares the
/// storage. Without a storage it is always empty.
///
/// ```
/// use futures_util::StreamExt;
///
/// async fn report(env: &tasuki::Environment) {
///     let mut states = env.queue().changes();
///     while let Some(state) = states.next().await {
///         println!("{} changes waiting", state.waiting().len());
///     }
/// }
/// ```
#[derive(Debug, Clone)]
pub struct Queue(Environment);

impl Environment {
    /// The offline queue.
    pub fn queue(&self) -> Queue {
        Queue(self.clone())
    }

    pub(crate) fn outbox(&self) -> Result<&Arc<Outbox>, Error> {
        let outbox = self.attachment().map(|attached| attached.outbox());
        let message = "the queue needs a storage: give one to the environment's builder";
        outbox.ok_or_else(|| Error::new(ErrorKind::Storage, message))
    }
}

impl Queue {
    /// The present state. It is empty until the storage has been read, just after the start.
    pub fn state(&self) -> QueueState {
        let state = |outbox: &Arc<Outbox>| outbox.board.look(|status| status.state.clone());
        self.0.outbox().map(state).unwrap_or_default()
    }

    /// The state once the storage has been read, and then the latest whenever it has changed. It never ends.
    pub fn changes(&self) -> impl Stream<Item = QueueState> + Send + Unpin + use<> {
        let (outbox, mut last) = (self.0.outbox().ok().cloned(), None);
        let watched = outbox.map(|outbox| (outbox.board.listen(), outbox));
        stream::poll_fn(move |context| {
            let state = match &watched {
                None => Some(QueueState::default()),
                Some((listener, outbox)) => {
                    listener.register(context.waker());
                    (outbox.board).look(|status| status.is_read.then(|| status.state.clone()))
                }
            };
            if state == last {
                return Poll::Pending;
            }
            last.clone_from(&state);
            Poll::Ready(state)
        })
    }

    /// Has this process send nothing more until [`resume`](Self::resume). A request in flight goes on.
    pub fn pause(&self) {
        self.change(|status| {
            status.state.is_paused = true;
            status.is_paused_by_app = true;
        });
    }

    /// Ends a pause, and tries at once in place of waiting for the next try. Call it when the user
    /// has logged in again, or the network is back.
    pub fn resume(&self) {
        self.change(|status| {
            status.state.is_paused = false;
            status.is_paused_by_app = false;
            status.state.error = None;
            status.resumes += 1;
        });
    }

    fn change(&self, change: impl FnOnce(&mut Status)) {
        if let Ok(outbox) = self.0.outbox() {
            outbox.board.change(change);
        }
    }

    /// Puts a failed entry back in its place with its optimistic update, and so too those that
    /// failed for want of it. One that the server had refused gets a new key, since a server that
    /// honours the old one would repeat its refusal.
    ///
    /// The reply fails if there is no such entry or the storage fails. Dropping it cancels nothing.
    pub fn retry(&self, key: &str) -> Reply<()> {
        self.edit(Edit::Retry(key.to_owned()))
    }

    /// Removes an entry, failed or waiting, with those that need an object that it creates. One that
    /// is waiting may have reached the server already.
    ///
    /// The reply is as that of [`retry`](Self::retry).
    pub fn discard(&self, key: &str) -> Reply<()> {
        self.edit(Edit::Discard(key.to_owned()))
    }

    fn edit(&self, edit: Edit) -> Reply<()> {
        let env = &self.0;
        let (responder, reply) = Reply::channel(env);
        match env.outbox() {
            Err(error) => responder.send(Err(error)),
            Ok(outbox) => {
                let edited = outbox.edit(env.0.store.last_reset(), edit);
                env.detach(Task::new(edited.map(|result| responder.send(result))));
            }
        }
        reply
    }
}
