//! Watches. The state of one is a function of its snapshots, their freshness and its requests.
//!
//! | File | Its job |
//! |---|---|
//! | `handle`, `changes` | What an app holds |
//! | `core` | Being told to look again, and calling the app's callbacks |
//! | `view` | Working the state out |
//! | `codec` | Building the typed value |
//! | `commands` | Starting a refetch, a poll or a page |
//! | `observed` | The selectors and their snapshots |
//! | `requests` | The loads that concern a watch, and their outcome |
//! | `repair` | Which query to fetch for data that is incomplete or stale |
//! | `paging` | `load_next` and `load_previous` |
//! | `report` | Telling an observer of each state |
//! | `state` | The states that there are |

mod changes;
mod codec;
mod commands;
mod core;
mod ends;
mod follow;
mod handle;
mod observed;
mod paging;
mod repair;
mod report;
mod requests;
mod state;
mod view;

pub use changes::Changes;
pub use handle::Watch;
pub use state::State;
