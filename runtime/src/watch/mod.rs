//! The handle that a view holds on a query or a fragment.

mod changes;
mod core;
mod refetch;
mod state;

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use parking_lot::Mutex;
use serde_json::Map;

pub use changes::Changes;
pub use state::State;

use self::core::{Callback, Core, View};
use self::refetch::Direction;
use crate::requests::Responder;
use crate::variables::to_variables;
use crate::{
    Environment, Error, FetchPolicy, Guard, Output, Paginated, Refetchable, Reply, Snapshot,
    Target, ToOperation,
};

/// A live view of a query or a fragment: its data, and whether that is loading, stale or has failed.
///
/// When a write leaves it with missing data, or invalidates a record that it shows, it keeps the
/// last complete value, marks it stale, and has the query that it came from fetched again, once.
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
        let selectors = target.selectors().map(|all| all.as_slice().to_vec());
        let decode = |snapshots: &[Snapshot]| Ok(Arc::new(T::from_snapshots(snapshots)?) as _);
        Self {
            core: Core::start(env, selectors, policy, decode),
            output: PhantomData,
        }
    }

    /// The present state. It allocates nothing, so it can be called on every frame.
    pub fn state(&self) -> State<T> {
        State::new(self.core.shown())
    }

    /// Calls `callback` with each new state, until the guard is dropped. The guard keeps the watch alive.
    pub fn subscribe(&self, mut callback: impl FnMut(&State<T>) + Send + 'static) -> Guard {
        let callback: Callback = Arc::new(Mutex::new(move |shown| callback(&State::new(shown))));
        let (core, weak) = (self.core.clone(), Arc::downgrade(&callback));
        core.callbacks.lock().push(callback);
        Guard::on_drop(move || {
            let mut callbacks = core.callbacks.lock();
            let position = callbacks
                .iter()
                .position(|c| std::ptr::addr_eq(Arc::as_ptr(c), weak.as_ptr()));
            let removed = position.map(|position| callbacks.remove(position));
            // What the callback holds may use this watch as it is dropped.
            drop(callbacks);
            drop(removed);
        })
    }

    /// Its states as a stream.
    pub fn changes(&self) -> Changes<T> {
        Changes::new(self)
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

    /// Fetches its data again, showing the present data meanwhile. A `@refetchable` fragment is
    /// fetched alone; any other is fetched with the query that it came from.
    pub fn refetch(&self) -> Reply<()> {
        self.core
            .request(|view, responder| self.core.refetch(view, responder))
    }

    /// Refetches whenever `interval` has passed since the last time ended; `None` stops that.
    pub fn set_polling(&self, interval: Option<Duration>) {
        self.core.set_polling(interval);
    }

    /// Fetches a `@refetchable` fragment with other arguments or variables, and shows it under those
    /// once it is there. If the store has it already, nothing is sent.
    pub fn refetch_with(&self, variables: T::Overrides) -> Reply<()>
    where
        T: Refetchable,
    {
        let (core, changes) = (&self.core, to_variables(variables));
        core.request(|view, responder| core.refetch_fragment(view, changes?, responder))
    }

    /// Adds up to `count` edges at the end of the fragment's connection. It does nothing if there
    /// are no more, and joins the request in flight if there is one.
    pub fn load_next(&self, count: u32) -> Reply<()>
    where
        T: Paginated,
    {
        self.core.load(Direction::Next, count)
    }

    /// The same as [`load_next`](Self::load_next), at the start of the connection.
    pub fn load_previous(&self, count: u32) -> Reply<()>
    where
        T: Paginated,
    {
        self.core.load(Direction::Previous, count)
    }
}

impl Core {
    fn refetch(self: &Arc<Self>, view: &mut View, responder: Responder<()>) -> Result<(), Error> {
        match view.is_refetchable() {
            true => self.refetch_fragment(view, Map::new(), responder),
            false => self.refetch_owner(view, responder),
        }
    }

    /// A refetch that gives way to the user's own requests, which it would cancel.
    fn poll(self: &Arc<Self>) -> Reply<()> {
        self.request(|view, responder| {
            if view.requests.is_idle() {
                return self.refetch(view, responder);
            }
            responder.send(Ok(()));
            Ok(())
        })
    }

    fn load(self: &Arc<Self>, direction: Direction, count: u32) -> Reply<()> {
        self.request(|view, responder| self.load_page(view, direction, count, responder))
    }

    fn set_polling(self: &Arc<Self>, interval: Option<Duration>) {
        let (env, core) = (self.env.clone(), Arc::downgrade(self));
        let task = interval.map(|interval| {
            let mut sleep = env.0.clock.sleep(interval);
            self.env.spawn(async move {
                loop {
                    sleep.await;
                    let Some(reply) = core.upgrade().map(|core| core.poll()) else {
                        return;
                    };
                    // A failure shows in the state, and the next round may go better.
                    drop(reply.await);
                    sleep = env.0.clock.sleep(interval);
                }
            })
        });
        let replaced = std::mem::replace(&mut *self.polling.lock(), task);
        drop(replaced);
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
