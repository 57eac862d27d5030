//! What commits do to the rows of a storage, which may know more than memory did.

use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use tasuki_compiler::Name;
use tasuki_compiler::hash::HashSet;

use super::row::{Field, Place, Row, Stamp, Tick};
use super::{Doubt, ListFamily, fields_of_list, value};
use crate::DataId;
use crate::records::KEYS;

/// A record such as the viewer gains a field with each search, and is never the least used.
const MOST_FIELDS_WITH_ARGUMENTS: usize = 256;

/// Some whole commits. Its invalidations come first, as its patches say which fields they left stale.
#[derive(Default)]
pub struct Batch {
    /// It follows commits that were given up, so of the stored rows only client fields may stay.
    pub drops_cache: bool,
    /// Whether all its commits are answers to repairs.
    pub is_repair: bool,
    /// Whether everything was invalidated.
    pub invalidates_all: bool,
    /// The types that were invalidated.
    pub invalid_types: Vec<Name>,
    /// The records that were invalidated, with their parts.
    pub invalid_records: Vec<DataId>,
    /// By the name of the row, in order, so that a record comes before its parts.
    pub patches: Vec<(String, Patch)>,
    /// The lists that have missed an edit, in order.
    pub missed_lists: Vec<DataId>,
    /// More may be among these.
    pub list_families: Vec<ListFamily>,
    /// The lists that an edit has left as they were in memory, such as by removing a row that they lack.
    pub unchanged_lists: Vec<DataId>,
    /// The bytes of the patches' values.
    pub(super) values: Vec<u8>,
    pub(super) time: Duration,
    pub(super) serial: u64,
}

/// What becomes of one row.
pub enum Patch {
    /// Its place is another object's now, or nobody's.
    Remove,
    /// It says that the record was deleted.
    Delete,
    /// It gains fields.
    Update(Update),
}

pub struct Update {
    pub(super) type_name: Name,
    /// Whether the stored record is known to be another.
    pub(super) replaces: bool,
    /// Even its id may be a secret, unless that is stored already.
    pub(super) needs_row: bool,
    /// Whether memory has only just come to hold the record.
    pub(super) is_new: bool,
    pub(super) fields: Vec<Assignment>,
}

pub(super) struct Assignment {
    pub key: Name,
    /// A range of [`Batch::values`], or `None` to remove the field.
    pub value: Option<Range<usize>>,
    pub mode: Mode,
    /// When it was fetched.
    pub time: Duration,
    pub is_stale: bool,
    pub is_local: bool,
    /// If the row has another value, it is of another object that once had this place in a list.
    pub is_witness: bool,
}

/// When a field is written.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Always,
    IfAbsent,
    IfStored,
}

/// A row after a patch.
#[derive(Default)]
pub struct Patched {
    /// `None` if there is to be no row.
    pub bytes: Option<Vec<u8>>,
    /// Whether there was a row, and a reader of it would see a difference.
    pub is_news: bool,
    /// Whether the id-less records beneath it were another object's, and must go.
    pub drops_parts: bool,
    /// Whether it has fields that the app has set, and that memory lacks though it has the record now.
    pub has_unseen_client_fields: bool,
}

impl Batch {
    pub(super) fn sorted(mut self) -> Self {
        self.patches.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        let mut edited = std::mem::take(&mut self.unchanged_lists);
        edited.retain(|list| !self.writes_list(list));
        self.unchanged_lists = edited;
        for ids in [
            &mut self.invalid_records,
            &mut self.missed_lists,
            &mut self.unchanged_lists,
        ] {
            ids.sort_unstable();
            ids.dedup();
        }
        self.list_families.dedup();
        self
    }

    /// A `@paged` list may be only a field of its parent.
    fn writes_list(&self, list: &str) -> bool {
        let writes = |(row, key): (String, &str)| {
            matches!(self.patch(&row), Some(Patch::Update(update))
                if update.fields.iter().any(|field| *field.key == *key))
        };
        self.has_patch(list) || fields_of_list(list).any(writes)
    }

