//! A `@paged` list, taken out of its records while it changes.

use std::collections::VecDeque;

use tasuki_compiler::Name;
use tasuki_compiler::hash::{HashMap, HashSet};

use crate::records::{Body, Paging, RowsField, Slot, Value, offset_after};
use crate::write::Writer;
use crate::{DataId, Str};

pub(crate) struct Rows {
    pub id: DataId,
    pub parent: Slot,
    pub note: Name,
    pub field: RowsField,
    /// Its counts of rows are brought up to date when the list is put back.
    pub paging: Paging,
    pub prepended: VecDeque<Value>,
    pub renewed: Vec<Value>,
    /// The other rows that pages have brought.
    pub older: Vec<Value>,
    pub appended: Vec<Value>,
    /// Present once it has been edited.
    pub index: Option<Index>,
}

/// Lets `m` edits of `n` rows cost `m + n`.
#[derive(Default)]
pub(crate) struct Index {
    pub members: HashSet<Slot>,
    /// The rows whose `id` field is not their data id.
    pub by_own_id: HashMap<Str, Vec<Slot>>,
    /// Those that are still in the lists, but no members.
    pub removed: HashSet<Slot>,
}

impl Rows {
    pub fn empty(id: DataId, parent: Slot, note: Name, field: RowsField, paging: Paging) -> Self {
        Self {
            id,
            parent,
            note,
            field,
            paging,
            prepended: VecDeque::new(),
            renewed: Vec::new(),
            older: Vec::new(),
            appended: Vec::new(),
            index: None,
        }
    }

    pub fn all(&self) -> impl Iterator<Item = &Value> {
        (self.prepended.iter().chain(&self.renewed)).chain(self.older.iter().chain(&self.appended))
    }

    pub fn next_offset(&self) -> usize {
        offset_after(self.paging.shift, self.renewed.len() + self.older.len())
    }

    pub fn next_offset_to_renew(&self) -> usize {
        offset_after(self.paging.renewed_shift, self.renewed.len())
    }

    pub fn renew_from_the_start(&mut self) {
        self.older.splice(..0, self.renewed.drain(..));
        self.paging.renewed_shift = self.paging.start as i64;
    }

    pub fn drop_rows(&mut self, is_gone: &dyn Fn(Slot) -> bool) {
        let stays = |row: &Value| !row.link().is_some_and(is_gone);
        let inserted = |rows: &Self| (rows.prepended.len() + rows.appended.len()) as i64;
        let before = inserted(self);
        self.prepended.retain(stays);
        for rows in [&mut self.renewed, &mut self.older, &mut self.appended] {
            rows.retain(stays);
        }
        // A page may have shown that an inserted row had pushed the others down.
        let gone = before - inserted(self);
        self.paging.shift -= gone;
        self.paging.renewed_shift -= gone;
    }

    /// An inserted row takes its true place when a page brings it.
    pub fn drop_stand_ins(&mut self, arrived: &[Value]) {
        let arrived: HashSet<Slot> = arrived.iter().filter_map(Value::link).collect();
        let stays = |row: &Value| !row.link().is_some_and(|row| arrived.contains(&row));
        self.prepended.retain(stays);
        self.appended.retain(stays);
    }

    pub fn drop_removed(&mut self) {
        let removed = self
            .index
            .as_mut()
            .map(|index| std::mem::take(&mut index.removed));
        if let Some(removed) = removed.filter(|removed| !removed.is_empty()) {
            self.drop_rows(&|row| removed.contains(&row));
        }
    }
}

impl Writer<'_> {
    /// Fills an empty list with the rows that its field has. `None` if that has no list.
    pub(super) fn read_rows(&self, mut rows: Rows) -> Option<Rows> {
        let held = self.field(rows.field.slot, &rows.field.key).list()?;
        let mut held = held.iter().cloned();
        rows.prepended = held.by_ref().take(rows.paging.prepended).collect();
        rows.renewed = held.by_ref().take(rows.paging.renewed).collect();
        let older = held.len().saturating_sub(rows.paging.appended);
        rows.older = held.by_ref().take(older).collect();
        rows.appended = held.collect();
        Some(rows)
    }

    pub(super) fn is_deleted(&self, row: Slot) -> bool {
        matches!(self.view().body(row), Body::Deleted)
    }

    pub(in crate::write) fn write_rows(&mut self, mut rows: Rows) {
        rows.drop_removed();
        rows.paging.prepended = rows.prepended.len();
        rows.paging.renewed = rows.renewed.len();
        rows.paging.appended = rows.appended.len();
        rows.paging.is_in_doubt &= !rows.older.is_empty();
        let all = Value::Links(rows.all().cloned().collect());
        self.store(rows.field.slot, &rows.field.key, all);
        self.store(rows.parent, &rows.note, rows.paging.to_value());
    }
}
