//! The tree behind a subscribed snapshot: one node for each object and each list of objects.
//!
//! A change marks the nodes that read it and their ancestors. Reading again visits only those, and
//! takes every other subtree from its node.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;
use tasuki_compiler::Name;
use tasuki_compiler::bind::ReadVariant;

use super::arena::Arena;
use super::data::Data;
use super::findings::Findings;
use super::keys::{NodeKey, ReadingKey};
use super::watchers::Watchers;
use crate::records::{BySlot, Slot, Value};
use crate::shared::{Shared, fill};
use crate::visits::note_visit;

pub(super) type Children = SmallVec<[NodeKey; 4]>;

#[derive(Clone, Copy)]
pub(super) enum Parent {
    Node(NodeKey),
    Reading(ReadingKey),
}

/// What a node was last read from.
#[derive(Default)]
pub(super) enum Origin {
    /// Nothing yet.
    #[default]
    New,
    /// A record, under these selections; `None` while it is missing or deleted.
    Record(Option<Arc<ReadVariant>>),
    /// This very list, which is immutable.
    List(Shared<Value>),
    /// The same, with what was read of each of its parts.
    LongList(Box<(Shared<Value>, Vec<Part>)>),
}

/// What was read of one part of a long list.
pub(super) struct Part {
    pub data: Shared<Data>,
    pub findings: Findings,
    /// The children of the list's node that stand for its items.
    pub children: Range<usize>,
    pub dirty: bool,
}

/// Where a node stands in its parent: the index of the field, and the record that it reads.
/// A list has no record.
pub(super) type Place = (u32, Option<Slot>);

pub(super) struct Node {
    pub parent: Parent,
    pub place: Place,
    pub dirty: bool,
    /// Beneath a long list: the part that it is in.
    pub part: u32,
    pub origin: Origin,
    pub children: Children,
    /// What it read last. The root of a reading leaves that to its snapshot.
    pub data: Data,
    pub findings: Findings,
}

impl Node {
    #[inline]
    fn parts(&mut self) -> &mut [Part] {
        match &mut self.origin {
            Origin::LongList(list) => &mut list.1,
            _ => &mut [],
        }
    }

    fn keys(&self) -> &[Name] {
        match &self.origin {
            Origin::Record(Some(variant)) => variant.layout.keys(),
            _ => &[],
        }
    }

    #[inline]
    fn reads(&self, key: &Name) -> bool {
        matches!(&self.origin, Origin::Record(Some(v)) if v.layout.position(key).is_some())
    }
}

#[derive(Default)]
pub(super) struct Nodes {
    pub nodes: Arena,
    watchers: BySlot<Watchers>,
}

impl Nodes {
    #[inline]
    pub fn insert(&mut self, parent: Parent, place: Place) -> NodeKey {
        self.nodes.insert(parent, place)
    }

    /// Says what a record's node reads now. If that is not what it read before, its children go.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn watch(&mut self, key: NodeKey, slot: Slot, variant: Option<&Arc<ReadVariant>>) {
        match &mut self.nodes[key].origin {
            origin @ Origin::New => fill(origin, Origin::Record(variant.cloned())),
            Origin::Record(held) if held.as_ref().map(Arc::as_ptr) == variant.map(Arc::as_ptr) => {
                return;
            }
            _ => self.change_origin(key, slot, variant),
        }
        self.watchers
            .get_mut(slot)
            .add(key, |key| self.nodes[key].keys());
    }

    #[inline(never)]
    fn change_origin(&mut self, key: NodeKey, slot: Slot, variant: Option<&Arc<ReadVariant>>) {
        self.watchers
            .get_mut(slot)
            .remove(key, || self.nodes[key].keys());
        self.truncate(key, 0);
        self.nodes[key].origin = Origin::Record(variant.cloned());
    }

    /// Removes all but the first `kept` children of a node.
    #[inline]
    pub fn truncate(&mut self, key: NodeKey, kept: usize) {
        while self.nodes[key].children.len() > kept
            && let Some(child) = self.nodes[key].children.pop()
        {
            self.remove(child);
        }
    }

    /// Removes a node and all beneath it.
    pub fn remove(&mut self, key: NodeKey) {
        note_visit();
        self.truncate(key, 0);
        let node = &self.nodes[key];
        if let (Origin::Record(_), Some(slot)) = (&node.origin, node.place.1) {
            self.watchers.get_mut(slot).remove(key, || node.keys());
        }
        self.nodes.vacate(key);
    }

    #[inline]
    pub fn is_watched(&self, slot: Slot) -> bool {
        (self.watchers.get(slot)).is_some_and(|watchers| !watchers.is_empty())
    }

    /// Calls `visit` on the nodes that read a field, or with no key, anything of the record.
    pub fn readers(&self, slot: Slot, key: Option<&Name>, mut visit: impl FnMut(NodeKey)) {
        if let Some(watchers) = self.watchers.get(slot) {
            watchers.candidates(key, |node| {
                note_visit();
                if key.is_none_or(|key| self.nodes[node].reads(key)) {
                    visit(node);
                }
            });
        }
    }

    /// Marks the readers of a change, and calls `dirtied` on each reading that was clean until now.
    #[inline]
    pub fn mark(&mut self, slot: Slot, key: Option<&Name>, mut dirtied: impl FnMut(ReadingKey)) {
        let Some(watchers) = self.watchers.get(slot) else {
            return;
        };
        watchers.candidates(key, |watcher| {
            note_visit();
            let mut node = &mut self.nodes[watcher];
            if node.dirty || key.is_some_and(|key| !node.reads(key)) {
                return;
            }
            while !std::mem::replace(&mut node.dirty, true) {
                match node.parent {
                    Parent::Node(parent) => {
                        let index = node.part as usize;
                        node = &mut self.nodes[parent];
                        if let Some(part) = node.parts().get_mut(index) {
                            part.dirty = true;
                        }
                    }
                    Parent::Reading(reading) => dirtied(reading),
                }
            }
        });
    }

    pub fn mark_all(&mut self) {
        for node in self.nodes.all_mut() {
            node.dirty = true;
            node.parts().iter_mut().for_each(|part| part.dirty = true);
        }
    }

    pub fn reading_of(&self, mut node: NodeKey) -> ReadingKey {
        loop {
            match self.nodes[node].parent {
                Parent::Node(parent) => node = parent,
                Parent::Reading(reading) => return reading,
            }
        }
    }

    /// Whether the index has exactly the nodes that read each record and field.
    pub fn verify_index(&self) -> Result<(), String> {
        let mut indexed = hashbrown::HashSet::new();
        for (slot, watchers) in self.watchers.iter() {
            watchers.candidates(None, |node| {
                indexed.insert((node, Some(slot)));
            });
        }
        let mut by_field = hashbrown::HashMap::new();
        for (key, node) in self.nodes.in_use() {
            let Some(slot) = node.place.1 else { continue };
            let reaches = |field: &Name| {
                let readers = by_field.entry((slot, field.clone())).or_insert_with(|| {
                    let mut readers = hashbrown::HashSet::new();
                    self.readers(slot, Some(field), |reader| {
                        readers.insert(reader);
                    });
                    readers
                });
                readers.contains(&key)
            };
            if !indexed.remove(&(key, Some(slot))) || !node.keys().iter().all(reaches) {
                return Err("the index lacks a field that a subscriber has read".into());
            }
        }
        match indexed.len() {
            0 => Ok(()),
            extra => Err(format!("the index has {extra} entries that nothing reads")),
        }
    }
}
