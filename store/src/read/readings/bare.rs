//! Joining and reading a [bare](crate::read::bare) reading. Its observers are woken by every change
//! to what they read, and find out for themselves whether their value differs.

use std::sync::Weak;

use super::Readings;
use crate::delivery::Listener;
use crate::freshness::Freshness;
use crate::read::bare::Tracker;
use crate::read::direct::read_direct;
use crate::read::keys::ReadingKey;
use crate::records::Table;
use crate::{DirectObject, FAVOURS_SPEED, Observer, Selector, SubscriberKey};

impl Readings {
    /// `None`, with nothing changed, if the selector has a snapshot or needs one.
    #[inline]
    pub fn subscribe_bare<R>(
        &mut self,
        table: &Table,
        freshness: &Freshness,
        selector: &Selector,
        observer: Weak<dyn Observer>,
        read: impl FnOnce(&DirectObject<'_>) -> Option<R>,
    ) -> Option<(SubscriberKey, R)> {
        let (bound, slot) = (&selector.bound, selector.find(table)?);
        let held = self.by_selector.get(&bound.identity, slot);
        if held.is_some_and(|key| !self.readings[key].is_bare) {
            return None;
        }
        let (value, _) = read_direct(table.visible(), bound.reader(), slot, read)?;
        let reading = held.unwrap_or_else(|| self.add_reading(bound, slot));
        self.readings[reading].is_bare = true;
        if !self.stays_bare(table, freshness, reading) {
            if held.is_none() {
                self.remove_reading(reading);
            }
            return None;
        }
        let key = self.add_subscriber(reading, Listener::Observer(observer), None);
        Some((key, value))
    }

    /// `None` if the subscriber must take a snapshot from now on.
    #[inline]
    pub fn read_bare<R>(
        &mut self,
        table: &Table,
        freshness: &Freshness,
        key: SubscriberKey,
        read: impl FnOnce(&DirectObject<'_>) -> Option<R>,
    ) -> Option<R> {
        let key = self.subscribers[key].reading;
        if !self.stays_bare(table, freshness, key) {
            return None;
        }
        let reading = &self.readings[key];
        let (value, _) = read_direct(table.visible(), reading.bound.reader(), reading.slot, read)?;
        Some(value)
    }

    /// Brings a bare reading up to date, and gives whether it was one and still needs no snapshot.
    #[inline(always)]
    pub(super) fn stays_bare(
        &mut self,
        table: &Table,
        freshness: &Freshness,
        key: ReadingKey,
    ) -> bool {
        if !FAVOURS_SPEED {
            return false;
        }
        let reading = &self.readings[key];
        if !reading.is_bare || !self.nodes.nodes[reading.root].dirty {
            return reading.is_bare;
        }
        let mut tracker = Tracker {
            view: table.visible(),
            nodes: &mut self.nodes,
            freshness,
            objects: 0,
        };
        let is_whole = tracker.track(reading.bound.reader(), reading.slot, reading.root);
        self.work.count(tracker.objects);
        is_whole
    }
}
