//! Making the network offline, slow or failing.

use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};
use std::time::Duration;

use futures_timer::Delay;
use futures_util::{FutureExt, StreamExt, future, stream};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tasuki::network::{
    self, Network, NetworkError, NetworkErrorKind, OperationKind, Request, ResponseStream,
};

const SLOW_DELAY: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Mode {
    #[default]
    Online,
    /// Each request waits before it is sent.
    Slow,
    /// Each request fails with status 500.
    Failing,
    /// Queries and mutations cannot connect. Subscriptions and the answers in flight wait: a
    /// transport would connect again, but an error from here would end a subscription for good.
    Offline,
}

#[derive(Default)]
pub(crate) struct Conditions(Mutex<State>);

#[derive(Default)]
struct State {
    mode: Mode,
    /// The tasks that wait for the end of [`Mode::Offline`].
    waiting: Vec<Waker>,
}

impl Conditions {
    pub fn mode(&self) -> Mode {
        self.0.lock().mode
    }

    pub fn set_mode(&self, mode: Mode) {
        let waiting = Vec::new();
        let before = std::mem::replace(&mut *self.0.lock(), State { mode, waiting });
        before.waiting.into_iter().for_each(Waker::wake);
    }

    pub fn wrap(self: &Arc<Self>, network: Arc<dyn Network>) -> Arc<dyn Network> {
        let conditions = self.clone();
        network::from_stream_fn(move |request| conditions.send(network.clone(), request))
    }

    fn send(self: &Arc<Self>, network: Arc<dyn Network>, request: Request) -> ResponseStream {
        let fail = |error| ResponseStream::once(future::ready(Err(error)));
        let mut responses = match self.mode() {
            Mode::Online => network.execute(request),
            Mode::Slow => send_after(Delay::new(SLOW_DELAY), network, request),
            Mode::Offline if request.kind() == OperationKind::Subscription => {
                send_after(future::ready(()), network, request)
            }
            Mode::Offline => {
                let message = "the inspector has taken the network offline";
                return fail(NetworkError::new(NetworkErrorKind::Connect, message));
            }
            Mode::Failing => {
                let message = "the inspector makes requests fail";
                return fail(NetworkError::new(NetworkErrorKind::Status, message).with_status(500));
            }
        };
        let conditions = self.clone();
        ResponseStream::new(stream::poll_fn(move |context| {
            ready!(conditions.poll_connected(context));
            responses.poll_next_unpin(context)
        }))
    }

    fn poll_connected(&self, context: &mut Context<'_>) -> Poll<()> {
        let (mut state, waker) = (self.0.lock(), context.waker());
        if state.mode != Mode::Offline {
            return Poll::Ready(());
        }
        if !state.waiting.iter().any(|known| known.will_wake(waker)) {
            state.waiting.push(waker.clone());
        }
        Poll::Pending
    }
}

/// Sends nothing until it is polled and `wait` is over.
fn send_after(
    wait: impl Future<Output = ()> + Send + 'static,
    network: Arc<dyn Network>,
    request: Request,
) -> ResponseStream {
    ResponseStream::new(
        wait.map(move |()| network.execute(request))
            .flatten_stream(),
    )
}
