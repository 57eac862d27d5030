//! How the news that a subscription is connected again gets from a transport to the environment.
//! It travels in the request, so it passes through any layer.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub(crate) type ReconnectListener = Arc<dyn Fn() + Send + Sync>;

/// Who is to hear of a request's reconnections.
#[derive(Clone, Default)]
pub(super) struct Reconnect {
    pub listener: Option<ReconnectListener>,
    /// Present in a request that a layer sends again after a gap; true until that is reported.
    pub unreported: Option<Arc<AtomicBool>>,
}

impl Reconnect {
    /// Whether there is a gap to report, which is then the caller's to do.
    pub fn take_gap(&self) -> bool {
        let unreported = self.unreported.as_ref();
        unreported.is_some_and(|unreported| unreported.swap(false, Ordering::Relaxed))
    }

    /// Notes that the server has taken the request, which ends a gap if there was one.
    pub fn connected(&self) {
        if self.take_gap() {
            report([self]);
        }
    }
}

/// Tells each listener once, though twenty of its subscriptions came back on the same socket.
pub(super) fn report<'a>(requests: impl IntoIterator<Item = &'a Reconnect>) {
    let mut told: Vec<&ReconnectListener> = Vec::new();
    for listener in requests.into_iter().flat_map(|request| &request.listener) {
        if !told.iter().any(|earlier| Arc::ptr_eq(earlier, listener)) {
            told.push(listener);
            listener();
        }
    }
}
