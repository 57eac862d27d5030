//! Writing the answer to an entry: its layer goes, its real ids and its data come, and its row is
//! removed in the transaction that stores them.

use std::sync::Arc;

use tasuki_compiler::bind::Bound;
use tasuki_store::Ticket;

use super::edits::Edit;
use super::entry::{Entry, Failure, Reason};
use super::outbox::Outbox;
use super::sender::Attempt;
use crate::network::Response;
use crate::requests::{Exchange, SameStep, Updater};
use crate::{Committed, Environment, Error, ErrorKind, Fetched, GraphqlError, Snapshot, Str};

impl Outbox {
    /// `parts` is a response that shows that the mutation has run, and `errors` are those of its first.
    pub(super) async fn take_answer(
        self: &Arc<Self>,
        attempt: Attempt,
        parts: &[Response],
        errors: Vec<GraphqlError>,
    ) -> Result<(), Error> {
        let Attempt {
            begun,
            row,
            entry,
            bound,
            ticket,
        } = attempt;
        let real_ids = real_ids(&entry, parts);
        let failure = failure(&entry, &real_ids, errors);
        let has_failed = failure.is_some();
        let conclusion = Edit::Conclude {
            row,
            real_ids: real_ids.clone(),
            failure,
        };
        let written = self.with_mirror(begun, |env, mirror| {
            for (id, real) in &real_ids {
                env.0.temporary_ids.get_or_create().resolve(env, id, real);
            }
            let mut held = mirror.held.get_mut(&entry.key);
            let mut updater = self.updater(env, &entry).filter(|_| !has_failed);
            let same_step = SameStep {
                settles: held.as_mut().and_then(|held| held.layer.take()),
                updater: updater.as_mut(),
                reads: true,
            };
            let outcome = write(env, bound, ticket, parts, same_step);
            if let Err(error) = &outcome {
                // The server has changed, and nothing here says how.
                tracing::warn!(%error, "the answer to a queued mutation cannot be stored");
                env.update(|transaction| {
                    transaction.invalidate_all();
                    Ok(())
                })?;
            }
            if let Some(held) = held {
                held.concluded = Some((conclusion.clone(), outcome.map(Some)));
            }
            let (edit, known) = (conclusion.clone(), mirror.listing.revision);
            Ok(self
                .durable
                .transact_with_commits(move |tx| edit.run(tx, known)))
        })?;
        match written.await {
            Ok(delta) => self.take_in(begun, delta).await,
            // A cache that cannot be written must not hold up the queue.
            Err(_) => self.edit(begun, conclusion).await,
        }
    }

    fn updater(&self, env: &Environment, entry: &Entry) -> Option<Updater> {
        let updater = self.updaters.on_answer(entry)?;
        let variables = match env.0.temporary_ids.get() {
            Some(registry) => registry.real_variables(&entry.variables),
            None => entry.variables.clone(),
        };
        Some(Box::new(move |tx, data| {
            // Just after a start, all that it looks for is still on disk.
            tx.invalidate_misses();
            updater(tx, &variables, data)
        }))
    }
}

fn real_ids(entry: &Entry, parts: &[Response]) -> Vec<(Str, Str)> {
    let first = parts.first().filter(|_| !entry.claims.is_empty());
    first.map_or_else(Vec::new, |first| {
        crate::temporary::real_ids_in(first.as_bytes(), &entry.claims)
    })
}

/// Why an entry counts as failed although it has run.
fn failure(entry: &Entry, real_ids: &[(Str, Str)], errors: Vec<GraphqlError>) -> Option<Failure> {
    let lacks_an_id = real_ids.len() < entry.claims.len();
    if errors.is_empty() {
        let message = format!("the answer to {} lacks the new object's id", entry.title());
        return lacks_an_id.then(|| Failure::new(Reason::Refused, message));
    }
    (lacks_an_id || entry.is_strict).then(|| entry.refusal(errors))
}

fn write(
    env: &Environment,
    bound: Option<Arc<Bound>>,
    ticket: Ticket,
    parts: &[Response],
    mut same_step: SameStep<'_>,
) -> Result<Fetched<Snapshot>, Error> {
    let unreadable = || {
        let message = "its selections are damaged, or from another release";
        Error::new(ErrorKind::Storage, message)
    };
    let mut exchange = Exchange::new(env, bound.ok_or_else(unreadable)?, Some(ticket));
    exchange.follow_real_ids();
    let retained = env.0.store.retain(&exchange.selector)?;
    let (mut response, mut payload) = (Committed::default(), None);
    for part in parts {
        let normalized = exchange.receive(part)?;
        let written = exchange.write(normalized, std::mem::take(&mut same_step))?;
        same_step.reads = true;
        response.extend(written.committed);
        payload = written.payload;
    }
    Ok(Fetched {
        data: payload.map_or_else(|| env.0.store.read(&exchange.selector), Ok)?,
        response,
        _retained: Arc::new(retained),
    })
}
