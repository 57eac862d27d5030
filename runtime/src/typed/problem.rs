//! Error messages that are put together at compile time.

const CAPACITY: usize = 500;
const LONGEST_NAME: usize = 63;

/// Why a spread does not compile.
#[derive(Debug)]
pub struct Problem {
    bytes: [u8; CAPACITY],
    len: usize,
}

impl Problem {
    /// The template, with each `%` replaced by the next value.
    pub(super) const fn new(template: &str, values: &[&str]) -> Self {
        Self {
            bytes: [0; CAPACITY],
            len: 0,
        }
        .and(template, values)
    }

    pub(super) const fn and(mut self, template: &str, mut values: &[&str]) -> Self {
        let mut template = template.as_bytes();
        while let [byte, rest @ ..] = template {
            template = rest;
            if let (b'%', [value, later @ ..]) = (*byte, values) {
                self = self.and(value, &[]);
                values = later;
            } else if self.len < CAPACITY {
                self.bytes[self.len] = *byte;
                self.len += 1;
            }
        }
        self
    }

    /// The message. GraphQL names are ASCII, so cutting it short cannot break a character.
    pub const fn as_str(&self) -> &str {
        match str::from_utf8(self.bytes.split_at(self.len).0) {
            Ok(message) => message,
            Err(_) => "this spread is not valid",
        }
    }
}

pub(super) const fn same(left: &[u8], right: &[u8]) -> bool {
    if left.len() != right.len() {
        return false;
    }
    let mut at = 0;
    while at < left.len() && left[at] == right[at] {
        at += 1;
    }
    at == left.len()
}

/// The Levenshtein distance, ignoring case.
pub(super) const fn distance(left: &[u8], right: &[u8]) -> usize {
    if right.len() > LONGEST_NAME {
        return usize::MAX;
    }
    let mut row = [0; LONGEST_NAME + 1];
    let mut i = 0;
    while i <= left.len() {
        let above = row;
        let mut j = 0;
        while j <= right.len() {
            row[j] = if i == 0 || j == 0 {
                i + j
            } else {
                let differs = !left[i - 1].eq_ignore_ascii_case(&right[j - 1]);
                least(
                    above[j - 1] + differs as usize,
                    least(above[j], row[j - 1]) + 1,
                )
            };
            j += 1;
        }
        i += 1;
    }
    row[right.len()]
}

const fn least(left: usize, right: usize) -> usize {
    if left < right { left } else { right }
}
