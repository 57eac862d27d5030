//! Reading records into snapshots, and keeping subscribed snapshots current.

mod by_selector;
mod data;
mod findings;
mod frame;
mod nodes;
mod reader;
mod readings;
mod recent;
mod snapshot;
mod watchers;

pub use data::{Data, Spread};
pub(crate) use reader::read_once;
pub(crate) use readings::{Readings, SubscriberKey};
pub use snapshot::Snapshot;
