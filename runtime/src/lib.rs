//! A Relay-style record store and GraphQL runtime.
//!
//! Responses are normalized into records, keyed by id. Each view declares the data that it needs in a
//! fragment, and is told exactly when that data changes.
//!
//! ```
//! # #[cfg(feature = "macros")] futures_executor::block_on(async {
//! use tasuki::{Environment, graphql, network};
//!
//! graphql! { fragment Badge on User { name } }
//! graphql! { query Me { me @required(action: THROW) { ...Badge } } }
//!
//! // With the `http` feature, this would be `network::Http::new(url)?`.
//! let server = network::from_fn(|_| async {
//!     Ok(r#"{"data": {"me": {"id": "u1", "name": "Ann"}}}"#.into())
//! });
//! let env = Environment::builder().network(server).build();
//!
//! let data = env.fetch(Me).await?;
//! let _guard = env.subscribe(&data.me.badge, |user| println!("now {:?}", user.name))?;
//! env.update(|tx| tx.write(&data.me.badge, Badge::draft().name("Anna")))?;
//! assert_eq!(env.read(&data.me.badge)?.name.as_deref(), Some("Anna"));
//! # Ok::<(), tasuki::Error>(()) }).unwrap();
//! ```
//!
//! Start with [`graphql!`] and [`Environment`]. A [`Watch`] is what a view holds, a [`Mutation`] changes
//! data on the server and a [`Transaction`] changes it locally. The manual is in the repository's `docs`.
//!
//! | Feature | Adds |
//! |---|---|
//! | `macros` (default) | `graphql!`: typed documents, checked at compile time |
//! | `tokio` (default) | Requests run on the current tokio runtime, if there is one |
//! | `http` | `network::Http`: GraphQL over HTTP, multipart and server-sent events |
//! | `cookies` | `network::CookieJar`: cookies outside the browser |
//! | `ws` | `network::WebSocket`: the graphql-transport-ws protocol, and the legacy graphql-ws |
//! | `parser` | `Schema` and `Documents`: GraphQL that is parsed at run time |

#[cfg(feature = "parser")]
mod documents;
mod environment;
mod guard;
pub mod inspect;
pub mod network;
mod occasions;
mod operation;
mod queue;
mod requests;
mod results;
pub mod storage;
mod target;
mod task;
mod temporary;
mod transaction;
#[cfg(feature = "macros")]
mod typed;
mod unique;
mod variables;
mod watch;

#[cfg(feature = "parser")]
pub use documents::Documents;
pub use environment::{Environment, EnvironmentBuilder};
pub use guard::Guard;
pub use occasions::Occasion;
pub use operation::{Fragment, Operation};
pub use queue::{Queue, QueueState, Queued, QueuedMutation};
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
pub use typed::{Deferred, List, ListDraft, ListIter, Maybe, Nodes, SchemaEnum};
pub use watch::{Changes, State, Watch};
