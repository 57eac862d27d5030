//! A panel that shows what a [`tasuki`] environment holds and does, whatever the UI framework.
//!
//! ```
//! use tasuki::Environment;
//! use tasuki_inspector::Inspector;
//!
//! let env = Environment::builder().observer(Inspector::new()).build();
//! ```
//!
//! In a browser the panel is an overlay in the page. A native app serves it on loopback, and prints
//! its address. It has the records, watches, requests, writes, optimistic updates and offline queue,
//! and says why a query was sent, which write woke a watch and what keeps a record.

mod conditions;
mod describe;
mod journal;
#[cfg(target_arch = "wasm32")]
mod overlay;
mod page;
mod questions;
mod recent;
mod secrets;
#[cfg(not(target_arch = "wasm32"))]
mod server;
mod session;

use std::fmt;
use std::sync::Arc;

use tasuki::inspect::{Event, Observer, Probe};
use tasuki::network::Network;

#[cfg(target_arch = "wasm32")]
use overlay::Overlay as Panel;
#[cfg(not(target_arch = "wasm32"))]
use server::Server as Panel;
use session::Session;

/// The inspector of one environment. Give it to
/// [`EnvironmentBuilder::observer`](tasuki::EnvironmentBuilder::observer); its panel lasts as long
/// as that environment.
#[must_use = "an inspector shows nothing until it is an environment's observer"]
pub struct Inspector {
    session: Arc<Session>,
    panel: Option<Panel>,
}

impl Inspector {
    /// In a browser, adds the panel's button to the page. Natively, serves the panel on a free port
    /// of 127.0.0.1 and prints its address to stderr.
    ///
    /// If that fails, it says why on the console or stderr, and the app runs without a panel.
    pub fn new() -> Self {
        let session = Arc::new(Session::default());
        let panel = Panel::open(&session);
        Self { session, panel }
    }

    /// The address of the panel, token included; `None` in a browser, or if it could not be served.
    pub fn url(&self) -> Option<&str> {
        self.panel.as_ref()?.url()
    }
}

impl Default for Inspector {
    /// The same as [`new`](Self::new).
    fn default() -> Self {
        Self::new()
    }
}

impl Observer for Inspector {
    fn observe(&self, event: Event) {
        self.session.journal.lock().note(event);
    }

    fn attach(&self, probe: Probe) {
        self.session.probe.get_or_init(|| probe);
    }

    fn wrap_network(&self, network: Arc<dyn Network>) -> Arc<dyn Network> {
        self.session.conditions.wrap(network)
    }
}

/// Leaves out the address, which holds the token.
impl fmt::Debug for Inspector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inspector").finish_non_exhaustive()
    }
}

#[cfg(doctest)]
#[doc = include_str!("../../docs/inspector.md")]
struct Manual;
