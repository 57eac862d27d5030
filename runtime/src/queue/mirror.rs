//! What a process holds for the entries: their layers, their temporary ids and their callers.

use std::sync::Arc;

use futures_channel::oneshot;
use tasuki_compiler::bind::Bound;
use tasuki_compiler::hash::HashMap;
use tasuki_store::{Phase, Selector};

use super::edits::Edit;
use super::entry::Entry;
use super::listing::Listing;
use super::updaters::Updaters;
use crate::requests::refetch_all;
use crate::{Environment, Error, Fetched, Snapshot, Str, Transaction};

/// What an entry has come to; `None` if it has left the queue through another process.
pub(super) type Outcome = Result<Option<Fetched<Snapshot>>, Error>;

/// It changes only inside a batch of the store.
#[derive(Default)]
pub(super) struct Mirror {
    pub listing: Listing,
    /// By key: the entries that wait, and those that this process is saving.
    pub held: HashMap<String, Held>,
    /// How many layers it has made.
    layers: u64,
}

pub(super) struct Held {
    pub entry: Arc<Entry>,
    /// `None` if its selections cannot be read.
    pub mutation: Option<Selector>,
    pub layer: Option<tasuki_store::Guard>,
    /// Greater for a layer that lies higher.
    height: u64,
    /// A listing from this revision on has it, unless it has left. `None` while it is being saved.
    pub listed_since: Option<u64>,
    /// Present if this process has queued it.
    pub caller: Option<Caller>,
    /// Present once this process has the server's answer: the edit that is due, and what to tell the caller.
    pub concluded: Option<(Edit, Outcome)>,
}

pub(super) struct Caller {
    pub answer: oneshot::Sender<Outcome>,
    pub refetches: Vec<Arc<Bound>>,
}

impl Held {
    pub fn new(env: &Environment, entry: Arc<Entry>, bound: Option<Arc<Bound>>) -> Self {
        Self {
            entry,
            mutation: bound.map(|bound| Selector::new(bound, env.0.store.new_root())),
            layer: None,
            height: 0,
            listed_since: None,
            caller: None,
            concluded: None,
        }
    }

    /// Its optimistic update, if it has one.
    pub fn guess(&self, env: &Environment, updaters: &Updaters) -> Option<tasuki_store::Updater> {
        let (entry, updater) = (self.entry.clone(), updaters.optimistic(&self.entry));
        let mutation = self.mutation.clone().filter(|_| entry.guess.is_some());
        if mutation.is_none() && updater.is_none() {
            return None;
        }
        env.0.temporary_ids.get_or_create();
        let (ids, limits) = (env.0.temporary_ids.clone(), env.0.limits);
        Some(Box::new(move |writer| {
            let registry = ids.get_or_create();
            if let (Some(mutation), Some(data)) = (&mutation, &entry.guess) {
                registry.merge_guess(writer, mutation, data.as_bytes(), limits)?;
            }
            updater.iter().try_for_each(|updater| {
                let variables = registry.real_variables(&entry.variables);
                updater(&mut Transaction::new(writer, limits, &ids), &variables)
            })
        }))
    }

    /// Its layer, with the height of that.
    fn take_layer(&mut self) -> (u64, Option<tasuki_store::Guard>) {
        (self.height, self.layer.take())
    }

    /// What it has come to, once it has left the queue.
    fn outcome(&mut self) -> Outcome {
        (self.concluded.take()).map_or(Ok(None), |(_, outcome)| outcome)
    }

    /// Rolls back its layer, if that is still there, and tells its caller.
    pub fn end(self, env: &Environment, outcome: Outcome) {
        fail_claims(env, &self.entry);
        let Some(Caller { answer, refetches }) = self.caller else {
            return;
        };
        if outcome.is_ok()
            && let Err(error) = refetch_all(env, refetches)
        {
            tracing::error!(%error, "cannot refetch after a queued mutation");
        }
        let tell = Box::new(move || drop(answer.send(outcome)));
        env.0.store.schedule(Phase::Reply, tell);
    }
}

fn resolve<'a>(env: &Environment, real_ids: impl Iterator<Item = &'a (Str, Str)>) {
    for (id, real) in real_ids {
        (env.0.temporary_ids.get_or_create()).resolve(env, id, real);
    }
}

/// Fails what waits for those of its temporary ids that have no real one.
fn fail_claims(env: &Environment, entry: &Entry) {
    for claim in &entry.claims {
        let registry = env.0.temporary_ids.get_or_create();
        registry.fail(env, &claim.id, claim.failure(entry.title()));
    }
}

