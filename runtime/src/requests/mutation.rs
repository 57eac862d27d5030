//! Putting a mutation together.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use parking_lot::Mutex;
use tasuki_compiler::bind::Bound;
use tasuki_compiler::usage::WRITTEN_DATA;
use tasuki_normalizer::Root;
use tasuki_store::Selector;
use tasuki_store::flat::FlatSource;

use super::exchange::{Exchange, Updater, erase};
use super::loader::WAITERS;
use super::pending::{Pending, STRICTNESS, Unsettled};
use super::reply::Reply;
use super::scopes::SCOPES;
use crate::network::{OperationKind, Upload};
use crate::target::input_bytes;
use crate::temporary::{ids_in, ids_of};
use crate::{
    Environment, Error, ErrorKind, Fetched, Output, Str, ToOperation, Transaction, Writable,
};

type OptimisticUpdater = Box<dyn FnMut(&mut Transaction<'_>) -> Result<(), Error> + Send + Sync>;

/// A mutation that is being put together. Awaiting it sends it.
///
/// Its optimistic update is rolled back if the request fails, if the server sends errors and no
/// data, if its updater fails, or if it is cancelled. It is never retried unless the network says so.
#[must_use = "a mutation does nothing until it is awaited, sent, queued or applied"]
pub struct Mutation<T> {
    pub(crate) env: Environment,
    /// The first thing that went wrong while it was put together is reported when it is sent.
    pub(crate) draft: Result<Draft, Error>,
    output: PhantomData<fn() -> T>,
}

pub(crate) struct Draft {
    pub bound: Arc<Bound>,
    pub guess: Option<Vec<u8>>,
    pub optimistic_updater: Option<OptimisticUpdater>,
    pub updater: Option<Updater>,
    pub refetches: Vec<Arc<Bound>>,
    scope: Option<Str>,
    pub uploads: Vec<(String, Upload)>,
    pub is_strict: bool,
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
                bound: operation.root.bound,
                guess: None,
                optimistic_updater: None,
                updater: None,
                refetches: Vec::new(),
                scope: None,
                uploads: Vec::new(),
                is_strict: false,
            }),
            output: PhantomData,
        }
    }
}

impl<T: Output> Mutation<T> {
    fn with(mut self, change: impl FnOnce(&mut Draft) -> Result<(), Error>) -> Self {
        self.draft = self
            .draft
            .and_then(|mut draft| change(&mut draft).map(|()| draft));
        self
    }

    /// Makes any error in the response a failure, of kind [`Request`](ErrorKind::Request). What data
    /// came is still stored, but [`update`](Self::update) and [`refetch`](Self::refetch) do not run.
    ///
    /// Without this, a mutation that the server refuses with a null and errors is `Ok`.
    pub fn strict(self) -> Self {
        self.with(|draft| {
            STRICTNESS.note();
            draft.is_strict = true;
            Ok(())
        })
    }

    /// The `data` that the server is expected to send, shown until it has answered.
    ///
    /// A guess that gives no object both its id and another field can show nowhere. That fails a
    /// [`strict`](Self::strict) mutation before it is sent, and is a `tracing` warning for any other.
    pub fn optimistic(self, data: T::Input) -> Self
    where
        T: Writable,
    {
        WRITTEN_DATA.note();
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
            WAITERS.note();
            let query = query.to_operation()?.expect_kind(OperationKind::Query)?;
            draft.refetches.push(query.root.bound);
            Ok(())
        })
    }

    /// Sends it only when the mutations that were sent under the same `scope` before it have been
    /// answered, have failed or were cancelled. Its optimistic update shows at once.
    ///
    /// Two renames of one issue, with its id for their scope, cannot end on the first.
    pub fn scope(self, scope: impl Into<Str>) -> Self {
        self.with(|draft| {
            SCOPES.note();
            draft.scope = Some(scope.into());
            Ok(())
        })
    }

    /// Sends `file` in place of the variable at `path`, such as `file`, `input.avatar` or `files.0`.
    /// That variable needs a value, though any will do.
    pub fn upload(self, path: impl Into<String>, file: Upload) -> Self {
        self.with(|draft| {
            draft.uploads.push((path.into(), file));
            Ok(())
        })
    }

    /// Applies the optimistic update now, and leaves it to you to send, answer or drop the mutation.
    ///
    /// # Errors
    /// If the optimistic data is of the wrong shape or, for a strict mutation, can have no effect,
    /// or if the optimistic updater fails.
    pub fn apply(self) -> Result<Pending<T>, Error> {
        apply(&self.env, self.draft?).map(Pending::new)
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
        scope,
        uploads,
        is_strict,
    } = draft;
    let mut exchange = Exchange::begin(env, bound)?;
    exchange.uploads = uploads;
    let limits = env.0.limits;
    let data = WRITTEN_DATA.filter(guess);
    let guess =
        (data.as_ref()).map(|data| normalize_guess(env, &exchange.selector, data, is_strict));
    let guess = guess.transpose()?;
    let ids = env.0.temporary_ids.clone();
    let (mut creation, mut temporary_guess) = (None, None);
    if let (Some(registry), Some(data), Some(guess)) = (ids.get(), data, &guess) {
        let mutation = &exchange.selector;
        creation = registry.begin_creation(env, mutation, registry.claims_in(&data, guess));
        if ids_in(&guess.text)
            .chain(ids_of(&mutation.bound))
            .next()
            .is_some()
        {
            temporary_guess = Some((mutation.clone(), data));
        }
    }
    let layer = (guess.is_some() || optimistic_updater.is_some()).then(|| {
        let updater: tasuki_store::Updater = Box::new(move |writer| {
            if let (Some(registry), Some((mutation, data))) = (ids.get(), &temporary_guess) {
                registry.merge_guess(writer, mutation, data, limits)?;
            } else if let Some(guess) = WRITTEN_DATA.filter(guess.as_ref()) {
                writer.merge(guess)?;
            }
            let mut updaters = optimistic_updater.iter_mut();
            updaters.try_for_each(|updater| updater(&mut Transaction::new(writer, limits, &ids)))
        });
        (env.0.store).push_layer_of(Some(&exchange.selector.bound), updater)
    });
    Ok(Unsettled {
        layer: layer.transpose()?,
        creation,
        exchange,
        updater,
        refetches,
        scope,
        is_strict,
    })
}

pub(crate) fn normalize_guess(
    env: &Environment,
    mutation: &Selector,
    data: &[u8],
    is_strict: bool,
) -> Result<FlatSource, Error> {
    let root = Root {
        set: mutation.bound.writer(),
        id: &mutation.id,
        type_name: None,
    };
    let type_of = |id: &str| env.0.store.type_name(id).ok().flatten();
    let guess = tasuki_normalizer::data(root, data, env.0.limits, &type_of)?;
    if !guess.reaches_shared_records() {
        let message = format!(
            "the optimistic data of {} can have no effect: give the object that changes its `id`, \
             beside the fields that change",
            mutation.bound.name()
        );
        if is_strict {
            return Err(Error::new(ErrorKind::Update, message));
        }
        tracing::warn!("{message}");
    }
    Ok(guess)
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
