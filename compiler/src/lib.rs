//! Resolves GraphQL documents against a schema and links them into plans.
//!
//! This crate is internal to [`tasuki`](https://docs.rs/tasuki) and its API may change in any release.

pub mod ir;
mod name;

pub use name::Name;
