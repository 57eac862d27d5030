//! Records as the rows of a storage. There is no IO here: the runtime carries the rows.
//!
//! | File | Its job |
//! |---|---|
//! | `pack`, `row`, `value`, `bytes` | The format, from the outside in |
//! | `unsaved` | Noting what commits have written |
//! | `capture` | Copying that into a batch of patches, less what must not leave the process |
//! | `withheld` | What that has left out, in case a query comes to reach it |
//! | `patch` | What a batch does to the rows that are stored |
//! | `salvage` | What is kept of the batches that a failing storage never takes |
//! | `missed` | The stored lists that an edit could not reach |
//! | `doubt` | Telling other processes of a write that is not stored |
//! | `recall` | Which rows a query needs, a depth at a time |
//! | `shelf` | The packs that it has read |
//! | `staleness` | Whether a stored field is out of date |
//! | `load_times` | Whether a query has expired that was answered from loaded fields |
//!
//! `write/stored/` puts rows into the store.

mod bytes;
mod capture;
mod doubt;
mod load_times;
mod missed;
mod pack;
mod patch;
mod recall;
mod row;
mod salvage;
mod shelf;
mod staleness;
mod unsaved;
mod value;
mod withheld;

pub use doubt::Doubt;
pub(crate) use missed::is_variant_of;
pub use missed::{ListFamily, fields_of_list};
pub use pack::{pack, pack_of, packs_from, unpack};
pub use patch::{Batch, Patch, Patched};
pub(crate) use recall::Found;
pub use recall::Recall;
pub(crate) use row::{Field, Place};
pub use row::{Row, Tick, parts_of, records_in};
pub use staleness::{Invalidated, Staleness};
pub use unsaved::Saver;
pub(crate) use unsaved::{JournalNotes, Unsaved};
pub(crate) use value::{decode, encode, is_text};
