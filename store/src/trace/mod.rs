//! What a store tells an observer, and answers an inspector. None of it changes what the store holds.
//!
//! | File | Its job |
//! |---|---|
//! | `writes` | Noting what each write changes, and whom it wakes |
//! | `browse` | Showing a record, and searching for one |
//! | `gaps` | Naming the fields that keep a query from being answered |
//! | `privacy` | Leaving out what only a payload has brought, as an export does |
//! | `collect::keepers` | Finding what keeps a record |

mod browse;
mod gaps;
mod privacy;
mod writes;

use tasuki_compiler::usage::Usage;

pub use browse::{FieldView, Found, RecordView, Selection};
pub use gaps::Gap;
pub(crate) use privacy::Privacy;
pub use writes::{Change, Collection, Layer, Origin, Sink, Wake, Write};
pub(crate) use writes::{Trace, origin_of};

pub use crate::collect::{Keeper, KeeperSearch};

/// Noted when an environment is given an observer.
pub static TRACING: Usage = Usage::new();

/// How many records one step of a search looks at, with the store's lock held.
pub(crate) const STEP: usize = 8192;
