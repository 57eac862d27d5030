//! Noting what each write changes, and which watches read that.

use std::collections::VecDeque;

use tasuki_compiler::bind::Bound;
use tasuki_compiler::hash::HashMap;
use tasuki_compiler::ir::OperationKind;
use tasuki_compiler::{Name, OnDemand};

use super::{Privacy, TRACING};
use crate::delivery::call_back;
use crate::freshness::Invalidation;
use crate::read::Readings;
use crate::records::{Body, KEYS, LayerId, Slot};
use crate::state::{StoreState, Timing};
use crate::{DataId, FieldKey, Moment, Str, SubscriberKey, write};

/// How many of the changes that have woken it are kept for one subscriber.
const MOST_WAKES: usize = 8;
/// How many of the writes that made anything stale can still be blamed for that.
const MOST_STALINGS: usize = 500;

/// One atomic change to what readers see: a commit, an optimistic update that comes or goes, or
/// fields that expire.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Write {
    /// Its number. The first write is 1.
    pub id: u64,
    /// What made it.
    pub origin: Origin,
    /// The name of the operation whose data it is, if there is one.
    pub operation: Option<Str>,
    /// The id of the request that it answers, which the app may have sent by its own means.
    pub request: Option<u64>,
    /// The id of the [`Layer`] that it adds, settles or rolls back.
    pub layer: Option<u64>,
    /// What it changed. A field that it wrote with the value that it had is not among these, nor is
    /// a record that only a mutation or a subscription has brought and no query reaches.
    pub changes: Vec<Change>,
}

/// What made a [`Write`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// A response, an event or a part of one, from the network or committed by hand.
    Response(OperationKind),
    /// `update` or `publish`.
    Edit,
    /// An optimistic update was applied.
    Optimistic,
    /// An optimistic update was taken back.
    Rollback,
    /// A redirect filled a gap.
    Redirect,
    /// `restore`.
    Restore,
    /// Records were loaded from the storage.
    Storage,
    /// Another process or tab changed the storage.
    OtherProcess,
    /// Fields reached their maximum age.
    Expiry,
    /// `reset`, which forgets every record and lists no changes.
    Reset,
}

/// One thing that a [`Write`] did.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// A field has another value.
    Field(DataId, FieldKey),
    /// A record was made, or replaced as a whole.
    Record(DataId),
    /// A record was deleted.
    Deleted(DataId),
    /// A field reached its maximum age.
    Expired(DataId, FieldKey),
    /// A record was invalidated.
    Invalidated(DataId),
    /// A type was invalidated.
    InvalidatedType(Str),
    /// Everything was invalidated.
    InvalidatedAll,
}

/// That a write changed something that a watch reads.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Wake {
    /// The [`Write::id`].
    pub write: u64,
    /// What it changed; `None` for a reset, or for a record that [`Write::changes`] leaves out.
    pub change: Option<Change>,
}

/// A collection that has run to its end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Collection {
    /// How many records it dropped.
    pub dropped: usize,
    /// How many ids are still in use.
    pub ids: usize,
}

/// An optimistic update that is pending.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Layer {
    /// Its number. Later layers have greater ones, and lie higher.
    pub id: u64,
    /// The name of its mutation. A queued one is named by the root field of its optimistic data.
    pub operation: Option<Str>,
    /// What it changes of the data beneath it.
    pub changes: Vec<Change>,
}

/// Hears of what a store does, with the store's state borrowed.
pub trait Sink: Send + Sync {
    /// A write is over.
    fn wrote(&self, write: Write);
    /// A collection is over.
    fn collected(&self, collection: Collection);
}

/// A [`Change`] in the store's own terms. It is named once the write is over, when it is known what
/// only a payload has brought.
#[derive(Clone, PartialEq)]
enum Touch {
    Data(Slot, Option<Name>),
    Expired(Slot, Name),
    Invalidated(Slot),
    InvalidatedType(Name),
    InvalidatedAll,
    Reset,
}

/// The write that is being made.
#[derive(Default)]
struct Draft {
    touches: Vec<Touch>,
    woken: HashMap<SubscriberKey, Vec<Touch>>,
}

#[derive(Default)]
pub(crate) struct Trace {
    sink: Option<Box<dyn Sink>>,
    writes: u64,
    draft: Draft,
    layer_names: HashMap<LayerId, Str>,
    /// For each watch's subscriber, what has woken it since the watch last asked.
    wakes: HashMap<SubscriberKey, Vec<Wake>>,
    /// The subscribers that were woken in this batch, and how many wakes each had before it.
    untold: HashMap<SubscriberKey, usize>,
    /// The moment of each recent invalidation or expiry, and the write that it was part of.
    stalings: VecDeque<(Moment, u64)>,
}

impl Touch {
    fn of(change: &write::Change) -> Option<Self> {
        let is_note = change.key().is_some_and(|key| KEYS.is_note(key));
        (!is_note).then(|| Self::Data(change.slot(), change.key().cloned()))
    }

