//! What has become of each temporary id, and who waits to hear that.

use std::collections::VecDeque;

use futures_channel::oneshot;
use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use serde_json::{Map, Value};
use tasuki_compiler::hash::HashMap;
use tasuki_store::Phase;

use super::replace::{PREFIX, for_each_string};
use super::{Claim, ids_in};
use crate::{DataId, Environment, Error, ErrorKind, Str, unique};

/// How many ids are remembered beside those that are awaited. Each takes about 200 bytes.
const REMEMBERED: usize = 10_000;

type Waiter = oneshot::Sender<Result<Str, Error>>;

enum Fate {
    /// No optimistic data has had it yet.
    Unclaimed,
    /// The mutation that creates it is on its way, and its guess has this record.
    Awaited(DataId, Vec<Waiter>),
    /// Its real id, and that of its record if this is among the `first_ids`.
    Real(Str, Option<DataId>),
    Failed(Error),
}

/// Its locks are never held while anything else is called.
#[derive(Default)]
pub(crate) struct Registry {
    known: Mutex<Known>,
    /// The claims of each mutation in flight, by its root. The queue keeps its own.
    pub(super) creations: Mutex<HashMap<DataId, Vec<Claim>>>,
}

#[derive(Default)]
struct Known {
    fates: HashMap<Str, Fate>,
    /// The keys of `fates`, oldest first.
    order: VecDeque<Str>,
    /// From a record's real id to the one that it had in the guess.
    first_ids: HashMap<DataId, DataId>,
}

impl Known {
    /// If it was awaited, gives the record of its guess and those who were waiting.
    fn set(&mut self, id: &Str, fate: Fate) -> Option<(DataId, Vec<Waiter>)> {
        match self.fates.insert(id.clone(), fate) {
            Some(Fate::Awaited(record, waiters)) => return Some((record, waiters)),
            Some(_) => {}
            None => {
                if self.order.len() >= REMEMBERED {
                    self.forget_oldest();
                }
                self.order.push_back(id.clone());
            }
        }
        None
    }

    fn forget_oldest(&mut self) {
        let is_over = |id| !matches!(self.fates.get(id), Some(Fate::Awaited(..)));
        let oldest = self.order.iter().position(is_over);
        let oldest = oldest.and_then(|position| self.order.remove(position));
        if let Some(Fate::Real(_, Some(record))) = oldest.and_then(|id| self.fates.remove(&id)) {
            self.first_ids.remove(&record);
        }
    }
}

impl Registry {
    pub(super) fn mint(&self) -> Str {
        let id = format!("{PREFIX}{}", unique::token()).into();
        self.known.lock().set(&id, Fate::Unclaimed);
        id
    }

    pub(super) fn is_unclaimed(&self, id: &str) -> bool {
        matches!(self.known.lock().fates.get(id), Some(Fate::Unclaimed))
    }

    pub fn has_heard_of(&self, id: &str) -> bool {
        self.known.lock().fates.contains_key(id)
    }

    pub fn is_awaited(&self, id: &str) -> bool {
        matches!(self.known.lock().fates.get(id), Some(Fate::Awaited(..)))
    }

    pub fn real_id(&self, id: &str) -> Option<Str> {
        match self.known.lock().fates.get(id)? {
            Fate::Real(id, _) => Some(id.clone()),
            _ => None,
        }
    }

    pub(super) fn first_id_of(&self, record: &DataId) -> Option<DataId> {
        self.known.lock().first_ids.get(record).cloned()
    }

    /// Notes that the creation of `claim` is on its way, for the first time or again.
    pub fn expect(&self, claim: &Claim) {
        let mut known = self.known.lock();
        let fate = known.fates.get(&claim.id);
        if !matches!(fate, Some(Fate::Awaited(..) | Fate::Real(..))) {
            known.set(&claim.id, Fate::Awaited(claim.record.clone(), Vec::new()));
        }
    }

