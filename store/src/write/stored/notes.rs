//! What a write must note for the storage, beyond its changes.

use tasuki_compiler::usage::STORAGE;

use crate::disk::JournalNotes;
use crate::flat::Cell;
use crate::write::Writer;
use crate::write::incoming::{Arrival, Incoming};

impl Writer<'_> {
    /// `None` unless this write goes to a storage.
    #[inline(always)]
    pub(in crate::write) fn notes_for_storage(&mut self) -> Option<&mut JournalNotes> {
        if STORAGE.is_possible() && self.standing.is_some_and(|s| s.is_saved) {
            return Some(self.journal.for_storage.get());
        }
        None
    }

    /// A value that memory had already may be news to the storage, and is now of a later time.
    #[inline]
    pub(in crate::write) fn note_answer(&mut self, incoming: &Incoming<'_>, arrival: &Arrival<'_>) {
        if !STORAGE.is_possible() || self.notes_for_storage().is_none() {
            return;
        }
        let (source, notes) = (incoming.source, self.journal.for_storage.get());
        let entries = source.context.unwrap_or(0) as u32..source.entries.len() as u32;
        for entry in entries.filter(|entry| !incoming.is_new[*entry as usize]) {
            let slot = incoming.slot(entry);
            let cells = source.cells_of(incoming.entry(entry));
            let is_answer = |cell: &Cell| !matches!(cell, Cell::Missing | Cell::Failed(_));
            if cells.iter().all(is_answer) {
                notes.note_fields(slot, incoming.layout(entry));
            } else {
                let answered = incoming.fields(entry).filter(|(_, cell)| is_answer(cell));
                answered.for_each(|(key, _)| notes.note_field(slot, key));
            }
        }
        for (id, key) in &arrival.progress.open_lists {
            match self.table.find(id) {
                Some(slot) if arrival.progress.has_next => notes.note_open_list(slot, key),
                Some(slot) => notes.note_field(slot, key),
                None => {}
            }
        }
        if arrival.is_payload {
            self.close_lists();
            self.journal.for_storage.get().payload_changes = Some(self.journal.changes.len());
        }
    }
}
