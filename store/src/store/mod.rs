//! The store's handle: its lock, and what happens when that is let go.

mod expiry;
mod reads;
mod storage;
mod trace;
mod writes;

use std::cell::RefCell;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Weak};

use parking_lot::{ReentrantMutex, ReentrantMutexGuard};
use tasuki_compiler::usage;

pub use writes::{Answered, WriteContext};

use crate::delivery::{Due, Job, Observer, Phase, Role, call_back};
use crate::guard::Undo;
use crate::state::StoreState;
use crate::{Cause, Error, ErrorKind, KeptField, Moment, Progress};

/// How a store behaves.
#[derive(Clone)]
pub struct Options {
    /// How many released queries keep their data.
    pub release_buffer: usize,
    /// Whether a null that stands for an error leaves a stored value alone.
    pub errors_keep_data: bool,
    /// Whether writes and releases collect garbage.
    pub automatic_collection: bool,
    /// Random bits for the hashes of ids, on a platform whose standard library has none.
    pub entropy: u64,
    /// The fields that are kept from collection.
    pub kept_fields: Vec<KeptField>,
    /// Runs a job on some other thread, or later. A [`Role::Requester`] leaves the notifications of
    /// other threads to this.
    pub hand_off: Arc<dyn Fn(Job) + Send + Sync>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            release_buffer: 10,
            errors_keep_data: true,
            automatic_collection: true,
            entropy: 0,
            kept_fields: Vec::new(),
            hand_off: Arc::new(|job| job()),
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("release_buffer", &self.release_buffer)
            .field("errors_keep_data", &self.errors_keep_data)
            .field("automatic_collection", &self.automatic_collection)
            .finish_non_exhaustive()
    }
}

/// Records, their readers and their optimistic layers. Clones share one store.
#[derive(Clone)]
pub struct Store(Arc<Shared>);

struct Shared {
    /// Reentrant, so that an updater that calls back in finds the state borrowed and gets an
    /// error where a plain lock would hang.
    locked: ReentrantMutex<Locked>,
    local_roots: AtomicU64,
    /// A [`Moment`], outside the lock so that a watch can give its state without taking that.
    last_reset: AtomicU64,
    hand_off: Arc<dyn Fn(Job) + Send + Sync>,
}

struct Locked {
    state: RefCell<StoreState>,
    /// What updaters dropped or scheduled, done once they have returned.
    postponed: RefCell<Vec<Action>>,
}

/// What must not fail, even inside an updater.
enum Action {
    Undo(Undo),
    Schedule(Phase, Job),
    Announce(Vec<Weak<dyn Observer>>),
    CutShort(Progress, Moment, Cause),
}

#[cold]
fn reentrant() -> Error {
    let message =
        "the store was used from inside an updater; use the updater's transaction instead";
    Error::new(ErrorKind::Reentrant, message)
}

impl Store {
    /// A store that holds only the root record.
    pub fn new(options: &Options) -> Self {
        Self(Arc::new(Shared {
            locked: ReentrantMutex::new(Locked {
                state: RefCell::new(StoreState::new(options)),
                postponed: RefCell::default(),
            }),
            local_roots: AtomicU64::new(0),
            last_reset: AtomicU64::new(0),
            hand_off: options.hand_off.clone(),
        }))
    }

    /// Runs `look`, which changes nothing that anyone must be told of.
    #[inline]
    fn inspect<R>(&self, look: impl FnOnce(&mut StoreState) -> R) -> Result<R, Error> {
        let locked = self.0.locked.lock();
        let mut state = locked.state.try_borrow_mut().map_err(|_| reentrant())?;
        Ok(look(&mut state))
    }

    /// Runs `change`, then what is due.
    #[inline]
    fn change<R>(&self, role: Role, change: impl FnOnce(&mut StoreState) -> R) -> Result<R, Error> {
        let locked = self.0.locked.lock();
        let mut state = locked.state.try_borrow_mut().map_err(|_| reentrant())?;
        let result = change(&mut state);
        drop(state);
        self.end_change(locked, role);
        Ok(result)
    }

