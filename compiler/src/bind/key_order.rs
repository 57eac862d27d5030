//! Recognising the keys of a response's objects without parsing them.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The keys of one kind of object, each with the one that followed it last time.
///
/// Most servers answer in the order of the selections. Others sort the keys, and a gateway may add
/// `__typename`, but they do the same for every row.
pub struct KeyOrder {
    keys: Box<[Key]>,
}

/// `"key":`, as compact JSON spells it.
struct Key {
    bytes: Box<[u8]>,
    /// Its first 16 bytes, and a mask over as many as there are.
    head: u128,
    mask: u128,
    /// Only a guess, so threads need not agree on it.
    successor: AtomicUsize,
}

impl KeyOrder {
    /// Keys are known by their index in `selected`. The two after those stand for a `__typename`
    /// that was not selected, and for the start of the object.
    pub(super) fn new<'a>(selected: impl ExactSizeIterator<Item = &'a str>) -> Self {
        let count = selected.len();
        let all = selected.chain(["__typename", ""]).enumerate();
        let key = |(index, key)| Key::new(key, if index < count { index + 1 } else { 0 });
        Self {
            keys: all.map(key).collect(),
        }
    }

    /// The index of a `__typename` that was not selected.
    #[inline]
    pub fn unselected_type_name(&self) -> usize {
        self.keys.len() - 2
    }

    /// What stands before the first key.
    #[inline]
    pub fn start(&self) -> usize {
        self.keys.len() - 1
    }

    /// The index and the length of the key that `json` starts with, if that is the one that is
    /// expected after `last`.
    #[inline(always)]
    pub fn expected(&self, last: usize, json: &[u8]) -> Option<(usize, usize)> {
        let index = self.keys.get(last)?.successor.load(Relaxed);
        let key = self.keys.get(index)?;
        key.starts(json).then_some((index, key.bytes.len()))
    }

    /// Notes that the key `next` came after `last`.
    pub fn learn(&self, last: usize, next: usize) {
        self.keys[last].successor.store(next, Relaxed);
    }
}

impl Key {
    fn new(response_key: &str, successor: usize) -> Self {
        let mut bytes = Vec::with_capacity(response_key.len() + 3);
        for part in ["\"", response_key, "\":"] {
            bytes.extend_from_slice(part.as_bytes());
        }
        let (mut head, mut mask) = ([0; 16], [0; 16]);
        for (index, byte) in bytes.iter().take(16).enumerate() {
            (head[index], mask[index]) = (*byte, u8::MAX);
        }
        Self {
            bytes: bytes.into(),
            head: u128::from_le_bytes(head),
            mask: u128::from_le_bytes(mask),
            successor: AtomicUsize::new(successor),
        }
    }

    #[inline(always)]
    fn starts(&self, json: &[u8]) -> bool {
        match json.first_chunk() {
            Some(head) if u128::from_le_bytes(*head) & self.mask != self.head => false,
            Some(_) if self.bytes.len() <= 16 => true,
            _ => json.starts_with(&self.bytes),
        }
    }
}
