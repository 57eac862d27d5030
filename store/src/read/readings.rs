//! Subscribed selectors. Equal selectors share one reading, whatever their number of subscribers.

use std::sync::Arc;

use hashbrown::HashSet;
use slotmap::{SlotMap, new_key_type};
use smallvec::SmallVec;
use tasuki_compiler::Name;
use tasuki_compiler::bind::Bound;

use super::by_selector::BySelector;
use super::nodes::{NodeKey, Nodes, Parent};
use super::reader::{Reader, read_once};
use super::recent::Recent;
use super::snapshot::Snapshot;
use crate::Selector;
use crate::delivery::{Event, Listener, Outbox};
use crate::freshness::Invalidation;
use crate::records::{Slot, Table};
use crate::write::Change;

new_key_type! {
    pub(super) struct ReadingKey;
    pub(crate) struct SubscriberKey;
}

struct Reading {
    bound: Arc<Bound>,
    slot: Slot,
    root: NodeKey,
    /// Absent only until the first read.
    snapshot: Option<Snapshot>,
    subscribers: SmallVec<[SubscriberKey; 2]>,
}

struct Subscriber {
    reading: ReadingKey,
    /// Its place among the reading's subscribers.
    position: usize,
    listener: Listener,
    /// What it has been given last, or has started from.
    last: Snapshot,
}

/// How much reading has been done.
#[derive(Default)]
pub(crate) struct Work {
    pub reads: u64,
    pub objects: u64,
}

impl Work {
    fn count(&mut self, reader: &Reader<'_>) {
        self.reads += 1;
        self.objects += reader.objects;
    }
}

#[derive(Default)]
pub(crate) struct Readings {
    nodes: Nodes,
    readings: SlotMap<ReadingKey, Reading>,
    by_selector: BySelector,
    subscribers: SlotMap<SubscriberKey, Subscriber>,
    /// The readings that were marked since subscribers were last told.
    soiled: Vec<ReadingKey>,
    invalidated: Vec<ReadingKey>,
    recent: Recent,
    /// Goes up whenever a read might give something else.
    version: u64,
    pub work: Work,
}

impl Readings {
    pub fn subscriber_count(&self) -> usize {
        self.subscribers.len()
    }

    pub fn read(&mut self, table: &Table, selector: &Selector) -> Snapshot {
        let slot = selector.find(table);
        if let Some(key) =
            slot.and_then(|slot| self.by_selector.get(&selector.bound.identity, slot))
        {
            return self.current(table, key, None);
        }
        let previous = match self.recent.get(selector) {
            Some((snapshot, version)) if version == self.version => return snapshot,
            outdated => outdated.map(|(snapshot, _)| snapshot),
        };
        let mut reader = Reader::new(table.visible(), None);
        let snapshot =
            reader.snapshot(&selector.bound, slot, NodeKey::default(), previous.as_ref());
        self.work.count(&reader);
        self.recent.insert(selector, &snapshot, self.version);
        snapshot
    }

    /// A reading's snapshot, read again first if it is out of date.
    #[inline]
    fn current(&mut self, table: &Table, key: ReadingKey, earlier: Option<Snapshot>) -> Snapshot {
        let reading = &mut self.readings[key];
        if let Some(snapshot) = &reading.snapshot
            && !self.nodes.nodes[reading.root].dirty
        {
            return snapshot.clone();
        }
        let mut reader = Reader::new(table.visible(), Some(&mut self.nodes));
        let previous = reading.snapshot.as_ref().or(earlier.as_ref());
        let snapshot = reader.snapshot(&reading.bound, Some(reading.slot), reading.root, previous);
        self.work.count(&reader);
        reading.snapshot.insert(snapshot).clone()
    }

    pub fn subscribe(
        &mut self,
        table: &mut Table,
        selector: &Selector,
        listener: Listener,
    ) -> (SubscriberKey, Snapshot) {
        let identity = &selector.bound.identity;
        let slot = (selector.find(table)).unwrap_or_else(|| table.intern(&selector.id));
        let reading = self.by_selector.get(identity, slot).unwrap_or_else(|| {
            let reading = self.readings.insert_with_key(|key| Reading {
                bound: selector.bound.clone(),
                slot,
                root: self.nodes.insert(Parent::Reading(key), (0, Some(slot))),
                snapshot: None,
                subscribers: SmallVec::new(),
            });
            self.by_selector.insert(identity, slot, reading);
            reading
        });
        let earlier = self.recent.get(selector).map(|(snapshot, _)| snapshot);
        let snapshot = self.current(table, reading, earlier);
        let subscribers = &mut self.readings[reading].subscribers;
        let key = self.subscribers.insert(Subscriber {
            reading,
            position: subscribers.len(),
            listener,
            last: snapshot.clone(),
        });
        subscribers.push(key);
        (key, snapshot)
    }

    /// Gives the listener back, so that it can be dropped with no lock held.
    pub fn unsubscribe(&mut self, key: SubscriberKey) -> Option<Listener> {
        let subscriber = self.subscribers.remove(key)?;
        subscriber.listener.silence();
        let reading = &mut self.readings[subscriber.reading];
        reading.subscribers.swap_remove(subscriber.position);
        if let Some(moved) = reading.subscribers.get(subscriber.position) {
            self.subscribers[*moved].position = subscriber.position;
        }
        if reading.subscribers.is_empty()
            && let Some(reading) = self.readings.remove(subscriber.reading)
        {
            self.by_selector
                .remove(&reading.bound.identity, reading.slot);
            self.nodes.remove(reading.root);
        }
        Some(subscriber.listener)
    }

