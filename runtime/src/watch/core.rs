//! What the clones of a watch share: it is told to look again, and calls the app's callbacks.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use smallvec::SmallVec;
use tasuki_compiler::usage::RESETS;
use tasuki_store::{Moment, Observer, call_back};

use super::codec::Codec;
use super::observed::Context;
use super::state::{Condition, Shown};
use super::view::View;
use crate::guard::Members;
use crate::inspect::Tracer;
use crate::requests::{Outcome, Responder};
use crate::target::Selectors;
use crate::{Environment, Error, FetchPolicy, Guard, Occasion, Reply};

type Callback = Arc<Mutex<dyn FnMut(Shown) + Send>>;

pub(super) struct Core {
    env: Environment,
    codec: &'static Codec,
    /// Where both are taken, the store's lock comes first.
    view: Mutex<View>,
    published: Mutex<Published>,
}

/// What the app has been given. Its lock is never held while anything else is called.
#[derive(Default)]
struct Published {
    shown: Shown,
    /// The last reset that the watch knows of.
    reset: Moment,
    /// Whether a reset has cleared `shown`, and the callbacks have yet to hear of that.
    is_untold: bool,
    callbacks: SmallVec<[Callback; 1]>,
}

impl Core {
    pub fn start(
        env: &Environment,
        selectors: Result<Selectors<'_>, Error>,
        policy: FetchPolicy,
        codec: &'static Codec,
    ) -> Arc<Self> {
        let core = Arc::new(Self {
            env: env.clone(),
            codec,
            view: Mutex::default(),
            published: Mutex::default(),
        });
        let context = Context { env, core: &core };
        let started = env.arrange(|| {
            let mut view = core.view.lock();
            let shown =
                selectors.and_then(|all| view.start(&context, all.as_slice(), policy, codec));
            if shown.is_err() {
                view.observed.stop(context.store());
                view.requests = None;
            }
            let mut published = core.published.lock();
            published.shown = shown?;
            published.reset = context.store().last_reset();
            drop(published);
            if let Some(tracer) = env.tracer() {
                core.report(tracer, &view, None);
            }
            Ok(())
        });
        if let Err(error) = started {
            let is_loading = false;
            core.published.lock().shown.condition = Condition::Unavailable { error, is_loading };
        }
        core
    }

    /// Tells an observer of the state that the watch starts with, or is about to publish.
    fn report(&self, tracer: &Tracer, view: &View, next: Option<&Shown>) {
        let published = self.published.lock();
        let (last, is_untold) = (published.shown.clone(), published.is_untold);
        drop(published);
        let before = Some(&last).filter(|_| next.is_some() && !is_untold);
        let (store, address) = (&self.env.0.store, std::ptr::from_ref(self).addr());
        view.report(tracer, store, address, before, next.unwrap_or(&last));
    }

