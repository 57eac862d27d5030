use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_core::{FusedStream, Stream};
use futures_util::StreamExt;
use tracing::Span;
use web_time::Instant;

use super::{Network, NetworkError, Request, Response, ResponseStream};

/// A request that reports its progress: names, sizes and times, but no values.
pub(super) struct Logged {
    responses: ResponseStream,
    span: Span,
    started: Instant,
}

impl Logged {
    pub(super) fn execute(network: &impl Network, request: Request) -> Self {
        let span =
            tracing::info_span!("network", operation = request.name(), kind = ?request.kind());
        let started = Instant::now();
        let responses = span.in_scope(|| {
            tracing::info!("request started");
            network.execute(request)
        });
        Self {
            responses,
            span,
            started,
        }
    }
}

impl Stream for Logged {
    type Item = Result<Response, NetworkError>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.get_mut();
        let _entered = this.span.enter();
        let item = ready!(this.responses.poll_next_unpin(cx));
        let elapsed = this.started.elapsed();
        match &item {
            Some(Ok(response)) => {
                let bytes = response.as_bytes().len();
                tracing::info!(bytes, ?elapsed, "response received");
            }
            Some(Err(error)) => tracing::warn!(%error, ?elapsed, "request failed"),
            None => tracing::debug!(?elapsed, "request completed"),
        }
        Poll::Ready(item)
    }
}

impl Drop for Logged {
    fn drop(&mut self) {
        if !self.responses.is_terminated() {
            let elapsed = self.started.elapsed();
            tracing::debug!(parent: &self.span, ?elapsed, "request dropped");
        }
    }
}
