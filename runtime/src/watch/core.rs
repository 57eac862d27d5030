//! The workings of a watch: from snapshots and a loader's status to a state.
//!
//! Whatever happens, the state is worked out afresh from both, inside a batch of the store. That
//! batch is the lock that orders everything here: `view` is only ever locked within one.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use tasuki_compiler::bind::Bound;
use tasuki_store::{Event, Selector};

use super::refetch::Requests;
use super::state::{AnyData, Shown};
use crate::network::OperationKind;
use crate::operation::kind_of;
use crate::requests::{Loader, Observer, Status};
use crate::{Environment, Error, ErrorKind, FetchPolicy, Guard, Snapshot};

pub(super) type Decode = fn(&[Snapshot]) -> Result<AnyData, Error>;
pub(super) type Callback = Arc<Mutex<dyn FnMut(Arc<Shown>) + Send>>;

pub(super) struct Core {
    pub env: Environment,
    decode: Decode,
    pub view: Mutex<View>,
    shown: Mutex<Arc<Shown>>,
    pub callbacks: Mutex<Vec<Callback>>,
    pub polling: Mutex<Option<Guard>>,
    refresh_is_due: AtomicBool,
}

/// The loader of the query that a watch shows, or that its fragment came from.
pub(super) struct Source {
    pub loader: Arc<Loader>,
    _observing: Guard,
}

#[derive(Default)]
pub(super) struct View {
    pub selectors: Vec<Selector>,
    /// Subscriptions and retains.
    held: Vec<tasuki_store::Guard>,
    /// A query always has one. A fragment has one only while it waits for its owner, so that
    /// polling a list does not disturb its rows.
    pub source: Option<Source>,
    policy: Option<FetchPolicy>,
    /// Whether a request was made while it looked on, so that the outcome concerns it.
    is_concerned: bool,
    /// The store's data is not shown until a request with a greater number has answered.
    hidden_until: Option<u64>,
    /// The data is stale until a request with a greater number has answered.
    stale_until: Option<u64>,
    was_invalidated: bool,
    was_missing: bool,
    was_settled: bool,
    resets: u64,
    pub snapshots: Vec<Snapshot>,
    /// The last complete value, or why the snapshots do not decode.
    value: Option<Result<AnyData, Error>>,
    pub requests: Requests,
}

impl Core {
    pub fn start(
        env: &Environment,
        selectors: Result<Vec<Selector>, Error>,
        policy: FetchPolicy,
        decode: Decode,
    ) -> Arc<Self> {
        let core = Arc::new(Self {
            env: env.clone(),
            decode,
            view: Mutex::default(),
            shown: Mutex::default(),
            callbacks: Mutex::default(),
            polling: Mutex::default(),
            refresh_is_due: AtomicBool::new(false),
        });
        let started = core.with_view(|view| {
            view.resets = env.resets();
            core.show(view, selectors?)?;
            core.begin_query(view, policy)?;
            *core.shown.lock() = Arc::new(core.compute(view)?);
            Ok(())
        });
        if let Err(error) = started {
            let error = Some(error);
            *core.shown.lock() = Arc::new(Shown {
                error,
                ..Shown::default()
            });
        }
        core
    }

    pub fn with_view<R>(
        &self,
        step: impl FnOnce(&mut View) -> Result<R, Error>,
    ) -> Result<R, Error> {
        self.env.batch(|| step(&mut self.view.lock()))?
    }

    pub fn shown(&self) -> Arc<Shown> {
        self.shown.lock().clone()
    }

    /// Subscribes to `selectors` in place of the present ones.
    pub fn show(self: &Arc<Self>, view: &mut View, selectors: Vec<Selector>) -> Result<(), Error> {
        let store = &self.env.0.store;
        let mut held = Vec::with_capacity(selectors.len());
        for selector in &selectors {
            let (weak, is_alone) = (Arc::downgrade(self), selectors.len() == 1);
            held.push(
                store
                    .subscribe(selector, move |event| hear(&weak, &event, is_alone))?
                    .0,
            );
            let definition = selector.bound.definition();
            if definition.operation.is_some() || definition.refetch.is_some() {
                held.push(store.retain(selector)?);
            }
        }
        (view.selectors, view.held, view.source) = (selectors, held, None);
        (view.stale_until, view.was_settled) = (None, false);
        Ok(())
    }

