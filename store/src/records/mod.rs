//! Records as the store holds them.

mod by_slot;
mod distinct;
mod index;
mod keys;
mod numbered;
mod record;
mod rows;
mod slab;
mod table;
mod value;
mod view;

pub(crate) use by_slot::BySlot;
pub(crate) use distinct::{DistinctEdges, SlotSet};
pub(crate) use index::IdHash;
pub(crate) use keys::{End, KEYS};
pub(crate) use numbered::{Paging, RowsField, offset_after};
pub(crate) use record::{Body, OwnedBody, OwnedRecord, StoredRecord};
pub(crate) use table::{LayerId, Slot, Table};
pub(crate) use value::{Scalar, Value};
pub(crate) use view::View;
