//! The type and storage keys that many records share.

use crate::Name;
use crate::hash::HashMap;
use crate::ir::Family;

/// Up to this many keys, comparing pointers beats hashing.
const SCAN_LIMIT: usize = 16;

/// A type name and an ordered set of keys. A record is a layout and one value per key.
#[derive(Debug, Clone)]
pub struct Layout {
    /// The records' `__typename`.
    pub type_name: Name,
    /// The types that these records may have had before, under the same id.
    pub family: Option<Box<Family>>,
    keys: Vec<Name>,
    /// Filled once there are more than [`SCAN_LIMIT`] keys.
    positions: HashMap<Name, usize>,
}

impl Layout {
    /// A layout with no keys.
    pub fn new(type_name: Name) -> Self {
        Self {
            type_name,
            family: None,
            keys: Vec::new(),
            positions: HashMap::default(),
        }
    }

    /// The keys, in the order in which they were added.
    #[inline]
    pub fn keys(&self) -> &[Name] {
        &self.keys
    }

    /// Where `key` stands.
    #[inline]
    pub fn position(&self, key: &Name) -> Option<usize> {
        if self.keys.len() <= SCAN_LIMIT {
            self.keys.iter().position(|held| held == key)
        } else {
            self.hashed_position(key)
        }
    }

    #[inline(never)]
    fn hashed_position(&self, key: &Name) -> Option<usize> {
        self.positions.get(key).copied()
    }

    /// Where `key` stands, after adding it if it was not there.
    pub fn add(&mut self, key: &Name) -> usize {
        if let Some(position) = self.position(key) {
            return position;
        }
        self.keys.push(key.clone());
        if self.keys.len() > SCAN_LIMIT {
            let unindexed = self.keys.iter().enumerate().skip(self.positions.len());
            self.positions
                .extend(unindexed.map(|(position, key)| (key.clone(), position)));
        }
        self.keys.len() - 1
    }
}
