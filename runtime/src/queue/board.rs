//! The queue as the app sees it, and waiting for that to change.

use std::fmt;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll};

use futures_util::task::AtomicWaker;
use parking_lot::Mutex;
use serde_json::{Map, Value};
use tasuki_store::{Phase, Store};

use super::entry::{Entry, Failure};
use crate::Error;

/// The [`Queue`](crate::Queue) at one moment, with the entries of all processes. It is cheap to clone.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct QueueState {
    pub(super) waiting: Line,
    pub(super) failed: Arc<[QueuedMutation]>,
    pub(super) is_paused: bool,
    pub(super) error: Option<Error>,
}

impl QueueState {
    /// The mutations that are saved and have not been answered, in the order in which they go.
    pub fn waiting(&self) -> &[QueuedMutation] {
        self.waiting.as_slice()
    }

    /// Those that were rolled back, and stay until they are [retried](crate::Queue::retry) or
    /// [discarded](crate::Queue::discard).
    pub fn failed(&self) -> &[QueuedMutation] {
        &self.failed
    }

    /// Whether this process sends nothing until it is [resumed](crate::Queue::resume), as after a 401.
    pub fn is_paused(&self) -> bool {
        self.is_paused
    }

    /// What holds the queue up: why the last try did not get through, or why the storage cannot be used.
    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }
}

/// Entries that join at the back and leave at the front, with no copy of the others.
#[derive(Clone, Default)]
pub(super) struct Line {
    entries: Arc<Vec<QueuedMutation>>,
    /// How many of them have left.
    left: usize,
}

impl Line {
    pub fn of(entries: Vec<QueuedMutation>) -> Self {
        let entries = Arc::new(entries);
        Self { entries, left: 0 }
    }

    pub fn as_slice(&self) -> &[QueuedMutation] {
        self.entries.get(self.left..).unwrap_or_default()
    }

    pub fn push(&mut self, entry: QueuedMutation) {
        Arc::make_mut(&mut self.entries).push(entry);
    }

    pub fn drop_first(&mut self) {
        self.left += 1;
        if self.left >= self.as_slice().len() {
            *self = Self::of(self.as_slice().to_vec());
        }
    }
}

impl PartialEq for Line {
    fn eq(&self, other: &Self) -> bool {
        let (own, other) = (self.as_slice(), other.as_slice());
        std::ptr::eq(own, other) || own == other
    }
}

impl fmt::Debug for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_slice().fmt(f)
    }
}

/// One entry of the [`Queue`](crate::Queue). `Debug` leaves out its variables.
#[derive(Clone, PartialEq)]
pub struct QueuedMutation(pub(super) Arc<Entry>);

impl QueuedMutation {
    /// What names it in the queue, which is also its `Idempotency-Key`.
    pub fn key(&self) -> &str {
        &self.0.key
    }

    /// The operation's name, unless it is anonymous.
    pub fn name(&self) -> Option<&str> {
        self.0.name.as_deref()
    }

    /// The GraphQL that is sent.
    pub fn text(&self) -> &str {
        &self.0.query
    }

    /// Its variables as they were queued, temporary ids included.
    pub fn variables(&self) -> &Map<String, Value> {
        &self.0.variables
    }

    /// Why it has failed, if it has.
    pub fn error(&self) -> Option<Error> {
        self.0.failure.as_ref().map(Failure::to_error)
    }
}

impl fmt::Debug for QueuedMutation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "QueuedMutation({} {})", self.0.title(), self.key())
    }
}

#[derive(Default)]
pub(super) struct Status {
    pub state: QueueState,
    /// Whether the first read of the storage has ended, well or not.
    pub is_read: bool,
    /// Whether the last such read has failed.
    pub is_unreadable: bool,
    /// Whether the app has asked for the pause. One that a 401 has made ends with its user.
    pub is_paused_by_app: bool,
    /// How often the sender has been told to try at once.
    pub resumes: u64,
}

/// Its locks are never held while anything else is called.
pub(super) struct Board {
    store: Store,
    status: Mutex<Status>,
    listeners: Mutex<Vec<Weak<AtomicWaker>>>,
}

impl Board {
    pub fn new(store: Store) -> Self {
        Self {
            store,
            status: Mutex::default(),
            listeners: Mutex::default(),
        }
    }

    pub fn look<R>(&self, look: impl FnOnce(&Status) -> R) -> R {
        look(&self.status.lock())
    }

    /// Listeners are woken once the store's subscribers have been told.
    pub fn change(&self, change: impl FnOnce(&mut Status)) {
        change(&mut self.status.lock());
        let listeners = self.listeners.lock().clone();
        let wake = move || {
            listeners
                .iter()
                .flat_map(Weak::upgrade)
                .for_each(|l| l.wake())
        };
        self.store.schedule(Phase::Reply, Box::new(wake));
    }

    /// What is woken after each change, until it is dropped.
    pub fn listen(&self) -> Arc<AtomicWaker> {
        let (listener, mut all) = (Arc::new(AtomicWaker::new()), self.listeners.lock());
        all.retain(|listener| listener.strong_count() > 0);
        all.push(Arc::downgrade(&listener));
        listener
    }

    pub async fn until(&self, holds: impl Fn(&Status) -> bool) {
        let listener = self.listen();
        let look = |context: &mut Context<'_>| {
            listener.register(context.waker());
            if self.look(&holds) {
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        };
        std::future::poll_fn(look).await;
    }
}
