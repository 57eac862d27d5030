//! Finding the rows that a query needs, one depth at a time.
//!
//! It follows the query through memory where that has a field, and through rows where it has not.
//! Nothing is written until all are found, so no view sees half of them.

use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::bind::{WriteContent, WriteSet, WriteVariant};
use tasuki_compiler::hash::{HashMap, HashSet};

use super::{Batch, Place, Row, Staleness, Tick, value};
use crate::records::{Body, Slot, Table, Value};
use crate::{DataId, Selector, Str, Ticket};

/// One query's search through a storage. See [`Store::recall`](crate::Store::recall).
pub struct Recall {
    pub(crate) query: Selector,
    /// Keeps what is written meanwhile from being collected, so that no row can undo it.
    pub(crate) ticket: Ticket,
    /// The commits that the storage lacks.
    pub(crate) unsaved: Vec<Arc<Batch>>,
    pub(crate) staleness: Staleness,
    /// By name: each row that was asked for, and its bytes if the storage has it.
    rows: HashMap<Str, Option<Vec<u8>>>,
    /// The visits that wait for their rows.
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
}

/// What a round of visits has come upon.
#[derive(Default)]
struct Leads {
    visits: Vec<Visit>,
    found: Vec<Found>,
    /// The names of rows to ask for.
    wanted: Vec<Str>,
}

/// A visit needs a row that has not come yet.
struct MustWait;

/// A row to load.
pub(crate) struct Found {
    pub id: DataId,
    /// What is selected of it; `None` for all.
    pub variant: Option<Arc<WriteVariant>>,
    pub invalidated: Tick,
}

