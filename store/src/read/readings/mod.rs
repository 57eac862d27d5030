//! Subscribed selectors. Equal selectors share one reading, whatever their number of subscribers.

mod bare;
mod traced;

use std::sync::Arc;

use slotmap::SlotMap;
use smallvec::SmallVec;
use tasuki_compiler::Name;
use tasuki_compiler::bind::Bound;

use super::by_selector::BySelector;
use super::direct::{DirectObject, read_direct};
use super::keys::{NodeKey, ReadingKey, SubscriberKey};
use super::needs::{Needs, Sight};
use super::nodes::{Nodes, Parent};
use super::outline::outline;
use super::reader::{Reader, read_once};
use super::recent::Recent;
use super::snapshot::Snapshot;
use crate::delivery::CALLBACKS;
use crate::delivery::{Listener, Outbox};
use crate::freshness::Freshness;
use crate::records::{Slot, Table};
use crate::visits::note_visit;
use crate::write::Change;
use crate::{Cause, FAVOURS_SPEED, Moment, Selector};

struct Reading {
    bound: Arc<Bound>,
    slot: Slot,
    root: NodeKey,
    /// Absent until the first read, and for as long as it is bare.
    snapshot: Option<Snapshot>,
    /// Whether it has only [nodes](super::bare). Once anything has needed a snapshot, it keeps one.
    is_bare: bool,
    subscribers: SmallVec<[SubscriberKey; 2]>,
}

impl Reading {
    #[inline(always)]
    fn is_bare(&self) -> bool {
        FAVOURS_SPEED && self.is_bare
    }
}

struct Subscriber {
    reading: ReadingKey,
    /// Its place among the reading's subscribers.
    position: usize,
    listener: Listener,
    /// What it has been given last, or has started from; nothing if it has joined a bare reading.
    last: Option<Snapshot>,
}

impl Subscriber {
    #[inline]
    fn is_news(&self, snapshot: &Snapshot) -> bool {
        self.last.as_ref().is_none_or(|last| match &self.listener {
            Listener::Callback(callback) if CALLBACKS.is_possible() && !callback.sees_types => {
                last != snapshot
            }
            _ => snapshot.differs_from(last),
        })
    }
}

/// How much reading has been done.
#[derive(Default)]
pub(crate) struct Work {
    pub reads: u64,
    pub objects: u64,
}

impl Work {
    #[inline]
    fn count(&mut self, objects: u64) {
        self.reads += 1;
        self.objects += objects;
    }
}

#[derive(Default)]
pub(crate) struct Readings {
    nodes: Nodes,
    readings: SlotMap<ReadingKey, Reading>,
    by_selector: BySelector,
    subscribers: SlotMap<SubscriberKey, Subscriber>,
    /// The readings that were marked since subscribers were last told.
    marked: Vec<ReadingKey>,
    /// The readings whose observers must look again, whether or not the snapshot has changed.
    woken: Vec<ReadingKey>,
    needs: Needs,
    recent: Recent,
    /// The change that is being made, or was made last.
    now: Moment,
    cause: Cause,
    /// The last change after which a read might give something else.
    last_change: Moment,
    pub work: Work,
}

impl Readings {
    pub fn subscriber_count(&self) -> usize {
        self.subscribers.len()
    }

    #[inline]
    pub fn last_change(&self) -> Moment {
        self.last_change
    }

    #[inline]
    pub fn begin_change(&mut self, now: Moment, cause: Cause) {
        self.now = now;
        self.cause = cause;
    }

    pub fn read(&mut self, table: &Table, freshness: &Freshness, selector: &Selector) -> Snapshot {
        let slot = selector.find(table);
        if let Some(key) =
            slot.and_then(|slot| self.by_selector.get(&selector.bound.identity, slot))
        {
            return self.current(table, freshness, key);
        }
        let previous = match self.recent.get(selector) {
            Some((snapshot, seen)) if seen == self.last_change => return snapshot,
            outdated => outdated.map(|(snapshot, _)| snapshot),
        };
        let mut reader = Reader::once(table.visible());
        let snapshot =
            reader.snapshot(&selector.bound, slot, NodeKey::default(), previous.as_ref());
        self.work.count(reader.objects);
        self.recent.insert(selector, &snapshot, self.last_change);
        snapshot
    }