    fn name(&self, state: &StoreState, privacy: &Privacy<'_>) -> Option<Change> {
        Some(match self {
            Self::Data(slot, Some(key)) => {
                Change::Field(privacy.id(*slot)?, privacy.key(*slot, key))
            }
            Self::Data(slot, None) => match state.table.visible().body(*slot) {
                Body::Live(_) => Change::Record(privacy.id(*slot)?),
                _ => Change::Deleted(privacy.id(*slot)?),
            },
            Self::Expired(slot, key) => {
                Change::Expired(privacy.id(*slot)?, privacy.key(*slot, key))
            }
            Self::Invalidated(slot) => Change::Invalidated(privacy.id(*slot)?),
            Self::InvalidatedType(name) => Change::InvalidatedType(name.as_str().into()),
            Self::InvalidatedAll => Change::InvalidatedAll,
            Self::Reset => return None,
        })
    }
}

impl Draft {
    fn wake(&mut self, subscriber: SubscriberKey, touch: &Touch) {
        let touches = self.woken.entry(subscriber).or_default();
        if touches.len() < MOST_WAKES && !touches.contains(touch) {
            touches.push(touch.clone());
        }
    }
}

impl Trace {
    /// The trace, if the store has a sink.
    #[inline(always)]
    pub fn of(trace: &mut OnDemand<Self>) -> Option<&mut Self> {
        if TRACING.is_possible() {
            trace.existing()
        } else {
            None
        }
    }

    pub fn start(&mut self, sink: Box<dyn Sink>) {
        self.sink = Some(sink);
    }

    /// A write's own changes come first. Those that follow are of the layers that go or run again
    /// because of it, and mostly come to nothing, so they count only for a watch with no other.
    pub fn note_changes(&mut self, readings: &Readings, changes: &[write::Change]) {
        let is_own = self.draft.touches.is_empty();
        for touch in changes.iter().filter_map(Touch::of) {
            if let Touch::Data(slot, key) = &touch {
                readings.watches_reading(*slot, key.as_ref(), |subscriber| {
                    if is_own || !self.draft.woken.contains_key(&subscriber) {
                        self.draft.wake(subscriber, &touch);
                    }
                });
            }
            if is_own {
                self.draft.touches.push(touch);
            }
        }
    }

    /// Notes that the write that is being made makes data stale as of `at`.
    fn note_staling(&mut self, at: Moment) {
        if self.write_that_staled(at).is_none() {
            self.stalings.truncate(MOST_STALINGS - 1);
            self.stalings.push_front((at, self.writes + 1));
        }
    }

    pub fn write_that_staled(&self, at: Moment) -> Option<u64> {
        let mut latest = self.stalings.iter();
        latest.find_map(|(moment, write)| (*moment == at).then_some(*write))
    }

    /// The wakes of a subscriber since this was last called.
    pub fn take_wakes(&mut self, subscriber: SubscriberKey) -> Vec<Wake> {
        self.untold.remove(&subscriber);
        self.wakes.remove(&subscriber).unwrap_or_default()
    }
}

pub(crate) fn origin_of(timing: Timing<'_>, operation: Option<&Bound>) -> Origin {
    let kind = operation.and_then(|bound| bound.definition().operation);
    match timing {
        Timing::Now | Timing::Request(_) => kind.map_or(Origin::Edit, Origin::Response),
        Timing::Inferred => Origin::Redirect,
        Timing::EarlierRun => Origin::Restore,
        Timing::Loaded(_) => Origin::Storage,
        Timing::Elsewhere(_) => Origin::OtherProcess,
    }
}

/// Call these only if the store [is traced](StoreState::is_traced).
impl StoreState {
    #[inline(always)]
    pub(crate) fn is_traced(&self) -> bool {
        TRACING.is_possible() && self.trace.peek().is_some()
    }

    pub(crate) fn trace_invalidation(&mut self, invalidation: &Invalidation, at: Moment) {
        self.trace.get().note_staling(at);
        let (draft, readings) = (&mut self.trace.get().draft, &self.readings);
        let touch = match invalidation {
            Invalidation::Record(slot) => Touch::Invalidated(*slot),
            Invalidation::Type(name) => Touch::InvalidatedType(name.clone()),
            Invalidation::All => Touch::InvalidatedAll,
        };
        let mut wake = |subscriber| draft.wake(subscriber, &touch);
        if let Invalidation::Record(slot) = invalidation {
            let mut wake_readers = |slot| readings.watches_reading(slot, None, &mut wake);
            wake_readers(*slot);
            (self.table.committed()).for_each_part(*slot, &mut wake_readers);
        } else {
            readings.watches().for_each(wake);
        }
        draft.touches.push(touch);
    }

