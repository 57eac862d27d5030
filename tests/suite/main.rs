//! Tests of tasuki through its public API.

mod callbacks;
mod connections;
mod lifetime;
mod reading;
mod records;
mod support;
mod work;
