//! The handle that a view holds on a query or a fragment.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use tasuki_compiler::bind::Direction;

use super::changes::Changes;
use super::codec::Codec;
use super::core::Core;
use super::state::State;
use crate::variables::to_variables;
use crate::{
    Environment, Error, FetchPolicy, Guard, Occasion, Output, Paginated, Refetchable, Reply,
    Snapshot, Target, ToOperation,
};

/// A live view of a query or a fragment: its data, and whether that is loading, stale or has failed.
///
/// Whenever its data is incomplete or stale, it keeps the last complete value, marks it stale, and
/// has the query that it came from fetched again. It stops when that makes no progress.
///
/// Clones share one watch. When the last is dropped, its data is released and its requests are
/// cancelled.
///
/// ```
/// # #[cfg(feature = "parser")] futures_executor::block_on(async {
/// use tasuki::{Documents, Environment, Schema, network};
///
/// let schema = Schema::parse("type Query { greeting: String }")?;
/// let query = Documents::parse(&schema, "{ greeting }")?.operation(None, ())?;
/// let server = network::from_fn(|_| async { Ok(r#"{"data": {"greeting": "hello"}}"#.into()) });
/// let env = Environment::builder().network(server).build();
///
/// let watch = env.watch(&query);
/// let _guard = watch.subscribe(|state| println!("loading: {}", state.is_loading()));
/// assert_eq!(watch.ready().await?["greeting"].as_str(), Some("hello"));
/// # Ok::<(), tasuki::Error>(()) }).unwrap();
/// ```
#[must_use = "dropping a watch releases its data and cancels its request"]
pub struct Watch<T = Snapshot> {
    core: Arc<Core>,
    output: PhantomData<fn() -> T>,
}

impl Environment {
    /// Watches a fragment, or a query, which is fetched unless its data is all there and fresh.
    /// Anything that goes wrong shows in [`State::error`].
    pub fn watch<G: Target>(&self, target: G) -> Watch<G::Output> {
        Watch::start(self, &target, FetchPolicy::default())
    }

    /// Watches a query under another policy.
    pub fn watch_with<O: ToOperation>(&self, query: O, policy: FetchPolicy) -> Watch<O::Output> {
        Watch::start(self, &query, policy)
    }
}

impl<T: Output> Watch<T> {
    fn start(env: &Environment, target: &dyn Target<Output = T>, policy: FetchPolicy) -> Self {
        Self {
            core: Core::start(env, target.selectors(), policy, Codec::of::<T>()),
            output: PhantomData,
        }
    }

    /// The present state. It allocates nothing, so it can be called on every frame.
    pub fn state(&self) -> State<T> {
        State::new(self.core.shown())
    }

    /// Calls `callback` with each new state, until the guard is dropped. The guard keeps the watch alive.
    pub fn subscribe(&self, mut callback: impl FnMut(&State<T>) + Send + 'static) -> Guard {
        self.core
            .subscribe(move |shown| callback(&State::new(shown)))
    }

    /// Its states as a stream.
    pub fn changes(&self) -> Changes<T> {
        Changes::new(&self.core)
    }

    /// Waits until it has data, or has failed to get any.
    ///
    /// # Errors
    /// The state's [`error`](State::error), if there is no data.
    pub fn ready(&self) -> impl Future<Output = Result<T, Error>> + Send + use<T> {
        let mut changes = self.changes();
        async move {
            loop {
                let state = changes.next().await;
                if let Some(result) = state.as_ref().and_then(State::result) {
                    return result.cloned().map_err(Error::clone);
                }
            }
        }
    }

    /// Fetches its data again, showing the present data meanwhile, and starts its lists over. A
    /// `@refetchable` fragment is fetched alone; any other is fetched with the query that it came from.
    ///
    /// It is always answered by a request that is sent after this call.
    pub fn refetch(&self) -> Reply<()> {
        self.core
            .request(|view, context, reply| view.refetch(context, reply))
    }

    /// Fetches its data whenever `interval` has passed since the last time ended; `None` stops that.
    /// A paginated list has its first page renewed, and keeps the rows that were loaded after that.
    pub fn set_polling(&self, interval: Option<Duration>) {
        self.core.set_polling(interval);
    }

    /// Fetches its data, as a [poll](Self::set_polling) does, on each of these occasions from now
    /// on; none stops that. Outside a browser, the app must [`signal`](Environment::signal) them.
    pub fn set_refresh_on(&self, occasions: &[Occasion]) {
        self.core.set_refresh_on(occasions.to_vec());
    }

    /// Fetches a `@refetchable` fragment with other arguments or variables, and shows it under those
    /// once it is there. If the store has it already, nothing is sent.
    pub fn refetch_with(&self, variables: T::Overrides) -> Reply<()>
    where
        T: Refetchable,
    {
        let changes = to_variables(variables);
        self.core
            .request(|view, context, reply| view.refetch_with(context, changes?, reply))
    }

    /// Adds up to `count` rows at the end of the fragment's list. It does nothing if there
    /// are no more, and joins the request in flight if there is one. During a refetch, a poll or a
    /// repair it waits for that to end.
    ///
    /// A `@paged` list with page numbers keeps the size of its first page, whatever the `count`.
    pub fn load_next(&self, count: u32) -> Reply<()>
    where
        T: Paginated,
    {
        self.load(Direction::Forward, count)
    }

    /// The same as [`load_next`](Self::load_next), at the start of the connection.
    pub fn load_previous(&self, count: u32) -> Reply<()>
    where
        T: Paginated,
    {
        self.load(Direction::Backward, count)
    }

    fn load(&self, direction: Direction, count: u32) -> Reply<()> {
        self.core
            .request(|view, _, reply| view.load_page(direction, count, reply))
    }
}

impl<T> Clone for Watch<T> {
    fn clone(&self) -> Self {
        Self {
            core: self.core.clone(),
            output: PhantomData,
        }
    }
}

/// Clones of one watch are equal.
impl<T> PartialEq for Watch<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.core, &other.core)
    }
}

impl<T> Eq for Watch<T> {}

impl<T: Output + fmt::Debug> fmt::Debug for Watch<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Watch").field(&self.state()).finish()
    }
}
