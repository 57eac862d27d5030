//! The records as they are at one height among the optimistic layers.

use std::cell::RefCell;

use tasuki_compiler::Name;
use tasuki_compiler::hash::HashSet;

use super::{Body, LayerId, OwnedRecord, Slot, StoredRecord, Table, Value};
use crate::{DataId, RecordSource};

impl Table {
    /// What everyone but an updater reads: committed data under all layers.
    pub fn visible(&self) -> View<'_> {
        self.view(LayerId::TOP, None)
    }

    pub fn committed(&self) -> View<'_> {
        self.view(LayerId::BASE, None)
    }

    pub fn view<'a>(&'a self, layer: LayerId, seen: Option<&'a RefCell<Vec<Slot>>>) -> View<'a> {
        View {
            table: self,
            layer,
            seen,
        }
    }
}

/// The records at one height.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub table: &'a Table,
    layer: LayerId,
    /// Where an optimistic updater's reads are noted, so that it runs again when they change.
    seen: Option<&'a RefCell<Vec<Slot>>>,
}

#[inline(never)]
fn note(seen: &RefCell<Vec<Slot>>, slot: Slot) {
    seen.borrow_mut().push(slot);
}

impl<'a> View<'a> {
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn body(&self, slot: Slot) -> Body<StoredRecord<'a>> {
        if let Some(seen) = self.seen {
            note(seen, slot);
        }
        self.table.body(slot, self.layer)
    }

    #[inline]
    pub fn record(&self, slot: Slot) -> Option<StoredRecord<'a>> {
        self.body(slot).record()
    }

    pub fn copy_of(&self, slot: Slot) -> Option<OwnedRecord> {
        self.record(slot).map(StoredRecord::to_owned_record)
    }

    /// Calls `visit` on the id-less records beneath a record, its connections included.
    pub fn for_each_part(&self, slot: Slot, visit: &mut impl FnMut(Slot)) {
        let (mut owners, mut seen) = (vec![slot], HashSet::default());
        while let Some(owner) = owners.pop() {
            let id = self.table.id(owner);
            for value in self.record(owner).iter().flat_map(|record| record.values) {
                value.for_each_link(&mut |part| {
                    if self.table.id(part).is_part_of(id) && seen.insert(part) {
                        visit(part);
                        owners.push(part);
                    }
                });
            }
        }
    }

    pub fn to_source(self) -> RecordSource {
        let mut source = RecordSource::new();
        for slot in self.table.all_slots() {
            let id = self.table.id(slot);
            match self.body(slot) {
                Body::Live(record) => source.insert(id, record.to_record(self.table)),
                Body::Deleted => source.delete(id),
                Body::Free | Body::Unknown => {}
            }
        }
        source
    }

    /// What the server's markers said of a type: each abstract type, and whether it is in it.
    pub fn memberships(&self, type_name: &str) -> impl Iterator<Item = (&'a str, bool)> + use<'a> {
        let slot = self.table.find(&DataId::type_record(type_name));
        let fields = slot.and_then(|slot| self.record(slot)).into_iter();
        fields
            .flat_map(StoredRecord::fields)
            .filter_map(|(key, value)| {
                let is_member = *value == Value::TRUE;
                Some((key.strip_prefix("__is")?, is_member))
            })
    }

    /// The abstract types that the server's markers put a type in.
    pub fn markers(&self, type_name: &str) -> Vec<Name> {
        let members = self.memberships(type_name).filter(|found| found.1);
        members.map(|found| Name::new(found.0)).collect()
    }
}
