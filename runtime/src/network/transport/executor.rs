//! Runs IO under whatever executor polls it: natively on the caller's tokio runtime or, without
//! one, on a shared background thread; in a browser on its event loop.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::task::{Context, Poll};
use std::time::Duration;

use futures_timer::Delay;
use futures_util::{StreamExt, TryFutureExt};

use crate::network::time::{LONGEST_SLEEP, sleep};
use crate::network::{MaybeSend, NetworkError, ResponseStream};

/// The stream that `open` gives, with tokio in reach of both.
pub(crate) fn respond(
    open: impl Future<Output = Result<ResponseStream, NetworkError>> + MaybeSend + 'static,
) -> ResponseStream {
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
    Deadline::after(limit).race(pin!(future)).await
}

/// A limit on the time that some futures take together. It counts from when the first of them has
/// to wait, so no timer is set for what is ready at once.
pub(crate) struct Deadline {
    pub limit: Duration,
    timer: Option<Delay>,
}

impl Deadline {
    pub fn after(limit: Duration) -> Self {
        Self { limit, timer: None }
    }

    /// What `future` gives, unless this passes first.
    pub fn race<F: Future>(
        &mut self,
        mut future: Pin<&mut F>,
    ) -> impl Future<Output = Option<F::Output>> {
        poll_fn(move |cx| match future.as_mut().poll(cx) {
            Poll::Ready(output) => Poll::Ready(Some(output)),
            Poll::Pending => self.poll_passed(cx).map(|()| None),
        })
    }

    fn poll_passed(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if self.limit > LONGEST_SLEEP {
            return Poll::Pending;
        }
        Pin::new(self.timer.get_or_insert_with(|| sleep(self.limit))).poll(cx)
    }
}
