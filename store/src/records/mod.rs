//! Records as the store holds them.

mod keys;
mod numbered;
mod record;
mod rows;
mod table;
mod value;

pub(crate) use keys::{End, KEYS};
pub(crate) use numbered::{Paging, RowsField, offset_after};
pub(crate) use record::{Body, StoredRecord, Values};
pub(crate) use table::{IdHash, LayerId, Slot, Table, View};
pub(crate) use value::{Scalar, Value};
