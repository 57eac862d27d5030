//! The loading of one query, shared by everything that wants it. Its requests are cancelled when the
//! last of them lets go.
//!
//! A loader changes only inside a batch of the store, so that its status and the data that it
//! describes are seen to change together. Its own lock is never held while the store is called.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use serde_json::Map;
use tasuki_compiler::bind::Bound;
use tasuki_compiler::usage::Usage;
use tasuki_compiler::{Name, OnDemand, usage};
use tasuki_store::{Cause, Intent, Moment, Need, Observer, Renewal, Repairs, Selector, Shortfall};

use super::audience::{Audience, Wish};
use super::exchange::{Exchange, Parts, SameStep, Written};
use super::flight::{self, Recipient};
use super::loads::{Ended, Extent, Outcome, Status, Underway, one_more};
use super::recalling::Recalling;
use super::refetch_query::{owner_query, refetch_query};
use super::reply::cancelled;
use crate::operation::root_selector;
use crate::{Committed, Environment, Error, FetchPolicy, Guard};

/// Noted by those who [`wait`](Loader::wait).
pub(super) static WAITERS: Usage = Usage::new();

type Waiter = Box<dyn FnOnce(&Result<Committed, Error>) + Send>;

/// Keeps a loader, and has a watch told of each change in its status.
pub(crate) struct Interest {
    pub loader: Arc<Loader>,
    key: u64,
}

struct Request {
    sent: Moment,
    is_pruned: bool,
    _task: Option<Guard>,
    retained: Option<tasuki_store::Guard>,
}

struct Load {
    sent: Moment,
    intent: Intent,
    repairs: Repairs,
    extent: Extent,
    /// The request whose answer it waits for.
    awaited: Moment,
    said: Committed,
    was_in_vain: bool,
    /// Present once an answer has left rows that may need pages of their own.
    renewal: Option<Renewal>,
    /// How many commits the store would have made by now, if all since the start were this load's.
    commits: u64,
}

#[derive(Default)]
struct LoaderState {
    status: Status,
    load: Option<Load>,
    /// The query's own request, which may outlive its load to send newer results.
    request: Option<Request>,
    /// The request for a further page.
    page: Option<Request>,
    waiters: Vec<Waiter>,
    audience: Audience,
    /// Whether committed data answered the query at some change of the store. Ten thousand rows
    /// may ask at once.
    verdict: Option<(Moment, bool)>,
}

pub(crate) struct Loader {
    pub(super) env: Environment,
    pub query: Selector,
    pub(super) recalling: Mutex<OnDemand<Recalling>>,
    /// Whether a fetch or a watch has asked for only what is missing.
    pub(super) prunes: AtomicBool,
    state: Mutex<LoaderState>,
}

impl Loader {
    pub fn of(env: &Environment, query: &Arc<Bound>) -> Arc<Self> {
        (env.0.loaders).get_or_add(&query.owner.identity, || Self {
            env: env.clone(),
            query: root_selector(query),
            recalling: Mutex::default(),
            prunes: AtomicBool::new(false),
            state: Mutex::default(),
        })
    }

    /// The loader of the query that selections came from, if they came from one.
    pub fn of_owner(env: &Environment, bound: &Bound) -> Option<Arc<Self>> {
        let query = || owner_query(bound, Map::new());
        let known = env.0.loaders.get(&bound.owner.identity);
        known.or_else(|| Some(Self::of(env, &query()?)))
    }

    pub fn identity(&self) -> &Name {
        &self.query.bound.owner.identity
    }

    pub fn status(&self) -> Status {
        let mut status = self.state.lock().status.clone();
        if self.is_recalling() {
            status.underway.get_or_insert_default();
        }
        status
    }

    pub fn is_loading(&self) -> bool {
        self.state.lock().load.is_some()
    }

    /// Whether the query itself has been answered, and the load goes on with further pages.
    fn is_past_its_answer(&self) -> bool {
        (self.state.lock().load.as_ref()).is_some_and(|load| load.awaited != load.sent)
    }

    pub fn is_offline(&self) -> bool {
        self.state.lock().audience.is_offline()
    }

    pub fn observe(self: &Arc<Self>, observer: &Weak<dyn Observer>, wish: Wish) -> Interest {
        Interest {
            key: self.change_audience(|audience| audience.join(observer.clone(), wish)),
            loader: self.clone(),
        }
    }

    /// If the query is no longer offline after `change`, its fragments may want it fetched.
    fn change_audience<R>(&self, change: impl FnOnce(&mut Audience) -> R) -> R {
        let was_offline = self.is_offline();
        let result = change(&mut self.state.lock().audience);
        if was_offline && !self.is_offline() {
            self.announce();
        }
        result
    }

