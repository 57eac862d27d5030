//! All records, addressed by small integers, with the optimistic versions above them.

use std::cell::RefCell;
use std::sync::Arc;

use tasuki_compiler::bind::{Layout, ROOT_TYPE};
use tasuki_compiler::hash::{HashMap, RandomState, hash_text, random_state};
use tasuki_compiler::usage::{COMPUTED_FIELDS, STORAGE};
use tasuki_compiler::{Name, OnDemand};

use super::index::Index;
use super::slab::{Run, Slab};
use super::{
    Body, BySlot, DistinctEdges, IdHash, KEYS, OwnedBody, OwnedRecord, StoredRecord, Value,
};
use crate::read::Results;
use crate::shared::fill;
use crate::visits::note_visit;
use crate::{DataId, FAVOURS_SPEED};

/// The place of an id in the [`Table`]. Collection frees a slot only when nothing refers to it, so
/// it needs no version, and a link is four bytes. A freed slot is used again; the table never shrinks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Slot(u32);

impl Slot {
    pub const ROOT: Self = Self(0);

    #[inline]
    pub fn at(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An optimistic layer. Later layers have greater ids and lie above earlier ones.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct LayerId(pub u64);

impl LayerId {
    /// Committed data, beneath all layers.
    pub const BASE: Self = Self(0);
    /// Above all layers.
    pub const TOP: Self = Self(u64::MAX);
}

/// It is not a `Body` of a layout and a run, which would take a word more.
#[derive(Default)]
struct Entry {
    id: DataId,
    hash: IdHash,
    /// Present for a committed record.
    layout: Option<Arc<Layout>>,
    /// That record's run, or else what stands in its place.
    place: Place,
}

/// A [`Run`] where there is a layout, and else one of the constants.
#[derive(Clone, Copy, Default, PartialEq)]
struct Place(Run);

impl Place {
    const FREE: Self = Self(Run(0));
    const UNKNOWN: Self = Self(Run(1));
    const DELETED: Self = Self(Run(2));
}

pub(crate) struct Table {
    entries: BySlot<Entry>,
    slots: usize,
    slab: Slab,
    by_id: Index,
    hasher: RandomState,
    free: Vec<Slot>,
    /// Each layer's own copy of the records that it changed, lowest first.
    versions: HashMap<Slot, Vec<(LayerId, OwnedBody)>>,
    /// How many ids, records and fields were added since a collection last started.
    pub growth: usize,
    /// Whether any record has ever been noted as merged into a connection. Most schemas give
    /// connections no id, and their writes then need not look for that note.
    pub has_keyed_connections: bool,
    /// Whether a record came from a storage, and nothing has replaced it since.
    loaded: OnDemand<BySlot<bool>>,
    /// What computed fields last gave. It is here as every read has the table, an updater's too.
    pub results: RefCell<OnDemand<Results>>,
    pub distinct_edges: Option<DistinctEdges>,
}

fn hashes(entries: &BySlot<Entry>) -> impl Fn(Slot) -> IdHash {
    |slot| {
        note_visit();
        entries
            .get(slot)
            .map_or_else(IdHash::default, |entry| entry.hash)
    }
}

/// Ids and their slots.
impl Table {
    pub fn new(entropy: u64) -> Self {
        let mut table = Self {
            entries: BySlot::default(),
            slots: 0,
            slab: Slab::default(),
            by_id: Index::new(),
            hasher: random_state(entropy),
            free: Vec::new(),
            versions: HashMap::default(),
            growth: 0,
            has_keyed_connections: false,
            loaded: OnDemand::default(),
            results: RefCell::default(),
            distinct_edges: None,
        };
        table.intern(&DataId::ROOT);
        table.clear();
        table
    }

    /// Forgets every record. Ids stay until they are collected, as readers refer to them.
    pub fn clear(&mut self) {
        self.versions = HashMap::default();
        self.slab = Slab::default();
        self.results.take();
        self.distinct_edges = None;
        if STORAGE.is_possible() {
            self.loaded.take();
        }
        for slot in self.all_slots() {
            let entry = self.entries.get_mut(slot);
            if entry.layout.take().is_some() || entry.place != Place::FREE {
                entry.place = Place::UNKNOWN;
            }
        }
        let root = OwnedRecord::empty(Name::new(ROOT_TYPE));
        self.set(Slot::ROOT, LayerId::BASE, Body::Live(root));
    }

    /// One more than the greatest slot index.
    pub fn slots(&self) -> usize {
        self.slots
    }

    pub fn all_slots(&self) -> impl Iterator<Item = Slot> + use<> {
        (0..self.slots()).map(Slot::at)
    }

    /// How many slots have an id.
    pub fn ids(&self) -> usize {
        self.by_id.len()
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn entry(&self, slot: Slot) -> &Entry {
        self.entries.get(slot).expect("a slot has an entry")
    }

    #[inline]
    pub fn id(&self, slot: Slot) -> &DataId {
        &self.entry(slot).id
    }

    /// Whether `slot`, which may be past the end or free, has this id.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn has_id<I: ?Sized>(&self, slot: Slot, id: &I) -> bool
    where
        DataId: PartialEq<I>,
    {
        let is_in_use = |entry: &Entry| entry.layout.is_some() || entry.place != Place::FREE;
        (self.entries.get(slot)).is_some_and(|entry| entry.id == *id && is_in_use(entry))
    }

    #[inline]
    pub fn hash(&self, id: &str) -> IdHash {
        IdHash(hash_text(&self.hasher, id) as u32)
    }

    pub fn find(&self, id: &str) -> Option<Slot> {
        self.find_hashed(id, self.hash(id))
    }

    #[inline]
    pub fn find_hashed(&self, id: &str, hash: IdHash) -> Option<Slot> {
        self.by_id.find(hash, |slot| {
            let entry = self.entry(slot);
            entry.hash == hash && entry.id == *id
        })
    }

    pub fn reserve(&mut self, ids: usize) {
        self.by_id.reserve(ids, &hashes(&self.entries));
    }

    pub fn intern(&mut self, id: &str) -> Slot {
        let hash = self.hash(id);
        (self.find_hashed(id, hash)).unwrap_or_else(|| self.add(id.into(), hash))
    }

    /// The same, with no copy of the text.
    pub fn intern_shared(&mut self, id: &DataId) -> Slot {
        let hash = self.hash(id);
        (self.find_hashed(id, hash)).unwrap_or_else(|| self.add(id.clone(), hash))
    }

    /// Gives a slot to an id that has none.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn add(&mut self, id: DataId, hash: IdHash) -> Slot {
        let slot = self.free.pop().unwrap_or(Slot::at(self.slots));
        self.slots = self.slots.max(slot.index() + 1);
        let entry = self.entries.get_mut(slot);
        fill(&mut entry.id, id);
        entry.hash = hash;
        entry.place = Place::UNKNOWN;
        self.by_id.insert(slot, hash, &hashes(&self.entries));
        self.growth += 1;
        slot
    }

    /// Frees the slot of an id that has no record.
    pub fn free(&mut self, slot: Slot) {
        let entry = self.entries.get_mut(slot);
        debug_assert!(entry.layout.is_none());
        self.by_id.remove(slot, entry.hash);
        (entry.id, entry.place) = (DataId::default(), Place::FREE);
        self.free.push(slot);
        if let Some(results) = COMPUTED_FIELDS.filter(self.results.get_mut().existing()) {
            results.forget(slot);
        }
    }
}

/// Records.
impl Table {
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn base(&self, slot: Slot) -> Body<StoredRecord<'_>> {
        note_visit();
        let entry = self.entry(slot);
        match (&entry.layout, entry.place) {
            (Some(layout), Place(run)) => Body::Live(StoredRecord {
                layout,
                values: self.slab.get(run, layout.keys().len()),
            }),
            (None, Place::FREE) => Body::Free,
            (None, Place::DELETED) => Body::Deleted,
            (None, _) => Body::Unknown,
        }
    }

    /// Whether it has an id, and neither a committed record nor a deletion.
    #[inline]
    pub fn is_unknown(&self, slot: Slot) -> bool {
        note_visit();
        let entry = self.entry(slot);
        entry.layout.is_none() && entry.place == Place::UNKNOWN
    }

    /// Gives one field of one committed record after another; `None` where there is no record. The
    /// rows of a list share a layout, so the key is looked up once.
    #[inline]
    pub fn column<'a>(&'a self, key: &'a Name) -> impl FnMut(Slot) -> Option<&'a Value> {
        let mut last: Option<(&Arc<Layout>, Option<usize>)> = None;
        move |slot| {
            note_visit();
            let entry = self.entry(slot);
            let layout = entry.layout.as_ref()?;
            let position = match last {
                Some((known, position)) if Arc::ptr_eq(known, layout) => position,
                _ => last.insert((layout, layout.position(key))).1,
            };
            let value = position.and_then(|at| self.slab.get(entry.place.0, at + 1).last());
            Some(value.unwrap_or(Value::MISSING))
        }
    }

    /// Whether committed data has this field.
    pub fn has_committed(&self, slot: Slot, key: &Name) -> bool {
        (self.base(slot).record()).is_some_and(|record| !record.get(key).is_missing())
    }

    /// The record as `layer` and everything beneath it leave it.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn body(&self, slot: Slot, layer: LayerId) -> Body<StoredRecord<'_>> {
        if layer != LayerId::BASE
            && !self.versions.is_empty()
            && let Some(version) = self.version_at(slot, layer)
        {
            return version.view();
        }
        self.base(slot)
    }

