//! Mutations, and operations that are answered by hand.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use parking_lot::Mutex;
use tasuki_compiler::bind::Bound;
use tasuki_normalizer::Root;
use tracing::Instrument;

use super::exchange::{Alongside, Exchange, Responses, Updater};
use super::{Loader, Reply};
use crate::network::OperationKind;
use crate::target::input_bytes;
use crate::{
    Committed, Environment, Error, Fetched, Guard, Output, ResponseBody, Snapshot, ToOperation,
    Transaction, Writable,
};

type OptimisticUpdater = Box<dyn FnMut(&mut Transaction<'_>) -> Result<(), Error> + Send + Sync>;

/// A mutation that is being put together. Awaiting it sends it.
///
/// Its optimistic update is rolled back if the request fails, if the server sends errors and no
/// data, if its updater fails, or if it is cancelled. It is never retried unless the network says so.
#[must_use = "a mutation does nothing until it is awaited, sent or applied"]
pub struct Mutation<T> {
    env: Environment,
    /// The first thing that went wrong while it was put together is reported when it is sent.
    draft: Result<Draft, Error>,
    output: PhantomData<fn() -> T>,
}

struct Draft {
    bound: Arc<Bound>,
    guess: Option<Vec<u8>>,
    optimistic_updater: Option<OptimisticUpdater>,
    updater: Option<Updater>,
    refetches: Vec<Arc<Bound>>,
}

/// An updater that is given typed data. The lock makes it `Sync`, and is never contended.
pub(super) fn erase<T: Output>(
    updater: impl FnMut(&mut Transaction<'_>, &T) -> Result<(), Error> + Send + 'static,
) -> Updater {
    let updater = Mutex::new(updater);
    Box::new(move |transaction, payload| updater.lock()(transaction, &T::from_snapshot(payload)?))
}

impl Environment {
    /// Starts to put a mutation together.
    pub fn mutate<O: ToOperation>(&self, mutation: O) -> Mutation<O::Output> {
        let operation = mutation
            .to_operation()
            .and_then(|o| o.expect_kind(OperationKind::Mutation));
        Mutation {
            env: self.clone(),
            draft: operation.map(|operation| Draft {
                bound: operation.bound,
                guess: None,
                optimistic_updater: None,
                updater: None,
                refetches: Vec::new(),
            }),
            output: PhantomData,
        }
    }

    /// Notes that you are sending an operation by your own means, and will
    /// [`commit`](Pending::commit) its response later. The response of a query then never undoes
    /// what was written in between.
    ///
    /// # Errors
    /// If the operation's variables cannot be used.
    pub fn begin<O: ToOperation>(&self, operation: O) -> Result<Pending<O::Output>, Error> {
        Ok(Pending::new(Exchange::begin(
            self,
            operation.to_operation()?.bound,
        )?))
    }
}

impl<T: Output> Mutation<T> {
    fn with(mut self, change: impl FnOnce(&mut Draft) -> Result<(), Error>) -> Self {
        self.draft = self
            .draft
            .and_then(|mut draft| change(&mut draft).map(|()| draft));
        self
    }

    /// The `data` that the server is expected to send, shown until it has answered.
    pub fn optimistic(self, data: T::Input) -> Self
    where
        T: Writable,
    {
        let guess = input_bytes::<T>(data, self.env.0.limits);
        self.with(|draft| guess.map(|guess| draft.guess = Some(guess)))
    }

    /// Edits that are shown until the server has answered, on top of any
    /// [`optimistic`](Self::optimistic) data. `updater` runs again whenever a record that it has
    /// read or written changes beneath it.
    pub fn optimistic_update(
        self,
        updater: impl FnMut(&mut Transaction<'_>) -> Result<(), Error> + Send + 'static,
    ) -> Self {
        let updater = Mutex::new(updater);
        self.with(|draft| {
            draft.optimistic_updater =
                Some(Box::new(move |transaction| updater.lock()(transaction)));
            Ok(())
        })
    }

    /// Edits to make once, in the same step as the response is written. If they fail, none of it is.
    pub fn update(
        self,
        updater: impl FnOnce(&mut Transaction<'_>, &T) -> Result<(), Error> + Send + 'static,
    ) -> Self {
        let mut updater = Some(updater);
        let once =
            erase(move |tx, data| updater.take().map_or(Ok(()), |updater| updater(tx, data)));
        self.with(|draft| {
            draft.updater = Some(once);
            Ok(())
        })
    }

    /// A query to fetch again once the mutation has succeeded. The mutation does not wait for it.
    pub fn refetch(self, query: impl ToOperation) -> Self {
        self.with(|draft| {
            draft.refetches.push(
                query
                    .to_operation()?
                    .expect_kind(OperationKind::Query)?
                    .bound,
            );
            Ok(())
        })
    }

    /// Applies the optimistic update now, and leaves it to you to send, answer or drop the mutation.
    ///
    /// # Errors
    /// If the optimistic data is of the wrong shape, or the optimistic updater fails.
    pub fn apply(self) -> Result<Pending<T>, Error> {
        apply(&self.env, self.draft?).map(|inner| Pending {
            inner,
            output: PhantomData,
        })
    }

    /// Applies the optimistic update and sends the mutation, without waiting to be polled.
    #[must_use = "dropping the reply cancels the mutation; `detach` it to let it run"]
    pub fn send(self) -> Reply<Fetched<T>> {
        let env = self.env.clone();
        self.apply()
            .map_or_else(|error| Reply::ready(&env, Err(error)), Pending::send)
    }
}

fn apply(env: &Environment, draft: Draft) -> Result<Unsettled, Error> {
    let Draft {
        bound,
        guess,
        mut optimistic_updater,
        updater,
        refetches,
    } = draft;
    let exchange = Exchange::begin(env, bound)?;
    let (limits, selector) = (env.0.limits, &exchange.selector);
    let root = Root {
        set: selector.bound.writer(),
        id: &selector.id,
        type_name: None,
    };
    let guess = guess.map(|data| tasuki_normalizer::data(root, &data, limits));
    let guess = guess.transpose()?;
    let layer = (guess.is_some() || optimistic_updater.is_some()).then(|| {
        env.0.store.push_layer(Box::new(move |writer| {
            guess
                .iter()
                .try_for_each(|source| writer.merge(source, None).map(drop))?;
            let mut updaters = optimistic_updater.iter_mut();
            updaters.try_for_each(|updater| updater(&mut Transaction::new(writer, limits)))
        }))
    });
    Ok(Unsettled {
        layer: layer.transpose()?,
        exchange,
        updater,
        refetches,
    })
}

impl<T: Output> IntoFuture for Mutation<T> {
    type Output = Result<Fetched<T>, Error>;
    type IntoFuture = Reply<Fetched<T>>;

    fn into_future(self) -> Self::IntoFuture {
        self.send()
    }
}

impl<T> fmt::Debug for Mutation<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.draft.as_ref().map(|draft| draft.bound.name());
        f.debug_tuple("Mutation").field(&name).finish()
    }
}

/// An operation that waits for its response: from [`Mutation::apply`] or [`Environment::begin`].
///
/// Dropping it rolls back its optimistic update.
#[must_use = "dropping it rolls back its optimistic update"]
pub struct Pending<T> {
    inner: Unsettled,
    output: PhantomData<fn() -> T>,
}

struct Unsettled {
    exchange: Exchange,
    layer: Option<tasuki_store::Guard>,
    updater: Option<Updater>,
    refetches: Vec<Arc<Bound>>,
}

/// The layer of a mutation in flight. Whichever comes first takes it: the response, or cancellation.
type SharedLayer = Arc<Mutex<Option<tasuki_store::Guard>>>;

impl<T: Output> Pending<T> {
    fn new(exchange: Exchange) -> Self {
        Self {
            inner: Unsettled {
                exchange,
                layer: None,
                updater: None,
                refetches: Vec::new(),
            },
            output: PhantomData,
        }
    }

    /// Answers it with a response that you hold: its optimistic update goes and the response comes,
    /// in one step.
    ///
    /// # Errors
    /// As [`Environment::commit`], or if its updater fails, or if the store was reset meanwhile.
    /// The optimistic update is then rolled back.
    pub fn commit(mut self, response: impl ResponseBody) -> Result<Committed, Error> {
        let (bytes, layer) = (
            response.response_bytes(self.inner.exchange.env.0.limits)?,
            self.inner.layer.take(),
        );
        let (committed, _) = self.inner.write(&bytes, || layer, false)?;
        self.inner.refetch();
        Ok(committed)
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

impl Unsettled {
    fn launch(mut self, done: Box<dyn FnOnce(Answer) + Send>) -> Guard {
        let env = self.exchange.env.clone();
        let layer = Arc::new(Mutex::new(self.layer.take()));
        let (shared, responses) = (layer.clone(), self.exchange.send());
        let span = responses.span.clone();
        let run = async move {
            let answer = self.receive(responses, &shared).await;
            roll_back(&shared);
            done(answer);
        };
        let task = env.spawn(run.instrument(span));
        Guard::on_drop(move || {
            drop(task);
            roll_back(&layer);
        })
    }

    async fn receive(&mut self, mut responses: Responses, layer: &SharedLayer) -> Answer {
        let retained = self.exchange.env.0.store.retain(&self.exchange.selector)?;
        let mut committed = Committed::default();
        loop {
            let response = responses.required().await?;
            let (part, payload) = self.write(response.as_bytes(), || layer.lock().take(), true)?;
            committed.extend(part);
            if let Some(payload) = payload.filter(|_| !self.exchange.has_next()) {
                self.refetch();
                return Ok((committed, payload, retained));
            }
        }
    }

    fn write(
        &mut self,
        bytes: &[u8],
        layer: impl FnOnce() -> Option<tasuki_store::Guard>,
        reads: bool,
    ) -> Result<(Committed, Option<Snapshot>), Error> {
        let parts = self.exchange.normalize(bytes)?;
        let mut updater = self.updater.take();
        let alongside = Alongside {
            settles: layer(),
            updater: updater.as_mut(),
            reads,
        };
        self.exchange.write(parts, alongside)
    }

    fn refetch(&mut self) {
        let env = &self.exchange.env;
        for query in self.refetches.drain(..) {
            drop(env.batch(|| {
                let loader = Loader::of(env, &query);
                // A request from before the mutation would bring old data.
                loader.reload();
                let until_it_ends = loader.clone();
                loader.wait(move |_| drop(until_it_ends));
            }));
        }
    }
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
