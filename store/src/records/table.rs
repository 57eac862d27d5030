//! All records, addressed by small integers, with the optimistic versions above them.

use std::cell::RefCell;
use std::hash::{BuildHasher, Hasher};

use tasuki_compiler::Name;
use tasuki_compiler::bind::ROOT_TYPE;
use tasuki_compiler::hash::{HashMap, HashSet, HashTable, RandomState, TableEntry, random_state};

use super::{Body, StoredRecord, Value};
use crate::{DataId, RecordSource};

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

struct Entry {
    id: DataId,
    body: Body,
}

pub(crate) struct Table {
    entries: Vec<Entry>,
    /// Each slot with part of its hash, so that growing the index and most misses touch no id.
    by_id: HashTable<(Slot, IdHash)>,
    hasher: RandomState,
    free: Vec<Slot>,
    /// Each layer's own copy of the records that it changed, lowest first.
    versions: HashMap<Slot, Vec<(LayerId, Body)>>,
    /// How many ids, records and fields were added since a collection last started.
    pub growth: usize,
    /// Whether any record has ever been noted as merged into a connection. Most schemas give
    /// connections no id, and their writes then need not look for that note.
    pub has_keyed_connections: bool,
}

/// The hash of an id.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct IdHash(u32);

impl IdHash {
    /// The index takes a bucket from the low bits and a tag from the high ones.
    #[inline]
    fn wide(self) -> u64 {
        u64::from(self.0) << 32 | u64::from(self.0)
    }
}

impl Table {
    pub fn new(entropy: u64) -> Self {
        let mut table = Self {
            entries: Vec::new(),
            by_id: HashTable::new(),
            hasher: random_state(entropy),
            free: Vec::new(),
            versions: HashMap::default(),
            growth: 0,
            has_keyed_connections: false,
        };
        table.intern(&DataId::ROOT);
        table.clear();
        table
    }

    /// Forgets every record. Ids stay until they are collected, as readers refer to them.
    pub fn clear(&mut self) {
        self.versions = HashMap::default();
        for entry in &mut self.entries {
            if !matches!(entry.body, Body::Free) {
                entry.body = Body::Unknown;
            }
        }
        *self.base_mut(Slot::ROOT) = Body::Live(StoredRecord::empty(Name::new(ROOT_TYPE)));
    }

    /// One more than the greatest slot index.
    pub fn slots(&self) -> usize {
        self.entries.len()
    }

    pub fn all_slots(&self) -> impl Iterator<Item = Slot> + use<> {
        (0..self.slots()).map(Slot::at)
    }

    /// How many slots have an id.
    pub fn ids(&self) -> usize {
        self.by_id.len()
    }

    #[inline]
    pub fn id(&self, slot: Slot) -> &DataId {
        &self.entries[slot.index()].id
    }

    #[inline]
    pub fn has_id(&self, slot: Slot, id: &DataId) -> bool {
        let entry = self.entries.get(slot.index());
        entry.is_some_and(|entry| entry.id == *id && !matches!(entry.body, Body::Free))
    }

    /// Whether `slot`, which may be past the end or free, has this id.
    #[inline]
    pub fn is_at(&self, slot: Slot, id: &str) -> bool {
        let entry = self.entries.get(slot.index());
        entry.is_some_and(|entry| entry.id == *id && !matches!(entry.body, Body::Free))
    }

    #[inline]
    pub fn hash(&self, id: &str) -> IdHash {
        let mut state = self.hasher.build_hasher();
        state.write(id.as_bytes());
        IdHash(state.finish() as u32)
    }

    pub fn find(&self, id: &str) -> Option<Slot> {
        self.find_hashed(id, self.hash(id))
    }

    #[inline]
    pub fn find_hashed(&self, id: &str, hash: IdHash) -> Option<Slot> {
        let is_it = |(slot, held): &(Slot, IdHash)| *held == hash && self.id(*slot) == id;
        Some(self.by_id.find(hash.wide(), is_it)?.0)
    }

    pub fn reserve(&mut self, ids: usize) {
        self.by_id.reserve(ids, |(_, hash)| hash.wide());
        self.entries.reserve(ids.saturating_sub(self.free.len()));
    }

    pub fn intern(&mut self, id: &str) -> Slot {
        let hash = self.hash(id);
        (self.find_hashed(id, hash)).unwrap_or_else(|| self.add(id.into(), hash).0)
    }

    /// Gives the slot of `id`, and whether that is new.
    #[inline]
    pub fn add(&mut self, id: DataId, hash: IdHash) -> (Slot, bool) {
        let entries = &self.entries;
        let is_it = |(slot, held): &(Slot, IdHash)| *held == hash && entries[slot.index()].id == id;
        let vacant = match self
            .by_id
            .entry(hash.wide(), is_it, |(_, hash)| hash.wide())
        {
            TableEntry::Occupied(occupied) => return (occupied.get().0, false),
            TableEntry::Vacant(vacant) => vacant,
        };
        let entry = Entry {
            id,
            body: Body::Unknown,
        };
        let slot = self.free.pop().unwrap_or(Slot::at(self.entries.len()));
        match self.entries.get_mut(slot.index()) {
            Some(reused) => *reused = entry,
            None => self.entries.push(entry),
        }
        vacant.insert((slot, hash));
        self.growth += 1;
        (slot, true)
    }

    pub fn free(&mut self, slot: Slot) {
        let hash = self.hash(self.id(slot));
        let entry = &mut self.entries[slot.index()];
        if let Ok(found) = self.by_id.find_entry(hash.wide(), |held| held.0 == slot) {
            found.remove();
        }
        (entry.id, entry.body) = (DataId::default(), Body::Free);
        self.free.push(slot);
    }