    /// Calls `waiter`, inside a batch, when the load in flight or its replacement has ended.
    pub fn wait(&self, waiter: impl FnOnce(&Result<Committed, Error>) + Send + 'static) {
        self.state.lock().waiters.push(Box::new(waiter));
    }

    /// Loads for a fetch or a new watch. That shares a load in flight, unless something has been
    /// invalidated since it was sent, or it has skipped parts that `policy` wants from the server.
    pub fn load(self: &Arc<Self>, policy: FetchPolicy) -> Result<(), Error> {
        let state = self.state.lock();
        let underway = (state.load.as_ref()).map(|load| (load.sent, load.intent.clone()));
        let is_enough = policy.prunes() || !state.request.as_ref().is_some_and(|r| r.is_pruned);
        drop(state);
        let (intent, extent) = match underway {
            Some((sent, _)) if is_enough && !self.env.0.store.was_invalidated_after(sent)? => {
                return Ok(());
            }
            Some((_, Intent::Restart)) => (Intent::Restart, Extent::Whole),
            // It takes the place of a load that others may be waiting for.
            Some(_) => (Intent::Load, Extent::Whole),
            None if policy.prunes() => (Intent::Load, Extent::Missing),
            None => (Intent::Load, Extent::Whole),
        };
        self.start(intent, Repairs::default(), extent)
    }

    /// Loads for the user, in place of any load in flight, which may be from before what they did.
    pub fn refetch(self: &Arc<Self>) -> Result<(), Error> {
        self.start(Intent::Restart, Repairs::default(), Extent::Whole)
    }

    /// Loads for a poll, unless a load is in flight.
    pub fn poll(self: &Arc<Self>) -> Result<(), Error> {
        if self.is_loading() {
            return Ok(());
        }
        self.start(Intent::Refresh, Repairs::default(), Extent::Whole)
    }

    /// Polls if it is watched, and its last load failed.
    pub(super) fn retry_if_failed(self: &Arc<Self>) -> Result<(), Error> {
        let is_watched = self.state.lock().audience.is_online();
        let last = self.status().last;
        if is_watched && last.is_some_and(|last| last.outcome.failure.is_some()) {
            self.poll()?;
        }
        Ok(())
    }

    /// Ends its load, and forgets that there were any.
    pub(super) fn cancel(&self) {
        self.stop_recalling();
        self.end(Err(cancelled()));
        self.state.lock().status = Status::default();
    }

    /// Loads a query that only adds a page to another's list. A load that has written its first
    /// part is not shared: if the list ends at this cursor again, it has lost those rows.
    pub fn load_page(self: &Arc<Self>) -> Result<(), Error> {
        let state = self.state.lock();
        if (state.load.as_ref()).is_some_and(|load| load.sent > state.status.answered) {
            return Ok(());
        }
        drop(state);
        self.start(Intent::Refresh, Repairs::default(), Extent::Page)
    }

    /// Loads for a view that is incomplete or stale, if that may help. Gives whether a load is in
    /// flight now. The view asks again when that has ended, as it may have been too old.
    pub fn repair(self: &Arc<Self>, need: &Need) -> Result<bool, Error> {
        if self.is_loading() || self.is_recalling() {
            return Ok(true);
        }
        let repairs = self.state.lock().status.next_repair(self.identity(), need);
        let Some(repairs) = repairs else {
            return Ok(false);
        };
        if self.recall_for(need)? {
            return Ok(true);
        }
        self.start(Intent::Refresh, repairs, Extent::Missing)
            .map(|()| true)
    }

    /// Loads for a watch that has just begun, if its policy says so.
    pub fn serve(self: &Arc<Self>, policy: FetchPolicy, lacking: Shortfall) -> Result<(), Error> {
        let sends = policy.sends(lacking);
        if sends {
            self.load(policy)?;
        }
        // Its own snapshot knows nothing of an expired fetch, or of a stale fragment.
        let is_outdated = lacking.is_complete() && (lacking.due || (lacking.stale && sends));
        // Another query may have renewed all that an earlier watch found out of date.
        if lacking.is_none() || (is_outdated && !self.is_past_its_answer()) {
            (self.env.0.store).set_outdated(self.identity(), is_outdated)?;
        }
        if lacking.unset {
            self.recall_client_fields()?;
        }
        Ok(())
    }

    /// Ends as a load would if the store has the answer by now, and otherwise refetches.
    pub fn answer_or_refetch(self: &Arc<Self>) -> Result<(), Error> {
        if self.is_loading() || !self.shortfall(FetchPolicy::StoreOrNetwork)?.is_none() {
            return self.refetch();
        }
        self.end(Ok(Committed::default()));
        Ok(())
    }

    /// What the store lacks of its query, as far as `policy` cares.
    pub fn shortfall(&self, policy: FetchPolicy) -> Result<Shortfall, Error> {
        self.env.shortfall_under(&self.query, policy)
    }

