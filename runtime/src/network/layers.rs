//! The layers that any network can be wrapped in.

use std::sync::Arc;

use futures_util::TryFutureExt;

use super::logging::Logged;
use super::{MaybeSend, Network, NetworkError, OperationKind, Request, Retry, from_stream_fn};

/// Layers for any [`Network`]. Each wraps what came before it, so the last one sees a request first.
pub trait NetworkExt: Network + Sized {
    /// Adds the headers that an async closure gives for each request, such as a token that may
    /// have to be refreshed first. Put it before [`with_retry`](Self::with_retry), and each try asks again.
    fn with_headers<F, Fut, H, K, V>(self, headers: F) -> Arc<dyn Network>
    where
        F: Fn(Request) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<H, NetworkError>> + MaybeSend + 'static,
        H: IntoIterator<Item = (K, V)> + 'static,
        K: Into<String>,
        V: Into<String>,
    {
        let network = Arc::new(self);
        from_stream_fn(move |mut request| {
            let network = network.clone();
            let pending = headers(request.clone());
            let send = async move {
                for (name, value) in pending.await.map_err(NetworkError::of_credentials)? {
                    request = request.with_header(name, value);
                }
                Ok(network.execute(request))
            };
            send.try_flatten_stream()
        })
    }

    /// Sends a failed request again as `retry` says, but never once a response has been delivered,
    /// unless it is a subscription and `retry` is to [`resubscribe`](Retry::resubscribe).
    fn with_retry(self, retry: Retry) -> Arc<dyn Network> {
        let network = Arc::new(self);
        from_stream_fn(move |request| retry.clone().execute(network.clone(), request))
    }

    /// Reports each request, response and failure through `tracing`. Variables, headers and
    /// response bodies are left out.
    fn with_logging(self) -> Arc<dyn Network> {
        from_stream_fn(move |request| Logged::execute(&self, request))
    }

    /// Sends subscriptions to `subscriptions`, and everything else to this network.
    fn with_subscriptions(self, subscriptions: impl Network) -> Arc<dyn Network> {
        from_stream_fn(move |request| match request.kind() {
            OperationKind::Subscription => subscriptions.execute(request),
            OperationKind::Query | OperationKind::Mutation => self.execute(request),
        })
    }
}

impl<N: Network> NetworkExt for N {}
