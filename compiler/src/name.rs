//! Interned text for type names, response keys and storage keys.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::{Arc, LazyLock, Weak};

use parking_lot::Mutex;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::hash::{HashTable, RandomState, hash_text, random_state};

/// Text that compares and hashes by pointer. It is freed with its last clone.
#[derive(Clone)]
pub struct Name(Arc<Interned>);

struct Interned {
    hash: u64,
    text: Box<str>,
}

struct Interner {
    hasher: RandomState,
    table: Mutex<HashTable<(u64, Weak<Interned>)>>,
}

static INTERNER: LazyLock<Interner> = LazyLock::new(|| Interner {
    hasher: random_state(0),
    table: Mutex::default(),
});

impl Name {
    /// The one `Name` for this text.
    pub fn new(text: &str) -> Self {
        let hash = hash_text(&INTERNER.hasher, text);
        // Dropping the last clone of a name takes the lock, so these must outlive the guard.
        let mut collisions = Vec::new();
        let mut table = INTERNER.table.lock();
        let candidates = table.iter_hash(hash).filter(|entry| entry.0 == hash);
        for held in candidates.filter_map(|entry| entry.1.upgrade()) {
            if *held.text == *text {
                return Self(held);
            }
            collisions.push(held);
        }
        let text = text.into();
        let name = Arc::new(Interned { hash, text });
        table.insert_unique(hash, (hash, Arc::downgrade(&name)), |entry| entry.0);
        Self(name)
    }

    /// The text.
    #[inline]
    pub fn as_str(&self) -> &str {
        &self.0.text
    }
}

impl Drop for Interned {
    fn drop(&mut self) {
        let mut table = INTERNER.table.lock();
        if let Ok(entry) = table.find_entry(self.hash, |entry| std::ptr::eq(entry.1.as_ptr(), self))
        {
            entry.remove();
        }
    }
}

impl PartialEq for Name {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Name {}

impl Hash for Name {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_usize(Arc::as_ptr(&self.0).addr());
    }
}

impl Ord for Name {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.as_str().cmp(other.as_str())
    }
}

impl PartialOrd for Name {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Deref for Name {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl From<&str> for Name {
    fn from(text: &str) -> Self {
        Self::new(text)
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

impl Serialize for Name {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self)
    }
}

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(|text| Self::new(&text))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_text_is_one_name_until_the_last_clone_goes() {
        let name = Name::new("only this test uses it");
        assert_eq!(name, Name::new("only this test uses it"));
        assert_ne!(name, Name::new("another"));
        let hash = name.0.hash;
        drop(name);
        let table = INTERNER.table.lock();
        assert!(table.find(hash, |entry| entry.0 == hash).is_none());
    }
}
