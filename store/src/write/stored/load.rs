//! Filling gaps with the rows that a query needs.

use std::time::Duration;

use tasuki_compiler::Name;
use tasuki_compiler::bind::WriteContent;

use super::LeftOut;
use super::fit::fits;
use crate::disk::{self, Found, Recall, Row};
use crate::freshness::Dating;
use crate::records::{Body, KEYS, Scalar, Slot, StoredRecord, Value};
use crate::write::Writer;
use crate::{DataId, Moment};

/// What is known of loaded fields, beside their values.
#[derive(Default)]
pub(crate) struct Loaded {
    pub stale: Vec<(Slot, Name)>,
    /// If queries expire: when each fresh one that a server sent was fetched.
    pub fetched: Vec<(Slot, Name, Duration)>,
    /// If anything has a maximum age: when each field was stored.
    pub times: Vec<(Slot, Name, Duration)>,
    /// The lists that memory did not have.
    pub lists: Vec<DataId>,
}

impl Writer<'_> {
    /// Fills gaps with what a search has found.
    pub(crate) fn load(&mut self, recall: &Recall) -> Loaded {
        let (mut loaded, mut left_out) = (Loaded::default(), LeftOut::default());
        self.table.reserve(recall.found.len());
        self.journal.changes.reserve(recall.found.len());
        // Before any link to them is read, which would make another copy of the id.
        let ids = recall.found.iter().map(|found| &found.id);
        let slots: Vec<_> = ids.map(|id| self.table.intern_shared(id)).collect();
        let mut row = Row::default();
        for (found, slot) in recall.found.iter().zip(slots) {
            if !recall.read(found, &mut row) {
                continue;
            }
            if left_out.covers(&found.id) || self.is_another_than(slot, &row, recall.ticket.sent) {
                left_out.0.insert(found.id.clone());
            } else {
                self.load_row(slot, &row, found, recall, &mut loaded);
            }
        }
        loaded.lists.sort_unstable();
        loaded.lists.dedup();
        loaded.lists.iter().for_each(|list| self.edit_again(list));
        loaded
    }

    /// Whether memory knows of a deletion, or of another object in this place than the row's.
    fn is_another_than(&self, slot: Slot, row: &Row<'_>, asked: Moment) -> bool {
        let id = self.table.id(slot);
        let ranks = self.standing.map(|standing| standing.ranks);
        if let Some(ranks) = ranks.filter(|ranks| ranks.has_stamps_above(asked)) {
            let owners = DataId::possible_owners(id).filter_map(|id| self.table.find(id));
            if owners
                .chain([slot])
                .any(|slot| ranks.was_ended_after(slot, asked))
            {
                return true;
            }
        }
        let held = match self.view().body(slot) {
            Body::Live(held) => held,
            body => return matches!(body, Body::Deleted),
        };
        let differs = |(key, value): (&Name, &Value)| {
            let stored = row
                .field(key)
                .filter(|_| KEYS.tells_items_apart(key, value));
            stored.is_some_and(|stored| {
                let mut bytes = Vec::new();
                disk::encode(
                    value,
                    &|slot| self.table.id(slot).as_str().into(),
                    &mut bytes,
                );
                bytes != stored.value
            })
        };
        row.type_name != Some(held.type_name()) || (id.is_item() && held.fields().any(differs))
    }

    fn load_row(
        &mut self,
        slot: Slot,
        row: &Row<'_>,
        found: &Found,
        recall: &Recall,
        loaded: &mut Loaded,
    ) {
        let Some(type_name) = row.type_name else {
            return self.remove(slot);
        };
        let Some(variant) = found.variant.as_deref() else {
            if !self.is_live(slot) {
                self.create_empty(slot, Name::new(type_name));
            }
            let fields = row.fields.iter();
            return fields.for_each(|field| self.fill(slot, &field.key().into(), field));
        };
        let held = self.view().record(slot);
        // The ends, the rows and the notes of a list only make sense together.
        let keeps_list = held.is_some_and(StoredRecord::is_connection);
        let is_new = held.is_none();
        if is_new {
            self.table.create(slot, &variant.layout);
            self.table.note_loaded(slot);
            self.note_replacement(slot, None);
        }
        let mut others = Vec::new();
        for selection in &variant.fields {
            if matches!(selection.content, WriteContent::TypeName) {
                continue;
            }
            for key in selection.keys() {
                let is_open = is_new
                    || (self.field(slot, key).is_missing()
                        && !(keeps_list && KEYS.is_of_lists(key)));
                let Some(field) = row.field(key).filter(|_| is_open) else {
                    continue;
                };
                let is_own_key = *key == selection.storage_key;
                let is_note = !is_own_key && key.starts_with("__paging");
                let value = if disk::is_text(field.value, &found.id) {
                    Some(Value::Scalar(Scalar::Text((&found.id).into())))
                } else {
                    self.value_of(field)
                };
                let Some(value) = value.filter(|value| is_note || fits(value, selection)) else {
                    continue;
                };
                if recall
                    .staleness
                    .is_stale(field, Some(selection), found.invalidated)
                {
                    loaded.stale.push((slot, key.clone()));
                } else if recall.staleness.recent.is_some() && !field.is_local {
                    loaded.fetched.push((slot, key.clone(), field.stamp.time()));
                }
                if self.standing.is_some_and(|s| s.ages.is_some()) {
                    loaded.times.push((slot, key.clone(), field.stamp.time()));
                }
                if !is_own_key && !is_note {
                    loaded.lists.push(found.id.child(key));
                }
                if is_new && is_own_key {
                    self.table.values_mut(slot)[selection.position] = value;
                } else {
                    others.push((key, value));
                }
            }
        }
        if is_new {
            self.note_creation(slot);
        }
        for (key, value) in others {
            self.store(slot, key, value);
            self.date(slot, || Dating::Replaced(key.clone()));
        }
        if is_new {
            self.load_notes(slot, row, found, recall, loaded);
        }
    }

    /// Adds to a new record what the store needs of it though no query selects it.
    fn load_notes(
        &mut self,
        slot: Slot,
        row: &Row<'_>,
        found: &Found,
        recall: &Recall,
        loaded: &mut Loaded,
    ) {
        // No key of the store's own starts with a letter.
        if !(row.fields.iter()).any(|f| matches!(f.key, [b'#' | b'_', ..])) {
            return;
        }
        let is_connection = row.field(&KEYS.next_edge_index).is_some();
        for key in KEYS.of_lists() {
            let is_shown = !KEYS.is_bookkeeping(key);
            let is_wanted = (is_connection || !is_shown) && self.field(slot, key).is_missing();
            if let Some(field) = row.field(key).filter(|_| is_wanted) {
                self.fill(slot, key, field);
                if is_shown && recall.staleness.is_stale(field, None, found.invalidated) {
                    loaded.stale.push((slot, key.clone()));
                }
            }
        }
        self.table.has_keyed_connections |= row.field(&KEYS.merged_into).is_some();
        if is_connection {
            loaded.lists.push(found.id.clone());
        }
    }
}
