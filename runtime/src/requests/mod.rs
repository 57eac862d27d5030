//! Operations on their way to a server and back.

mod exchange;
mod fetch;
mod listen;
mod loader;
mod mutation;
mod open;
mod reply;

pub(crate) use exchange::Exchange;
pub use fetch::FetchPolicy;
pub use listen::{Events, Listen};
pub(crate) use loader::{Loader, Loaders, Observer, Status};
pub use mutation::{Mutation, Pending};
pub(crate) use open::OpenStreams;
pub use reply::Reply;
pub(crate) use reply::Responder;