    /// Runs `step` with the store to itself, once the watch has let go of all from before a reset.
    #[inline]
    fn with_view<R>(
        self: &Arc<Self>,
        step: impl FnOnce(&mut View, &Context<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let env = &self.env;
        let context = Context { env, core: self };
        env.arrange(|| {
            let mut view = self.view.lock();
            let reset = env.0.store.last_reset();
            if std::mem::replace(&mut view.reset, reset) != reset
                && RESETS.is_possible()
                && view.has_started()
            {
                view.requests.iter_mut().for_each(|r| r.cancel_all());
                let _forgotten = self.forget_value(reset);
            }
            step(&mut view, &context)
        })
    }

    /// Gives the state that it forgot, to be dropped with no lock held.
    fn forget_value(&self, reset: Moment) -> Shown {
        let mut published = self.published.lock();
        published.reset = reset;
        published.is_untold |= published.shown != Shown::default();
        std::mem::take(&mut published.shown)
    }

    /// The present state. Between a reset and the watch's turn to look, that is no longer its last.
    #[inline]
    pub fn shown(&self) -> Shown {
        let published = self.published.lock();
        if RESETS.is_possible()
            && published.reset != self.env.0.store.last_reset()
            && published.shown.condition.value().is_some()
        {
            return Shown::default();
        }
        published.shown.clone()
    }

    /// Runs only in the store's notify phase, so never twice at once.
    fn update(self: &Arc<Self>, is_needed: impl FnOnce(&View) -> Result<bool, Error>) {
        let news = self.with_view(|view, context| {
            if !view.has_started() || !is_needed(view)? {
                return Ok(None);
            }
            let before = self.published.lock().shown.condition.clone();
            let shown = view.update(context, self.codec, &before)?;
            if let Some(tracer) = self.env.tracer() {
                self.report(tracer, view, Some(&shown));
            }
            let mut published = self.published.lock();
            if !std::mem::take(&mut published.is_untold) && shown == published.shown {
                return Ok(None);
            }
            // `before` still holds the last value, which is dropped with this lock let go.
            published.shown = shown.clone();
            Ok(Some((shown, published.reset, published.callbacks.clone())))
        });
        match news {
            Ok(Some((shown, reset, callbacks))) => self.tell(shown, reset, &callbacks),
            Ok(None) => {}
            Err(error) => tracing::error!(%error, "a watch could not look at the store"),
        }
    }

    fn tell(&self, shown: Shown, reset: Moment, callbacks: &[Callback]) {
        for (callback, shown) in callbacks
            .iter()
            .zip(std::iter::repeat_n(shown, callbacks.len()))
        {
            // An earlier callback may have removed this one, which leaves only our copy, or logged out.
            if Arc::strong_count(callback) > 1 && reset == self.env.0.store.last_reset() {
                call_back(|| callback.lock()(shown));
            }
        }
    }

    /// Calls `callback` with each new state, until the guard, which keeps the watch alive, is dropped.
    pub fn subscribe(self: &Arc<Self>, callback: impl FnMut(Shown) + Send + 'static) -> Guard {
        self.add_callback(Arc::new(Mutex::new(callback)))
    }

    fn add_callback(self: &Arc<Self>, callback: Callback) -> Guard {
        let address = Arc::as_ptr(&callback).addr();
        self.published.lock().callbacks.push(callback);
        Guard::member(self.clone(), address)
    }

    /// Runs `start` on the view, and gives the reply that it is to answer.
    pub fn request(
        self: &Arc<Self>,
        start: impl FnOnce(&mut View, &Context<'_>, Responder<()>) -> Result<(), Error>,
    ) -> Reply<()> {
        let (responder, reply) = Reply::channel(&self.env);
        let started = self.with_view(|view, context| {
            let started = start(view, context, responder);
            if let Err(error) = &started {
                view.requests().outcome = Some((context.store().now()?, Outcome::of(Err(error))));
            }
            context.store().announce(vec![context.observer()]);
            started
        });
        started.map_or_else(|error| Reply::ready(&self.env, Err(error)), |()| reply)
    }

    pub fn set_polling(self: &Arc<Self>, interval: Option<Duration>) {
        let (env, core) = (self.env.clone(), Arc::downgrade(self));
        let task = interval.map(|interval| {
            let mut sleep = env.clock().sleep(interval);
            self.env.spawn(async move {
                loop {
                    sleep.await;
                    let Some(reply) = core.upgrade().map(|core| core.request(View::poll)) else {
                        return;
                    };
                    // A failure shows in the state, and the next round may go better.
                    drop(reply.await);
                    sleep = env.clock().sleep(interval);
                }
            })
        });
        let replaced = std::mem::replace(&mut self.view.lock().requests().polling, task);
        drop(replaced);
    }

    pub fn set_refresh_on(self: &Arc<Self>, occasions: Vec<Occasion>) {
        let core = Arc::downgrade(self);
        let listening = (!occasions.is_empty()).then(|| {
            self.env.on_occasion(move |occasion| {
                if let Some(core) = core.upgrade().filter(|_| occasions.contains(&occasion)) {
                    // A failure shows in the state.
                    core.request(View::poll);
                }
            })
        });
        self.view.lock().requests().occasions = listening;
    }
}

impl Observer for Core {
    fn data_changed(self: Arc<Self>) {
        self.update(|view| Ok(!view.observed.is_current(&self.env.0.store)?));
    }

    fn requests_changed(self: Arc<Self>) {
        self.update(|_| Ok(true));
    }
}

impl Members for Core {
    fn remove(&self, address: usize) {
        let mut published = self.published.lock();
        let callbacks = &mut published.callbacks;
        let position = callbacks
            .iter()
            .position(|c| Arc::as_ptr(c).addr() == address);
        let removed = position.map(|position| callbacks.remove(position));
        // What the callback holds may use this watch as it is dropped.
        drop(published);
        drop(removed);
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        self.view.get_mut().observed.stop(&self.env.0.store);
        if let Some(tracer) = self.env.tracer() {
            tracer.end_watch(std::ptr::from_ref(self).addr());
        }
    }
}