    /// The snapshot that subscribers to the selector or an earlier reader have, unless it is out of date.
    #[inline]
    pub fn held(&self, table: &Table, selector: &Selector) -> Option<Snapshot> {
        let Some(key) = (self.by_selector).get(&selector.bound.identity, selector.find(table)?)
        else {
            let (snapshot, seen) = self.recent.get(selector)?;
            return (seen == self.last_change).then_some(snapshot);
        };
        let reading = &self.readings[key];
        (reading.snapshot.clone()).filter(|_| !self.nodes.nodes[reading.root].dirty)
    }

    /// `None` where there is a snapshot to share with, or [`direct`](super::direct) gives up.
    pub fn read_direct<R>(
        &mut self,
        table: &Table,
        selector: &Selector,
        read: impl FnOnce(&DirectObject<'_>) -> Option<R>,
    ) -> Option<R> {
        let slot = selector.find(table)?;
        let reading = self.by_selector.get(&selector.bound.identity, slot);
        if reading.is_some_and(|key| !self.readings[key].is_bare())
            || self.recent.get(selector).is_some()
            || selector.bound.definition().catch.is_some()
        {
            return None;
        }
        let (value, objects) = read_direct(table.visible(), selector.bound.reader(), slot, read)?;
        self.work.count(objects);
        Some(value)
    }

    #[inline]
    pub fn look(&mut self, table: &Table, freshness: &Freshness, key: SubscriberKey) -> Sight {
        let reading = self.subscribers[key].reading;
        Sight {
            snapshot: self.current(table, freshness, reading),
            need: self.needs.get(reading).cloned(),
        }
    }

    pub fn selector(&self, table: &Table, key: SubscriberKey) -> Selector {
        let reading = &self.readings[self.subscribers[key].reading];
        Selector::new(reading.bound.clone(), table.id(reading.slot).clone())
    }

    pub fn selectors(&self) -> impl Iterator<Item = (&Arc<Bound>, Slot)> {
        (self.readings.values()).map(|reading| (&reading.bound, reading.slot))
    }

    /// A reading's snapshot, read again first if it is out of date.
    #[inline]
    fn current(&mut self, table: &Table, freshness: &Freshness, key: ReadingKey) -> Snapshot {
        let reading = &self.readings[key];
        match &reading.snapshot {
            Some(snapshot) if !self.nodes.nodes[reading.root].dirty => snapshot.clone(),
            _ => self.read_again(table, freshness, key, None, self.now),
        }
    }

    #[inline]
    fn read_again(
        &mut self,
        table: &Table,
        freshness: &Freshness,
        key: ReadingKey,
        earlier: Option<Snapshot>,
        now: Moment,
    ) -> Snapshot {
        let reading = &mut self.readings[key];
        let is_new = reading.snapshot.is_none() && !reading.is_bare();
        if reading.is_bare() {
            // The reader would take their data from those that are clean.
            self.nodes.truncate(reading.root, 0);
            reading.is_bare = false;
        }
        let mut reader = Reader::tracking(table.visible(), &mut self.nodes, freshness);
        let previous = reading.snapshot.as_ref().or(earlier.as_ref());
        let snapshot = reader.snapshot(&reading.bound, Some(reading.slot), reading.root, previous);
        self.work.count(reader.objects);
        if is_new {
            self.needs.begin(key, reader.lack, now, &self.cause);
        } else if self.needs.update(key, reader.lack, now, &self.cause) {
            self.woken.push(key);
        }
        reading.snapshot.insert(snapshot).clone()
    }

    /// `now` is the moment of the call: a request that ended before it did not end in vain for this.
    pub fn subscribe(
        &mut self,
        table: &mut Table,
        freshness: &Freshness,
        selector: &Selector,
        listener: Listener,
        now: Moment,
    ) -> (SubscriberKey, Sight) {
        let identity = &selector.bound.identity;
        let slot = (selector.find(table)).unwrap_or_else(|| table.intern(&selector.id));
        let (reading, snapshot) = match self.by_selector.get(identity, slot) {
            Some(reading) => (reading, self.current(table, freshness, reading)),
            None => {
                let reading = self.add_reading(&selector.bound, slot);
                let earlier = self.recent.get(selector).map(|(snapshot, _)| snapshot);
                let snapshot = self.read_again(table, freshness, reading, earlier, now);
                (reading, snapshot)
            }
        };
        let key = self.add_subscriber(reading, listener, Some(snapshot.clone()));
        let need = self.needs.get(reading).cloned();
        (key, Sight { snapshot, need })
    }

    /// A reading that has yet to be read.
    #[inline]
    fn add_reading(&mut self, bound: &Arc<Bound>, slot: Slot) -> ReadingKey {
        let reading = self.readings.insert_with_key(|key| Reading {
            bound: bound.clone(),
            slot,
            root: self.nodes.insert(Parent::Reading(key), (0, Some(slot))),
            snapshot: None,
            is_bare: false,
            subscribers: SmallVec::new(),
        });
        self.by_selector.insert(&bound.identity, slot, reading);
        reading
    }

    #[inline]
    fn add_subscriber(
        &mut self,
        reading: ReadingKey,
        listener: Listener,
        last: Option<Snapshot>,
    ) -> SubscriberKey {
        note_visit();
        let subscribers = &mut self.readings[reading].subscribers;
        let key = self.subscribers.insert(Subscriber {
            reading,
            position: subscribers.len(),
            listener,
            last,
        });
        subscribers.push(key);
        key
    }

    #[inline]
    fn remove_reading(&mut self, key: ReadingKey) {
        if let Some(reading) = self.readings.remove(key) {
            (self.by_selector).remove(&reading.bound.identity, reading.slot);
            self.nodes.remove(reading.root);
            self.needs.remove(key);
        }
    }

    /// Gives the listener back, so that it can be dropped with no lock held.
    pub fn unsubscribe(&mut self, key: SubscriberKey) -> Option<Listener> {
        let subscriber = self.subscribers.remove(key)?;
        note_visit();
        subscriber.listener.silence();
        let reading = &mut self.readings[subscriber.reading];
        reading.subscribers.swap_remove(subscriber.position);
        if let Some(moved) = reading.subscribers.get(subscriber.position) {
            self.subscribers[*moved].position = subscriber.position;
        }
        if reading.subscribers.is_empty() {
            self.remove_reading(subscriber.reading);
        }
        Some(subscriber.listener)
    }

    /// Marks what read the changed fields.
    pub fn changed(&mut self, table: &Table, changes: &[Change]) {
        if !changes.is_empty() {
            self.last_change = self.now;
        }
        if self.readings.is_empty() {
            return;
        }
        for change in changes {
            // A type's record has only markers, so most changes need not fetch their record's id.
            let may_be_marker = change.key().is_none_or(|key| key.starts_with("__is"));
            if may_be_marker && table.id(change.slot()).is_type_record() {
                return self.all_changed();
            }
            (self.nodes).mark(change.slot(), change.key(), |reading| {
                self.marked.push(reading)
            });
        }
    }

    /// Marks what read a field whose freshness may have changed, or with no key, any of the record.
    pub fn redated(&mut self, slot: Slot, key: Option<&Name>) {
        self.last_change = self.now;
        (self.nodes).mark(slot, key, |reading| self.marked.push(reading));
    }

    pub fn all_changed(&mut self) {
        self.last_change = self.now;
        self.nodes.mark_all();
        self.marked = self.readings.keys().collect();
    }

    /// Every need is new, and every watch must let go of its last value.
    pub fn reset(&mut self) {
        self.needs.clear();
        self.all_changed();
        self.woken = self.readings.keys().collect();
    }

    /// Notes that records that nobody reads are gone.
    pub fn collected(&mut self, now: Moment) {
        self.last_change = now;
    }

    pub fn wake(&mut self, identity: &Name, slot: Slot) {
        self.last_change = self.now;
        self.woken.extend(self.by_selector.get(identity, slot));
    }

    /// Has the observers of incomplete or stale data look again, as what held them back is gone.
    #[inline]
    pub fn wake_the_needy(&mut self, now: Moment) {
        self.last_change = now;
        self.woken.extend(self.needs.readings());
    }

    /// Brings every reading up to date without telling anyone.
    pub fn refresh(&mut self, table: &Table, freshness: &Freshness) {
        for index in 0..self.marked.len() {
            let key = self.marked[index];
            if self.readings.contains_key(key) && !self.stays_bare(table, freshness, key) {
                self.current(table, freshness, key);
            }
        }
    }

    /// Queues a notification for each subscriber whose snapshot differs from its last, and for each
    /// observer that was woken.
    #[inline]
    pub fn flush(&mut self, table: &Table, freshness: &Freshness, outbox: &mut Outbox) {
        if !self.marked.is_empty() || !self.woken.is_empty() {
            self.flush_marked(table, freshness, outbox);
        }
    }

    fn flush_marked(&mut self, table: &Table, freshness: &Freshness, outbox: &mut Outbox) {
        for index in 0..self.marked.len() {
            let key = self.marked[index];
            if !self.readings.contains_key(key) {
                continue;
            }
            if self.stays_bare(table, freshness, key) {
                for subscriber in &self.readings[key].subscribers {
                    note_visit();
                    outbox.wake(&self.subscribers[*subscriber].listener);
                }
                continue;
            }
            let snapshot = self.current(table, freshness, key);
            for subscriber in &self.readings[key].subscribers {
                note_visit();
                let subscriber = &mut self.subscribers[*subscriber];
                if subscriber.is_news(&snapshot) {
                    outbox.tell(&subscriber.listener, &snapshot, self.last_change);
                }
                subscriber.last = Some(snapshot.clone());
            }
        }
        self.marked.clear();
        tasuki_compiler::sort_by(&mut self.woken, Ord::cmp);
        self.woken.dedup();
        for key in self.woken.drain(..) {
            for subscriber in self.readings.get(key).iter().flat_map(|r| &r.subscribers) {
                outbox.wake(&self.subscribers[*subscriber].listener);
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

    /// Whether a fragment that can load more of this connection shows it.
    pub fn is_paged(&self, connection: Slot) -> bool {
        let mut is_paged = false;
        self.selectors_showing(connection, |bound, _| {
            let refetch = bound.definition().refetch.as_ref();
            is_paged |= refetch.is_some_and(|refetch| refetch.paging.is_some());
        });
        is_paged
    }

    /// Calls `visit` on the selector of each reading that shows the record.
    pub fn selectors_showing(&self, slot: Slot, mut visit: impl FnMut(&Arc<Bound>, Slot)) {
        self.nodes.readers(slot, None, |node| {
            let reading = &self.readings[self.nodes.reading_of(node)];
            visit(&reading.bound, reading.slot);
        });
    }

    /// Checks that every reading equals a fresh read, and that the index matches what was read.
    pub fn verify(&mut self, table: &Table, freshness: &Freshness) -> Result<(), String> {
        self.refresh(table, freshness);
        let mut fresh_nodes = Nodes::default();
        for (key, reading) in &self.readings {
            let selector = Selector::new(reading.bound.clone(), table.id(reading.slot).clone());
            let fresh = outline(&read_once(table.visible(), &selector, Some(reading.slot)));
            let held = reading.snapshot.as_ref().map(outline).unwrap_or_default();
            if held != fresh && !reading.is_bare {
                return Err(format!(
                    "{selector:?} holds {held}, but a fresh read gives {fresh}"
                ));
            }
            let root = fresh_nodes.insert(Parent::Reading(key), (0, Some(reading.slot)));
            let mut reader = Reader::tracking(table.visible(), &mut fresh_nodes, freshness);
            reader.snapshot(&reading.bound, Some(reading.slot), root, None);
            if reading.is_bare && reader.lack.is_some() {
                return Err(format!("{selector:?} is bare, but incomplete or stale"));
            }
        }
        let places = |nodes: &Nodes| {
            let mut places: Vec<_> = nodes.nodes.in_use().map(|(_, node)| node.place).collect();
            places.sort_unstable();
            places
        };
        if places(&self.nodes) != places(&fresh_nodes) {
            return Err("subscribers watch other records than a fresh read visits".into());
        }
        self.nodes.verify_index()
    }
}
