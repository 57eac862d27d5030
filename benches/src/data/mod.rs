//! The documents and responses that the workloads run on.

mod issues;
pub mod rows;
mod stand_in;

pub use issues::{Input, Issues};

/// The schema of Rows, and of the stand-in for Issues.
pub const SCHEMA: &str = include_str!("../../schema.graphql");
