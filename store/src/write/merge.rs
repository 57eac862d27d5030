//! Merging a normalized response.

use std::sync::Arc;

use hashbrown::HashSet;
use smallvec::SmallVec;
use tasuki_compiler::Name;
use tasuki_compiler::bind::{Handle, ROOT_TYPE};

use super::Writer;
use crate::flat::{Cell, Entry, FlatSource, HandledField};
use crate::records::{Body, Scalar, Slot, StoredRecord, Value};
use crate::{Error, ErrorKind, Selector, Snapshot};

/// What came of a merge.
#[derive(Debug, Default)]
pub struct Merged {
    /// An error for each page that could not join its connection. The rest is stored even so.
    pub unplaced: Vec<Error>,
    /// The result, if it was asked for.
    pub payload: Option<Snapshot>,
}

pub(crate) fn id_conflict(id: &str, held: &str, offered: &str) -> Error {
    let message = format!(
        "the id {id:?} is on both a {held} and a {offered}; if ids are unique only within a type, \
         key records per type (`ids_per_type`) or by chosen fields (`key_fields`)"
    );
    Error::new(ErrorKind::IdConflict, message)
}

/// A source whose entries have been given slots.
pub(super) struct Incoming<'a> {
    pub source: &'a FlatSource,
    pub slots: SmallVec<[Slot; 16]>,
}

impl Incoming<'_> {
    #[inline]
    pub fn value(&self, cell: Cell) -> Value {
        let source = self.source;
        let items = |cells: &[Cell]| cells.iter().map(|cell| self.value(*cell)).collect();
        match cell {
            Cell::Missing => Value::Missing,
            Cell::Null => Value::NULL,
            Cell::Bool(value) => Value::Scalar(Scalar::Bool(value)),
            Cell::Int(value) => Value::Scalar(Scalar::Int(value)),
            Cell::Float(value) => Value::Scalar(Scalar::Float(value)),
            Cell::Text(span) => Value::Scalar(Scalar::Text(source.text(span).into())),
            Cell::Json(index) => Value::Scalar(Scalar::Json(source.json[index as usize].clone())),
            Cell::Link(index) => Value::Link(self.slots[index as usize]),
            Cell::List(span) => Value::List(items(&source.cells[span.range()])),
            Cell::Links(span) => Value::Links(items(&source.cells[span.range()])),
            Cell::Failed(index) => Value::Failed(source.failures[index as usize].clone()),
        }
    }

    /// Compares without allocating, as most of a response is usually known already.
    #[inline(always)]
    fn is_held(&self, cell: Cell, held: &Value) -> bool {
        match (cell, held) {
            (Cell::Text(span), Value::Scalar(Scalar::Text(text))) => {
                self.source.text.as_bytes()[span.range()] == *text.as_bytes()
            }
            (Cell::Link(index), Value::Link(slot)) => self.slots[index as usize] == *slot,
            (Cell::Int(int), Value::Scalar(Scalar::Int(held))) => int == *held,
            (Cell::List(span), Value::List(items)) | (Cell::Links(span), Value::Links(items)) => {
                self.are_held(&self.source.cells[span.range()], items)
            }
            (Cell::Text(_) | Cell::List(_) | Cell::Links(_), _) => false,
            _ => self.value(cell) == *held,
        }
    }

    #[inline(never)]
    fn are_held(&self, cells: &[Cell], items: &[Value]) -> bool {
        cells.len() == items.len() && (cells.iter().zip(items)).all(|(c, v)| self.is_held(*c, v))
    }

    /// The cell that an entry has under `key`.
    pub fn cell(&self, entry: u32, key: &Name) -> Cell {
        let entry = &self.source.entries[entry as usize];
        let position = entry.layout.position(key);
        position.map_or(Cell::Missing, |p| self.source.cells_of(entry)[p])
    }
}