    /// Notes the `real` id for `id`.
    pub fn resolve(&self, env: &Environment, id: &Str, real: &Str) {
        if self.real_id(id).is_some() {
            return;
        }
        let awaited = self.known.lock().set(id, Fate::Real(real.clone(), None));
        // If no guess has been shown, as for an id from an earlier run, there is no key to keep.
        let Some((guessed, waiters)) = awaited else {
            return;
        };
        let record = DataId::from(&*self.real_text(&guessed));
        let mut known = self.known.lock();
        known.set(id, Fate::Real(real.clone(), Some(record.clone())));
        // An upsert may answer twice with one object, whose row keeps the key that it got first.
        known.first_ids.entry(record).or_insert(guessed);
        drop(known);
        env.0.loaders.announce_mentions_of(id);
        wake(env, waiters, Ok(real.clone()));
    }

    /// Fails all that mentions `id`, unless its real id is known.
    pub fn fail(&self, env: &Environment, id: &Str, error: Error) {
        if self.real_id(id).is_some() {
            return;
        }
        let awaited = self.known.lock().set(id, Fate::Failed(error.clone()));
        if let Some((_, waiters)) = awaited {
            wake(env, waiters, Err(error));
        }
    }

    /// Forgets every id, which cancels all that waits.
    pub fn clear(&self, env: &Environment) {
        self.creations.lock().clear();
        let known = std::mem::take(&mut *self.known.lock());
        (env.0.store).schedule(Phase::Reply, Box::new(move || drop(known)));
    }

    /// Waits until each temporary id in a request's `document` and `variables` has its real one, but
    /// for those that it creates itself. `None` if there is nothing to wait for and no failure to report.
    pub fn arrival(
        &self,
        document: &str,
        variables: &Map<String, Value>,
        is_own: &dyn Fn(&str) -> bool,
    ) -> Option<BoxFuture<'static, Result<(), Error>>> {
        let mut outcomes = Vec::new();
        let mut look_in = |text: &str| {
            let awaited = ids_in(text).filter(|id| !is_own(id));
            outcomes.extend(awaited.filter_map(|id| self.outcome(id, text)));
        };
        // Each of its strings is one of these pieces.
        document.split('"').for_each(&mut look_in);
        for_each_string(&mut variables.clone().into(), &mut |text| look_in(text));
        if outcomes.is_empty() {
            return None;
        }
        Some(Box::pin(async {
            for outcome in outcomes {
                outcome.await.map_err(|_| crate::requests::cancelled())??;
            }
            Ok(())
        }))
    }

    /// Gives the real id for `id` when it comes; `None` if it has come before, or never does.
    pub fn real_id_to_come(&self, id: &str) -> impl Future<Output = Option<Str>> + use<> {
        let outcome = self.outcome(id, id);
        async { outcome?.await.ok()?.ok() }
    }

    /// What will come of `id`, which stands in `text`; `None` if that can be sent now.
    fn outcome(&self, id: &str, text: &str) -> Option<oneshot::Receiver<Result<Str, Error>>> {
        let (waiter, outcome) = oneshot::channel();
        let error = match self.known.lock().fates.get_mut(id) {
            Some(Fate::Real(..)) => return None,
            Some(Fate::Awaited(_, waiters)) => {
                waiters.retain(|waiter| !waiter.is_canceled());
                waiters.push(waiter);
                return Some(outcome);
            }
            // Someone may have pasted one from a log into the text of a bug report.
            None if text != id && !text.starts_with("client:") => return None,
            Some(Fate::Failed(error)) => error.clone(),
            None | Some(Fate::Unclaimed) => {
                let message = format!(
                    "it needs {id}, a temporary id that is in the optimistic data of no mutation"
                );
                Error::new(ErrorKind::Dependency, message)
            }
        };
        drop(waiter.send(Err(error)));
        Some(outcome)
    }
}

/// Wakes them once watches have moved on to the real id, with no lock held.
fn wake(env: &Environment, waiters: Vec<Waiter>, outcome: Result<Str, Error>) {
    let wake = move || {
        for waiter in waiters {
            drop(waiter.send(outcome.clone()));
        }
    };
    env.0.store.schedule(Phase::Reply, Box::new(wake));
}
