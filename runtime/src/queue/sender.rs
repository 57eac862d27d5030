//! The task that sends the entries, one at a time, while it holds the storage's lock.
//!
//! It lets go of the lock whenever it has nothing to send or must wait to try again. So an entry is
//! mostly sent by the process that has queued it, and a sleeping tab holds up no other.

use std::pin::pin;
use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::{Either, select};
use tasuki_compiler::bind::Bound;
use tasuki_compiler::json;
use tasuki_store::{Moment, Ticket};

use super::board::Status;
use super::edits::Edit;
use super::entry::{Entry, Failure, Reason};
use super::outbox::Outbox;
use super::promise::check_promise;
use crate::network::{NetworkError, OperationKind, Request, Response, Verdict, patience};
use crate::requests::{Responses, cancelled};
use crate::{Environment, Error};

/// How often the server may break down over one entry before that counts as failed.
const MAX_FAULTS: u32 = 5;

/// One try at the first entry.
pub(super) struct Attempt {
    /// The last reset before it.
    pub begun: Moment,
    pub row: String,
    pub entry: Arc<Entry>,
    pub bound: Option<Arc<Bound>>,
    pub ticket: Ticket,
}

/// Why the first entry stays where it is.
enum Holdup {
    Unauthorized(Error),
    Other(Error),
}

impl From<Error> for Holdup {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

fn has_work(status: &Status) -> bool {
    !status.state.is_paused && !status.state.waiting().is_empty()
}

pub(super) async fn run(outbox: Arc<Outbox>) {
    let (board, mut tries) = (&outbox.board, 0);
    loop {
        board.until(has_work).await;
        let resumes = board.look(|status| status.resumes);
        let (error, pauses) = match outbox.take_turn(&mut tries).await {
            Ok(()) => continue,
            Err(Holdup::Other(error)) => (error, false),
            Err(Holdup::Unauthorized(error)) => (error, true),
        };
        let wait = patience(tries, error.cause());
        tries = tries.saturating_add(1);
        // After a resume or a reset, this try had the old credentials, network or user.
        let is_resumed = |status: &Status| status.resumes != resumes;
        board.change(|status| {
            if !is_resumed(status) {
                status.state.is_paused |= pauses;
                status.state.error = Some(error);
            }
        });
        let roused = board.until(|status| is_resumed(status) || !has_work(status));
        if let Either::Left(_) = select(pin!(roused), outbox.sleep(wait)).await {
            tries = 0;
        }
    }
}

impl Outbox {
    /// Waits for the lock, and sends until there is nothing left or something is in the way.
    async fn take_turn(self: &Arc<Self>, tries: &mut u32) -> Result<(), Holdup> {
        let idle = pin!(self.board.until(|status| !has_work(status)));
        let _lock = match select(self.durable.storage.lock(), idle).await {
            Either::Left((lock, _)) => lock?,
            Either::Right(_) => return Ok(()),
        };
        while self.board.look(has_work) {
            // The last holder of the lock may have sent some, or the user may have logged out.
            self.refresh().await?;
            self.send_first().await?;
            *tries = 0;
            self.board.change(|status| status.state.error = None);
        }
        Ok(())
    }

    async fn send_first(self: &Arc<Self>) -> Result<(), Holdup> {
        let begun = self.last_reset()?;
        let first = self.with_mirror(begun, |env, mirror| {
            let mut entries = mirror.listing.entries.iter();
            let Some((row, entry)) = entries.find(|(_, entry)| entry.failure.is_none()) else {
                return Ok(None);
            };
            let held = mirror.held.get(&entry.key);
            let attempt = Attempt {
                begun,
                row: row.clone(),
                entry: entry.clone(),
                bound: held.and_then(|held| Some(held.mutation.as_ref()?.bound.clone())),
                ticket: env.0.store.begin(OperationKind::Mutation)?,
            };
            let unsaved = held.and_then(|held| Some(held.concluded.as_ref()?.0.clone()));
            Ok(Some((attempt, unsaved)))
        })?;
        match first.filter(|_| self.board.look(has_work)) {
            None => Ok(()),
            // It has been answered, and only the storage was in the way.
            Some((_, Some(conclusion))) => Ok(self.edit(begun, conclusion).await?),
            Some((attempt, None)) => self.send(attempt).await,
        }
    }

