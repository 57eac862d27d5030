//! Runs IO under whatever executor polls it: natively on the caller's tokio runtime or, without
//! one, on a shared background thread; in a browser on its event loop.

use std::pin::pin;
use std::time::Duration;

use futures_util::future::{Either, select};
use futures_util::{Stream, StreamExt, TryFutureExt};

use crate::network::time::{LONGEST_SLEEP, sleep};
use crate::network::{MaybeSend, NetworkError, Response, ResponseStream};

/// The stream that `open` gives, with tokio in reach of both.
pub(crate) fn respond<S>(
    open: impl Future<Output = Result<S, NetworkError>> + MaybeSend + 'static,
) -> ResponseStream
where
    S: Stream<Item = Result<Response, NetworkError>> + MaybeSend + 'static,
{
    let mut responses = Box::pin(open.try_flatten_stream());
    ResponseStream::new(futures_util::stream::poll_fn(move |cx| {
        let next = responses.next();
        #[cfg(not(target_arch = "wasm32"))]
        let next = async_compat::Compat::new(next);
        pin!(next).poll(cx)
    }))
}

/// Starts a background task. Only for code that runs inside [`respond`].
pub(crate) fn spawn(task: impl Future<Output = ()> + MaybeSend + 'static) {
    #[cfg(not(target_arch = "wasm32"))]
    tokio::spawn(task);
    #[cfg(target_arch = "wasm32")]
    wasm_bindgen_futures::spawn_local(task);
}

/// What `future` gives, unless that takes longer than `limit`.
pub(crate) async fn within<T>(limit: Duration, future: impl Future<Output = T>) -> Option<T> {
    if limit > LONGEST_SLEEP {
        return Some(future.await);
    }
    // No timer is set for what is ready at once.
    let expiry = async { sleep(limit).await };
    match select(pin!(future), pin!(expiry)).await {
        Either::Left((output, _)) => Some(output),
        Either::Right(_) => None,
    }
}
