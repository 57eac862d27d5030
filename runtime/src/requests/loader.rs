//! The fetching of one query, shared by everything that wants it. Its request is cancelled when the
//! last of them lets go.
//!
//! A loader changes only inside a batch of the store, so that its status and the data that it
//! describes are seen to change together. Its own lock is never held while the store is called.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use tasuki_compiler::Name;
use tasuki_compiler::bind::Bound;
use tracing::Instrument;

use super::exchange::{Alongside, Exchange, Parts, Responses};
use super::reply::cancelled;
use crate::operation::root_selector;
use crate::{Committed, Environment, Error, FetchPolicy, Guard};

/// The queries whose repair has led to the write at hand. None of them is repaired again for it,
/// which ends any loop of queries that undo each other.
type Chain = Vec<Name>;

type Waiter = Box<dyn FnOnce(&Result<Committed, Error>) + Send>;

#[derive(Default)]
pub(crate) struct Loaders {
    by_query: Mutex<HashMap<Name, Weak<Loader>>>,
    /// Set while the subscribers of a repair's write are being told.
    chain: Mutex<Chain>,
}

impl Loaders {
    pub fn cancel_all(&self) {
        let all: Vec<_> = self.by_query.lock().values().cloned().collect();
        for loader in all.iter().filter_map(Weak::upgrade) {
            let repair = loader.state.lock().repair.take();
            drop(repair);
            loader.finish(Err(cancelled()));
            loader.state.lock().status.outcome = Ok(Committed::default());
        }
    }
}

/// Something that shows a loader's status.
pub(crate) trait Observer: Send + Sync {
    fn status_changed(self: Arc<Self>);
}

#[derive(Clone)]
pub(crate) struct Status {
    /// Whether a request is in flight or about to be.
    pub loading: bool,
    in_flight: bool,
    /// How many requests have been made, and the number of the last that has written data.
    pub flights: u64,
    pub answered: u64,
    /// What the latest request has said so far.
    pub outcome: Result<Committed, Error>,
}

impl Status {
    /// How many requests have ended.
    pub fn ended(&self) -> u64 {
        self.flights - u64::from(self.in_flight)
    }
}

struct Flight {
    number: u64,
    chain: Chain,
    _retained: Option<tasuki_store::Guard>,
    _task: Option<Guard>,
}

struct Repair {
    chain: Chain,
    /// Whether to fetch even if the data is complete by then.
    forced: bool,
}

struct State {
    status: Status,
    flight: Option<Flight>,
    /// A fetch to make once the request in flight, which may be too old to help, has ended.
    repair: Option<Repair>,
    waiters: Vec<Waiter>,
    /// By address, each with its policy if it watches the query itself.
    observers: HashMap<usize, (Weak<dyn Observer>, Option<FetchPolicy>)>,
}

pub(crate) struct Loader {
    env: Environment,
    bound: Arc<Bound>,
    state: Mutex<State>,
}

impl Loader {
    pub fn of(env: &Environment, bound: &Arc<Bound>) -> Arc<Self> {
        let mut all = env.0.loaders.by_query.lock();
        let entry = all.entry(bound.owner.identity.clone()).or_default();
        entry.upgrade().unwrap_or_else(|| {
            let status = Status {
                loading: false,
                in_flight: false,
                flights: 0,
                answered: 0,
                outcome: Ok(Committed::default()),
            };
            let loader = Arc::new(Self {
                env: env.clone(),
                bound: bound.clone(),
                state: Mutex::new(State {
                    status,
                    flight: None,
                    repair: None,
                    waiters: Vec::new(),
                    observers: HashMap::new(),
                }),
            });
            *entry = Arc::downgrade(&loader);
            loader
        })
    }

    pub fn status(&self) -> Status {
        let state = self.state.lock();
        let loading = state.status.in_flight || state.repair.is_some();
        Status {
            loading,
            ..state.status.clone()
        }
    }