    /// Whether there are optimistic layers, and the query lacks nothing without them.
    pub fn is_whole_beneath_layers(&self) -> Result<bool, Error> {
        let store = &self.env.0.store;
        let (now, known) = (store.last_change()?, self.state.lock().verdict);
        if let Some((_, verdict)) = known.filter(|known| known.0 == now) {
            return Ok(verdict);
        }
        let found = store.check_committed(&self.query)?;
        let verdict = found.is_some_and(|found| !found.absent && !found.stale);
        self.state.lock().verdict = Some((now, verdict));
        Ok(verdict)
    }

    fn start(
        self: &Arc<Self>,
        intent: Intent,
        repairs: Repairs,
        extent: Extent,
    ) -> Result<(), Error> {
        let commits = self.env.0.store.commits()?;
        let request = self.send(&self.query.bound, intent.clone(), &repairs, extent)?;
        let load = Load {
            sent: request.sent,
            intent,
            repairs,
            extent,
            awaited: request.sent,
            said: Committed::default(),
            was_in_vain: false,
            renewal: None,
            commits,
        };
        let mut state = self.state.lock();
        if load.intent == Intent::Restart {
            state.status.restarted = load.sent;
        }
        state.load = Some(load);
        state.status.underway = Some(Underway {
            are_lists_settled: false,
            so_far: Outcome::default(),
        });
        let replaced = (state.request.replace(request), state.page.take());
        drop(state);
        drop(replaced);
        self.announce();
        Ok(())
    }

    fn send(
        self: &Arc<Self>,
        query: &Arc<Bound>,
        intent: Intent,
        repairs: &Repairs,
        extent: Extent,
    ) -> Result<Request, Error> {
        let (store, selector) = (&self.env.0.store, root_selector(query));
        let retained = if extent == Extent::Page {
            store.retain_briefly(&selector)?
        } else {
            store.retain(&selector)?
        };
        let mut exchange = Exchange::begin(&self.env, query.clone())?;
        exchange.intent = intent;
        exchange.cause = Cause::Answer(repairs.clone());
        exchange.is_page = extent == Extent::Page;
        if let Some(tracer) = self.env.tracer() {
            tracer.explain(&exchange, &self.query);
        }
        self.prune(&mut exchange, extent)?;
        let request = Request {
            sent: exchange.sent(),
            is_pruned: exchange.is_pruned,
            _task: None,
            retained: Some(retained),
        };
        flight::launch(&self.env, exchange, Arc::downgrade(self) as _);
        Ok(request)
    }

    /// Takes what the awaited request has written, and goes on with the load.
    fn advance(self: &Arc<Self>, exchange: &Exchange, mut written: Written) -> Result<(), Error> {
        let needs_whole = self.has_skipped_too_much(exchange)?;
        let now = self.env.0.store.now()?;
        let mut state = self.state.lock();
        let Some(load) = &mut state.load else {
            return Ok(());
        };
        if needs_whole {
            let (intent, repairs) = (load.intent.clone(), load.repairs.clone());
            drop(state);
            return self.start(intent, repairs, Extent::Whole);
        }
        let is_own_request = load.awaited == load.sent;
        if !is_own_request {
            // The list has changed beneath a further page. What that leaves stale gets another.
            written.committed.unplaced.clear();
        }
        load.commits += 1;
        load.was_in_vain |= written.was_in_vain;
        load.said.extend(written.committed);
        if usage::has_pages() && written.kept_rows && load.extent != Extent::Page {
            load.renewal.get_or_insert_default();
        }
        let underway = Underway {
            are_lists_settled: is_own_request && exchange.has_next() && load.renewal.is_none(),
            so_far: Outcome::of(Ok(&load.said)),
        };
        state.status.underway = Some(underway);
        state.status.answered = now;
        drop(state);
        if exchange.has_next() || (usage::has_pages() && self.fetch_next_page()?) {
            self.announce();
        } else if !(WAITERS.is_possible() && self.try_again_for_waiters()?) {
            let said = (self.state.lock().load.as_mut()).map(|load| std::mem::take(&mut load.said));
            self.end(Ok(said.unwrap_or_default()));
            self.recall_client_fields()?;
        }
        Ok(())
    }

    /// Gives whether some list needed one.
    fn fetch_next_page(self: &Arc<Self>) -> Result<bool, Error> {
        let taken = (self.state.lock().load.as_mut())
            .and_then(|load| Some((load.renewal.take()?, load.repairs.clone())));
        let Some((mut renewal, repairs)) = taken else {
            return Ok(false);
        };
        let Some(page) = self.env.0.store.page_to_fetch(&self.query, &mut renewal)? else {
            return Ok(false);
        };
        let query = match page.selector.bound.definition().refetchable() {
            Some(_) => Some(refetch_query(&self.env, &page.selector, page.variables)?),
            None => owner_query(&page.selector.bound, page.variables),
        };
        let Some(query) = query else {
            return Ok(false);
        };
        let request = self.send(&query, page.intent, &repairs, Extent::Page)?;
        let mut state = self.state.lock();
        if let Some(load) = &mut state.load {
            load.awaited = request.sent;
            load.renewal = Some(renewal);
        }
        let finished = state.page.replace(request);
        drop(state);
        drop(finished);
        Ok(true)
    }

