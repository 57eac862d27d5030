//! One watch as a source of reactivity.
//!
//! Values stay in the watch and triggers only say that they have changed. Unlike a signal's, their
//! reads cannot fail while a server's other thread is writing.

use std::sync::Arc;

use futures_channel::oneshot;
use leptos::prelude::{ArcTrigger, Notify, Track, use_context};
use leptos::reactive::computed::suspense::SuspenseContext;
use parking_lot::Mutex;
use tasuki::{Error, Guard, Output, State, Watch};

pub(crate) struct Live<T> {
    pub watch: Watch<T>,
    shared: Arc<Shared<T>>,
    _subscribed: Guard,
}

struct Shared<T> {
    is_settled: fn(&State<T>) -> bool,
    result_changed: ArcTrigger,
    state_changed: ArcTrigger,
    before_result: Mutex<BeforeResult<T>>,
}

/// What is held until the watch has its first result.
struct BeforeResult<T> {
    stand_in: Option<StandIn<T>>,
    /// Suspense tasks and the senders of futures: dropping either lets its owner go on.
    waiting: Vec<Box<dyn Send>>,
}

/// The state of another watch, to show in the meantime.
#[derive(Clone)]
pub(crate) struct StandIn<T> {
    state: State<T>,
    /// Keeps the state's fragments readable.
    _retained: Watch<T>,
    suspends: bool,
}

impl<T: Output> StandIn<T> {
    /// What is on screen, which stays there without suspending.
    pub fn rendered(watch: Watch<T>) -> Self {
        Self {
            state: watch.state(),
            _retained: watch,
            suspends: false,
        }
    }
}

impl<T: Output> Live<T> {
    pub fn new(watch: Watch<T>, stand_in: Option<StandIn<T>>) -> Arc<Self> {
        Self::start(watch, stand_in, |state| state.result().is_some())
    }

    /// One that also waits for deferred parts, so that a server renders the data that it exports.
    pub fn whole(watch: Watch<T>) -> Arc<Self> {
        Self::start(watch, None, |state| {
            !state.is_loading() && state.result().is_some()
        })
    }

    fn start(
        watch: Watch<T>,
        stand_in: Option<StandIn<T>>,
        is_settled: fn(&State<T>) -> bool,
    ) -> Arc<Self> {
        let shared = Arc::new(Shared {
            is_settled,
            result_changed: ArcTrigger::new(),
            state_changed: ArcTrigger::new(),
            before_result: Mutex::new(BeforeResult {
                stand_in,
                waiting: Vec::new(),
            }),
        });
        let (listener, mut last) = (shared.clone(), watch.state());
        let _subscribed = watch.subscribe(move |state| {
            if !has_same_result(&last, state) {
                listener.result_changed.notify();
            }
            listener.state_changed.notify();
            listener.release_if_settled(state);
            last = state.clone();
        });
        shared.release_if_settled(&watch.state());
        Arc::new(Self {
            watch,
            shared,
            _subscribed,
        })
    }

    /// What to show while the watch that replaces this one is loading.
    pub fn as_previous(&self) -> Option<StandIn<T>> {
        let mut previous = match self.watch.state().result() {
            Some(_) => StandIn::rendered(self.watch.clone()),
            None => self.shared.before_result.lock().stand_in.clone()?,
        };
        previous.suspends = true;
        Some(previous)
    }

    pub fn track_result(&self) {
        self.shared.result_changed.track();
    }

    pub fn track_state(&self) {
        self.shared.state_changed.track();
    }

    /// The state to show. Until that is final, the surrounding `<Suspense>` waits.
    pub fn shown(&self) -> State<T> {
        let (state, is_pending) = self.peek();
        if is_pending && let Some(suspense) = use_context::<SuspenseContext>() {
            self.hold(suspense.task_id());
        }
        state
    }

    /// The result, or else a future that ends when there is one or this is dropped.
    pub fn result_or_wait(&self) -> Result<Result<T, Error>, oneshot::Receiver<()>> {
        let (state, is_pending) = self.peek();
        result_of(&state).filter(|_| !is_pending).ok_or_else(|| {
            let (sender, receiver) = oneshot::channel();
            self.hold(sender);
            receiver
        })
    }

    /// The state to show, and whether it is worth waiting for a better one.
    fn peek(&self) -> (State<T>, bool) {
        // The stand-in goes only after the result has come, so it is looked at first.
        let before_result = self.shared.before_result.lock();
        let state = self.watch.state();
        match &before_result.stand_in {
            _ if (self.shared.is_settled)(&state) => (state, false),
            Some(stand_in) => (stand_in.state.clone(), stand_in.suspends),
            None => (state, true),
        }
    }

    fn hold(&self, waiter: impl Send + 'static) {
        self.shared
            .before_result
            .lock()
            .waiting
            .push(Box::new(waiter));
        // The result may have come on another thread since the caller looked.
        self.shared.release_if_settled(&self.watch.state());
    }
}

impl<T: Output> Shared<T> {
    fn release_if_settled(&self, state: &State<T>) {
        if (self.is_settled)(state) {
            let mut before_result = self.before_result.lock();
            let released = (
                before_result.stand_in.take(),
                std::mem::take(&mut before_result.waiting),
            );
            // Dropping them runs the code of others.
            drop(before_result);
            drop(released);
        }
    }
}

pub(crate) fn result_of<T: Output>(state: &State<T>) -> Option<Result<T, Error>> {
    Some(state.result()?.cloned().map_err(Error::clone))
}

/// A watch keeps its value at one address for as long as that is unchanged.
fn has_same_result<T: Output>(before: &State<T>, after: &State<T>) -> bool {
    let identity = |data: &T| std::ptr::from_ref(data);
    before.result().map(|result| result.map(identity))
        == after.result().map(|result| result.map(identity))
}