    /// Tells `observer` of each change until the guard, which also keeps the loader, is dropped.
    pub fn observe(
        self: &Arc<Self>,
        observer: Weak<dyn Observer>,
        policy: Option<FetchPolicy>,
    ) -> Guard {
        let (loader, key) = (self.clone(), observer.as_ptr().addr());
        self.state.lock().observers.insert(key, (observer, policy));
        Guard::on_drop(move || drop(loader.state.lock().observers.remove(&key)))
    }

    /// Calls `waiter`, inside a batch, when the request in flight or its replacement has ended.
    pub fn wait(&self, waiter: impl FnOnce(&Result<Committed, Error>) + Send + 'static) {
        self.state.lock().waiters.push(Box::new(waiter));
    }

    /// Sends the query, unless it is in flight.
    pub fn load(self: &Arc<Self>) {
        if !self.state.lock().status.in_flight {
            self.start(Chain::new());
        }
    }

    /// Sends the query in place of any request in flight.
    pub fn reload(self: &Arc<Self>) {
        self.start(Chain::new());
    }

    /// Fetches the query again because a view of its data is incomplete or was invalidated.
    /// All that ask in one round of notifications share the request.
    pub fn repair(self: &Arc<Self>, forced: bool) {
        let mut chain = self.env.0.loaders.chain.lock().clone();
        let mut state = self.state.lock();
        if let Some(repair) = &mut state.repair {
            return repair.forced |= forced;
        }
        let identity = &self.bound.owner.identity;
        let mut policies = state.observers.values().filter_map(|o| o.1).peekable();
        let is_offline = policies.peek().is_some() && policies.all(|p| p == FetchPolicy::StoreOnly);
        // No query's response invalidates or resets anything, so a forced repair is no link of a loop.
        if is_offline || (!forced && chain.contains(identity)) {
            return;
        }
        chain.push(identity.clone());
        state.repair = Some(Repair { chain, forced });
        drop(state);
        self.later(Self::start_repair);
    }

    /// Runs `step` in a batch, after the callbacks that are due, if the loader is still wanted.
    fn later(self: &Arc<Self>, step: impl FnOnce(&Arc<Self>) + Send + 'static) {
        let weak = Arc::downgrade(self);
        self.env.0.store.schedule(Box::new(move || {
            if let Some(loader) = weak.upgrade() {
                drop(loader.env.batch(|| step(&loader)));
            }
        }));
    }

    fn start_repair(self: &Arc<Self>) {
        let mut state = self.state.lock();
        let is_idle = !state.status.in_flight;
        let Some(repair) = state.repair.take_if(|_| is_idle) else {
            return;
        };
        drop(state);
        let is_complete = || self.env.0.store.is_complete(&root_selector(&self.bound)) == Ok(true);
        if repair.forced || !is_complete() {
            self.start(repair.chain);
        } else {
            self.announce();
        }
    }

    fn start(self: &Arc<Self>, chain: Chain) {
        let store = &self.env.0.store;
        let retained = store.retain(&root_selector(&self.bound)).ok();
        let exchange = Exchange::begin(&self.env, self.bound.clone());
        let mut state = self.state.lock();
        state.status.flights += 1;
        let number = state.status.flights;
        let replaced = state.flight.replace(Flight {
            number,
            chain,
            _retained: retained,
            _task: None,
        });
        state.status.in_flight = true;
        state.status.outcome = Ok(Committed::default());
        drop(state);
        drop(replaced);
        self.announce();
        let pump = Pump {
            loader: Arc::downgrade(self),
            number,
        };
        match exchange {
            Ok(exchange) => store.schedule(Box::new(move || pump.launch(exchange))),
            Err(error) => self.finish(Err(error)),
        }
    }

    /// Writes a response or a part of one.
    fn absorb(
        self: &Arc<Self>,
        exchange: &Exchange,
        parts: Parts,
        chain: Chain,
    ) -> Result<(), Error> {
        if !chain.is_empty() {
            self.set_chain_in_turn(chain);
        }
        let (committed, _) = exchange.write(parts, Alongside::default())?;
        let mut state = self.state.lock();
        let status = &mut state.status;
        let is_later_part = status.in_flight && status.answered == status.flights;
        match &mut status.outcome {
            Ok(so_far) if is_later_part => so_far.extend(committed),
            outcome => *outcome = Ok(committed),
        }
        status.answered = status.flights;
        let outcome = status.outcome.clone();
        drop(state);
        match exchange.has_next() {
            true => self.announce(),
            false => self.finish(outcome),
        }
        Ok(())
    }

