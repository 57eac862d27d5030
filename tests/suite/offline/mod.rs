//! Temporary ids and the offline queue. Tests with one number in their names check one rule.

mod app;
mod failures;
mod histories;
mod holdups;
mod long_queues;
pub mod process;
mod queue;
mod real_ids;
mod restarts;
mod temporary_ids;
mod unloaded;
