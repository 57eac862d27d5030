//! The client in a headless context, with repaints, reads and allocations counted.

mod app;
#[path = "../../fixture.rs"]
mod fixture;
mod lifetime;
mod reading;
mod requests;
mod temporary_ids;