    pub(crate) fn trace_expiry(&mut self, fields: &[(Slot, Name)], at: Moment) {
        self.trace.get().note_staling(at);
        let draft = &mut self.trace.get().draft;
        for (slot, key) in fields {
            let touch = Touch::Expired(*slot, key.clone());
            (self.readings).watches_reading(*slot, Some(key), |watch| draft.wake(watch, &touch));
            draft.touches.push(touch);
        }
        self.trace_write(Origin::Expiry, None, Timing::Now, None);
    }

    pub(crate) fn trace_reset(&mut self) {
        let trace = self.trace.get();
        trace.layer_names.clear();
        for subscriber in self.readings.watches() {
            trace.draft.wake(subscriber, &Touch::Reset);
        }
        self.trace_write(Origin::Reset, None, Timing::Now, None);
    }

    pub(crate) fn trace_new_layer(&mut self, layer: LayerId, mutation: Option<&Bound>) {
        let trace = self.trace.get();
        let root_field = trace.draft.touches.iter().find_map(|touch| {
            let Touch::Data(slot, _) = touch else {
                return None;
            };
            let id = self.table.id(*slot);
            let is_root = DataId::local_root(id.local_number()?) == *id;
            let root = self.table.visible().record(*slot).filter(|_| is_root)?;
            root.fields().next()?.0.split('(').next()
        });
        if let Some(name) = mutation.map(Bound::name).or(root_field) {
            trace.layer_names.insert(layer, name.into());
        }
        self.trace_write(Origin::Optimistic, None, Timing::Now, Some(layer));
    }

    /// Reports all that was noted since the last write.
    pub(crate) fn trace_write(
        &mut self,
        origin: Origin,
        operation: Option<&Bound>,
        timing: Timing<'_>,
        layer: Option<LayerId>,
    ) {
        let mut trace = std::mem::take(self.trace.get());
        let draft = std::mem::take(&mut trace.draft);
        trace.writes += 1;
        let privacy = Privacy::new(self);
        for (subscriber, touches) in draft.woken {
            let wakes = trace.wakes.entry(subscriber).or_default();
            trace.untold.entry(subscriber).or_insert(wakes.len());
            let room = MOST_WAKES.saturating_sub(wakes.len());
            wakes.extend(touches.iter().take(room).map(|touch| Wake {
                write: trace.writes,
                change: touch.name(self, &privacy),
            }));
        }
        let layer_name = layer.and_then(|layer| match origin {
            Origin::Optimistic => trace.layer_names.get(&layer).cloned(),
            _ => trace.layer_names.remove(&layer),
        });
        let touches = draft.touches.iter();
        let write = Write {
            id: trace.writes,
            origin,
            operation: operation.map(|bound| bound.name().into()).or(layer_name),
            request: match timing {
                Timing::Request(ticket) => Some(ticket.sent.number()),
                _ => None,
            },
            layer: layer.map(|layer| layer.0),
            changes: touches.filter_map(|t| t.name(self, &privacy)).collect(),
        };
        if let Some(sink) = &trace.sink {
            call_back(|| sink.wrote(write));
        }
        *self.trace.get() = trace;
    }

    /// Forgets the wakes that came to nothing, as when a response confirms an optimistic update.
    /// Call it at the end of a batch.
    pub(crate) fn trace_flush(&mut self) {
        let trace = self.trace.get();
        if trace.untold.is_empty() {
            return;
        }
        let told = (self.readings).about_to_be_told(&self.table, &self.freshness);
        for (subscriber, earlier) in std::mem::take(&mut trace.untold) {
            if !told.contains(&subscriber)
                && let Some(wakes) = trace.wakes.get_mut(&subscriber)
            {
                wakes.truncate(earlier);
            }
        }
        // A watch that has ended never asks for its wakes.
        if trace.wakes.len() > 2 * self.readings.subscriber_count() {
            let mut all = std::mem::take(&mut trace.wakes);
            let live = (self.readings.watches()).filter_map(|key| Some((key, all.remove(&key)?)));
            trace.wakes.extend(live);
        }
    }

    pub(crate) fn trace_collection(&mut self) {
        let collection = Collection {
            dropped: self.collector.last_dropped,
            ids: self.table.ids(),
        };
        if let Some(sink) = &self.trace.get().sink {
            call_back(|| sink.collected(collection));
        }
    }

    pub(crate) fn pending_layers(&self) -> Vec<Layer> {
        let (names, privacy) = (self.trace.peek(), Privacy::new(self));
        let describe = |(id, changes): (LayerId, &[write::Change])| {
            let touches = changes.iter().filter_map(Touch::of);
            Layer {
                id: id.0,
                operation: names.and_then(|trace| trace.layer_names.get(&id).cloned()),
                changes: touches.filter_map(|t| t.name(self, &privacy)).collect(),
            }
        };
        let mut layers = Vec::from_iter(self.layers.changes().map(describe));
        layers.sort_unstable_by_key(|layer| layer.id);
        layers
    }
}