    #[inline(never)]
    fn version_at(&self, slot: Slot, layer: LayerId) -> Option<&OwnedBody> {
        note_visit();
        let versions = self.versions(slot);
        let beneath = versions.partition_point(|version| version.0 <= layer);
        Some(&versions[..beneath].last()?.1)
    }

    /// A copy of the same, for a layer above.
    fn copy(&self, slot: Slot, layer: LayerId) -> OwnedBody {
        (self.body(slot, layer)).map(|record| record.to_owned_record())
    }

    /// Puts `body` in place of what `layer` has.
    pub fn set(&mut self, slot: Slot, layer: LayerId, body: OwnedBody) {
        if layer != LayerId::BASE {
            *self.own_version(slot, layer) = body;
            return;
        }
        self.forget(slot);
        match body {
            Body::Live(mut record) => {
                let (_, values) = self.create(slot, &record.layout);
                values.swap_with_slice(&mut record.values);
            }
            Body::Deleted => self.entries.get_mut(slot).place = Place::DELETED,
            Body::Free | Body::Unknown => {}
        }
    }

    /// The same, and gives what was there.
    pub fn replace(&mut self, slot: Slot, layer: LayerId, body: OwnedBody) -> OwnedBody {
        if layer != LayerId::BASE {
            return std::mem::replace(self.own_version(slot, layer), body);
        }
        let mut old = self.base(slot).map(|record| OwnedRecord {
            layout: record.layout.clone(),
            values: vec![Value::Missing; record.values.len()],
        });
        if let Body::Live(record) = &mut old {
            self.values_mut(slot).swap_with_slice(&mut record.values);
        }
        self.set(slot, layer, body);
        old
    }

