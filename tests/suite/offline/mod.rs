//! Temporary ids and the offline queue. Each test is named for its rule in `docs/offline.md`.

mod app;
mod failures;
pub mod process;
mod queue;
mod restarts;
mod temporary_ids;
