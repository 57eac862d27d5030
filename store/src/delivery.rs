//! The queue of callbacks that are due. One thread at a time empties it, with no lock held, which
//! keeps notifications in commit order.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;

use crate::Snapshot;

/// What a subscriber is told.
#[derive(Debug)]
pub enum Event {
    /// Its snapshot differs from its last. The events of one commit or batch have the same number.
    Changed(Snapshot, u64),
    /// A record that it shows was invalidated.
    Invalidated,
}

struct Callback<F: ?Sized> {
    active: AtomicBool,
    /// Never contended, as only the delivering thread takes it.
    call: Mutex<F>,
}

#[derive(Clone)]
pub(crate) struct Listener(Arc<Callback<dyn FnMut(Event) + Send>>);

impl Listener {
    pub fn new(call: impl FnMut(Event) + Send + 'static) -> Self {
        Self(Arc::new(Callback {
            active: AtomicBool::new(true),
            call: Mutex::new(call),
        }))
    }

    /// Cancels the events that are already queued for it.
    pub fn silence(&self) {
        self.0.active.store(false, Ordering::Release);
    }
}

/// Work to run in turn with notifications.
pub type Job = Box<dyn FnOnce() + Send>;

pub(crate) enum Due {
    Event(Listener, Event),
    Job(Job),
}

#[derive(Default)]
pub(crate) struct Outbox {
    queue: Vec<Due>,
    /// The emptied queue of the last round, kept for its capacity.
    spare: Vec<Due>,
    delivering: bool,
    pub notifications: u64,
}

impl Outbox {
    #[inline]
    pub fn tell(&mut self, listener: &Listener, event: Event) {
        self.notifications += u64::from(matches!(event, Event::Changed(..)));
        self.queue.push(Due::Event(listener.clone(), event));
    }

    pub fn schedule(&mut self, job: Job) {
        self.queue.push(Due::Job(job));
    }

    /// What the caller must deliver, unless someone else is delivering already.
    #[inline]
    pub fn claim(&mut self) -> Option<Vec<Due>> {
        if self.delivering || self.queue.is_empty() {
            return None;
        }
        self.delivering = true;
        Some(std::mem::replace(
            &mut self.queue,
            std::mem::take(&mut self.spare),
        ))
    }

    #[inline]
    pub fn delivered(&mut self, emptied: Vec<Due>) {
        (self.delivering, self.spare) = (false, emptied);
    }
}

/// Runs and empties `due`. A callback that panics costs only its own call.
pub(crate) fn deliver(due: &mut Vec<Due>) {
    let _span = tracing::trace_span!("notify", callbacks = due.len()).entered();
    for next in due.drain(..) {
        let call = AssertUnwindSafe(move || match next {
            Due::Event(listener, event) => {
                if listener.0.active.load(Ordering::Acquire) {
                    listener.0.call.lock()(event);
                }
            }
            Due::Job(job) => job(),
        });
        if catch_unwind(call).is_err() {
            tracing::error!("a subscriber's callback panicked");
        }
    }
}
