//! An operation between its optimistic update and its response.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use parking_lot::Mutex;
use tasuki_compiler::bind::Bound;
use tasuki_compiler::usage::Usage;
use tracing::Instrument;

use super::exchange::{Exchange, Parts, SameStep, Updater, Written};
use super::loader::{Loader, WAITERS};
use super::reply::Reply;
use super::responses::Responses;
use super::scopes::SCOPES;
use crate::temporary::TEMPORARY_IDS;
use crate::{
    Committed, Environment, Error, ErrorKind, Fetched, Guard, Output, ResponseBody, Snapshot, Str,
    ToOperation,
};

pub(super) static STRICTNESS: Usage = Usage::new();

impl Environment {
    /// Notes that you are sending an operation by your own means, and will
    /// [`commit`](Pending::commit) its response later. The response of a query then never undoes
    /// what was written in between.
    ///
    /// # Errors
    /// If the operation's variables cannot be used.
    pub fn begin<O: ToOperation>(&self, operation: O) -> Result<Pending<O::Output>, Error> {
        Ok(Pending::new(Unsettled {
            exchange: Exchange::begin(self, operation.to_operation()?.root.bound)?,
            layer: None,
            creation: None,
            updater: None,
            refetches: Vec::new(),
            scope: None,
            is_strict: false,
        }))
    }
}

/// An operation that waits for its response: from [`Mutation::apply`](crate::Mutation::apply) or [`Environment::begin`].
///
/// Dropping it rolls back its optimistic update.
#[must_use = "dropping it rolls back its optimistic update"]
pub struct Pending<T> {
    inner: Unsettled,
    output: PhantomData<fn() -> T>,
}

pub(super) struct Unsettled {
    pub exchange: Exchange,
    pub layer: Option<tasuki_store::Guard>,
    /// Present if its optimistic data has new temporary ids.
    pub creation: Option<Guard>,
    pub updater: Option<Updater>,
    pub refetches: Vec<Arc<Bound>>,
    pub scope: Option<Str>,
    pub is_strict: bool,
}

/// The layer of a mutation in flight. Whichever comes first takes it: the response, or cancellation.
type SharedLayer = Arc<Mutex<Option<tasuki_store::Guard>>>;

impl<T: Output> Pending<T> {
    pub(super) fn new(inner: Unsettled) -> Self {
        let output = PhantomData;
        Self { inner, output }
    }

    /// Answers it with a response that you hold: its optimistic update goes and the response comes,
    /// in one step.
    ///
    /// # Errors
    /// As [`Environment::commit`], or if its updater fails, or if the store was reset meanwhile.
    /// The optimistic update is then rolled back.
    pub fn commit(mut self, response: impl ResponseBody) -> Result<Committed, Error> {
        let bytes = response.response_bytes(self.inner.exchange.env.0.limits)?;
        let layer = self.inner.layer.take();
        let parts = self.inner.exchange.normalize(&bytes)?;
        let written = self.inner.write(parts, &bytes, layer, Reads::No)?;
        self.inner.refetch()?;
        Ok(written.committed)
    }

    /// Sends it over the environment's network.
    #[must_use = "dropping the reply cancels the request; `detach` it to let it run"]
    pub fn send(self) -> Reply<Fetched<T>> {
        let env = self.inner.exchange.env.clone();
        let (responder, reply) = Reply::channel(&env);
        reply.owning(self.inner.launch(Box::new(move |answer| {
            responder.send(answer.and_then(|(response, payload, retained)| {
                let data = response.decode(&payload)?;
                Ok(Fetched {
                    data,
                    response,
                    _retained: Arc::new(retained),
                })
            }));
        })))
    }
}

type Answer = Result<(Committed, Snapshot, tasuki_store::Guard), Error>;

#[derive(PartialEq)]
enum Reads {
    Yes,
    No,
}

