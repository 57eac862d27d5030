//! The documents and responses that the workloads run on.

pub mod app;
mod issues;
pub mod rows;
mod stand_in;

use std::ops::Range;

pub use issues::{Input, Issues};

/// The schema of Rows, of the application's documents, and of the stand-in for Issues.
pub const SCHEMA: &str = include_str!("../../schema.graphql");

/// The items of a JSON list, without its brackets.
fn join(numbers: Range<usize>, item: impl Fn(usize) -> String) -> String {
    numbers.map(item).collect::<Vec<_>>().join(",")
}
