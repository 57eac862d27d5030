//! Finding the rows that a query needs, one depth at a time.
//!
//! It follows the query through memory where that has a field, and through rows where it has not.
//! Nothing is written until all are found, so no view sees half of them.

use std::collections::VecDeque;
use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::bind::{WriteContent, WriteSet, WriteVariant};
use tasuki_compiler::hash::HashSet;

use super::pack::Home;
use super::shelf::{Orders, PackId, Shelf, Spot};
use super::{Batch, Place, Row, Staleness, Tick, value};
use crate::records::{Body, Slot, StoredRecord, Table, Value};
use crate::{DataId, Selector, Str, Ticket};

/// One query's search through a storage. See [`Store::recall`](crate::Store::recall).
pub struct Recall {
    pub(crate) query: Selector,
    /// Keeps what is written meanwhile from being collected, so that no row can undo it.
    pub(crate) ticket: Ticket,
    /// The commits that the storage lacks.
    unsaved: Vec<Arc<Batch>>,
    pub(crate) staleness: Staleness,
    orders: Orders,
    shelf: Shelf,
    /// The visits that wait for their packs.
    waiting: Vec<Visit>,
    seen: HashSet<(DataId, u64)>,
    /// Each after the record that led to it.
    pub(crate) found: Vec<Found>,
}

struct Visit {
    id: DataId,
    set: Arc<WriteSet>,
    /// The latest invalidation of the type of a record that this one is part of.
    inherited: Tick,
    /// The pack of its row, once that is known.
    pack: Option<PackId>,
}

/// A row to load.
pub(crate) struct Found {
    pub id: DataId,
    /// `None` for the root, each of whose fields has its own.
    spot: Option<Spot>,
    /// What is selected of it; `None` for all.
    pub variant: Option<Arc<WriteVariant>>,
    pub invalidated: Tick,
}

/// A visit needs a pack that has not come yet.
struct MustWait;

/// The visits that can be made between two reads.
struct Round<'a> {
    table: &'a Table,
    unsaved: &'a [Arc<Batch>],
    staleness: &'a Staleness,
    shelf: &'a Shelf,
    orders: &'a mut Orders,
    seen: &'a mut HashSet<(DataId, u64)>,
    found: &'a mut Vec<Found>,
    visits: VecDeque<Visit>,
}

impl Recall {
    pub(crate) fn new(query: &Selector, ticket: Ticket, unsaved: Vec<Arc<Batch>>) -> Self {
        Self {
            query: query.clone(),
            ticket,
            unsaved,
            staleness: Staleness::default(),
            orders: Orders::default(),
            shelf: Shelf::default(),
            waiting: vec![Visit::first(query)],
            seen: HashSet::default(),
            found: Vec::new(),
        }
    }

    /// Whether there are commits that the storage lacks. Their rows count as missing.
    pub fn is_ahead_of_storage(&self) -> bool {
        !self.unsaved.is_empty()
    }

    /// Notes that the storage has all commits from before the search began.
    pub fn storage_has_caught_up(&mut self) {
        self.unsaved.clear();
    }

    /// Sets what the rows are judged by. That comes with the first of them, so it starts over.
    pub fn judge_by(&mut self, staleness: Staleness) {
        self.staleness = staleness;
        self.waiting = vec![Visit::first(&self.query)];
        self.seen.clear();
        self.found.clear();
    }

    /// Takes a pack that it asked for. Gives whether that is intact.
    pub fn supply(&mut self, pack: &str, bytes: Vec<u8>) -> bool {
        (self.orders.find(pack)).is_some_and(|id| self.shelf.put(id, bytes))
    }

