//! The fields that an app keeps from collection, such as a draft that no server could send again.

use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::usage::Usage;

use crate::records::{Body, BySlot, Slot, StoredRecord, Table, Value};

static KEPT_FIELDS: Usage = Usage::new();

/// A field that keeps its record, and all that it leads to, while it is set and not null.
#[derive(Debug, Clone)]
pub struct KeptField {
    /// The object type that has it.
    type_name: Name,
    /// Its name, without arguments.
    name: Name,
}

impl KeptField {
    /// The field `name` of the object type `type_name`.
    pub fn new(type_name: &str, name: &str) -> Self {
        KEPT_FIELDS.note();
        Self {
            type_name: type_name.into(),
            name: name.into(),
        }
    }

    pub(super) fn is(&self, record: StoredRecord<'_>, key: &Name) -> bool {
        let arguments = key.strip_prefix(self.name.as_str());
        *record.type_name() == self.type_name
            && arguments.is_some_and(|rest| rest.is_empty() || rest.starts_with('('))
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Hold {
    #[default]
    None,
    /// It has a kept field.
    Owner,
    /// A kept field leads to it.
    Whole,
}

/// Finds what kept fields hold, a bounded amount at a time.
pub(super) struct Kept {
    fields: Arc<[KeptField]>,
    holds: BySlot<Hold>,
    /// The slots below this have yet to be looked at.
    unseen: usize,
    pending: Vec<Slot>,
}

impl Kept {
    pub fn new(fields: Arc<[KeptField]>, table: &Table) -> Self {
        Self {
            unseen: if fields.is_empty() { 0 } else { table.slots() },
            fields,
            holds: BySlot::default(),
            pending: Vec::new(),
        }
    }

    #[inline]
    pub fn is_done(&self) -> bool {
        !KEPT_FIELDS.is_possible() || (self.unseen == 0 && self.pending.is_empty())
    }

    #[inline]
    fn hold(&self, slot: Slot) -> Hold {
        self.holds.get(slot).copied().unwrap_or_default()
    }

    #[inline(always)]
    pub fn keeps(&self, slot: Slot) -> bool {
        KEPT_FIELDS.is_possible() && self.hold(slot) != Hold::None
    }

    pub fn keeps_field(&self, record: StoredRecord<'_>, slot: Slot, key: &Name) -> bool {
        self.hold(slot) == Hold::Whole || self.fields.iter().any(|field| field.is(record, key))
    }

    pub fn note_write(&mut self, slot: Slot) {
        if KEPT_FIELDS.is_possible() && !self.fields.is_empty() {
            self.pending.push(slot);
        }
    }

    pub fn advance(&mut self, table: &Table, budget: &mut usize) {
        while KEPT_FIELDS.is_possible() && *budget > 0 && !self.is_done() {
            *budget -= 1;
            let slot = self.pending.pop().unwrap_or_else(|| {
                self.unseen -= 1;
                Slot::at(self.unseen)
            });
            self.follow(slot, table.base(slot));
        }
    }

    fn follow(&mut self, slot: Slot, body: Body<StoredRecord<'_>>) {
        let Some(record) = body.record() else { return };
        let is_whole = self.hold(slot) == Hold::Whole;
        for (key, value) in record.fields().filter(|(_, value)| value.is_something()) {
            if is_whole {
                self.keep_linked(value);
            } else if self.fields.iter().any(|field| field.is(record, key)) {
                if self.hold(slot) == Hold::None {
                    *self.holds.get_mut(slot) = Hold::Owner;
                }
                self.keep_linked(value);
            }
        }
    }

    fn keep_linked(&mut self, value: &Value) {
        value.for_each_link(&mut |slot| {
            if std::mem::replace(self.holds.get_mut(slot), Hold::Whole) != Hold::Whole {
                self.pending.push(slot);
            }
        });
    }
}