/// Takes layers out from the top down, as each that goes has those above it run again.
fn roll_back(layers: impl Iterator<Item = (u64, Option<tasuki_store::Guard>)>) {
    let mut layers = Vec::from_iter(layers);
    layers.sort_unstable_by_key(|(height, _)| *height);
    layers.into_iter().rev().for_each(drop);
}

impl Drop for Mirror {
    fn drop(&mut self) {
        roll_back(self.held.values_mut().map(Held::take_layer));
    }
}

impl Mirror {
    /// Holds an entry that this process is about to save, and whose layer it has just made.
    pub fn hold(&mut self, mut held: Held) {
        self.layers += 1;
        held.height = self.layers;
        self.held.insert(held.entry.key.clone(), held);
    }

    /// Makes all that it holds agree with its listing.
    pub fn reconcile(&mut self, env: &Environment, updaters: &Updaters) -> Result<(), Error> {
        // First, so that the layers which run again below find the real ids.
        resolve(env, self.listing.real_ids.values());
        self.end_those_that_no_longer_wait(env);
        self.show_those_that_wait(env, updaters)
    }

    /// Whether the last entry of the listing has its layer already, above that of the one before.
    pub fn has_last_in_place(&self) -> bool {
        let waiting = (self.listing.entries.values().rev()).filter(|entry| entry.failure.is_none());
        let mut heights = waiting.map(|entry| self.held.get(&entry.key).map(|held| held.height));
        match (heights.next().flatten(), heights.next()) {
            (Some(last), Some(Some(before))) => last > before,
            (last, before) => last.is_some() && before.is_none(),
        }
    }

    /// Ends one entry that has left the listing, after `real_ids` have come.
    pub fn release(&mut self, env: &Environment, entry: &Entry, real_ids: &[(Str, Str)]) {
        resolve(env, real_ids.iter());
        if let Some(mut held) = self.held.remove(&entry.key) {
            drop(held.take_layer());
            let outcome = held.outcome();
            held.end(env, outcome);
        }
    }

    fn end_those_that_no_longer_wait(&mut self, env: &Environment) {
        let entries = self.listing.entries.values();
        let listed: HashMap<_, _> = entries.map(|entry| (&entry.key, entry)).collect();
        let has_ended = |held: &Held| match listed.get(&&held.entry.key) {
            Some(entry) => entry.failure.is_some(),
            None => (held.listed_since).is_some_and(|since| since <= self.listing.revision.number),
        };
        let ended = self.held.values().filter(|held| has_ended(held));
        let keys = Vec::from_iter(ended.map(|held| held.entry.key.clone()));
        let mut ended = Vec::from_iter(keys.iter().filter_map(|key| self.held.remove(key)));
        roll_back(ended.iter_mut().map(Held::take_layer));
        for mut held in ended {
            let key = held.entry.key.clone();
            let failure = listed.get(&&key).and_then(|entry| entry.failure.as_ref());
            let outcome = failure.map_or_else(|| held.outcome(), |failure| Err(failure.to_error()));
            held.end(env, outcome);
        }
    }

    /// Gives each its layer, above those of the entries before it.
    fn show_those_that_wait(
        &mut self,
        env: &Environment,
        updaters: &Updaters,
    ) -> Result<(), Error> {
        let (mut beneath, mut misplaced) = (0, Vec::new());
        for entry in self.listing.entries.values() {
            if entry.failure.is_some() {
                fail_claims(env, entry);
                continue;
            }
            let held = self.held.entry(entry.key.clone()).or_insert_with(|| {
                let claims = entry.claims.iter();
                claims.for_each(|claim| env.0.temporary_ids.get_or_create().expect(claim));
                Held::new(env, entry.clone(), entry.bind())
            });
            held.listed_since = Some(self.listing.revision.number);
            if held.height <= beneath && held.concluded.is_none() {
                self.layers += 1;
                misplaced.push((&entry.key, held.take_layer()));
                held.height = self.layers;
            }
            beneath = beneath.max(held.height);
        }
        let (keys, old_layers): (Vec<_>, Vec<_>) = misplaced.into_iter().unzip();
        roll_back(old_layers.into_iter());
        for key in keys {
            if let Some(held) = self.held.get_mut(key) {
                // After a restart its records may not be loaded yet. It runs again when they are.
                let push = |guess| env.0.store.push_layer_even_if_it_fails(guess);
                held.layer = held.guess(env, updaters).map(push).transpose()?;
            }
        }
        Ok(())
    }
}
