//! Records, snapshots, subscriptions, optimistic layers and collection.
//!
//! This crate is internal to [`tasuki`](https://docs.rs/tasuki) and its API may change in any release.

mod cause;
mod check;
mod clock;
mod collect;
mod delivery;
mod depth;
mod digits;
pub mod disk;
mod error;
mod expiry;
mod export;
mod freshness;
mod gaps;
mod graphql_error;
mod guard;
mod layers;
mod ranks;
mod read;
mod records;
mod renewal;
mod response_head;
mod selector;
mod shared;
mod slice;
mod source;
mod state;
mod stats;
mod store;
mod text;
pub mod trace;
mod verify;
mod visits;
mod write;

pub use cause::{Cause, Repairs};
pub use check::{Availability, MissingLink, Shortfall};
pub use clock::Moment;
pub use collect::KeptField;
pub use delivery::{Job, Observer, Phase, Role, call_back};
pub use depth::{dismantle, too_deep};
pub use digits::{deserialize_as_numbers, is_long_number};
pub use error::{Error, ErrorKind};
pub use expiry::{Ages, Timer};
pub use graphql_error::GraphqlError;
pub use guard::{Guard, Ticket};
pub use layers::Updater;
pub use read::{
    Compute, Data, DirectObject, DirectValue, Fields, ListParts, Need, NextPage, Sight, Snapshot,
    Spread, SubscriberKey, data_of, part_of,
};
pub use renewal::{PageToFetch, Renewal};
pub use response_head::ResponseHead;
pub use selector::{Ref, Selector};
pub use source::{FieldKey, FieldValue, Record, RecordSource, flat};
pub use stats::Stats;
pub use store::{Answered, Options, Store, WriteContext};
pub use text::{DataId, Str};
pub use visits::visits;
pub use write::{Arrival, Goal, Intent, Merged, Progress, Writer};

/// Whether to take the shortcuts that only save time. A build that is optimized for size does without.
pub const FAVOURS_SPEED: bool = !cfg!(optimize_for_size);

/// A list that is mostly short. In a build for size it is a `Vec`, as each kind of `SmallVec` brings
/// a kilobyte of code.
#[cfg(not(optimize_for_size))]
pub type Scratch<T, const N: usize> = smallvec::SmallVec<[T; N]>;
/// A list that is mostly short.
#[cfg(optimize_for_size)]
pub type Scratch<T, const N: usize> = Vec<T>;
