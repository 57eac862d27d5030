//! Temporary ids and the offline queue. Each test is named for its rule in `docs/offline.md`.

mod app;
mod temporary_ids;
