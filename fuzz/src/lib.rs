//! What the fuzz targets share.

#[cfg(feature = "http")]
pub mod framing;

use std::sync::LazyLock;

use tasuki::{Environment, Schema};

/// The schema of the project's tests.
pub static SOCIAL: LazyLock<Schema> = LazyLock::new(|| {
    Schema::parse(include_str!("../../tests/scenarios/social.graphql")).expect("a valid schema")
});

/// Panics if one of the store's invariants is broken, now or by a collection.
pub fn verify(env: &Environment) {
    env.verify().unwrap();
    env.collect().unwrap();
    env.verify().unwrap();
}
