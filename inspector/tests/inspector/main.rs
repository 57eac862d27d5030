//! The runtime's events and probe, and the inspector that is built on them.

mod events;
mod fetches;
mod keepers;
mod looking;
mod network;
mod panel;
mod privacy;
mod scale;
mod server;
mod support;
mod wakes;
