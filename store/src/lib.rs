//! Records, snapshots, subscriptions, optimistic layers and collection.
//!
//! This crate is internal to [`tasuki`](https://docs.rs/tasuki) and its API may change in any release.

mod check;
mod collect;
mod delivery;
mod depth;
mod error;
mod freshness;
mod graphql_error;
mod layers;
mod ranks;
mod read;
mod records;
mod selector;
mod source;
mod state;
mod stats;
mod store;
mod text;
mod verify;
mod write;

pub use check::{Availability, MissingLink};
pub use delivery::{Event, Job};
pub use depth::{dismantle, too_deep};
pub use error::{Error, ErrorKind};
pub use graphql_error::GraphqlError;
pub use layers::Updater;
pub use read::{Data, Snapshot, Spread};
pub use selector::{Ref, Selector};
pub use source::{FieldKey, FieldValue, Record, RecordSource, flat};
pub use stats::Stats;
pub use store::{Answered, Guard, Options, Store, Ticket, WriteContext};
pub use text::{DataId, Str};
pub use write::{Merged, Writer};
