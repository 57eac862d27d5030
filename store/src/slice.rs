//! Text in two words: inline if it is short, and else in a block that many strings can share.

use arcstr::ArcStr;

const INLINE: usize = 11;

/// The tag takes half a word, so that every variant is copied in the same aligned pieces. With one
/// byte and more inline text, clones were put together bit by bit, and slowed every read.
#[derive(Clone)]
#[repr(u32)]
pub(crate) enum Slice {
    Part {
        start: u16,
        length: u16,
        block: ArcStr,
    },
    Whole(ArcStr),
    /// The last byte is the length.
    Inline([u8; INLINE + 1]),
}

impl Slice {
    pub fn new(text: &str) -> Self {
        if text.len() > INLINE {
            return Self::Whole(text.into());
        }
        let mut bytes = [0; INLINE + 1];
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        bytes[INLINE] = text.len() as u8;
        Self::Inline(bytes)
    }

    #[inline]
    pub fn part(block: &ArcStr, start: u16, length: u16) -> Self {
        let block = block.clone();
        Self::Part {
            start,
            length,
            block,
        }
    }

    /// Another part of the same block, `offset` bytes after the start of this one.
    #[inline]
    pub fn neighbour(&self, offset: u16, length: u16) -> Option<Self> {
        match self {
            Self::Part { start, block, .. } => Some(Self::part(block, start + offset, length)),
            _ => None,
        }
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        let text = match self {
            Self::Part {
                start,
                length,
                block,
            } => block.get(range(*start, *length)),
            Self::Whole(block) => Some(block.as_str()),
            Self::Inline(_) => str::from_utf8(self.as_bytes()).ok(),
        };
        text.unwrap_or_default()
    }

    /// The same, with no check of its characters.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        let bytes = match self {
            Self::Part {
                start,
                length,
                block,
            } => block.as_bytes().get(range(*start, *length)),
            Self::Whole(block) => Some(block.as_bytes()),
            Self::Inline(bytes) => bytes.get(..usize::from(bytes[INLINE])),
        };
        bytes.unwrap_or_default()
    }
}

#[inline]
fn range(start: u16, length: u16) -> std::ops::Range<usize> {
    usize::from(start)..usize::from(start) + usize::from(length)
}

impl Default for Slice {
    fn default() -> Self {
        Self::Inline([0; INLINE + 1])
    }
}

impl PartialEq for Slice {
    /// Most that are equal are clones, and their text need not be fetched from memory.
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (
                Self::Part {
                    start,
                    length,
                    block,
                },
                Self::Part {
                    start: at,
                    length: size,
                    block: same,
                },
            ) if (start, length) == (at, size) && ArcStr::ptr_eq(block, same) => true,
            _ => self.as_bytes() == other.as_bytes(),
        }
    }
}

impl Eq for Slice {}
