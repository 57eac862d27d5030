//! Records as the store holds them.

mod record;
mod table;
mod value;

pub(crate) use record::{Body, StoredRecord};
pub(crate) use table::{LayerId, Slot, Table, View};
pub(crate) use value::{Scalar, Value};
