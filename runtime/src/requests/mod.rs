//! Operations on their way to a server and back.

mod audience;
mod exchange;
mod fetch;
mod flight;
mod listen;
mod loader;
mod loaders;
mod loads;
mod mutation;
mod open;
mod pending;
mod pruning;
mod recalling;
mod refetch_query;
mod reply;
mod responses;
mod scopes;

pub(crate) use audience::Wish;
pub(crate) use exchange::{Exchange, SameStep, Updater};
pub use fetch::FetchPolicy;
pub use listen::{Events, Listen};
pub(crate) use loader::{Interest, Loader};
pub(crate) use loaders::Loaders;
pub(crate) use loads::{Outcome, Status};
pub use mutation::Mutation;
pub(crate) use mutation::{Draft, normalize_guess};
pub(crate) use open::OpenStreams;
pub use pending::Pending;
pub(crate) use pending::refetch_all;
pub(crate) use pruning::guarded;
pub(crate) use refetch_query::refetch_query;
pub use reply::Reply;
pub(crate) use reply::{Responder, cancelled};
pub(crate) use responses::Responses;
pub(crate) use scopes::Scopes;
