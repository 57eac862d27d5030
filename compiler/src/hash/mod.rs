//! Hash maps and sets for all tasuki's crates, and the hasher for text that a server chooses.
//!
//! Natively the maps are hashbrown's. That brings a kilobyte or two of code for each type of key and
//! value, so in wasm they are lists that share the code of one index. These have only the methods
//! that are in use: add another when the wasm build asks for it.

#[cfg(any(test, target_arch = "wasm32"))]
mod chains;
#[cfg(any(test, target_arch = "wasm32"))]
#[cfg_attr(test, allow(dead_code))]
mod map;
#[cfg(target_arch = "wasm32")]
mod set;
#[cfg(target_arch = "wasm32")]
mod table;

use std::hash::{BuildHasher, Hasher};
use std::sync::LazyLock;

pub use ahash::RandomState;
#[cfg(not(target_arch = "wasm32"))]
pub use hashbrown::HashTable;
#[cfg(target_arch = "wasm32")]
pub use {map::HashMap, set::HashSet, table::HashTable};

/// A map with ahash.
#[cfg(not(target_arch = "wasm32"))]
pub type HashMap<K, V> = hashbrown::HashMap<K, V, Seeded>;
/// A set with ahash.
#[cfg(not(target_arch = "wasm32"))]
pub type HashSet<K> = hashbrown::HashSet<K, Seeded>;

/// One random state for the whole process, so that an empty map costs nothing to make.
#[derive(Debug, Clone, Copy, Default)]
pub struct Seeded;

impl BuildHasher for Seeded {
    type Hasher = ahash::AHasher;

    #[inline]
    fn build_hasher(&self) -> Self::Hasher {
        static SEED: LazyLock<ahash::AHasher> = LazyLock::new(|| random_state(0).build_hasher());
        SEED.clone()
    }
}

/// A new random state. In a browser the standard library has no randomness, and `entropy` adds it.
pub fn random_state(entropy: u64) -> RandomState {
    #[cfg(not(target_arch = "wasm32"))]
    let system = std::hash::RandomState::new();
    #[cfg(target_arch = "wasm32")]
    let system = RandomState::with_seeds(0, 1, 2, 3);
    let [a, b, c, d] = [0, 1, 2, 3].map(|n| BuildHasher::hash_one(&system, (n, entropy)));
    RandomState::with_seeds(a, b, c, d)
}

/// The hash of a text alone.
#[inline]
pub fn hash_text(state: &RandomState, text: &str) -> u64 {
    let mut hasher = state.build_hasher();
    write(&mut hasher, text.as_bytes());
    hasher.finish()
}

/// In wasm there is one copy of this, which is most of a kilobyte.
#[cfg_attr(target_arch = "wasm32", inline(never))]
#[cfg_attr(not(target_arch = "wasm32"), inline)]
fn write(hasher: &mut ahash::AHasher, bytes: &[u8]) {
    hasher.write(bytes);
}
