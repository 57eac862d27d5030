//! Temporary ids and the offline queue. Tests with one number in their names check one rule.

mod app;
mod failures;
mod histories;
pub mod process;
mod queue;
mod restarts;
mod temporary_ids;