    #[inline]
    pub fn base(&self, slot: Slot) -> &Body {
        &self.entries[slot.index()].body
    }

    #[inline]
    pub fn base_mut(&mut self, slot: Slot) -> &mut Body {
        &mut self.entries[slot.index()].body
    }

    /// Whether committed data has this field.
    pub fn has_committed(&self, slot: Slot, key: &Name) -> bool {
        (self.base(slot).record()).is_some_and(|record| !record.get(key).is_missing())
    }

    /// The record as `layer` and everything beneath it leave it.
    #[inline]
    pub fn body(&self, slot: Slot, layer: LayerId) -> &Body {
        if layer == LayerId::BASE || self.versions.is_empty() {
            return self.base(slot);
        }
        self.layered_body(slot, layer)
    }

    #[inline(never)]
    fn layered_body(&self, slot: Slot, layer: LayerId) -> &Body {
        let versions = self.versions(slot);
        let beneath = versions.partition_point(|version| version.0 <= layer);
        (versions[..beneath].last()).map_or_else(|| self.base(slot), |version| &version.1)
    }

    /// `layer`'s own version of the record, copied from beneath if it has none yet.
    #[inline]
    pub fn body_mut(&mut self, slot: Slot, layer: LayerId) -> &mut Body {
        let base = &mut self.entries[slot.index()].body;
        if layer == LayerId::BASE {
            return base;
        }
        let versions = self.versions.entry(slot).or_default();
        let position = versions.partition_point(|version| version.0 < layer);
        if versions.get(position).is_none_or(|own| own.0 != layer) {
            let beneath = versions[..position].last().map_or(&*base, |v| &v.1);
            versions.insert(position, (layer, beneath.clone()));
        }
        &mut versions[position].1
    }

    #[inline]
    pub fn versions(&self, slot: Slot) -> &[(LayerId, Body)] {
        match self.versions.is_empty() {
            true => &[],
            false => self.versions.get(&slot).map_or(&[], Vec::as_slice),
        }
    }

    /// The slots that some layer has a version of.
    pub fn layered(&self) -> impl Iterator<Item = Slot> {
        self.versions.keys().copied()
    }

    pub fn remove_version(&mut self, slot: Slot, layer: LayerId) -> Option<Body> {
        let versions = self.versions.get_mut(&slot)?;
        let position = versions.binary_search_by_key(&layer, |version| version.0);
        let (_, body) = versions.remove(position.ok()?);
        if versions.is_empty() {
            self.versions.remove(&slot);
        }
        Some(body)
    }

    /// What everyone but an updater reads: committed data under all layers.
    pub fn visible(&self) -> View<'_> {
        self.view(LayerId::TOP, None)
    }

    pub fn committed(&self) -> View<'_> {
        self.view(LayerId::BASE, None)
    }

    pub fn view<'a>(&'a self, layer: LayerId, seen: Option<&'a RefCell<Vec<Slot>>>) -> View<'a> {
        View {
            table: self,
            layer,
            seen,
        }
    }
}

/// The records at one height.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub table: &'a Table,
    layer: LayerId,
    /// Where an optimistic updater's reads are noted, so that it runs again when they change.
    seen: Option<&'a RefCell<Vec<Slot>>>,
}

#[inline(never)]
fn note(seen: &RefCell<Vec<Slot>>, slot: Slot) {
    seen.borrow_mut().push(slot);
}

impl<'a> View<'a> {
    #[inline(always)]
    pub fn body(&self, slot: Slot) -> &'a Body {
        if let Some(seen) = self.seen {
            note(seen, slot);
        }
        self.table.body(slot, self.layer)
    }

    #[inline]
    pub fn record(&self, slot: Slot) -> Option<&'a StoredRecord> {
        self.body(slot).record()
    }

    /// Calls `visit` on the id-less records beneath a record, its connections included.
    pub fn for_each_part(&self, slot: Slot, visit: &mut impl FnMut(Slot)) {
        let (mut owners, mut seen) = (vec![slot], HashSet::default());
        while let Some(owner) = owners.pop() {
            let id = self.table.id(owner);
            for value in self.record(owner).iter().flat_map(|record| &record.values) {
                value.for_each_link(&mut |part| {
                    if self.table.id(part).is_part_of(id) && seen.insert(part) {
                        visit(part);
                        owners.push(part);
                    }
                });
            }
        }
    }

    pub fn to_source(self) -> RecordSource {
        let mut source = RecordSource::new();
        for slot in self.table.all_slots() {
            let id = self.table.id(slot);
            match self.body(slot) {
                Body::Live(record) => source.insert(id, record.to_record(self.table)),
                Body::Deleted => source.delete(id),
                Body::Free | Body::Unknown => {}
            }
        }
        source
    }

    /// What the server's markers said of a type: each abstract type, and whether it is in it.
    pub fn memberships(&self, type_name: &str) -> impl Iterator<Item = (&'a str, bool)> + use<'a> {
        let slot = self.table.find(&DataId::type_record(type_name));
        let fields = slot.and_then(|slot| self.record(slot)).into_iter();
        fields
            .flat_map(StoredRecord::fields)
            .filter_map(|(key, value)| {
                let is_member = *value == Value::TRUE;
                Some((key.strip_prefix("__is")?, is_member))
            })
    }

    /// The abstract types that the server's markers put a type in.
    pub fn markers(&self, type_name: &str) -> Vec<Name> {
        let members = self.memberships(type_name).filter(|found| found.1);
        members.map(|found| Name::new(found.0)).collect()
    }
}