impl Unsettled {
    fn launch(mut self, done: Box<dyn FnOnce(Answer) + Send>) -> Guard {
        let env = self.exchange.env.clone();
        let layer = Arc::new(Mutex::new(self.layer.take()));
        let shared = layer.clone();
        let turn = match self.scope.take() {
            Some(scope) if SCOPES.is_possible() => Some(env.0.scopes.enter(scope)),
            _ => None,
        };
        let is_first = turn.as_ref().is_none_or(|turn| turn.is_first);
        let sent_at_once = is_first.then(|| self.exchange.send());
        let task = env.spawn(async move {
            let turn = match turn {
                Some(turn) => Some(turn.arrival.await),
                None => None,
            };
            let responses = sent_at_once.unwrap_or_else(|| self.exchange.send());
            let span = responses.span.clone();
            let answer = self.receive(responses, &shared).instrument(span).await;
            roll_back(&shared);
            drop(turn);
            done(answer);
        });
        Guard::on_drop(move || {
            drop(task);
            roll_back(&layer);
        })
    }

    async fn receive(&mut self, mut responses: Responses, layer: &SharedLayer) -> Answer {
        let mut retained = None;
        let mut committed = Committed::default();
        loop {
            let response = responses.required().await?;
            let parts = self.exchange.receive(&response)?;
            // Only now are its storage keys sure to have the real ids in them.
            let retain = || self.exchange.env.0.store.retain(&self.exchange.selector);
            let held = retained.take().map_or_else(retain, Ok)?;
            let layer = layer.lock().take();
            let written = self.write(parts, response.as_bytes(), layer, Reads::Yes)?;
            committed.extend(written.committed);
            if let Some(payload) = written.payload.filter(|_| !self.exchange.has_next()) {
                self.refetch()?;
                return Ok((committed, payload, held));
            }
            retained = Some(held);
        }
    }

    fn write(
        &mut self,
        parts: Parts,
        response: &[u8],
        layer: Option<tasuki_store::Guard>,
        reads: Reads,
    ) -> Result<Written, Error> {
        let is_refused = STRICTNESS.is_possible() && self.is_strict && parts.have_errors();
        let mut updater = self.updater.take().filter(|_| !is_refused);
        let same_step = SameStep {
            settles: layer,
            updater: updater.as_mut(),
            reads: reads == Reads::Yes,
        };
        let written = match TEMPORARY_IDS.filter(self.creation.as_ref()) {
            None => self.exchange.write(parts, same_step)?,
            Some(_) => {
                let env = self.exchange.env.clone();
                env.batch(|| {
                    if let Some(registry) = env.0.temporary_ids.get() {
                        registry.take_real_ids(&env, &self.exchange.selector, response);
                    }
                    self.exchange.write(parts, same_step)
                })??
            }
        };
        if is_refused {
            let Committed { errors, head, .. } = written.committed;
            let context = format!("{} failed", self.exchange.selector.bound.name());
            let error = Error::from_graphql(ErrorKind::Request, &context, errors);
            return Err(error.with_head(head.as_ref()));
        }
        Ok(written)
    }

    fn refetch(&mut self) -> Result<(), Error> {
        if !WAITERS.is_possible() || self.refetches.is_empty() {
            return Ok(());
        }
        let (env, sent) = (&self.exchange.env, self.exchange.sent());
        env.arrange(|| {
            // A callback that was told of the response may have logged out.
            if sent < env.0.store.last_reset() {
                return Ok(());
            }
            refetch_all(env, std::mem::take(&mut self.refetches))
        })
    }
}

/// Call it inside a batch.
pub(crate) fn refetch_all(env: &Environment, queries: Vec<Arc<Bound>>) -> Result<(), Error> {
    queries.iter().try_for_each(|query| {
        let loader = Loader::of(env, query);
        loader.refetch()?;
        let until_it_ends = loader.clone();
        loader.wait(move |_| drop(until_it_ends));
        Ok(())
    })
}

fn roll_back(layer: &SharedLayer) {
    let layer = layer.lock().take();
    drop(layer);
}

impl<T> fmt::Debug for Pending<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Pending({})", self.inner.exchange.selector.bound.name())
    }
}