    /// Makes `row` that of `found`. Gives whether it could be read.
    #[inline]
    pub(crate) fn read<'a>(&'a self, found: &Found, row: &mut Row<'a>) -> bool {
        if let Some(spot) = &found.spot {
            return row.read(self.shelf.row(spot));
        }
        let bytes_of = |key: &Name| {
            let name = Place::RootField(key).name();
            let home = Home::of(&name);
            let spot = self.shelf.find(self.orders.find(home.pack)?, home.label)?;
            Some(self.shelf.row(&spot))
        };
        let keys = found.variant.iter().flat_map(|variant| keys(variant));
        *row = Row::root(keys.filter_map(bytes_of));
        true
    }

    /// Goes as far as it can, and gives the names of the packs that it needs next, and the records
    /// that it has found in memory.
    pub(crate) fn advance(&mut self, table: &Table) -> (Vec<Str>, Vec<Slot>) {
        self.found.reserve(self.waiting.len());
        let mut round = Round {
            table,
            unsaved: &self.unsaved,
            staleness: &self.staleness,
            shelf: &self.shelf,
            orders: &mut self.orders,
            seen: &mut self.seen,
            found: &mut self.found,
            visits: std::mem::take(&mut self.waiting).into(),
        };
        let (mut held, mut row) = (Vec::new(), Row::default());
        while let Some(mut visit) = round.visits.pop_front() {
            let slot = table.find(&visit.id);
            held.extend(slot.filter(|slot| *slot != Slot::ROOT));
            if round.visit(slot, &mut visit, &mut row).is_err() {
                if self.waiting.is_empty() {
                    self.waiting.reserve(round.visits.len() + 1);
                    round.orders.reserve(round.visits.len());
                }
                self.waiting.push(visit);
            }
        }
        (self.orders.send(&mut self.shelf), held)
    }
}

impl<'a> Round<'a> {
    /// Notes the row of a record, and where the record leads. `row` is only room for that.
    fn visit(
        &mut self,
        slot: Option<Slot>,
        visit: &mut Visit,
        row: &mut Row<'a>,
    ) -> Result<(), MustWait> {
        let held = match slot.map(|slot| self.table.base(slot)) {
            Some(Body::Deleted) => return Ok(()),
            body => body.and_then(Body::record),
        };
        let mut spot = None;
        if held.is_none() {
            spot = self.read(&visit.id, &mut visit.pack, row)?;
        }
        let type_name = match held {
            Some(held) => Some(held.type_name().as_str()),
            None if spot.is_some() => row.type_name,
            None => return Ok(()),
        };
        let Some(type_name) = type_name else {
            self.found.push(Found::whole(visit.id.clone(), spot));
            return Ok(());
        };
        let set = &visit.set;
        if held.is_none() && !set.ty.is_abstract && *set.ty.name != *type_name {
            return Ok(());
        }
        let variant = match set.cached(|name| **name == *type_name) {
            Some(variant) => variant.clone(),
            None => (set.variant(type_name, &self.markers(set, type_name)?)).into_owned(),
        };
        let is_root = slot == Some(Slot::ROOT);
        if let Some(held) = held {
            let mut lacking = keys(&variant).filter(|key| held.get(key).is_missing());
            if is_root {
                *row = self.root(lacking)?;
            } else if lacking.next().is_some() {
                spot = self.read(&visit.id, &mut visit.pack, row)?;
            }
        }
        let invalidated = self.staleness.of_record(type_name, visit.inherited);
        let has_row = is_root || spot.is_some();
        let stored = has_row.then_some(&*row);
        self.follow_links(visit, &variant, slot, held, stored, invalidated);
        if has_row {
            self.found.push(Found {
                id: visit.id.clone(),
                spot,
                variant: Some(variant),
                invalidated,
            });
        }
        Ok(())
    }

    fn follow_links(
        &mut self,
        from: &Visit,
        variant: &WriteVariant,
        slot: Option<Slot>,
        held: Option<StoredRecord<'_>>,
        stored: Option<&Row<'_>>,
        invalidated: Tick,
    ) {
        let table = self.table;
        // What an optimistic update links to must be there too.
        let versions = slot.map_or(&[][..], |slot| table.versions(slot));
        for field in &variant.fields {
            let WriteContent::Object(set) = &field.content else {
                continue;
            };
            let mut follow = |id: DataId| self.follow(from, id, set, invalidated);
            for key in field.keys() {
                let value = held.map_or(Value::MISSING, |held| held.get(key));
                let stored = stored.filter(|_| value.is_missing());
                if let Some(stored) = stored.and_then(|row| row.field(key)) {
                    value::links(stored.value).for_each(|id| follow(id.into()));
                }
                let guesses = versions.iter().filter_map(|(_, body)| body.view().record());
                let guesses = guesses.map(|guess| guess.get(key));
                for value in guesses.filter(|guess| *guess != value).chain([value]) {
                    value.for_each_link(&mut |slot| follow(table.id(slot).clone()));
                }
            }
        }
    }

