//! What is due once the lock is let go, in three phases.
//!
//! 1. **Launch.** The thread that asked for requests sends them. Nothing waits in line for this.
//! 2. **Notify.** One thread at a time tells subscribers and watches, which keeps commit order.
//! 3. **Reply.** The same thread then wakes the callers of requests, who find every view current.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use tasuki_compiler::usage::Usage;

use crate::{Moment, Snapshot};

/// Work to run with no lock held.
pub type Job = Box<dyn FnOnce() + Send>;

/// The phase in which a [`Job`] runs.
#[derive(Debug, Clone, Copy)]
pub enum Phase {
    /// At once, on the thread that scheduled it.
    Launch,
    /// In turn with the notifications.
    Notify,
    /// After the notifications that are due.
    Reply,
}

/// What a thread is doing with the store, which decides whose callbacks it may run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It writes, and also takes on what other threads write while it delivers.
    Writer,
    /// It starts or cancels something. A UI thread may hold its own locks then, so it runs only the
    /// callbacks that it has caused.
    Requester,
}

/// A watch: something that is told only that it should look again.
pub trait Observer: Send + Sync {
    /// A snapshot that it observes, or the freshness of one, may have changed.
    fn data_changed(self: Arc<Self>);

    /// A request that concerns it has started, has been answered in part, or has ended.
    fn requests_changed(self: Arc<Self>);
}

/// Runs a user's callback. One that panics costs only its own call.
pub fn call_back(callback: impl FnOnce()) {
    if catch_unwind(AssertUnwindSafe(callback)).is_err() {
        tracing::error!("a callback panicked");
    }
}

pub(crate) static CALLBACKS: Usage = Usage::new();

pub(crate) struct Callback<F: ?Sized = dyn FnMut(Snapshot, Moment) + Send> {
    active: AtomicBool,
    /// Whether it is told when an object changes its type and nothing else.
    pub sees_types: bool,
    /// Never contended, as only the delivering thread takes it.
    call: Mutex<F>,
}

#[derive(Clone)]
pub(crate) enum Listener {
    Callback(Arc<Callback>),
    Observer(Weak<dyn Observer>),
}

impl Listener {
    pub fn callback(sees_types: bool, call: impl FnMut(Snapshot, Moment) + Send + 'static) -> Self {
        CALLBACKS.note();
        Self::Callback(Arc::new(Callback {
            active: AtomicBool::new(true),
            sees_types,
            call: Mutex::new(call),
        }))
    }

    /// Cancels the notifications that are already queued for it.
    pub fn silence(&self) {
        if let Self::Callback(callback) = self {
            callback.active.store(false, Ordering::Release);
        }
    }
}

enum Notification {
    Snapshot(Arc<Callback>, Snapshot, Moment),
    Data(Weak<dyn Observer>),
    Requests(Weak<dyn Observer>),
    Job(Job),
}

impl Notification {
    fn deliver(self) {
        match self {
            Self::Snapshot(callback, snapshot, commit) => {
                if CALLBACKS.is_possible() && callback.active.load(Ordering::Acquire) {
                    callback.call.lock()(snapshot, commit);
                }
            }
            Self::Data(observer) => {
                if let Some(observer) = observer.upgrade() {
                    observer.data_changed();
                }
            }
            Self::Requests(observer) => {
                if let Some(observer) = observer.upgrade() {
                    observer.requests_changed();
                }
            }
            Self::Job(job) => job(),
        }
    }
}

/// The notifications and replies that one thread has taken out of the queue.
pub(crate) struct Round {
    notifications: Vec<Notification>,
    replies: Vec<Job>,
}

impl Round {
    pub fn deliver(&mut self) {
        let _span = tracing::trace_span!("notify", callbacks = self.notifications.len()).entered();
        for notification in self.notifications.drain(..) {
            call_back(|| notification.deliver());
        }
        self.replies.drain(..).for_each(call_back);
    }
}

/// What a thread must do next, once it has let go of the lock.
pub(crate) enum Due {
    Launches(Vec<Job>),
    Round(Round),
    /// It must find another thread to deliver what others have queued.
    HandOff,
}

/// The threads that have added to the queue, each known by the address of a thread-local.
#[derive(Default, PartialEq)]
enum Authors {
    #[default]
    None,
    One(usize),
    Several,
}

fn this_thread() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| std::ptr::from_ref(mark).addr())
}

#[derive(Default)]
pub(crate) struct Outbox {
    launches: Vec<Job>,
    notifications: Vec<Notification>,
    /// The emptied queue of the last round, kept for its capacity.
    spare: Vec<Notification>,
    new_replies: Vec<Job>,
    /// Replies wait one round, as a subscriber to a list of references is told in two.
    ripe_replies: Vec<Job>,
    authors: Authors,
    /// How many of the notifications `authors` accounts for.
    attributed: usize,
    is_delivering: bool,
    is_handed_off: bool,
    pub snapshots_told: u64,
}

impl Outbox {
    #[inline]
    pub fn tell(&mut self, listener: &Listener, snapshot: &Snapshot, commit: Moment) {
        self.snapshots_told += 1;
        self.notifications.push(match listener {
            Listener::Callback(call) => {
                Notification::Snapshot(call.clone(), snapshot.clone(), commit)
            }
            Listener::Observer(observer) => Notification::Data(observer.clone()),
        });
    }

    /// Has an observer look again, though its snapshot is the same.
    pub fn wake(&mut self, listener: &Listener) {
        if let Listener::Observer(observer) = listener {
            self.notifications
                .push(Notification::Data(observer.clone()));
        }
    }

    pub fn announce(&mut self, observer: Weak<dyn Observer>) {
        self.notifications.push(Notification::Requests(observer));
    }

    pub fn schedule(&mut self, phase: Phase, job: Job) {
        match phase {
            Phase::Launch => self.launches.push(job),
            Phase::Notify => self.notifications.push(Notification::Job(job)),
            Phase::Reply => self.new_replies.push(job),
        }
    }

    #[inline]
    pub fn take_due(&mut self, role: Role) -> Option<Due> {
        if self.notifications.len() > self.attributed {
            self.attribute();
        }
        if !self.launches.is_empty() {
            return Some(Due::Launches(std::mem::take(&mut self.launches)));
        }
        let has_replies = !self.new_replies.is_empty() || !self.ripe_replies.is_empty();
        if self.is_delivering || (self.notifications.is_empty() && !has_replies) {
            return None;
        }
        self.start_round(role)
    }

    fn start_round(&mut self, role: Role) -> Option<Due> {
        if role == Role::Requester && !self.is_all_own() {
            let was_handed_off = std::mem::replace(&mut self.is_handed_off, true);
            return (!was_handed_off).then_some(Due::HandOff);
        }
        self.is_delivering = true;
        self.is_handed_off = false;
        self.authors = Authors::None;
        self.attributed = 0;
        let ripening = std::mem::take(&mut self.new_replies);
        Some(Due::Round(Round {
            notifications: std::mem::replace(
                &mut self.notifications,
                std::mem::take(&mut self.spare),
            ),
            replies: std::mem::replace(&mut self.ripe_replies, ripening),
        }))
    }

    fn attribute(&mut self) {
        self.attributed = self.notifications.len();
        self.authors = if self.is_all_own() {
            Authors::One(this_thread())
        } else {
            Authors::Several
        };
    }

    fn is_all_own(&self) -> bool {
        self.authors == Authors::None || self.authors == Authors::One(this_thread())
    }

    #[inline]
    pub fn delivered(&mut self, round: Round) {
        self.is_delivering = false;
        self.spare = round.notifications;
    }
}