impl Writer<'_> {
    /// Merges a response and runs its handles, or changes nothing.
    /// With a `payload` selector it also reads the result.
    pub fn merge(
        &mut self,
        source: &FlatSource,
        payload: Option<&Selector>,
    ) -> Result<Merged, Error> {
        self.atomically(|writer| {
            let incoming = writer.assign_slots(source);
            let entries = source.entries.iter().zip(&incoming.slots);
            for (entry, slot) in entries.skip(source.context.unwrap_or(0)) {
                writer.merge_entry(&incoming, entry, *slot)?;
            }
            let mut merged = Merged::default();
            let mut unread = payload;
            for handled in &source.handled {
                // A payload still shows the record that it asks to delete.
                let deletes = handled.variant.fields[handled.field]
                    .handles
                    .contains(&Handle::DeleteRecord);
                if let Some(selector) = unread.take_if(|_| deletes) {
                    merged.payload = Some(writer.read(selector));
                }
                writer.run_handles(&incoming, handled, &mut merged.unplaced);
            }
            merged.payload = merged.payload.or_else(|| unread.map(|s| writer.read(s)));
            Ok(merged)
        })
    }

    fn assign_slots<'s>(&mut self, source: &'s FlatSource) -> Incoming<'s> {
        // The records beyond what the store holds are new for sure, barring repeats.
        let new = source.entries.len().saturating_sub(self.table.ids());
        if new > 0 {
            self.table.reserve(source.entries.len());
            self.journal.changes.reserve(source.entries.len());
        }
        let entries = source.entries.iter();
        let slots = entries.map(|entry| self.intern(source.text(entry.id)));
        let slots = slots.collect();
        Incoming { source, slots }
    }

    #[inline]
    fn merge_entry(
        &mut self,
        incoming: &Incoming<'_>,
        entry: &Entry,
        slot: Slot,
    ) -> Result<(), Error> {
        if self.is_outranked(slot, None) {
            return Ok(());
        }
        let (keys, cells) = (entry.layout.keys(), incoming.source.cells_of(entry));
        if self.stamps {
            let answers = keys.iter().zip(cells);
            let answers =
                answers.filter(|(_, cell)| !matches!(cell, Cell::Missing | Cell::Failed(_)));
            answers.for_each(|(key, _)| self.stamp(slot, Some(key)));
        }
        let Some(record) = self.table.body(slot, self.layer).record() else {
            let record = StoredRecord {
                layout: entry.layout.clone(),
                values: cells.iter().map(|cell| incoming.value(*cell)).collect(),
            };
            self.replace(slot, Body::Live(record));
            return Ok(());
        };

        let same_layout = Arc::ptr_eq(&record.layout, &entry.layout);
        let mut changed = SmallVec::<[usize; 8]>::new();
        for (position, (key, cell)) in keys.iter().zip(cells).enumerate() {
            let held = match same_layout {
                true => &record.values[position],
                false => record.get(key),
            };
            if !matches!(cell, Cell::Missing) && !incoming.is_held(*cell, held) {
                changed.push(position);
            }
        }
        if *record.type_name() != entry.layout.type_name {
            self.retype(slot, &entry.layout.type_name, entry.keyed)?;
        }
        for position in changed {
            let mut value = incoming.value(cells[position]);
            if !incoming.source.failures.is_empty() || incoming.source.context.is_some() {
                value = keep_items(
                    value,
                    self.field(slot, &keys[position]),
                    self.errors_keep_data,
                );
            }
            self.put(slot, &keys[position], value);
        }
        Ok(())
    }

    /// A record that is known only by its path takes the type of whatever is there now.
    pub(super) fn retype(
        &mut self,
        slot: Slot,
        type_name: &Name,
        keyed: bool,
    ) -> Result<(), Error> {
        let Some(record) = self.view().record(slot) else {
            return Ok(());
        };
        if keyed {
            return Err(id_conflict(
                self.table.id(slot),
                record.type_name(),
                type_name,
            ));
        }
        // A fragment on the query type may be written to a root, and a late query must not relabel
        // the fields that a newer write has set.
        let mut keys = record.layout.keys().iter();
        if **record.type_name() != *ROOT_TYPE && !keys.any(|k| self.is_outranked(slot, Some(k))) {
            let mut record = record.clone();
            Arc::make_mut(&mut record.layout).type_name = type_name.clone();
            self.replace(slot, Body::Live(record));
        }
        Ok(())
    }

    fn run_handles(
        &mut self,
        incoming: &Incoming<'_>,
        handled: &HandledField,
        unplaced: &mut Vec<Error>,
    ) {
        let field = &handled.variant.fields[handled.field];
        let owner = incoming.slots[handled.entry as usize];
        let cell = incoming.cell(handled.entry, &field.storage_key);
        let value = incoming.value(cell);
        // `id @deleteRecord` means this very record, however records are keyed.
        let is_own_id =
            *field.name == *"id" && incoming.source.entries[handled.entry as usize].keyed;
        for handle in &field.handles {
            match handle {
                Handle::Page(page) => {
                    unplaced.extend(self.merge_page(incoming, owner, cell, page).err());
                }
                Handle::Insert {
                    connections,
                    append,
                    edge_type,
                } => {
                    value.for_each_link(&mut |item| {
                        for id in connections {
                            self.insert(id, item, edge_type.as_ref(), *append);
                        }
                    });
                }
                Handle::DeleteEdge { connections } => for_each_id(&value, |node| {
                    connections.iter().for_each(|id| {
                        self.delete_edge(id, node);
                    });
                }),
                Handle::Stream => {}
                Handle::DeleteRecord if is_own_id => self.remove(owner),
                Handle::DeleteRecord => for_each_id(&value, |id| {
                    let slot = self.intern(id);
                    if slot != Slot::ROOT {
                        self.remove(slot);
                    }
                }),
            }
        }
    }
}

fn for_each_id(value: &Value, mut visit: impl FnMut(&str)) {
    value.for_each_item(&mut |item| match item {
        Value::Scalar(Scalar::Text(id)) => visit(id),
        Value::Scalar(Scalar::Int(id)) => visit(&id.to_string()),
        _ => {}
    });
}

/// Puts back the held items of a list where the new one has gaps, and optionally where it has errors.
///
/// A record that the new list has elsewhere has moved, and is not kept a second time.
fn keep_items(new: Value, held: &Value, over_errors: bool) -> Value {
    fn keep(new: &Value, held: &Value, present: &HashSet<Slot>, over_errors: bool) -> Value {
        let (Some(items), Some(held_items)) = (new.list(), held.list()) else {
            let has_moved = held.link().is_some_and(|slot| present.contains(&slot));
            let is_lost = over_errors && !new.is_answer() && held.is_answer() && !has_moved;
            let restores = new.is_missing() || is_lost;
            return if restores { held } else { new }.clone();
        };
        let held_items = held_items.iter().chain(std::iter::repeat(Value::MISSING));
        let kept =
            (items.iter().zip(held_items)).map(|(new, held)| keep(new, held, present, over_errors));
        match new {
            Value::Links(_) => Value::Links(kept.collect()),
            _ => Value::List(kept.collect()),
        }
    }
    if new.list().is_none() {
        return new;
    }
    let mut present = HashSet::new();
    new.for_each_link(&mut |slot| {
        present.insert(slot);
    });
    keep(&new, held, &present, over_errors)
}
