//! Writes that concern a storage.
//!
//! | File | Its job |
//! |---|---|
//! | `notes` | What a write must note for the storage, beyond its changes |
//! | `load` | Filling gaps with the rows that a query needs |
//! | `fit` | Whether a stored value is one that its field can have |
//! | `news` | Taking over the rows that another process has changed |

mod fit;
mod load;
mod news;
mod notes;

use tasuki_compiler::Name;
use tasuki_compiler::hash::HashSet;

use super::Writer;
use crate::DataId;
use crate::disk::{self, Field};
use crate::records::{Slot, Value};

/// The id-less records of which a row says nothing, and so neither do those of their parts.
#[derive(Default)]
struct LeftOut(HashSet<DataId>);

impl LeftOut {
    fn covers(&self, id: &str) -> bool {
        !self.0.is_empty() && DataId::possible_owners(id).any(|owner| self.0.contains(owner))
    }
}

impl Writer<'_> {
    fn value_of(&mut self, field: &Field<'_>) -> Option<Value> {
        disk::decode(field.value, &mut |id| self.table.intern(id))
    }

    fn fill(&mut self, slot: Slot, key: &Name, field: &Field<'_>) {
        if self.field(slot, key).is_missing()
            && let Some(value) = self.value_of(field)
        {
            self.store(slot, key, value);
        }
    }
}