    pub(super) fn is_empty(&self) -> bool {
        let invalidates = self.invalidates_all || !self.invalid_types.is_empty();
        let ids = self.invalid_records.len() + self.missed_lists.len() + self.unchanged_lists.len();
        !invalidates && self.patches.len() + ids + self.list_families.len() == 0
    }

    /// About how much memory it takes.
    pub(super) fn size(&self) -> usize {
        let lists = self.missed_lists.len() + self.list_families.len();
        self.values.len() + 256 * (1 + self.patches.len() + self.invalid_records.len() + lists)
    }

    fn patch(&self, name: &str) -> Option<&Patch> {
        let found = self.patches.binary_search_by(|held| (*held.0).cmp(name));
        found.ok().map(|at| &self.patches[at].1)
    }

    /// Whether it has a patch for the row `name`.
    pub fn has_patch(&self, name: &str) -> bool {
        self.patch(name).is_some()
    }

    /// Whether a row may be out of date for as long as this is not saved.
    pub(super) fn touches(&self, name: &str) -> bool {
        let has = |name: &str| {
            let is_among = |ids: &[DataId]| ids.binary_search_by(|id| (**id).cmp(name)).is_ok();
            self.has_patch(name) || is_among(&self.invalid_records) || is_among(&self.missed_lists)
        };
        self.drops_cache
            || has(name)
            || DataId::possible_owners(name).any(has)
            || (self.missed_lists.iter())
                .any(|list| fields_of_list(list).any(|(row, _)| row == name))
            || self.list_families.iter().any(|family| family.touches(name))
    }

    /// The merged lists in the row `name` that this would overwrite, though they were stored at one
    /// of the `unseen` ticks. A list is stored whole, so the other process's edit is lost from it.
    pub fn contested_lists(
        &self,
        name: &str,
        stored: &Row<'_>,
        unseen: &RangeInclusive<Tick>,
    ) -> Vec<DataId> {
        let Some(Patch::Update(update)) = self.patch(name) else {
            return Vec::new();
        };
        let overwrites = |new: &&Assignment| {
            stored.field(&new.key).is_some_and(|old| {
                unseen.contains(&old.stamp.tick)
                    && new.mode != Mode::IfAbsent
                    && value::is_list_of_links(old.value)
                    && Some(old.value) != self.value(new)
            })
        };
        let list = |new: &Assignment| match Place::named(name) {
            Place::RootField(key) => key.starts_with("__").then(|| DataId::ROOT.child(key)),
            Place::Record(id) if new.key.starts_with("__") => {
                Some(DataId::from(id).child(&new.key))
            }
            Place::Record(id) => DataId::list_fields(id).next().map(|_| id.into()),
        };
        update
            .fields
            .iter()
            .filter(overwrites)
            .filter_map(list)
            .collect()
    }

    /// The places in lists that hold another object now, as only a part of it may show.
    pub fn taken_places<'a, 'r>(
        &self,
        stored: impl Iterator<Item = (&'a str, &'r Row<'r>)>,
    ) -> HashSet<&'a str> {
        let differing = stored.filter(|(name, row)| {
            matches!(self.patch(name), Some(Patch::Update(update)) if self.contradicts(update, row))
        });
        let is_new_item = |owner: &&str| {
            matches!(self.patch(owner), Some(Patch::Update(update)) if update.is_new)
                && DataId::from(*owner).is_item()
        };
        let owners = differing.flat_map(|(name, _)| DataId::possible_owners(name));
        owners.filter(is_new_item).collect()
    }

    /// The fields that a patch writes only where they are stored, and that `stored` lacks.
    pub fn doubts(name: &str, patch: &Patch, stored: Option<&Row<'_>>) -> Vec<Doubt> {
        let Patch::Update(update) = patch else {
            return Vec::new();
        };
        let keys = update
            .fields
            .iter()
            .filter(|field| field.mode == Mode::IfStored);
        let keys = keys.map(|field| &field.key).filter(|key| **key != KEYS.id);
        let lacking = keys.filter(|key| stored.is_none_or(|row| row.field(key).is_none()));
        lacking.map(|key| Doubt::of(name, key)).collect()
    }