impl Recall {
    pub(crate) fn new(query: &Selector, ticket: Ticket, unsaved: Vec<Arc<Batch>>) -> Self {
        Self {
            query: query.clone(),
            ticket,
            unsaved,
            staleness: Staleness::default(),
            rows: HashMap::default(),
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

    /// Takes a row that it asked for. Gives whether that is intact.
    pub fn supply(&mut self, name: &str, bytes: Vec<u8>) -> bool {
        let is_intact = Row::is_intact(&bytes);
        if let Some(row) = self.rows.get_mut(name).filter(|_| is_intact) {
            *row = Some(bytes);
        }
        is_intact
    }

    /// What the storage has of a record. For the root, that is the fields of `variant`.
    pub(crate) fn row(&self, id: &DataId, variant: Option<&WriteVariant>) -> Option<Row<'_>> {
        let named = |name: &str| Row::parse(self.rows.get(name)?.as_deref()?);
        if *id != DataId::ROOT {
            return named(id);
        }
        let rows = keys(variant?).filter_map(|key| named(&Place::RootField(key).name()));
        Some(Row::root(rows.flat_map(|row| row.fields).collect()))
    }

    /// Goes as far as it can, and gives the names of the rows that it needs next, and the records
    /// that it has found in memory.
    pub(crate) fn advance(&mut self, table: &Table) -> (Vec<Str>, Vec<Slot>) {
        let (mut leads, mut held) = (Leads::default(), Vec::new());
        let mut visits = std::mem::take(&mut self.waiting);
        while !visits.is_empty() {
            for visit in std::mem::take(&mut visits) {
                let slot = table.find(&visit.id);
                held.extend(slot.filter(|slot| *slot != Slot::ROOT));
                if self.visit(table, slot, &visit, &mut leads).is_err() {
                    self.waiting.push(visit);
                }
            }
            let is_first = |next: &Visit| self.seen.insert((next.id.clone(), next.set.digest()));
            visits.extend(leads.visits.drain(..).filter(is_first));
        }
        self.found.append(&mut leads.found);
        // Neighbours in the storage are read together.
        leads.wanted.sort_unstable();
        leads.wanted.dedup();
        (self.rows).extend(leads.wanted.iter().map(|name| (name.clone(), None)));
        (leads.wanted, held)
    }

    /// Adds to `leads` the row of a record, and where the record leads.
    fn visit(
        &self,
        table: &Table,
        slot: Option<Slot>,
        visit: &Visit,
        leads: &mut Leads,
    ) -> Result<(), MustWait> {
        let Visit { id, set, .. } = visit;
        let held = match slot.map(|slot| table.base(slot)) {
            Some(Body::Deleted) => return Ok(()),
            body => body.and_then(Body::record),
        };
        let mut row = None;
        if held.is_none() {
            self.require([id.into()], leads)?;
            row = self.row(id, None);
        }
        let type_name = held.map(|held| held.type_name().as_str());
        let Some(type_name) = type_name.or(row.as_ref().and_then(|row| row.type_name)) else {
            leads.found.extend(row.map(|_| Found::whole(id.clone())));
            return Ok(());
        };
        if held.is_none() && !set.ty.is_abstract && *set.ty.name != *type_name {
            return Ok(());
        }
        let markers = self.markers(table, set, type_name, leads)?;
        let variant = set.variant(type_name, &markers).into_owned();
        if let Some(held) = held {
            let mut lacking = keys(&variant).filter(|key| held.get(key).is_missing());
            if *id == DataId::ROOT {
                self.require(
                    lacking.map(|key| Place::RootField(key).name().into()),
                    leads,
                )?;
                row = self.row(id, Some(&variant));
            } else if lacking.next().is_some() {
                self.require([id.into()], leads)?;
                row = self.row(id, None);
            }
        }
        let invalidated = self.staleness.of_record(type_name, visit.inherited);
        // What an optimistic update links to must be there too.
        let versions = slot.map_or(&[][..], |slot| table.versions(slot));
        for field in &variant.fields {
            let WriteContent::Object(set) = &field.content else {
                continue;
            };
            let mut follow = |id: DataId| {
                let inherited = if id.is_path() {
                    invalidated
                } else {
                    Tick::default()
                };
                let set = set.clone();
                leads.visits.push(Visit { id, set, inherited });
            };
            for key in field.keys() {
                let value = held.map_or(Value::MISSING, |held| held.get(key));
                let stored = row.as_ref().filter(|_| value.is_missing());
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
        leads.found.extend(row.map(|_| Found {
            id: id.clone(),
            variant: Some(variant),
            invalidated,
        }));
        Ok(())
    }

    fn require(
        &self,
        names: impl IntoIterator<Item = Str>,
        leads: &mut Leads,
    ) -> Result<(), MustWait> {
        let is_needed = |name: &Str| {
            !self.rows.contains_key(name) && !self.unsaved.iter().any(|batch| batch.touches(name))
        };
        let before = leads.wanted.len();
        leads.wanted.extend(names.into_iter().filter(is_needed));
        (leads.wanted.len() == before).then_some(()).ok_or(MustWait)
    }

    /// The abstract types that the server has put a type in which the schema lacks.
    fn markers(
        &self,
        table: &Table,
        set: &WriteSet,
        type_name: &str,
        leads: &mut Leads,
    ) -> Result<Vec<Name>, MustWait> {
        if !set.ty.is_abstract || set.ty.find(type_name).is_some() {
            return Ok(Vec::new());
        }
        let id = DataId::type_record(type_name);
        self.require([Str::from(&id)], leads)?;
        let mut markers = table.committed().markers(type_name);
        let row = self.row(&id, None);
        for field in row.iter().flat_map(|row| &row.fields) {
            let marker = field.key.strip_prefix("__is").map(Name::new);
            let is_member = value::is_true(field.value);
            markers.extend(marker.filter(|marker| is_member && !markers.contains(marker)));
        }
        leads.found.extend(row.map(|_| Found::whole(id)));
        Ok(markers)
    }
}

impl Visit {
    fn first(query: &Selector) -> Self {
        Self {
            id: query.id.clone(),
            set: query.bound.writer().clone(),
            inherited: Tick::default(),
        }
    }
}

impl Found {
    fn whole(id: DataId) -> Self {
        Self {
            id,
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
