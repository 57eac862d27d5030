//! Setting up an environment.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;
use tasuki_compiler::OnDemand;
use tasuki_compiler::bind::ROOT_TYPE;
use tasuki_compiler::usage::STORAGE;
use tasuki_normalizer::Limits;
use tasuki_store::{KeptField, Options, Store};

use super::expiry::MaxAges;
use super::reconnect::OnReconnect;
use super::redirect::Redirects;
use super::{Environment, Shared, Spawner};
use crate::inspect::{Tracer, Tracing};
use crate::network::Network;
use crate::storage::Setup;
use crate::{Clock, FieldValue, Task};

/// The options of an [`Environment`]. None is required.
#[derive(Default)]
#[must_use]
pub struct EnvironmentBuilder {
    store: Options,
    limits: Limits,
    network: Option<Arc<dyn Network>>,
    on_reconnect: OnReconnect,
    spawner: Option<Spawner>,
    clock: Option<Arc<dyn Clock>>,
    query_expiry: Option<Duration>,
    pub(super) max_ages: MaxAges,
    redirects: Redirects,
    pub(crate) storage: OnDemand<Setup>,
    pub(crate) tracing: Tracing,
}

impl EnvironmentBuilder {
    /// Where requests go. Without a network, an environment is a store that you commit to by hand.
    pub fn network(mut self, network: impl Network) -> Self {
        self.network = Some(Arc::new(network));
        self
    }

    /// Whether all data is invalidated when a subscription is connected again, so that watches fetch
    /// what its missed events would have told them. Watches whose query failed try again too.
    /// It is off by default.
    pub fn refresh_on_reconnect(mut self, refresh: bool) -> Self {
        self.on_reconnect.set_refreshes(refresh);
        self
    }

    /// Calls `callback`, with no lock held, each time that a lost connection with subscriptions on
    /// it is made again. Their events in between were missed.
    pub fn on_reconnect(mut self, callback: impl Fn(&Environment) + Send + Sync + 'static) -> Self {
        self.on_reconnect.set_callback(Box::new(callback));
        self
    }

    /// Runs requests and polling on an executor of your choice.
    ///
    /// By default they run on the browser's event loop, on the current tokio runtime (feature
    /// `tokio`), or else on one thread that all environments share.
    pub fn spawner(mut self, spawn: impl Fn(Task) + Send + Sync + 'static) -> Self {
        self.spawner = Some(Arc::new(spawn));
        self
    }

    /// The clock by which queries and fields expire, and watches poll; the system's by default.
    pub fn clock(mut self, clock: impl Clock) -> Self {
        self.clock = Some(Arc::new(clock));
        self
    }

    /// Makes a query stale this long after it was fetched. By default it never expires.
    pub fn query_expiry(mut self, age: Duration) -> Self {
        super::EXPIRY.note();
        self.query_expiry = Some(age);
        self
    }

    /// How many of the queries that were released last keep their data; 10 by default.
    pub fn release_buffer(mut self, queries: usize) -> Self {
        self.store.release_buffer = queries;
        self
    }

    /// Whether writes and releases collect garbage, as they do by default.
    /// If not, only [`Environment::collect`] does.
    pub fn automatic_collection(mut self, automatic: bool) -> Self {
        self.store.automatic_collection = automatic;
        self
    }

    /// Keeps a field from collection, as a client field such as `Issue.draft` needs: no server could
    /// send it again. While it is set and not null, its record stays, with all that it leads to.
    ///
    /// `field` is a field of the query type, or `Type.field` for an object type.
    pub fn keep_field(mut self, field: &str) -> Self {
        let (type_name, name) = parent_and_name(field);
        self.store.kept_fields.push(KeptField::new(type_name, name));
        self
    }

    /// Whether a null that stands for a field error leaves the stored value alone, as it does by default.
    pub fn keep_data_on_error(mut self, keep: bool) -> Self {
        self.store.errors_keep_data = keep;
        self
    }

    /// The size of a response, or of one part or message of a stream; 256 MiB by default, 1 GiB at most.
    pub fn max_response_bytes(mut self, bytes: usize) -> Self {
        self.limits.bytes = bytes;
        self
    }

    /// How deep the JSON of a response may nest; 128 levels by default, 512 at most.
    /// One custom scalar may nest 127 levels, whatever this says.
    pub fn max_response_depth(mut self, levels: usize) -> Self {
        self.limits.depth = levels;
        self
    }

    /// Lets a fetch, a watch, `read` or `check` answer a field that was never fetched from records that the store holds.
    ///
    /// `field` is a field of the query type, or `Type.field`. `target` is given the field's arguments
    /// as a JSON object, and says which records it would lead to. The answer is used if all of them
    /// are there and of a type that the field can have.
    ///
    /// ```
    /// use tasuki::{Environment, FieldValue};
    ///
    /// let env = Environment::builder()
    ///     .redirect("node", |arguments| Some(FieldValue::link(arguments["id"].as_str()?)))
    ///     .build();
    /// ```
    pub fn redirect(
        mut self,
        field: &str,
        target: impl Fn(&Value) -> Option<FieldValue> + Send + Sync + 'static,
    ) -> Self {
        self.redirects
            .insert(parent_and_name(field), Box::new(target));
        self
    }

    /// Makes the environment, with an empty store.
    pub fn build(mut self) -> Environment {
        let spawner = (self.spawner).unwrap_or_else(|| Arc::new(crate::task::spawn_by_default));
        #[cfg(target_arch = "wasm32")]
        {
            self.store.entropy = js_sys::Math::random().to_bits();
        }
        let spawn = spawner.clone();
        self.store.hand_off = Arc::new(move |job| spawn(Task::new(async { job() })));
        if let Some(tracer) = Tracer::of(&self.tracing) {
            self.network = self.network.map(|network| tracer.wrap(network));
        }
        let env = Environment(Arc::new_cyclic(|env| Shared {
            shortcut: std::marker::PhantomData,
            store: Store::new(&self.store),
            limits: self.limits,
            network: self.network,
            reconnect_listener: self.on_reconnect.into_listener(env.clone()),
            spawner,
            clock: self.clock,
            query_expiry: self.query_expiry,
            max_ages: self.max_ages,
            occasions: Default::default(),
            redirects: self.redirects,
            loaders: Default::default(),
            open_streams: Default::default(),
            scopes: Default::default(),
            temporary_ids: Default::default(),
            storage: Default::default(),
            tracing: self.tracing,
        }));
        if let Some(tracer) = env.tracer() {
            tracer.listen_to(&env.0.store);
        }
        if STORAGE.is_possible()
            && let Some(setup) = self.storage.take()
        {
            setup.finish(&env);
        }
        if let Some(tracer) = env.tracer() {
            tracer.attach(&env);
        }
        env
    }
}

/// Splits `Type.field`.
pub(super) fn parent_and_name(field: &str) -> (&str, &str) {
    let (parent, name) = field.split_once('.').unwrap_or(("Query", field));
    (record_type(parent), name)
}

/// The type that the records of a schema's type have.
pub(super) fn record_type(name: &str) -> &str {
    if name == "Query" { ROOT_TYPE } else { name }
}

impl fmt::Debug for EnvironmentBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EnvironmentBuilder")
            .field("store", &self.store)
            .field("limits", &self.limits)
            .field("query_expiry", &self.query_expiry)
            .finish_non_exhaustive()
    }
}
