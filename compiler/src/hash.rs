//! The hasher for text that a server chooses, such as ids and storage keys.

use std::hash::BuildHasher;

pub use ahash::RandomState;

/// A new random state. In a browser the standard library has no randomness, and `entropy` adds it.
pub fn random_state(entropy: u64) -> RandomState {
    let system = std::hash::RandomState::new();
    let [a, b, c, d] = [0, 1, 2, 3].map(|n| system.hash_one((n, entropy)));
    RandomState::with_seeds(a, b, c, d)
}
