//! What a network sends back for one request.

use std::panic::{AssertUnwindSafe, catch_unwind};

use futures_util::future::BoxFuture;
use futures_util::{FutureExt, StreamExt};
use tasuki_compiler::usage;
use tasuki_store::Moment;
use tracing::Span;

use super::open::OpenStream;
use super::reply::cancelled;
use crate::network::{NetworkError, Response, ResponseStream};
use crate::temporary::TEMPORARY_IDS;
use crate::{Environment, Error, ErrorKind};

/// Calls `execute`, unless the store has been reset since `begun`.
pub(super) fn open_stream(
    env: &Environment,
    begun: Moment,
    execute: impl FnOnce() -> Result<ResponseStream, Error>,
) -> Result<OpenStream, Error> {
    let expect_no_reset = || {
        if usage::RESETS.is_possible() && begun < env.0.store.last_reset() {
            return Err(cancelled());
        }
        Ok(())
    };
    expect_no_reset()?;
    if let Some(tracer) = env.tracer() {
        tracer.note_sending(begun);
    }
    let send = catch_unwind(AssertUnwindSafe(execute));
    let stream = send.unwrap_or_else(|panic| Err(network_panicked(&*panic)))?;
    let stream = env.0.open_streams.add(stream);
    // A reset on another thread may just have missed this stream.
    expect_no_reset().map(|()| stream)
}

fn network_panicked(panic: &(dyn std::any::Any + Send)) -> Error {
    let message = Error::from_panic(ErrorKind::Network, "the network", panic);
    NetworkError::other(message).into()
}

/// It ends after its first error.
pub(crate) struct Responses {
    stream: Option<Result<OpenStream, Error>>,
    /// Gives the stream, for a request that waits for real ids.
    held: Option<BoxFuture<'static, Result<OpenStream, Error>>>,
    pub span: Span,
}

impl Responses {
    /// Sends a request by `execute`, unless the store has been reset since it was `begun`.
    pub fn open(
        env: &Environment,
        begun: Moment,
        span: Span,
        execute: impl FnOnce() -> Result<ResponseStream, Error>,
    ) -> Self {
        Self {
            stream: Some(span.in_scope(|| open_stream(env, begun, execute))),
            held: None,
            span,
        }
    }

    pub(super) fn held(
        span: Span,
        stream: impl Future<Output = Result<OpenStream, Error>> + Send + 'static,
    ) -> Self {
        Self {
            stream: None,
            held: Some(Box::pin(stream)),
            span,
        }
    }

    pub async fn next(&mut self) -> Option<Result<Response, Error>> {
        if let Some(held) = TEMPORARY_IDS.filter(self.held.as_mut()) {
            self.stream = Some(held.await);
            self.held = None;
        }
        let next = match self.stream.as_mut()? {
            Err(error) => Some(Err(error.clone())),
            Ok(OpenStream { stream, .. }) => {
                match AssertUnwindSafe(stream.next()).catch_unwind().await {
                    Ok(None) if stream.is_aborted() => Some(Err(cancelled())),
                    Ok(next) => next.map(|item| item.map_err(Error::from)),
                    Err(panic) => Some(Err(network_panicked(&*panic))),
                }
            }
        };
        match &next {
            Some(Ok(response)) => {
                tracing::debug!(parent: &self.span, bytes = response.as_bytes().len(), "received")
            }
            Some(Err(error)) => tracing::debug!(parent: &self.span, %error, "failed"),
            None => {}
        }
        self.stream.take_if(|_| !matches!(next, Some(Ok(_))));
        next
    }

    /// The next response or part, where the end of the stream would be too early.
    pub async fn required(&mut self) -> Result<Response, Error> {
        self.next().await.unwrap_or_else(|| Err(ended_early()))
    }
}

pub(crate) fn ended_early() -> Error {
    let kind = crate::network::NetworkErrorKind::Interrupted;
    NetworkError::new(kind, "the stream ended before the response was complete").into()
}