    fn begin_query(self: &Arc<Self>, view: &mut View, policy: FetchPolicy) -> Result<(), Error> {
        let is_query = |selector: &&Selector| selector.bound.definition().operation.is_some();
        let Some(query) = view.selectors.first().filter(is_query).cloned() else {
            return Ok(());
        };
        crate::operation::expect_kind(&query.bound, OperationKind::Query)?;
        let decision = self.env.decide(&query, policy)?;
        view.policy = Some(policy);
        let loader = self.attach(view, &query.bound);
        if decision.sends {
            loader.load();
        }
        let ended = loader.status().ended();
        view.hidden_until = (!decision.shows).then_some(ended);
        view.stale_until = decision.stale.then_some(ended);
        Ok(())
    }

    fn attach(self: &Arc<Self>, view: &mut View, query: &Arc<Bound>) -> Arc<Loader> {
        let loader = Loader::of(&self.env, query);
        let observer = Arc::downgrade(self);
        let _observing = loader.observe(observer, view.policy);
        view.source = Some(Source {
            loader: loader.clone(),
            _observing,
        });
        loader
    }

    /// The loader of the query that the data came from, if it came from one.
    pub fn owner(self: &Arc<Self>, view: &mut View) -> Option<Arc<Loader>> {
        if let Some(source) = &view.source {
            return Some(source.loader.clone());
        }
        let gap = view.snapshots.iter().position(Snapshot::has_missing_data);
        let owner = &view.selectors.get(gap.unwrap_or(0))?.bound.owner;
        let query = Bound::operation(owner.plan.as_ref()?, owner.variables.clone());
        (kind_of(&query) == OperationKind::Query).then(|| self.attach(view, &query))
    }

    /// Works the state out anew once the callbacks that are due have run.
    pub fn refresh_later(self: &Arc<Self>) {
        if !self.refresh_is_due.swap(true, Ordering::AcqRel) {
            let weak = Arc::downgrade(self);
            self.env.0.store.schedule(Box::new(move || {
                if let Some(core) = weak.upgrade() {
                    core.refresh_is_due.store(false, Ordering::Release);
                    core.refresh();
                }
            }));
        }
    }

    /// Runs only as one of the store's callbacks, so never twice at once.
    fn refresh(self: &Arc<Self>) {
        let computed = self.with_view(|view| self.compute(view));
        let Some(shown) = computed.ok().filter(|shown| *shown != **self.shown.lock()) else {
            return;
        };
        let shown = Arc::new(shown);
        *self.shown.lock() = shown.clone();
        let callbacks = self.callbacks.lock().clone();
        for callback in callbacks {
            // An earlier callback may have removed this one, which leaves only our copy.
            let call =
                || (Arc::strong_count(&callback) > 1).then(|| callback.lock()(shown.clone()));
            if catch_unwind(AssertUnwindSafe(call)).is_err() {
                tracing::error!("a watch's callback panicked");
            }
        }
    }

    fn compute(self: &Arc<Self>, view: &mut View) -> Result<Shown, Error> {
        let was_reset = std::mem::replace(&mut view.resets, self.env.resets()) != view.resets;
        if was_reset {
            (view.value, view.was_missing, view.stale_until) = (None, false, None);
            view.requests = Requests::default();
        }
        let is_missing = self.read(view)?;
        self.ask_for_repair(view, is_missing, was_reset);

        let status = view.source.as_ref().map(|source| source.loader.status());
        let loading = status.as_ref().is_some_and(|status| status.loading);
        view.is_concerned |= loading;
        self.lift_conditions(view, status.as_ref())?;
        let outcome = status
            .map(|status| status.outcome)
            .filter(|_| view.is_concerned);
        let (errors, failure) = match view.requests.outcome.clone().or(outcome) {
            Some(Ok(response)) => (response.errors, response.unplaced.into_iter().next()),
            Some(Err(error)) => (Vec::new(), Some(error)),
            None => (Vec::new(), None),
        };

        let value = view.value.clone().filter(|_| view.hidden_until.is_none());
        let (data, undecodable) = value.map_or((None, None), |v| (v.clone().ok(), v.err()));
        let lack = || {
            let gap = view
                .snapshots
                .iter()
                .find(|snapshot| snapshot.has_missing_data());
            gap.filter(|_| data.is_none() && !loading)?.complete().err()
        };
        let (next, previous) = view.ends();
        let shown = Shown {
            loading: loading || view.requests.refetch.is_some(),
            stale: data.is_some() && (is_missing || view.stale_until.is_some()),
            error: failure.or(undecodable).or_else(lack),
            data,
            errors,
            next,
            previous,
        };
        if view.policy.is_none() && !is_missing && !loading && view.stale_until.is_none() {
            (view.source, view.is_concerned) = (None, false);
        }
        Ok(shown)
    }