    fn set_chain_in_turn(&self, chain: Chain) {
        let env = self.env.clone();
        (self.env.0.store).schedule(Box::new(move || *env.0.loaders.chain.lock() = chain));
    }

    fn finish(self: &Arc<Self>, outcome: Result<Committed, Error>) {
        let mut state = self.state.lock();
        state.status.in_flight = false;
        state.status.outcome = outcome.clone();
        // A stream that has answered may go on to send newer results.
        let ended = state.flight.take_if(|_| outcome.is_err());
        let retained = state
            .flight
            .as_mut()
            .and_then(|flight| flight._retained.take());
        let (waiters, has_repair) = (std::mem::take(&mut state.waiters), state.repair.is_some());
        drop(state);
        waiters.into_iter().for_each(|waiter| waiter(&outcome));
        drop((ended, retained));
        self.announce();
        if has_repair {
            self.later(Self::start_repair);
        }
    }

    fn announce(&self) {
        let observers: Vec<_> = self
            .state
            .lock()
            .observers
            .values()
            .map(|o| o.0.clone())
            .collect();
        observers
            .iter()
            .filter_map(Weak::upgrade)
            .for_each(Observer::status_changed);
    }
}

impl Drop for Loader {
    fn drop(&mut self) {
        let mut all = self.env.0.loaders.by_query.lock();
        let identity = &self.bound.owner.identity;
        if all
            .get(identity)
            .is_some_and(|held| std::ptr::eq(held.as_ptr(), self))
        {
            all.remove(identity);
        }
    }
}

/// Carries the responses of one request to its loader.
struct Pump {
    loader: Weak<Loader>,
    number: u64,
}

impl Pump {
    /// Runs `step` in a batch if this request is still the loader's.
    fn with_loader<R>(&self, step: impl FnOnce(&Arc<Loader>, Chain) -> R) -> Option<R> {
        let loader = self.loader.upgrade()?;
        let mut is_repair = false;
        let result = loader.env.batch(|| {
            let state = loader.state.lock();
            let chain = state
                .flight
                .as_ref()
                .filter(|f| f.number == self.number)?
                .chain
                .clone();
            drop(state);
            is_repair = !chain.is_empty();
            Some(step(&loader, chain))
        });
        if is_repair {
            loader.set_chain_in_turn(Chain::new());
        }
        result.ok().flatten()
    }

    fn launch(self, exchange: Exchange) {
        let Some(loader) = self.with_loader(|loader, _| loader.clone()) else {
            return;
        };
        let (responses, number) = (exchange.send(), self.number);
        let span = responses.span.clone();
        let task = loader
            .env
            .spawn(self.run(exchange, responses).instrument(span));
        let mut state = loader.state.lock();
        if let Some(flight) = state.flight.as_mut().filter(|f| f.number == number) {
            flight._task = Some(task);
        }
    }

    async fn run(self, mut exchange: Exchange, mut responses: Responses) {
        let mut next = Some(responses.required().await);
        while let Some(response) = next {
            let parts = response.and_then(|response| exchange.normalize(response.as_bytes()));
            let went_well = self.with_loader(|loader, chain| {
                let written = parts.and_then(|parts| loader.absorb(&exchange, parts, chain));
                written.map_err(|error| loader.finish(Err(error))).is_ok()
            });
            next = match went_well {
                Some(true) if exchange.has_next() => Some(responses.required().await),
                Some(true) => {
                    exchange.next_response();
                    responses.next().await
                }
                _ => None,
            };
        }
    }
}

impl Drop for Pump {
    /// An executor that shuts down drops its tasks, and must not leave the query loading for good.
    fn drop(&mut self) {
        self.with_loader(|loader, _| {
            if loader.state.lock().status.in_flight {
                loader.finish(Err(cancelled()));
            }
        });
    }
}