    /// Makes a committed record or deletion unknown.
    #[inline]
    pub fn forget(&mut self, slot: Slot) {
        let entry = self.entries.get_mut(slot);
        if let Some(layout) = entry.layout.take() {
            self.slab.give_up(entry.place.0, layout.keys().len());
            if FAVOURS_SPEED {
                self.distinct_edges = None;
            }
        }
        entry.place = Place::UNKNOWN;
        if STORAGE.is_possible()
            && let Some(loaded) = self.loaded.existing()
        {
            *loaded.get_mut(slot) = false;
        }
    }

    pub fn note_loaded(&mut self, slot: Slot) {
        *self.loaded.get().get_mut(slot) = true;
    }

    pub fn was_loaded(&self, slot: Slot) -> bool {
        STORAGE.is_possible() && self.loaded.peek().and_then(|all| all.get(slot)) == Some(&true)
    }

    /// Makes a committed record where there is none, and gives its id and its values, all missing.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn create(&mut self, slot: Slot, layout: &Arc<Layout>) -> (&DataId, &mut [Value]) {
        let (entry, width) = (self.entries.get_mut(slot), layout.keys().len());
        debug_assert!(entry.layout.is_none());
        entry.place = Place(self.slab.take(width));
        entry.layout = Some(layout.clone());
        (&entry.id, self.slab.get_mut(entry.place.0, width))
    }

    /// The values of a committed record; none if there is none.
    #[inline]
    pub fn values_mut(&mut self, slot: Slot) -> &mut [Value] {
        let entry = self.entries.get_mut(slot);
        match &entry.layout {
            Some(layout) => self.slab.get_mut(entry.place.0, layout.keys().len()),
            None => &mut [],
        }
    }

    /// The place of a field in `layer`'s own version of a record. If the record lacks the key,
    /// `add_key` must add it to the layout.
    #[inline]
    pub fn field_mut(
        &mut self,
        (slot, layer): (Slot, LayerId),
        key: &Name,
        add_key: impl FnOnce(&mut Arc<Layout>),
    ) -> Option<&mut Value> {
        if layer != LayerId::BASE {
            let Body::Live(record) = self.own_version(slot, layer) else {
                return None;
            };
            let position = record.layout.position(key).unwrap_or_else(|| {
                add_key(&mut record.layout);
                record.values.push(Value::Missing);
                record.values.len() - 1
            });
            return record.values.get_mut(position);
        }
        if FAVOURS_SPEED && self.distinct_edges.is_some() && *key == KEYS.node {
            self.distinct_edges = None;
        }
        let Entry { layout, place, .. } = self.entries.get_mut(slot);
        let layout = layout.as_mut()?;
        let position = layout.position(key).unwrap_or_else(|| {
            let width = layout.keys().len();
            place.0 = self.slab.lengthen(place.0, width);
            add_key(layout);
            width
        });
        self.slab.get_mut(place.0, position + 1).last_mut()
    }

    /// `layer`'s own version of the record, copied from beneath if it has none yet.
    fn own_version(&mut self, slot: Slot, layer: LayerId) -> &mut OwnedBody {
        let found = (self.versions(slot)).binary_search_by_key(&layer, |version| version.0);
        let copy = found.is_err().then(|| (layer, self.copy(slot, layer)));
        let (Ok(position) | Err(position)) = found;
        let versions = self.versions.entry(slot).or_default();
        if let Some(copy) = copy {
            versions.insert(position, copy);
        }
        &mut versions[position].1
    }

    #[inline]
    pub fn versions(&self, slot: Slot) -> &[(LayerId, OwnedBody)] {
        match self.versions.is_empty() {
            true => &[],
            false => self.versions.get(&slot).map_or(&[], Vec::as_slice),
        }
    }

    /// The slots that some layer has a version of.
    pub fn layered(&self) -> impl Iterator<Item = Slot> {
        self.versions.keys().copied()
    }

    pub fn remove_version(&mut self, slot: Slot, layer: LayerId) -> Option<OwnedBody> {
        let versions = self.versions.get_mut(&slot)?;
        let position = versions.binary_search_by_key(&layer, |version| version.0);
        let (_, body) = versions.remove(position.ok()?);
        if versions.is_empty() {
            self.versions.remove(&slot);
        }
        Some(body)
    }
}