    /// A newer write may have added a row of which this answer knew nothing. A watch would repair
    /// that by itself, but a fetch would fail with missing data. Gives whether it loads again.
    fn try_again_for_waiters(self: &Arc<Self>) -> Result<bool, Error> {
        let store = &self.env.0.store;
        let commits = store.commits()?;
        let state = self.state.lock();
        let load = state.load.as_ref().filter(|_| !state.waiters.is_empty());
        let disturbed = load.filter(|load| load.commits != commits && load.said.errors.is_empty());
        let repairs = disturbed.and_then(|load| one_more(&load.repairs, self.identity()));
        drop(state);
        let Some(repairs) = repairs else {
            return Ok(false);
        };
        if !store.check(&self.query, None)?.absent || self.is_whole_beneath_layers()? {
            return Ok(false);
        }
        self.start(Intent::Refresh, repairs, Extent::Whole)
            .map(|()| true)
    }

    /// Ends the load. With none in flight, this is a later result on a stream that has answered.
    fn end(&self, result: Result<Committed, Error>) {
        let store = &self.env.0.store;
        let (at, commits) = (store.now().unwrap_or_default(), store.commits().ok());
        let mut state = self.state.lock();
        let load = state.load.take();
        state.status.underway = None;
        state.status.last = Some(Ended {
            sent: load.as_ref().map_or(at, |load| load.sent),
            at,
            outcome: Outcome::of(result.as_ref()),
            was_disturbed: load
                .as_ref()
                .is_some_and(|load| Some(load.commits) != commits),
            was_in_vain: load.as_ref().is_some_and(|load| load.was_in_vain),
            repairs: load.map(|load| load.repairs).unwrap_or_default(),
        });
        let failed = if result.is_err() {
            state.request.take()
        } else {
            None
        };
        let retained = state.request.as_mut().and_then(|r| r.retained.take());
        let finished = (failed, retained, state.page.take());
        let waiters = std::mem::take(&mut state.waiters);
        drop(state);
        waiters.into_iter().for_each(|waiter| waiter(&result));
        drop(finished);
        self.announce();
    }

    fn is_awaited(&self, request: Moment) -> bool {
        (self.state.lock().load.as_ref()).is_some_and(|load| load.awaited == request)
    }

    pub(super) fn announce(&self) {
        let observers = self.state.lock().audience.observers();
        if !observers.is_empty() {
            self.env.0.store.announce(observers);
        }
    }
}

impl LoaderState {
    fn request_mut(&mut self, sent: Moment) -> Option<&mut Request> {
        let mut requests = self.request.iter_mut().chain(&mut self.page);
        requests.find(|request| request.sent == sent)
    }
}

impl Recipient for Loader {
    fn wants(&self, request: Moment) -> bool {
        self.state.lock().request_mut(request).is_some()
    }

    fn launched(&self, request: Moment, task: Guard) {
        if let Some(request) = self.state.lock().request_mut(request) {
            request._task = Some(task);
        }
    }

    fn receive(self: Arc<Self>, exchange: &mut Exchange, parts: Result<Parts, Error>) -> bool {
        let request = exchange.sent();
        let take = || {
            if !self.wants(request) {
                return false;
            }
            let written = parts.and_then(|parts| exchange.write(parts, SameStep::default()));
            let went_well = written.is_ok();
            if !went_well {
                exchange.abandon();
            }
            if self.is_awaited(request) {
                if let Err(error) = written.and_then(|written| self.advance(exchange, written)) {
                    self.end(Err(error));
                }
            } else if !self.is_loading() {
                self.end(written.map(|written| written.committed));
            }
            went_well
        };
        self.env.batch(take).unwrap_or(false)
    }

    fn dropped(self: Arc<Self>, request: Moment) {
        let cancel = || {
            if self.is_awaited(request) {
                self.end(Err(cancelled()));
            }
            Ok(())
        };
        if let Err(error) = self.env.arrange(cancel) {
            tracing::error!(%error, "a request's task was dropped inside an updater");
        }
    }
}

impl Drop for Interest {
    fn drop(&mut self) {
        self.loader
            .change_audience(|audience| audience.leave(self.key));
    }
}

impl Drop for Loader {
    fn drop(&mut self) {
        self.env.0.loaders.remove(self);
    }
}
