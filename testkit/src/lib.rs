//! Deterministic tests for code that uses [`tasuki`], with no server and no async runtime.
//!
//! | To | Use |
//! |---|---|
//! | test a component, or run an app, on made-up data | [`Mock`], [`schema!`] |
//! | answer or fail requests in any order | [`ScriptedNetwork`] |
//! | make queries expire and poll | [`ManualClock`] |
//! | restart an app, or delay and fail its storage | [`MemoryStorage`] |
//! | see what a subscriber was told | [`Recorder`] |
//! | check that a store is sound | [`assert_invariants`] |
//! | play scenario files | [`assert_scenarios`], [`Scenario`] |
//!
//! ```
//! use serde_json::json;
//! use tasuki::{Documents, Schema};
//! use tasuki_testkit::{ScriptedNetwork, assert_invariants};
//!
//! let schema = Schema::parse("type Query { greeting: String }")?;
//! let query = Documents::parse(&schema, "query Hello { greeting }")?.operation("Hello", ())?;
//! let network = ScriptedNetwork::new();
//! let env = network.environment().build();
//!
//! let reply = env.fetch(&query);
//! network.call("Hello").respond(json!({"data": {"greeting": "hi"}}));
//!
//! assert_eq!(network.run(reply)?["greeting"].as_str(), Some("hi"));
//! assert_invariants(&env);
//! # Ok::<(), tasuki::Error>(())
//! ```

mod clock;
mod executor;
#[doc(hidden)]
pub mod input;
mod mock;
mod network;
mod recorder;
mod scenario;
mod storage;

pub use clock::ManualClock;
pub use mock::{Mock, MockBuilder};
pub use network::{Call, ScriptedNetwork};
pub use recorder::Recorder;
pub use scenario::{Playback, Scenario, ScenarioError, Step, assert_scenarios};
pub use storage::MemoryStorage;
/// For `schema!`, in a crate that has tasuki only through a binding.
#[doc(hidden)]
pub use tasuki as __tasuki;

/// Checks that every live snapshot equals a fresh read, and that the index of readers matches what
/// they read.
///
/// From the first call on, the store also audits its collections, and a later call fails if one has
/// taken a record that was retained. So call it once at the start of a test, too.
///
/// # Panics
/// If an invariant is broken, naming it.
#[track_caller]
pub fn assert_invariants(env: &tasuki::Environment) {
    if let Err(fault) = env.verify() {
        panic!("an invariant of the store is broken: {fault}");
    }
}
