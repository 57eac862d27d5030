//! A Relay-style record store and GraphQL runtime.

pub mod network;