    fn follow(&mut self, from: &Visit, id: DataId, set: &Arc<WriteSet>, invalidated: Tick) {
        let (mut pack, mut inherited) = (None, Tick::default());
        if id.is_path() {
            pack = from.pack.filter(|_| Home::of(&id).is_beside(&from.id));
            inherited = invalidated;
        }
        // Its owner is visited only once, so a part need not be looked for among those seen.
        if pack.is_some() || self.seen.insert((id.clone(), set.digest())) {
            let set = set.clone();
            self.visits.push_back(Visit {
                id,
                set,
                inherited,
                pack,
            });
        }
    }

    /// The place of the row `name`, if the storage has it. `pack` remembers where that is.
    fn find(&mut self, name: &DataId, pack: &mut Option<PackId>) -> Result<Option<Spot>, MustWait> {
        if self.unsaved.iter().any(|batch| batch.touches(name)) {
            return Ok(None);
        }
        let home = Home::of(name);
        let pack = *pack.get_or_insert_with(|| {
            let is_named_so = home.pack.len() == name.len();
            let shared = is_named_so.then(|| Str::from(name));
            (self.orders).place(shared.unwrap_or_else(|| home.pack.into()))
        });
        if !self.shelf.has_answer(pack) {
            return Err(MustWait);
        }
        Ok(self.shelf.find(pack, home.label))
    }

    /// Makes `row` that of the record `id`. Gives its place, if there is one.
    fn read(
        &mut self,
        id: &DataId,
        pack: &mut Option<PackId>,
        row: &mut Row<'a>,
    ) -> Result<Option<Spot>, MustWait> {
        let shelf = self.shelf;
        Ok(self
            .find(id, pack)?
            .filter(|spot| row.read(shelf.row(spot))))
    }

    fn root<'k>(&mut self, keys: impl Iterator<Item = &'k Name>) -> Result<Row<'a>, MustWait> {
        let names = keys.map(|key| DataId::from(Place::RootField(key).name()));
        // All are asked for, before the first that is missing ends the visit.
        let spots: Vec<_> = names.map(|name| self.find(&name, &mut None)).collect();
        let spots: Vec<_> = spots.into_iter().collect::<Result<_, _>>()?;
        let shelf = self.shelf;
        Ok(Row::root(
            spots.iter().flatten().map(|spot| shelf.row(spot)),
        ))
    }

    /// The abstract types that the server has put a type in which the schema lacks.
    fn markers(&mut self, set: &WriteSet, type_name: &str) -> Result<Vec<Name>, MustWait> {
        if !set.ty.is_abstract || set.ty.find(type_name).is_some() {
            return Ok(Vec::new());
        }
        let (id, mut row) = (DataId::type_record(type_name), Row::default());
        let mut markers = self.table.committed().markers(type_name);
        if let Some(spot) = self.read(&id, &mut None, &mut row)? {
            for field in &row.fields {
                let marker = field.key().strip_prefix("__is").map(Name::new);
                let is_member = value::is_true(field.value);
                markers.extend(marker.filter(|marker| is_member && !markers.contains(marker)));
            }
            self.found.push(Found::whole(id, Some(spot)));
        }
        Ok(markers)
    }
}

impl Visit {
    fn first(query: &Selector) -> Self {
        Self {
            id: query.id.clone(),
            set: query.bound.writer().clone(),
            inherited: Tick::default(),
            pack: None,
        }
    }
}

impl Found {
    fn whole(id: DataId, spot: Option<Spot>) -> Self {
        Self {
            id,
            spot,
            variant: None,
            invalidated: Tick::default(),
        }
    }
}

/// The keys under which the selected fields are stored.
fn keys(variant: &WriteVariant) -> impl Iterator<Item = &Name> {
    let fields = variant.fields.iter();
    let stored = fields.filter(|field| !matches!(field.content, WriteContent::TypeName));
    stored.flat_map(|field| field.keys())
}
