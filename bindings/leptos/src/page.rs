//! The way of a server's store into the page, and from there into the browser's store.
//!
//! The store travels once, through Leptos's shared context, which is read out after all the HTML in
//! every rendering mode. A slot for each query would depend on both sides creating their hooks in
//! the same order, which nested and streamed `<Suspense>` does not promise.

use std::any::Any;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use futures_util::future::{BoxFuture, ready};
use futures_util::{FutureExt, StreamExt};
use leptos::prelude::{Owner, is_server};
use parking_lot::Mutex;
use tasuki::{
    Availability, Environment, Error, FetchPolicy, Operation, Output, RecordSource, ToOperation,
};

use crate::live::{Live, StandIn};

/// This side's part in server rendering.
#[derive(Clone, Default)]
pub(crate) enum Page {
    #[default]
    None,
    Rendering(Arc<Mutex<Rendering>>),
    Hydrating(Arc<Mutex<Option<Payload>>>),
}

impl Page {
    pub fn join(env: &Environment) -> Self {
        let Some(context) = Owner::current_shared_context() else {
            return Self::None;
        };
        let id = context.next_id();
        if is_server() {
            let rendering = Arc::new(Mutex::default());
            // With islands, only an environment inside one is ever hydrated.
            if context.get_is_hydrating() {
                let payload = export(env.clone(), rendering.clone());
                context.write_async(id, Box::pin(payload.shared()));
            }
            return Self::Rendering(rendering);
        }
        match context
            .read_data(&id)
            .map(|text| Payload::import(env, &text))
        {
            Some(Ok(payload)) => Self::Hydrating(Arc::new(Mutex::new(Some(payload)))),
            Some(Err(error)) => {
                tracing::error!(%error, "the records in the page cannot be used");
                Self::None
            }
            None => Self::None,
        }
    }

    /// The watch for a query that is part of a server-rendered page; `None` for any other.
    pub fn watch<O: ToOperation>(
        &self,
        env: &Environment,
        query: &O,
        policy: FetchPolicy,
    ) -> Option<Arc<Live<O::Output>>> {
        // A request's store is new, so there is nothing in it to distrust on either side.
        let policy = match policy {
            FetchPolicy::NetworkOnly | FetchPolicy::StoreAndNetwork => FetchPolicy::StoreOrNetwork,
            _ => policy,
        };
        match self {
            Self::None => None,
            // `is_server` is a constant in a client-only build, which then links none of this.
            Self::Rendering(rendering) if is_server() => {
                Some(render(rendering, env, query.to_operation().ok()?, policy))
            }
            Self::Rendering(_) => None,
            Self::Hydrating(payload) => {
                let is_hydrating = Owner::current_shared_context()
                    .is_some_and(|context| context.during_hydration());
                let mut payload = payload.lock();
                payload.take_if(|_| !is_hydrating);
                payload
                    .as_ref()?
                    .hydrate(env, &query.to_operation().ok()?, policy)
            }
        }
    }
}

/// The queries of one request.
#[derive(Default)]
pub(crate) struct Rendering {
    /// Leptos runs a view several times on the server. Each run finds the same watch here, so that
    /// a query is sent once even if it fails, and its records are retained until they are exported.
    watches: HashMap<(Operation, bool), Arc<dyn Any + Send + Sync>>,
    unanswered: Vec<BoxFuture<'static, ()>>,
}

fn render<T: Output>(
    rendering: &Mutex<Rendering>,
    env: &Environment,
    query: Operation<T>,
    policy: FetchPolicy,
) -> Arc<Live<T>> {
    let key = (query.untyped(), policy == FetchPolicy::StoreOnly);
    let known = rendering.lock().watches.get(&key).cloned();
    known
        .and_then(|live| live.downcast().ok())
        .unwrap_or_else(|| {
            let live = Live::whole(env.watch_with(query, policy));
            let answered = live.watch.changes().any(|state| ready(!state.is_loading()));
            let mut rendering = rendering.lock();
            rendering.unanswered.push(answered.map(drop).boxed());
            rendering.watches.insert(key, live.clone());
            live
        })
}

/// Waits for every query, as Leptos does for every resource, and writes what [`Payload::import`] reads:
/// a line for each query, and then the records.
#[expect(
    clippy::mutable_key_type,
    reason = "what an operation caches is no part of its hash"
)]
async fn export(env: Environment, rendering: Arc<Mutex<Rendering>>) -> String {
    let next_unanswered = || rendering.lock().unanswered.pop();
    while let Some(answered) = next_unanswered() {
        answered.await;
    }
    let watches = std::mem::take(&mut rendering.lock().watches);
    let queries: String = watches
        .keys()
        .map(|(query, _)| line_of(query) + "\n")
        .collect();
    // An export fails only inside an updater.
    let records = env.export().unwrap_or_default().encode();
    // Leptos rewrites each `<` and never changes it back, which would break the records' checksum.
    (queries + &records).replace('%', "%25").replace('<', "%3C")
}

fn line_of<T>(query: &Operation<T>) -> String {
    let variables = serde_json::Value::Object(query.variables().clone());
    format!("{}{variables}", query.name().unwrap_or_default())
}

/// What the server sent, kept until hydration is over.
pub(crate) struct Payload {
    queries: HashSet<String>,
    records: RecordSource,
}

impl Payload {
    fn import(env: &Environment, text: &str) -> Result<Self, Error> {
        let text = text.replace("%3C", "<").replace("%25", "%");
        let mut lines = text.lines();
        let records = RecordSource::decode(lines.next_back().unwrap_or_default())?;
        env.publish(&records)?;
        Ok(Self {
            queries: lines.map(str::to_owned).collect(),
            records,
        })
    }

    fn hydrate<T: Output>(
        &self,
        env: &Environment,
        query: &Operation<T>,
        policy: FetchPolicy,
    ) -> Option<Arc<Live<T>>> {
        self.queries.get(&line_of(query))?;
        let _retained = env.retain(query).ok()?;
        if env.check(query) == Ok(Availability::Missing) {
            // Nothing has retained its records so far, so a collection may have taken them.
            env.publish(&self.records).ok()?;
        }
        // If it failed on the server, in whole or in part, the HTML shows that. So must the first
        // render here, while the query is tried again.
        let rendered = StandIn::rendered(env.watch_with(query, FetchPolicy::StoreOnly));
        Some(Live::new(env.watch_with(query, policy), Some(rendered)))
    }
}
