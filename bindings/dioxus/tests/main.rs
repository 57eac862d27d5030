//! The hooks in a virtual DOM, with every render counted.

mod app;
#[path = "../../fixture.rs"]
mod fixture;
mod fragments;
mod mutations;
mod queries;
mod subscriptions;
mod temporary_ids;
