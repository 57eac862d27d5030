//! The bytes of a body that have arrived and are not yet parsed.

use std::ops::Deref;

#[derive(Debug, Default)]
pub(super) struct Buffer {
    bytes: Vec<u8>,
    /// What is before this has been parsed.
    start: usize,
}

impl Buffer {
    pub fn push(&mut self, chunk: &[u8]) {
        // Only when that frees as much as it moves, so that no byte is moved often.
        if self.start >= self.len() {
            self.bytes = self.to_vec();
            self.start = 0;
        }
        self.bytes.extend_from_slice(chunk);
    }

    /// Passes over up to `length` bytes, and gives them.
    pub fn take(&mut self, length: usize) -> &[u8] {
        let from = self.start;
        self.start += length.min(self.len());
        &self.bytes[from..self.start]
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[self.start..]
    }
}
