//! Putting a mutation in the queue.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use futures_channel::oneshot;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tasuki_store::Moment;

use super::edits::Edit;
use super::entry::Entry;
use super::listing::Delta;
use super::mirror::{Caller, Held, Outcome};
use super::outbox::Outbox;
use crate::requests::{Draft, cancelled, normalize_guess};
use crate::{Environment, Error, ErrorKind, Fetched, Mutation, Output, Reply, Task};

impl<T: Output> Mutation<T> {
    /// Applies the optimistic update, and saves the mutation in the environment's
    /// [storage](crate::EnvironmentBuilder::storage). It is sent after those that were queued before
    /// it, whenever the server can be reached: by this process, another, or a later run.
    ///
    /// The reply comes once it is saved, and dropping it cancels nothing. It fails, and the update is
    /// rolled back, if it cannot be saved. An upload or a closure cannot be: give updaters to
    /// [`queued_update`](crate::EnvironmentBuilder::queued_update) and
    /// [`queued_optimistic_update`](crate::EnvironmentBuilder::queued_optimistic_update).
    pub fn enqueue(self) -> Reply<Queued<T>> {
        let (env, (responder, reply)) = (self.env.clone(), Reply::channel(&self.env));
        let (answer, outcome) = oneshot::channel();
        match (self.draft).and_then(|draft| env.outbox()?.enqueue(draft, answer)) {
            Err(error) => responder.send(Err(error)),
            Ok(saved) => env.detach(Task::new(saved.map(|key| {
                let output = PhantomData;
                responder.send(key.map(|key| Queued {
                    key,
                    outcome,
                    output,
                }));
            }))),
        }
        reply
    }
}

/// A mutation that has been saved, from [`Mutation::enqueue`]. Dropping it cancels nothing.
pub struct Queued<T> {
    key: String,
    outcome: oneshot::Receiver<Outcome>,
    output: PhantomData<fn() -> T>,
}

impl<T: Output> Queued<T> {
    /// Its [`key`](crate::QueuedMutation::key) in the queue.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// Waits until it no longer waits in the queue, and gives the server's answer. That is `None` if
    /// it was discarded, or if another process has sent it: an answer is never stored whole.
    ///
    /// # Errors
    /// If it has moved to the [failures](crate::QueueState::failed), if its answer cannot be stored,
    /// or if the environment was reset or dropped.
    pub async fn answer(self) -> Result<Option<Fetched<T>>, Error> {
        let outcome = self.outcome.await.map_err(|_| cancelled())?;
        outcome?.map(Fetched::decode).transpose()
    }
}

impl<T> fmt::Debug for Queued<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Queued({})", self.key)
    }
}

impl Outbox {
    /// Gives a future of its key, which ends once it is saved.
    fn enqueue(
        self: &Arc<Self>,
        draft: Draft,
        answer: oneshot::Sender<Outcome>,
    ) -> Result<BoxFuture<'static, Result<String, Error>>, Error> {
        let begun = self.last_reset()?;
        // In one batch, so that layers and rows come in the same order.
        let (key, written) = self.with_mirror(begun, |env, mirror| {
            let mut entry = entry_of(env, &draft)?;
            self.promise_ids_from_outside(env, mirror, &mut entry)?;
            let entry = Arc::new(entry);
            let mut held = Held::new(env, entry.clone(), Some(draft.bound));
            let guess = held.guess(env, &self.updaters);
            held.layer = guess.map(|g| env.0.store.push_layer(g)).transpose()?;
            for claim in &entry.claims {
                env.0.temporary_ids.get_or_create().expect(claim);
            }
            let refetches = draft.refetches;
            held.caller = Some(Caller { answer, refetches });
            mirror.hold(held);
            Ok((entry.key.clone(), self.write(mirror, Edit::Add(entry))))
        })?;
        let outbox = self.clone();
        Ok(Box::pin(async move {
            outbox.saved(begun, &key, written.await).await?;
            Ok(key)
        }))
    }

    async fn saved(
        &self,
        begun: Moment,
        key: &String,
        written: Result<Delta, Error>,
    ) -> Result<(), Error> {
        let noted = self.with_mirror(begun, |env, mirror| {
            match (&written, mirror.held.get_mut(key)) {
                (Ok(delta), Some(held)) => held.listed_since = Some(delta.revision.number),
                (Ok(_), None) => {}
                (Err(error), _) => {
                    let unsaved = mirror.held.remove(key).into_iter();
                    unsaved.for_each(|held| held.end(env, Err(error.clone())));
                }
            }
            Ok(())
        });
        let delta = written?;
        noted?;
        // It is saved whether or not the rest of the queue can be read just now.
        if let Err(error) = self.take_in(begun, delta).await {
            self.durable.report(&error);
        }
        Ok(())
    }
}

fn entry_of(env: &Environment, draft: &Draft) -> Result<Entry, Error> {
    let bound = &draft.bound;
    let unfit = |why: &str| {
        let message = format!("{} cannot be queued: {why}", bound.name());
        Error::new(ErrorKind::Document, message)
    };
    if draft.updater.is_some() || draft.optimistic_updater.is_some() {
        return Err(unfit(
            "a closure cannot be saved; give it to the builder's `queued_update` or \
             `queued_optimistic_update`",
        ));
    }
    if !draft.uploads.is_empty() {
        return Err(unfit("an upload cannot be saved"));
    }
    let plan = (bound.owner.plan.as_ref()).filter(|plan| !plan.text.is_empty());
    let plan = plan.ok_or_else(|| unfit("it has only client fields"))?;
    let registry = env.0.temporary_ids.get_or_create();
    let mut entry = Entry::of(plan, registry.real_variables(&bound.owner.variables));
    entry.query = registry.real_document(&plan.text).into();
    entry.is_strict = draft.is_strict;
    if let Some(data) = &draft.guess {
        let root = tasuki_store::Selector::new(bound.clone(), env.0.store.new_root());
        let records = normalize_guess(env, &root, data, draft.is_strict)?;
        entry.claims = registry.claims_in(data, &records);
        entry.guess = Some(String::from_utf8_lossy(&registry.real_data(data)).into());
    }
    entry.awaited = entry.needs();
    entry.awaited.retain(|id| registry.is_awaited(id));
    // Variables at the very limit of nesting are past it inside a row.
    Entry::from_row(&entry.to_row()).map_err(|error| unfit(&error.to_string()))
}
