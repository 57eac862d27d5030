//! A Relay-style record store and GraphQL runtime.

#[cfg(feature = "parser")]
mod documents;
mod environment;
mod guard;
pub mod network;
mod operation;
mod requests;
mod results;
mod target;
mod task;
mod transaction;
#[cfg(feature = "macros")]
mod typed;
mod variables;
mod watch;

#[cfg(feature = "parser")]
pub use documents::Documents;
pub use environment::{Environment, EnvironmentBuilder};
pub use guard::Guard;
pub use operation::{Fragment, Operation};
pub use requests::{Events, FetchPolicy, Listen, Mutation, Pending, Reply};
pub use results::{Committed, Fetched, ResponseBody};
#[doc(hidden)]
pub use target::Selectors;
pub use target::{Output, Paginated, Refetchable, Target, ToOperation, Writable};
pub use task::{Clock, Task};
#[cfg(feature = "parser")]
pub use tasuki_compiler::{Diagnostic, Diagnostics, Limits as SchemaLimits, Schema, SchemaBuilder};
pub use tasuki_store::{
    Availability, Data, DataId, Error, ErrorKind, FieldKey, FieldValue, GraphqlError, Record,
    RecordSource, Ref, Snapshot, Stats, Str,
};
pub use transaction::Transaction;
#[cfg(feature = "macros")]
#[doc(hidden)]
pub use typed::__private;
#[cfg(feature = "macros")]
pub use typed::{Deferred, List, ListDraft, ListIter, Maybe};
pub use watch::{Changes, State, Watch};
