//! Where a `@paged` list goes on, as a snapshot has it.

use tasuki_compiler::bind::PAGING_LABEL;

use super::data::{Data, Repr};
use crate::records::{Paging, Scalar, offset_after};

/// The rows that follow those of a list.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NextPage {
    /// The offset of the first.
    pub offset: usize,
    /// The size of the list's pages.
    pub size: usize,
}

/// Only what decides the next page, so that a poll that changes nothing tells nobody.
pub(super) fn to_data(paging: &Paging) -> Data {
    let number = |number| Data(Repr::Scalar(Scalar::Int(number)));
    match paging.has_more {
        true => Data(Repr::List(
            [paging.shift_of_all(), paging.size as i64]
                .map(number)
                .into_iter()
                .collect(),
        )),
        false => Data::NULL,
    }
}

impl NextPage {
    /// What follows the `@paged` field `key` of `owner`, which shows so many `rows`. A row that
    /// is deleted, if only by an optimistic update, is not among those, and so takes up no offset.
    pub fn of(owner: &Data, key: &str, rows: usize) -> Option<Self> {
        let (_, state) =
            (owner.properties()).find(|(f, _)| f.label.strip_prefix(PAGING_LABEL) == Some(key))?;
        Some(Self {
            offset: offset_after(state[0].as_i64()?, rows),
            size: state[1].as_i64()?.try_into().ok()?,
        })
    }
}