    async fn send(self: &Arc<Self>, attempt: Attempt) -> Result<(), Holdup> {
        let entry = attempt.entry.clone();
        let arrival = self.with_mirror(attempt.begun, |env, _| {
            check_promise(env, &entry)?;
            Ok(entry.arrival(env))
        })?;
        if let Some(mut arrival) = arrival {
            if let Some(known) = (&mut arrival).now_or_never() {
                let Err(error) = known else { return Ok(()) };
                let failure = Failure::new(Reason::Dependency, error);
                return self.fail(attempt, failure).await;
            }
            // Meanwhile it may be discarded, paused or reset, so the turn begins again afterwards.
            let is_next = |status: &Status| {
                has_work(status)
                    && status
                        .state
                        .waiting()
                        .first()
                        .is_some_and(|e| e.key() == entry.key)
            };
            select(arrival, pin!(self.board.until(|status| !is_next(status)))).await;
            return Ok(());
        }
        let mut responses = (self.durable.env().ok_or_else(cancelled)).map(|env| {
            let span = tracing::debug_span!("request", operation = entry.title(), key = entry.key);
            Responses::open(&env, attempt.ticket.sent(), span, || {
                let network = env.0.network.as_ref().ok_or_else(cancelled)?;
                Ok(network.execute(request(&env, &entry)))
            })
        })?;
        let first = match responses.required().await {
            Ok(response) => Ok(response),
            Err(error) => Err(error.cause::<NetworkError>().cloned().ok_or(error)?),
        };
        match Verdict::of(first) {
            Verdict::Unheard(error) => Err(Holdup::Other(error.into())),
            Verdict::Unauthorized(error) => Err(Holdup::Unauthorized(error.into())),
            Verdict::Fault(error) if entry.faults < MAX_FAULTS - 1 => {
                self.edit(attempt.begun, Edit::CountFault(attempt.row))
                    .await?;
                Err(Holdup::Other(error.into()))
            }
            Verdict::Fault(error) => {
                let message = format!("{} failed {MAX_FAULTS} times: {error}", entry.title());
                self.fail(attempt, Failure::new(Reason::Faults, message))
                    .await
            }
            Verdict::Refused(error) => {
                let message = format!("{} failed: {error}", entry.title());
                self.fail(attempt, Failure::new(Reason::Refused, message))
                    .await
            }
            Verdict::Errors(errors) => self.fail(attempt, entry.refusal(errors)).await,
            Verdict::Ran(first, errors) => {
                let mut parts: Vec<Response> = vec![first];
                // It has been applied even if the rest never comes.
                while entry.is_incremental
                    && let Some(Ok(part)) = responses.next().await
                {
                    parts.push(part);
                }
                Ok(self.take_answer(attempt, &parts, errors).await?)
            }
        }
    }

    async fn fail(self: &Arc<Self>, attempt: Attempt, failure: Failure) -> Result<(), Holdup> {
        let conclusion = Edit::Conclude {
            row: attempt.row,
            real_ids: Vec::new(),
            failure: Some(failure),
        };
        Ok(self.edit(attempt.begun, conclusion).await?)
    }
}

/// It has no credentials. The network's layers add those of the moment.
fn request(env: &Environment, entry: &Entry) -> Request {
    let declared = (entry.variables.iter()).filter(|(name, _)| entry.declared.contains(name));
    let mut variables = json::object(declared.map(|(name, value)| (name.clone(), value.clone())));
    if let Some(registry) = env.0.temporary_ids.get() {
        variables = registry.real_variables(&variables);
    }
    let text = (env.0.temporary_ids.get_or_create()).real_document(&entry.query);
    let request = Request::new(OperationKind::Mutation, &*text)
        .with_variables(variables)
        .with_incremental(entry.is_incremental)
        .with_max_response_bytes(env.0.limits.bytes)
        .with_header("idempotency-key", &entry.key);
    match &entry.name {
        Some(name) => request.with_name(name.as_str()),
        None => request,
    }
}
