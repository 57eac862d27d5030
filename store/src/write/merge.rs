//! Merging the records of a normalized response.

use std::sync::Arc;

use tasuki_compiler::bind::{Handle, ROOT_TYPE};
use tasuki_compiler::json::Compact;
use tasuki_compiler::{Name, usage};

use super::connection::may_hold_connections;
use super::incoming::{Arrival, Incoming, Intent, Progress};
use super::likeness::Places;
use super::{Precedence, Writer};
use crate::flat::{Cell, FlatSource};
use crate::records::{Body, OwnedRecord, Slot, Value};
use crate::{Error, ErrorKind, FAVOURS_SPEED, Scratch, Selector, Snapshot};

/// What came of a merge.
#[derive(Debug, Default)]
pub struct Merged {
    /// An error for each page that could not join its connection. The rest is stored even so.
    pub unplaced: Vec<Error>,
    /// Whether some connection has kept rows that its page did not cover, and that may need renewing.
    pub kept_rows: bool,
    /// Whether some page has added no rows: a newer write has its place, or its list had them all.
    pub was_in_vain: bool,
    /// The result, if it was asked for.
    pub payload: Option<Snapshot>,
}

pub(crate) fn id_conflict(id: &str, held: &str, offered: &str) -> Error {
    let id = Compact(id);
    let message = format!(
        "the id {id} is on both a {held} and a {offered}; if ids are unique only within a type, \
         key records per type (`ids_per_type`) or by chosen fields (`key_fields`); if one turns \
         into the other, name their interface or union as `interchangeable`"
    );
    Error::new(ErrorKind::IdConflict, message)
}

