//! What a response says, in the terms of the ledger.

use serde_json::Value;

use super::page::Page;
use crate::model::{Cell, Filter, Removal, RowId};

#[derive(Clone)]
pub enum Fact {
    Value(Cell, Value),
    Page(Page),
    Inserted(Filter, RowId),
    Removed(RowId, Removal),
}
