//! The future of a request that runs in the background.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_channel::oneshot;
use futures_util::FutureExt;
use tasuki_store::Phase;

use crate::{Environment, Error, ErrorKind, Guard, Task};

/// The outcome of a request, which is under way whether or not this is polled.
///
/// Dropping the reply of a [`fetch`](Environment::fetch) or a [mutation](crate::Mutation::send)
/// cancels it, unless it is [detached](Self::detach). The requests of a [`Watch`](crate::Watch)
/// belong to the watch, so their replies may be ignored.
pub struct Reply<T> {
    env: Environment,
    receiver: oneshot::Receiver<Result<T, Error>>,
    request: Option<Guard>,
}

/// The sending end of a [`Reply`].
pub(crate) struct Responder<T> {
    env: Environment,
    sender: oneshot::Sender<Result<T, Error>>,
}

impl<T: Send + 'static> Responder<T> {
    /// Wakes the caller once subscribers have been told, with no lock held.
    pub fn send(self, result: Result<T, Error>) {
        let Self { env, sender } = self;
        let wake = Box::new(move || drop(sender.send(result)));
        env.0.store.schedule(Phase::Reply, wake);
    }
}

impl<T: Send + 'static> Reply<T> {
    pub(crate) fn channel(env: &Environment) -> (Responder<T>, Self) {
        let (sender, receiver) = oneshot::channel();
        let reply = Self {
            env: env.clone(),
            receiver,
            request: None,
        };
        (
            Responder {
                env: env.clone(),
                sender,
            },
            reply,
        )
    }

    pub(crate) fn ready(env: &Environment, result: Result<T, Error>) -> Self {
        let (responder, reply) = Self::channel(env);
        drop(responder.sender.send(result));
        reply
    }

    /// Ties the request to this reply.
    pub(crate) fn owning(mut self, request: Guard) -> Self {
        self.request = Some(request);
        self
    }

    /// Lets the request run to its end with nobody waiting for it. A failure is only logged.
    pub fn detach(self) {
        self.env.clone().detach(Task::new(self.map(|result| {
            if let Err(error) = result {
                tracing::warn!(%error, "a detached request failed");
            }
        })));
    }
}

pub(crate) fn cancelled() -> Error {
    Error::new(ErrorKind::Cancelled, "the request was cancelled")
}

impl<T> Future for Reply<T> {
    type Output = Result<T, Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let result = std::task::ready!(self.receiver.poll_unpin(context));
        self.request = None;
        Poll::Ready(result.unwrap_or_else(|_| Err(cancelled())))
    }
}

impl<T> fmt::Debug for Reply<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reply").finish_non_exhaustive()
    }
}