    /// Applies one of its patches to the row `name`, at `tick`.
    pub fn apply(&self, name: &str, patch: &Patch, stored: Option<Row<'_>>, tick: Tick) -> Patched {
        let is_path = DataId::from(name).is_path();
        let update = match patch {
            Patch::Update(update) => update,
            Patch::Remove | Patch::Delete => {
                let is_deleted = matches!(patch, Patch::Delete);
                return Patched {
                    bytes: is_deleted.then(|| Row::default().encode()),
                    is_news: stored.is_some(),
                    drops_parts: is_path && !is_deleted,
                    ..Patched::default()
                };
            }
        };
        let had_row = stored.is_some();
        let same = stored.filter(|stored| !self.is_another(update, stored));
        let is_replaced = had_row && same.is_none();
        if update.needs_row && same.is_none() {
            return Patched {
                is_news: is_replaced,
                drops_parts: is_path && is_replaced,
                ..Patched::default()
            };
        }
        let mut row = same.unwrap_or_default();
        row.type_name = Some(&update.type_name);
        let is_unseen = |field: &Field<'_>| {
            field.is_local
                && update
                    .fields
                    .iter()
                    .all(|new| new.key.as_bytes() != field.key)
        };
        let has_unseen_client_fields = update.is_new && row.fields.iter().any(is_unseen);
        let mut has_changed = false;
        for assignment in &update.fields {
            has_changed |= self.assign(&mut row, assignment, tick);
        }
        drop_oldest_fields(&mut row, tick);
        Patched {
            bytes: Some(row.encode()),
            is_news: is_replaced || (had_row && has_changed),
            has_unseen_client_fields,
            drops_parts: is_path && is_replaced,
        }
    }

    pub(super) fn value(&self, assignment: &Assignment) -> Option<&[u8]> {
        assignment.value.clone().map(|range| &self.values[range])
    }

    fn is_another(&self, update: &Update, stored: &Row<'_>) -> bool {
        update.replaces
            || stored.type_name != Some(&update.type_name)
            || self.contradicts(update, stored)
    }

    fn contradicts(&self, update: &Update, stored: &Row<'_>) -> bool {
        let mut witnesses = update.fields.iter().filter(|field| field.is_witness);
        witnesses.any(|witness| {
            let stored = stored.field(&witness.key);
            stored.is_some_and(|stored| Some(stored.value) != self.value(witness))
        })
    }

    /// Gives whether the field has another value now.
    fn assign<'a>(&'a self, row: &mut Row<'a>, assignment: &'a Assignment, tick: Tick) -> bool {
        let tick = if assignment.is_stale {
            Tick::STALE
        } else {
            tick
        };
        let field = self.value(assignment).map(|value| Field {
            key: assignment.key.as_bytes(),
            value,
            stamp: Stamp::new(tick, assignment.time),
            is_local: assignment.is_local,
        });
        match (row.position(&assignment.key), assignment.mode, field) {
            (Ok(_), Mode::IfAbsent, _) | (Err(_), Mode::IfStored, _) | (Err(_), _, None) => {
                return false;
            }
            (Ok(at), _, Some(field)) => {
                return std::mem::replace(&mut row.fields[at], field).value != field.value;
            }
            (Ok(at), _, None) => _ = row.fields.remove(at),
            (Err(at), _, Some(field)) => row.fields.insert(at, field),
        }
        true
    }
}

fn drop_oldest_fields(row: &mut Row<'_>, now: Tick) {
    if row.fields.len() <= MOST_FIELDS_WITH_ARGUMENTS {
        return;
    }
    let may_go = |field: &Field<'_>| field.key.ends_with(b")") && !field.is_local;
    let candidates = row.fields.iter().filter(|field| may_go(field));
    let mut ticks: Vec<_> = candidates.map(|field| field.stamp.tick).collect();
    ticks.sort_unstable_by(|a, b| b.cmp(a));
    if let Some(&too_old) = ticks.get(MOST_FIELDS_WITH_ARGUMENTS) {
        let is_recent = |tick| tick > too_old || tick == now;
        (row.fields).retain(|field| !may_go(field) || is_recent(field.stamp.tick));
    }
}
