//! Tests of tasuki through its public API.

mod allocations;
mod cache;
mod callbacks;
mod connections;
mod flat_watches;
mod freshness;
mod lifetime;
mod long_lists;
mod model;
mod mutations;
mod offline;
mod pagination;
mod pruning;
mod queries;
mod ranks;
mod reading;
mod records;
mod repair;
mod scenarios;
mod support;
mod threads;
mod views;
mod work;
