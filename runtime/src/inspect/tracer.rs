//! The environment's end of an observer: setting it up, and telling it of events.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use futures_util::StreamExt;
use parking_lot::Mutex;
use tasuki_compiler::OnDemand;
use tasuki_store::trace::{Sink, TRACING};
use tasuki_store::{Moment, Store};

use super::{Collection, Event, Gap, Observer, Probe, Reason, Write};
use crate::{Environment, EnvironmentBuilder, Guard};

/// An environment's tracer, if it has one.
pub(crate) type Tracing = OnDemand<Option<Arc<Tracer>>>;

pub(crate) struct Tracer {
    pub(super) observer: Arc<dyn Observer>,
    store: OnceLock<Store>,
    /// Why each query that a loader has begun will be sent.
    pub(super) reasons: Mutex<HashMap<Moment, (Reason, Vec<Gap>)>>,
    watches: Mutex<WatchIds>,
    queue_task: OnceLock<Guard>,
}

/// A watch has no room for an id, and its address is used again.
#[derive(Default)]
struct WatchIds {
    by_address: HashMap<usize, u64>,
    latest: u64,
}

struct StoreSink(Arc<dyn Observer>);

impl Sink for StoreSink {
    fn wrote(&self, write: Write) {
        self.0.observe(Event::Write(write));
    }

    fn collected(&self, collection: Collection) {
        self.0.observe(Event::Collection(collection));
    }
}

impl EnvironmentBuilder {
    /// Tells `observer` of every write, request, watch and collection, and of the queue. An
    /// environment has one observer, so this replaces any other.
    pub fn observer(mut self, observer: impl Observer) -> Self {
        TRACING.note();
        *self.tracing.get() = Some(Arc::new(Tracer {
            observer: Arc::new(observer),
            store: OnceLock::new(),
            reasons: Mutex::default(),
            watches: Mutex::default(),
            queue_task: OnceLock::new(),
        }));
        self
    }
}

impl Environment {
    #[inline(always)]
    pub(crate) fn tracer(&self) -> Option<&Arc<Tracer>> {
        Tracer::of(&self.0.tracing)
    }
}

impl Tracer {
    #[inline(always)]
    pub fn of(tracing: &Tracing) -> Option<&Arc<Self>> {
        if TRACING.is_possible() {
            tracing.peek()?.as_ref()
        } else {
            None
        }
    }

    /// Call it before anything can write to the store.
    pub fn listen_to(&self, store: &Store) {
        self.store.get_or_init(|| store.clone());
        if let Err(error) = store.trace_to(Box::new(StoreSink(self.observer.clone()))) {
            tracing::error!(%error, "the observer cannot listen to the store");
        }
    }

    /// Call it once the environment is whole.
    pub fn attach(self: &Arc<Self>, env: &Environment) {
        self.observer.attach(Probe::new(env));
        if env.attachment().is_none() {
            return;
        }
        let (tracer, mut states) = (Arc::downgrade(self), env.queue().changes());
        let follow = async move {
            while let Some(state) = states.next().await
                && let Some(tracer) = tracer.upgrade()
            {
                tracer.tell(Event::Queue(state));
            }
        };
        self.queue_task.get_or_init(|| env.spawn(follow));
    }

    pub fn tell(&self, event: Event) {
        if let Some(store) = self.store.get() {
            store.as_sink(|| self.observer.observe(event));
        }
    }

    /// The id of the watch at `address`, which is new if that has just started.
    pub fn watch_id(&self, address: usize) -> u64 {
        let WatchIds { by_address, latest } = &mut *self.watches.lock();
        *by_address.entry(address).or_insert_with(|| {
            *latest += 1;
            *latest
        })
    }

    pub fn end_watch(&self, address: usize) {
        let id = self.watches.lock().by_address.remove(&address);
        if let Some(id) = id {
            self.tell(Event::WatchEnded(id));
        }
    }
}
