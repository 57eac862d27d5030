//! Recognising a response key without parsing it.

/// `"key":`, as compact JSON spells it.
pub struct KeyPrefix {
    bytes: Box<[u8]>,
    /// Its first 16 bytes, and a mask over as many as there are.
    head: u128,
    mask: u128,
}

impl KeyPrefix {
    pub(super) fn new(response_key: &str) -> Self {
        let bytes = format!("\"{response_key}\":").into_bytes();
        let (mut head, mut mask) = ([0; 16], [0; 16]);
        for (index, byte) in bytes.iter().take(16).enumerate() {
            (head[index], mask[index]) = (*byte, u8::MAX);
        }
        Self {
            bytes: bytes.into(),
            head: u128::from_le_bytes(head),
            mask: u128::from_le_bytes(mask),
        }
    }

    /// Its length, if `json` starts with it.
    #[inline]
    pub fn matches(&self, json: &[u8]) -> Option<usize> {
        let found = match json.first_chunk() {
            Some(head) if u128::from_le_bytes(*head) & self.mask != self.head => false,
            Some(_) if self.bytes.len() <= 16 => true,
            _ => json.starts_with(&self.bytes),
        };
        found.then_some(self.bytes.len())
    }
}
