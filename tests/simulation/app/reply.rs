//! A reply that the app waits for, and what was asked.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};

use tasuki::{Error, Fetched, Reply, Snapshot};

use super::mutation::Write;
use crate::model::{End, Filter, Tick};
use crate::script::{Level, Slot};

/// How a reply ended. Only a fetch and a mutation have data.
pub type Outcome = Result<Option<Fetched<Snapshot>>, Error>;

#[derive(Clone, Debug)]
pub enum Ask {
    Refetch(Slot, Level),
    Switch(Slot, Filter),
    Page(PageAsk),
    Fetch,
    Mutation(Write),
}

#[derive(Clone, Copy, Debug)]
pub struct PageAsk {
    pub slot: Slot,
    pub end: End,
    /// Whether the list said that it had more rows at that end, and had a row to go on from.
    /// A call that joins a page in flight is owed none, as that page's rows may have come already.
    pub had_more: bool,
    /// Whether it was asked for during a refresh, with nothing else going on then or since.
    /// Otherwise another page may move the list's end, and this one rightly be left unplaced.
    pub only_awaits_refresh: bool,
}

pub struct Awaited {
    pub ask: Ask,
    pub asked: Tick,
    /// Whether a later refetch, an unmounting or a reset has taken its place, so that it may end in
    /// any way.
    pub is_superseded: bool,
    future: Pin<Box<dyn Future<Output = Outcome>>>,
    woken: Arc<Woken>,
}

impl Ask {
    pub fn slot(&self) -> Option<Slot> {
        match self {
            Ask::Refetch(slot, _) | Ask::Switch(slot, _) => Some(*slot),
            Ask::Page(page) => Some(page.slot),
            Ask::Fetch | Ask::Mutation(_) => None,
        }
    }

    pub fn may_restart(&self) -> bool {
        matches!(self, Ask::Refetch(..) | Ask::Switch(..))
    }

    pub fn describe(&self) -> String {
        match self {
            Ask::Refetch(slot, level) => format!("the refetch of {slot:?}'s {level:?}"),
            Ask::Switch(slot, filter) => format!("the switch of {slot:?} to {filter:?}"),
            Ask::Page(page) => format!("the page at {:?}'s {:?}", page.slot, page.end),
            Ask::Fetch => "the fetch".into(),
            Ask::Mutation(write) => format!("the mutation {}", write.token),
        }
    }
}

impl Awaited {
    pub fn unit(ask: Ask, asked: Tick, reply: Reply<()>) -> Awaited {
        Awaited::new(ask, asked, async { reply.await.map(|()| None) })
    }

    pub fn data(ask: Ask, asked: Tick, reply: Reply<Fetched<Snapshot>>) -> Awaited {
        Awaited::new(ask, asked, async { reply.await.map(Some) })
    }

    fn new(ask: Ask, asked: Tick, future: impl Future<Output = Outcome> + 'static) -> Awaited {
        Awaited {
            ask,
            asked,
            is_superseded: false,
            future: Box::pin(future),
            woken: Arc::new(Woken(AtomicBool::new(true))),
        }
    }

    /// Polls only when woken, as an executor does, so a lost wake-up is a reply that never ends.
    pub fn poll(&mut self) -> Option<Outcome> {
        let waker = Waker::from(self.woken.clone());
        while self.woken.0.swap(false, Ordering::Relaxed) {
            let progress = self.future.as_mut().poll(&mut Context::from_waker(&waker));
            if let Poll::Ready(outcome) = progress {
                return Some(outcome);
            }
        }
        None
    }
}

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}
