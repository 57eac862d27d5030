//! Filling gaps with the records of an earlier run.

use tasuki_compiler::Name;
use tasuki_compiler::hash::HashSet;

use super::Writer;
use crate::ranks::ListEdit;
use crate::records::{Body, Slot};
use crate::{DataId, Error, Moment, Record, RecordSource};

impl Writer<'_> {
    /// The writer must rank lowest, so that no stored field is replaced.
    pub(crate) fn restore(&mut self, source: &RecordSource) -> Result<(), Error> {
        let records = source.iter().filter_map(|(id, record)| Some((id, record?)));
        let others = records.filter(|(id, record)| self.holds_another(id, record));
        let others: HashSet<&str> = others.map(|(id, _)| id.as_str()).collect();
        let mut new_records = Vec::new();
        for (id, record) in source.iter() {
            let mut owners = DataId::possible_owners(id).chain([id.as_str()]);
            if !others.is_empty() && owners.any(|owner| others.contains(owner)) {
                continue;
            }
            let slot = self.intern(id);
            match (self.view().body(slot), record) {
                (Body::Unknown, None) => self.remove(slot),
                (Body::Unknown, Some(record)) => {
                    self.create_empty(slot, Name::new(record.type_name()));
                    self.set_fields(slot, record)?;
                    new_records.push(id);
                }
                (Body::Live(_), Some(record)) => self.set_fields(slot, record)?,
                _ => {}
            }
        }
        new_records.into_iter().for_each(|id| self.edit_again(id));
        Ok(())
    }

    /// Lays over a restored connection the insertions and removals that have had nowhere to go.
    pub(super) fn edit_again(&mut self, id: &DataId) {
        let ranks = self.standing.map(|standing| standing.ranks).into_iter();
        for edit in ranks.flat_map(|ranks| ranks.edits_after(id, Moment::BEGINNING)) {
            match edit {
                ListEdit::Insert(insertion) => self.insert(id, insertion),
                ListEdit::Remove(node) => self.delete_edge(id, node),
            };
        }
    }

    /// Whether the store has something else under this id than `record` describes: a deletion,
    /// another type, or at a place in a list, another row.
    fn holds_another(&self, id: &DataId, record: &Record) -> bool {
        let Some(slot) = self.find(id) else {
            return false;
        };
        let held = match self.view().body(slot) {
            Body::Live(held) => held,
            body => return matches!(body, Body::Deleted),
        };
        let disagrees = || {
            record.fields().any(|(key, value)| {
                let held = held.get(&Name::new(key.as_str()));
                held.is_answer() && held.to_field_value(self.table).as_ref() != Some(value)
            })
        };
        slot != Slot::ROOT
            && (**held.type_name() != *record.type_name() || (id.is_item() && disagrees()))
    }
}