    /// Brings the snapshots and the value up to date. Gives whether data is missing.
    pub fn read(&self, view: &mut View) -> Result<bool, Error> {
        let mut changed = view.value.is_none();
        for (index, selector) in view.selectors.iter().enumerate() {
            let snapshot = self.env.0.store.read(selector)?;
            match view.snapshots.get_mut(index) {
                Some(held) => changed |= *held != snapshot,
                None => view.snapshots.push(snapshot.clone()),
            }
            view.snapshots[index] = snapshot;
        }
        let is_missing = view.snapshots.iter().any(Snapshot::has_missing_data);
        if changed && !is_missing {
            view.value = Some((self.decode)(&view.snapshots));
            // With no query to renew it, a change is the only sign of fresh data.
            view.stale_until.take_if(|_| view.source.is_none());
        }
        Ok(is_missing)
    }

    /// Asks for the owner to be fetched when data has just gone missing or been invalidated.
    fn ask_for_repair(self: &Arc<Self>, view: &mut View, is_missing: bool, was_reset: bool) {
        let was_missing = std::mem::replace(&mut view.was_missing, is_missing);
        let was_invalidated = std::mem::take(&mut view.was_invalidated);
        // A query that has shown nothing yet has made its own request, or must not make one.
        let went_missing = is_missing && !was_missing && (view.hidden_until.is_none() || was_reset);
        // Deferred data that was there, and is gone with no request under way, will not come back.
        let is_pending = view.snapshots.iter().any(Snapshot::has_pending_data);
        let was_settled = std::mem::replace(&mut view.was_settled, !is_pending && !is_missing);
        let went_pending =
            is_pending && was_settled && view.hidden_until.is_none() && view.requests.is_idle();
        // A query that is all spreads never reads as missing, and its first request may be cancelled.
        let starts_over = was_reset && view.policy.is_some();
        if !went_missing && !went_pending && !was_invalidated && !starts_over {
            return;
        }
        let owner = self.owner(view);
        let status = owner.as_ref().map(|loader| loader.status());
        if was_invalidated {
            // An answer that is on its way may be from before.
            view.stale_until = Some(status.map_or(0, |status| status.flights));
        }
        if let Some(loader) = owner {
            view.requests.outcome = None;
            loader.repair(was_invalidated || was_reset);
        }
    }

    fn lift_conditions(&self, view: &mut View, status: Option<&Status>) -> Result<(), Error> {
        let Some(status) = status else { return Ok(()) };
        view.stale_until.take_if(|until| status.answered > *until);
        view.hidden_until.take_if(|until| status.answered > *until);
        // After a failed request, data that comes by another way is as good.
        if view.hidden_until.is_some()
            && !status.loading
            && view.policy != Some(FetchPolicy::NetworkOnly)
        {
            let query = view
                .selectors
                .first()
                .ok_or_else(|| Error::new(ErrorKind::Missing, "no query"))?;
            let is_complete = self.env.0.store.is_complete(query)?;
            view.hidden_until.take_if(|_| is_complete);
        }
        Ok(())
    }
}

fn hear(core: &Weak<Core>, event: &Event, is_alone: bool) {
    let Some(core) = core.upgrade() else { return };
    if matches!(event, Event::Invalidated) {
        drop(core.with_view(|view| {
            view.was_invalidated = true;
            Ok(())
        }));
    }
    // Several selectors may be told of one commit; the last of them must not be the hundredth read.
    match is_alone {
        true => core.refresh(),
        false => core.refresh_later(),
    }
}

impl Observer for Core {
    fn status_changed(self: Arc<Self>) {
        self.refresh_later();
    }
}
