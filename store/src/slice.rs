//! Text in two words: inline if it is short, and else in a block that many strings can share.

use arcstr::ArcStr;

const INLINE: usize = 14;

#[derive(Clone)]
pub(crate) enum Slice {
    Inline {
        length: u8,
        bytes: [u8; INLINE],
    },
    Whole(ArcStr),
    Part {
        start: u16,
        length: u16,
        block: ArcStr,
    },
}

impl Slice {
    /// For text of at most [`INLINE`] bytes.
    pub const fn inline(text: &str) -> Self {
        let mut bytes = [0; INLINE];
        bytes
            .split_at_mut(text.len())
            .0
            .copy_from_slice(text.as_bytes());
        let length = text.len() as u8;
        Self::Inline { length, bytes }
    }

    pub fn new(text: &str) -> Self {
        match text.len() {
            ..=INLINE => Self::inline(text),
            _ => Self::Whole(text.into()),
        }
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
            Self::Inline { .. } => str::from_utf8(self.as_bytes()).ok(),
            Self::Whole(block) => Some(block.as_str()),
            Self::Part {
                start,
                length,
                block,
            } => block.get(range(*start, *length)),
        };
        text.unwrap_or_default()
    }

    /// The same, with no check of its characters.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        let bytes = match self {
            Self::Inline { length, bytes } => bytes.get(..usize::from(*length)),
            Self::Whole(block) => Some(block.as_bytes()),
            Self::Part {
                start,
                length,
                block,
            } => block.as_bytes().get(range(*start, *length)),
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
        Self::inline("")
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
