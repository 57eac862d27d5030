//! What may leave the process. A mutation's payload may hold a token, and the ids beneath its root
//! spell its arguments, so an export has only as much of it as some query reaches.

use tasuki_compiler::Name;
use tasuki_compiler::bind::Bound;
use tasuki_compiler::hash::HashMap;
use tasuki_compiler::ir::OperationKind;

use crate::collect::Marks;
use crate::records::{Body, Slot, Table};
use crate::state::StoreState;
use crate::{DataId, FieldValue, Record, RecordSource, Scratch};

/// The records and values that only mutations and subscription events have written.
#[derive(Default)]
pub(crate) struct Payloads(HashMap<Slot, Private>);

#[derive(Default)]
struct Private {
    /// Whether a payload made the record.
    is_made: bool,
    /// Mostly one or two, as of a payload's root, which makes a set too dear.
    keys: Scratch<Name, 2>,
}

impl Payloads {
    #[inline]
    pub fn has(&self, slot: Slot) -> bool {
        !self.0.is_empty() && self.0.contains_key(&slot)
    }

    /// The fields of a record that only payloads have written.
    pub fn keys(&self, slot: Slot) -> Option<&[Name]> {
        self.0.get(&slot).map(|private| &*private.keys)
    }

    /// Notes a field that a payload added or changed, or with no key, a record that it made.
    pub fn add(&mut self, table: &Table, slot: Slot, key: Option<Name>) {
        let private = self.0.entry(slot).or_default();
        match (key, table.base(slot).record()) {
            (Some(key), _) if private.keys.contains(&key) => {}
            (Some(key), _) => private.keys.push(key),
            (None, Some(record)) => {
                private.is_made = true;
                private.keys.clear();
                record
                    .fields()
                    .for_each(|(key, _)| private.keys.push(key.clone()));
            }
            (None, None) => {}
        }
    }

    /// Notes that a query or an edit wrote a field too.
    pub fn disclose(&mut self, slot: Slot, key: &Name) {
        if let Some(private) = self.0.get_mut(&slot) {
            private.is_made = false;
            private.keys.retain(|held| held != key);
            if private.keys.is_empty() {
                self.0.remove(&slot);
            }
        }
    }

    pub fn forget(&mut self, slot: Slot) {
        if !self.0.is_empty() {
            self.0.remove(&slot);
        }
    }

    pub fn retain_fields(&mut self, slot: Slot, keep: impl Fn(&Name) -> bool) {
        if let Some(private) = self.0.get_mut(&slot) {
            private.keys.retain(|key| keep(key));
        }
    }
}

pub(crate) fn is_of_a_query(bound: &Bound) -> bool {
    let owner = bound.owner.plan.as_ref();
    owner.is_some_and(|plan| plan.root.definition.operation == Some(OperationKind::Query))
}

impl StoreState {
    pub(crate) fn reached_by_queries(&self) -> Marks {
        let mut reached = Marks::default();
        let selectors = self.roots.all().chain(self.readings.selectors());
        for (bound, slot) in selectors.filter(|(bound, _)| is_of_a_query(bound)) {
            reached.add_root(bound.writer(), slot);
        }
        let mut unlimited = usize::MAX;
        reached.advance(&self.table, &mut unlimited);
        reached
    }

    /// Whether only a payload has brought a record.
    pub(crate) fn is_payload(&self, slot: Slot) -> bool {
        let private = self.payloads.0.get(&slot);
        private.is_some_and(|private| private.is_made)
            || self.table.id(slot).local_number().is_some()
    }

    /// The committed records, less what only payloads brought and no query reaches.
    pub(crate) fn export(&self) -> RecordSource {
        let (table, reached) = (&self.table, self.reached_by_queries());
        let mut source = RecordSource::new();
        for slot in table.all_slots() {
            match table.base(slot) {
                _ if self.is_payload(slot) && !reached.is_reached(slot) => {}
                Body::Live(stored) => {
                    let mut record = stored.to_record(table);
                    if let Some(private) = self.payloads.keys(slot) {
                        let selected = reached.selected_keys(table, slot);
                        for key in private.iter().filter(|key| !selected.contains(*key)) {
                            record.fields.remove(&key.as_str().into());
                        }
                    }
                    conceal_links(table, &mut record);
                    source.insert(concealed(table, table.id(slot)), record);
                }
                Body::Deleted => source.delete(concealed(table, table.id(slot))),
                Body::Free | Body::Unknown => {}
            }
        }
        source
    }
}

/// An inserted edge may lead to `client:local:0:add(secret:"x"):edge:reason`. That becomes an id
/// with a number in place of the path.
pub(crate) fn concealed(table: &Table, id: &DataId) -> DataId {
    match (id.local_number(), table.find(id)) {
        (Some(root), Some(slot)) if id.contains('(') => {
            DataId::local_root(root).child(slot.index())
        }
        _ => id.clone(),
    }
}

fn conceal_links(table: &Table, record: &mut Record) {
    fn conceal(table: &Table, value: &mut FieldValue) {
        match value {
            FieldValue::Link(id) if id.local_number().is_some() => *id = concealed(table, id),
            FieldValue::Links(items) => items.iter_mut().for_each(|item| conceal(table, item)),
            _ => {}
        }
    }
    (record.fields.values_mut()).for_each(|value| conceal(table, value));
}