    /// Marks what read the changed fields.
    pub fn changed(&mut self, table: &Table, changes: &[Change]) {
        self.version += u64::from(!changes.is_empty());
        if self.readings.is_empty() {
            return;
        }
        for change in changes {
            if table.id(change.slot()).is_type_record() {
                return self.all_changed();
            }
            (self.nodes).mark(change.slot(), change.key(), |reading| {
                self.soiled.push(reading)
            });
        }
    }

    pub fn all_changed(&mut self) {
        self.version += 1;
        self.nodes
            .nodes
            .values_mut()
            .for_each(|node| node.dirty = true);
        self.soiled = self.readings.keys().collect();
    }

    /// Notes that records that nobody reads are gone.
    pub fn collected(&mut self) {
        self.version += 1;
    }

    /// Notes the readings that show what was invalidated.
    pub fn invalidate(&mut self, table: &Table, invalidation: &Invalidation) {
        let nodes = &self.nodes;
        match invalidation {
            Invalidation::All => self.invalidated.extend(self.readings.keys()),
            Invalidation::Record(slot) => {
                nodes.readers(*slot, None, |node| {
                    self.invalidated.push(nodes.reading_of(node))
                });
            }
            Invalidation::Type(name) => {
                let has_type = |slot| {
                    table
                        .visible()
                        .record(slot)
                        .is_some_and(|r| r.type_name() == name)
                };
                let showing = nodes
                    .nodes
                    .iter()
                    .filter(|(_, n)| n.place.1.is_some_and(has_type));
                self.invalidated
                    .extend(showing.map(|(node, _)| nodes.reading_of(node)));
            }
        }
    }

    /// Brings every reading up to date without telling anyone.
    pub fn refresh(&mut self, table: &Table) {
        for index in 0..self.soiled.len() {
            if self.readings.contains_key(self.soiled[index]) {
                self.current(table, self.soiled[index], None);
            }
        }
    }

    /// Queues an event for each subscriber whose snapshot differs from its last.
    #[inline]
    pub fn flush(&mut self, table: &Table, outbox: &mut Outbox) {
        if self.soiled.is_empty() && self.invalidated.is_empty() {
            return;
        }
        for index in 0..self.soiled.len() {
            let key = self.soiled[index];
            let Some(before) = self
                .readings
                .get(key)
                .map(|r| r.snapshot.as_ref().map(Snapshot::address))
            else {
                continue;
            };
            let snapshot = self.current(table, key, None);
            for subscriber in &self.readings[key].subscribers {
                let subscriber = &mut self.subscribers[*subscriber];
                let last = std::mem::replace(&mut subscriber.last, snapshot.clone());
                // A snapshot differs from the one just before it, but reads during a batch can
                // lead back to an older one.
                let follows = Some(last.address()) == before;
                if !last.is(&snapshot) && (follows || last != snapshot) {
                    outbox.tell(
                        &subscriber.listener,
                        Event::Changed(snapshot.clone(), self.version),
                    );
                }
            }
        }
        self.soiled.clear();
        for key in HashSet::<_>::from_iter(self.invalidated.drain(..)) {
            for subscriber in self.readings.get(key).iter().flat_map(|r| &r.subscribers) {
                outbox.tell(&self.subscribers[*subscriber].listener, Event::Invalidated);
            }
        }
    }

    #[inline]
    pub fn is_watched(&self, slot: Slot) -> bool {
        self.nodes.is_watched(slot)
    }

    pub fn is_field_watched(&self, slot: Slot, key: &Name) -> bool {
        let mut watched = false;
        self.nodes.readers(slot, Some(key), |_| watched = true);
        watched
    }

    /// Calls `visit` on the selector of each reading that shows the record.
    pub fn selectors_showing(&self, slot: Slot, mut visit: impl FnMut(&Arc<Bound>, Slot)) {
        self.nodes.readers(slot, None, |node| {
            let reading = &self.readings[self.nodes.reading_of(node)];
            visit(&reading.bound, reading.slot);
        });
    }

    /// Checks that every reading equals a fresh read, and that the index matches what was read.
    pub fn verify(&mut self, table: &Table) -> Result<(), String> {
        self.refresh(table);
        let mut fresh_nodes = Nodes::default();
        for (key, reading) in &self.readings {
            let selector = Selector::new(reading.bound.clone(), table.id(reading.slot).clone());
            let fresh = read_once(table.visible(), &selector, Some(reading.slot));
            if reading.snapshot.as_ref() != Some(&fresh) {
                let held = &reading.snapshot;
                return Err(format!(
                    "{selector:?} holds {held:?}, but a fresh read gives {fresh:?}"
                ));
            }
            let root = fresh_nodes.insert(Parent::Reading(key), (0, Some(reading.slot)));
            let mut reader = Reader::new(table.visible(), Some(&mut fresh_nodes));
            reader.snapshot(&reading.bound, Some(reading.slot), root, None);
        }
        let places = |nodes: &Nodes| {
            let mut places: Vec<_> = nodes.nodes.values().map(|node| node.place).collect();
            places.sort_unstable();
            places
        };
        if places(&self.nodes) != places(&fresh_nodes) {
            return Err("subscribers watch other records than a fresh read visits".into());
        }
        self.nodes.verify_index()
    }
}