    #[inline]
    fn end_change(&self, locked: ReentrantMutexGuard<'_, Locked>, role: Role) {
        let due = (locked.state.try_borrow_mut().ok()).and_then(|mut state| state.take_due(role));
        let postponed = locked.postponed.take();
        drop(locked);
        for action in postponed {
            self.perform(action);
        }
        self.run(due, role);
    }

    /// Runs `work` with the store to itself, and tells subscribers once at the end.
    #[inline]
    pub fn batch<R>(&self, role: Role, work: impl FnOnce() -> R) -> Result<R, Error> {
        let locked = self.0.locked.lock();
        let state = &locked.state;
        state.try_borrow_mut().map_err(|_| reentrant())?.batches += 1;
        let result = catch_unwind(AssertUnwindSafe(work));
        self.end_batch(locked, role);
        Ok(result.unwrap_or_else(|panic| resume_unwind(panic)))
    }

    #[inline]
    fn end_batch(&self, locked: ReentrantMutexGuard<'_, Locked>, role: Role) {
        let due = locked.state.try_borrow_mut().ok().and_then(|mut state| {
            state.batches -= 1;
            state.take_due(role)
        });
        drop(locked);
        self.run(due, role);
    }

    #[inline]
    fn run(&self, due: Option<Due>, role: Role) {
        if let Some(due) = due {
            self.run_phases(due, role);
        }
    }

    fn run_phases(&self, mut due: Due, role: Role) {
        loop {
            let next = match due {
                Due::HandOff => return self.hand_off(),
                Due::Launches(jobs) => {
                    jobs.into_iter().for_each(call_back);
                    self.inspect(|state| state.take_due(role))
                }
                Due::Round(mut round) => {
                    round.deliver();
                    self.inspect(|state| {
                        state.outbox.delivered(round);
                        state.take_due(role)
                    })
                }
            };
            let Ok(Some(next)) = next else { return };
            due = next;
        }
    }

    fn hand_off(&self) {
        let store = self.clone();
        // Only an updater would be refused, and its own commit then delivers.
        let deliver = Box::new(move || _ = store.change(Role::Writer, |_| ()));
        call_back(|| (self.0.hand_off)(deliver));
    }

    fn perform(&self, action: Action) {
        let mut waiting = Some(action);
        // User closures come back out, so that they are dropped with no lock held.
        let _closures = self.change(Role::Requester, |state| {
            match waiting.take()? {
                Action::Undo(undo) => return Some(state.undo(undo)),
                Action::Schedule(phase, job) => state.outbox.schedule(phase, job),
                Action::Announce(all) => all.into_iter().for_each(|o| state.outbox.announce(o)),
                Action::CutShort(progress, sent, cause) => {
                    if usage::INCREMENTAL.is_possible() {
                        state.cut_short(progress, sent, cause);
                    }
                }
            }
            None
        });
        if let Some(action) = waiting {
            self.0.locked.lock().postponed.borrow_mut().push(action);
        }
    }

    pub(crate) fn undo(&self, undo: Undo) {
        // This is the commonest by far, and makes nothing due.
        if let Undo::Unsubscribe(key) = undo
            && let Ok(_dropped_with_no_lock) = self.inspect(|state| state.readings.unsubscribe(key))
        {
            return;
        }
        self.perform(Action::Undo(undo));
    }

    /// Runs `job` in its phase, with no lock held.
    pub fn schedule(&self, phase: Phase, job: Job) {
        self.perform(Action::Schedule(phase, job));
    }

    /// Tells watches, in turn with the notifications, that their requests have changed.
    pub fn announce(&self, observers: Vec<Weak<dyn Observer>>) {
        self.perform(Action::Announce(observers));
    }

    /// Makes stale the lists that a response was streaming when it ended early.
    pub fn cut_short(&self, progress: Progress, sent: Moment, cause: Cause) {
        self.perform(Action::CutShort(progress, sent, cause));
    }
}
