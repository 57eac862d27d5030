//! Seeing what an environment does: typed [`Event`]s, and a [`Probe`] that looks into the store.
//!
//! `tasuki-inspector` is built on this alone. Without an [`Observer`] none of it runs, and none of it
//! is in an app's wasm.
//!
//! ```
//! use tasuki::Environment;
//! use tasuki::inspect::Event;
//!
//! let env = Environment::builder()
//!     .observer(|event: Event| {
//!         if let Event::RequestSent(sent) = event {
//!             println!("{:?} is sent: {:?}", sent.request.name(), sent.reason);
//!         }
//!     })
//!     .build();
//! ```

mod event;
mod probe;
mod requests;
mod tracer;

use std::sync::Arc;

pub use event::{Event, Outcome, Reason, RequestSent, WatchState};
pub use probe::Probe;
pub use tasuki_store::trace::{
    Change, Collection, FieldView, Found, Gap, Keeper, Layer, Origin, RecordView, Selection, Wake,
    Write,
};
pub(crate) use tracer::{Tracer, Tracing};

use crate::network::Network;

/// Is told of all that an environment does. Any `Fn(Event)` is one.
/// See [`EnvironmentBuilder::observer`](crate::EnvironmentBuilder::observer).
pub trait Observer: Send + Sync + 'static {
    /// Takes the events one at a time, in the order in which they happen.
    ///
    /// It runs under the store's lock, as an updater does: it should only note the event, must not
    /// wait for another thread that uses the environment, and is refused if it uses that itself.
    fn observe(&self, event: Event);

    /// Is called once, with no lock held, when the environment has been built.
    fn attach(&self, _probe: Probe) {}

    /// The network that the environment is to use in place of `network`, such as a slower one.
    fn wrap_network(&self, network: Arc<dyn Network>) -> Arc<dyn Network> {
        network
    }
}

impl<F: Fn(Event) + Send + Sync + 'static> Observer for F {
    fn observe(&self, event: Event) {
        self(event);
    }
}