impl Writer<'_> {
    /// Merges data that the app has written, such as a guess, or changes nothing.
    pub fn merge(&mut self, source: &FlatSource) -> Result<Merged, Error> {
        let mut arrival = Arrival {
            intent: &Intent::Plain,
            is_payload: false,
            progress: &mut Progress::default(),
        };
        self.merge_response(source, &mut arrival, None)
    }

    /// Merges a response or a part of one and runs its handles, or changes nothing.
    /// With a `payload` selector it also reads the result.
    pub fn merge_response(
        &mut self,
        source: &FlatSource,
        arrival: &mut Arrival<'_>,
        payload: Option<&Selector>,
    ) -> Result<Merged, Error> {
        self.is_payload = arrival.is_payload;
        let merged = self.atomically(|writer| {
            let incoming = writer.assign_slots(source);
            let places = writer.merge_entries(&incoming, arrival)?;
            if may_hold_connections() {
                writer.copy_counts(&incoming);
            }
            let mut merged = Merged::default();
            let mut unread = payload;
            for handled in source.handled.iter().take_while(|_| usage::has_handles()) {
                // A payload still shows the record that it asks to delete.
                let handles = &handled.variant.fields[handled.field].handles;
                if let Some(selector) = unread.filter(|_| handles.contains(&Handle::DeleteRecord)) {
                    merged.payload = Some(writer.read(selector));
                    unread = None;
                }
                writer.run_handles(&incoming, &places, handled, arrival, &mut merged);
            }
            if let Some(selector) = unread {
                merged.payload = Some(writer.read(selector));
            }
            writer.note_answer(&incoming, arrival);
            Ok(merged)
        });
        self.is_payload = false;
        merged
    }

    fn merge_entries(
        &mut self,
        incoming: &Incoming<'_>,
        arrival: &mut Arrival<'_>,
    ) -> Result<Places, Error> {
        let (source, intent) = (incoming.source, arrival.intent);
        let mut places = Places::new(intent);
        if !source.failures.is_empty() && self.errors_keep_data {
            self.find_unproven(incoming, &mut places);
        }
        if usage::has_pages()
            && source.context.is_none()
            && !matches!(intent, Intent::Plain | Intent::Restart)
        {
            self.detach_rows(incoming);
        }
        let entries = source.context.unwrap_or(0) as u32..source.entries.len() as u32;
        let left_out = &mut arrival.progress.left_out;
        for entry in entries.clone() {
            if usage::INCREMENTAL.is_possible()
                && !left_out.is_empty()
                && left_out.contains(self.table.id(incoming.slot(entry)))
            {
                places.leave_out(incoming, entry);
            }
            self.merge_entry(incoming, entry, &mut places)?;
        }
        if usage::INCREMENTAL.is_possible() && source.is_partial {
            let taken = entries.filter(|entry| places.get(*entry).is_taken);
            left_out.extend(taken.map(|entry| self.table.id(incoming.slot(entry)).clone()));
        }
        Ok(places)
    }

    #[inline]
    fn merge_entry(
        &mut self,
        incoming: &Incoming<'_>,
        index: u32,
        places: &mut Places,
    ) -> Result<(), Error> {
        let (entry, slot, place) = (
            incoming.entry(index),
            incoming.slot(index),
            places.get(index),
        );
        if place.is_taken || self.is_superseded(slot) {
            places.leave_out(incoming, index);
            return Ok(());
        }
        let Some(record) = self.table.body(slot, self.layer).record() else {
            self.create_entry(incoming, index);
            return Ok(());
        };
        // A fragment on the query type may be written to a root.
        let is_retyped = *record.type_name() != incoming.layout(index).type_name
            && (entry.keyed || **record.type_name() != *ROOT_TYPE);
        if entry.keyed && is_retyped {
            self.change_type(incoming, index)?;
        } else if is_retyped || (!entry.keyed && self.is_another(incoming, index, places)) {
            if self.has_newer_fields(slot) {
                places.leave_out(incoming, index);
            } else {
                self.vacate(slot);
                self.create_entry(incoming, index);
            }
            return Ok(());
        }
        self.merge_fields(incoming, index, places);
        Ok(())
    }

    #[inline]
    fn create_entry(&mut self, incoming: &Incoming<'_>, index: u32) {
        let (slot, layout) = (incoming.slot(index), incoming.layout(index));
        if self.is_layer() || !matches!(self.table.base(slot), Body::Unknown) {
            let cells = incoming.source.cells_of(incoming.entry(index));
            let values = cells.iter().map(|cell| incoming.value(*cell)).collect();
            let layout = layout.clone();
            return self.create_record(slot, OwnedRecord { layout, values });
        }
        let (id, values) = self.table.create(slot, layout);
        incoming.fill(index, id, values);
        self.note_replacement(slot, None);
        self.note_creation(slot);
    }

    #[inline]
    fn merge_fields(&mut self, incoming: &Incoming<'_>, index: u32, places: &mut Places) {
        let (entry, slot) = (incoming.entry(index), incoming.slot(index));
        let Some(record) = self.table.body(slot, self.layer).record() else {
            return;
        };
        let (keys, cells) = (
            incoming.layout(index).keys(),
            incoming.source.cells_of(entry),
        );
        let same_layout = Arc::ptr_eq(record.layout, incoming.layout(index));
        // An equal value changes nothing, but may have to be stamped or dated.
        let writes_equal_values = self.must_note(slot);
        let mut written = Scratch::<usize, 8>::new();
        for (position, (key, cell)) in keys.iter().zip(cells).enumerate() {
            let held = if same_layout {
                &record.values[position]
            } else {
                record.get(key)
            };
            if !matches!(cell, Cell::Missing)
                && (writes_equal_values || !incoming.is_held(*cell, held))
            {
                written.push(position);
            }
        }
        let is_plain = FAVOURS_SPEED && !writes_equal_values && self.only_changes_values();
        for &position in &written {
            let (key, cell) = (&keys[position], cells[position]);
            let mut value = incoming.value(cell);
            if is_plain && matches!(value, Value::Scalar(_)) {
                self.change(slot, key, value);
                continue;
            }
            if value.list().is_some() {
                places.note_lengths(incoming, cell, self.field(slot, key));
                if usage::INCREMENTAL.is_possible() && incoming.source.context.is_some() {
                    value = with_earlier_items(&value, self.field(slot, key));
                }
            }
            if places.get(index).is_unproven {
                self.put_even_an_error(slot, key, value);
            } else {
                self.put(slot, key, value);
            }
        }
    }

    /// Whether nothing outranks this write, and no field of it is private or has a mirror.
    #[inline]
    fn only_changes_values(&self) -> bool {
        self.precedence == Precedence::Highest
            && !self.is_payload
            && !self.table.has_keyed_connections
    }

    /// Gives a record with an id the type of its entry, if the schema's options allow that.
    #[cold]
    fn change_type(&mut self, incoming: &Incoming<'_>, index: u32) -> Result<(), Error> {
        let (layout, slot) = (incoming.layout(index), incoming.slot(index));
        let Some(mut record) = self.view().copy_of(slot) else {
            return Ok(());
        };
        let is_kin = |name: &Name| layout.family.iter().any(|f| f.members.contains(name));
        if !usage::IDENTITY_OPTIONS.is_possible() || !is_kin(&record.layout.type_name) {
            // What a storage says of an earlier schema or state would fail this query in every run.
            if self.table.was_loaded(slot) {
                self.vacate(slot);
                self.create_entry(incoming, index);
                return Ok(());
            }
            return Err(id_conflict(
                self.table.id(slot),
                &record.layout.type_name,
                &layout.type_name,
            ));
        }
        // A late query must not turn a granted permit back into a draft.
        if !self.has_newer_fields(slot) {
            Arc::make_mut(&mut record.layout).type_name = layout.type_name.clone();
            self.replace(slot, Body::Live(record));
        }
        Ok(())
    }

    pub(super) fn is_root(&self, slot: Slot) -> bool {
        (self.view().record(slot)).is_some_and(|record| **record.type_name() == *ROOT_TYPE)
    }
}

/// A streamed part leaves out the items before its own, which the store holds.
fn with_earlier_items(part: &Value, held: &Value) -> Value {
    let (Some(items), Some(held_items)) = (part.list(), held.list()) else {
        return part.clone();
    };
    let held_items = held_items.iter().chain(std::iter::repeat(Value::MISSING));
    let all = items.iter().zip(held_items);
    let all = all.map(|(item, held)| if item.is_missing() { held } else { item }.clone());
    match part {
        Value::Links(_) => Value::Links(all.collect()),
        _ => Value::List(all.collect()),
    }
}
