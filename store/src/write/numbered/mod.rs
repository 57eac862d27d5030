//! Lists that page by offset or page number.
//!
//! The merged rows are under the key that a connection would have, or in the record that this leads
//! to, so a list has a connection's id and takes the same insertions and removals.

mod edits;
mod page;
mod rows;

pub(super) use rows::Rows;
