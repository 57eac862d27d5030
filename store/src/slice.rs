//! Text in two words: a block, which many strings can share, and a place in it.

use arcstr::ArcStr;

/// Short text is not kept inline. That would be an enum, whose clones are put together byte by
/// byte, and a first read spent a third of its time on those.
#[derive(Clone)]
pub(crate) struct Slice {
    block: ArcStr,
    start: u16,
    length: u16,
    extent: Extent,
}

/// Its spare values let the enums that hold text do without a tag of their own.
#[derive(Clone, Copy, PartialEq)]
#[repr(u32)]
enum Extent {
    Part,
    Whole,
}

impl Slice {
    #[inline]
    pub const fn whole(block: ArcStr) -> Self {
        Self {
            block,
            start: 0,
            length: 0,
            extent: Extent::Whole,
        }
    }

    pub fn new(text: &str) -> Self {
        Self::whole(text.into())
    }

    #[inline]
    pub fn part(block: &ArcStr, start: u16, length: u16) -> Self {
        Self {
            block: block.clone(),
            start,
            length,
            extent: Extent::Part,
        }
    }

    /// Another part of the same block, `offset` bytes after the start of this one.
    #[inline]
    pub fn neighbour(&self, offset: u16, length: u16) -> Option<Self> {
        (self.extent == Extent::Part).then(|| Self::part(&self.block, self.start + offset, length))
    }

    #[inline]
    fn range(&self) -> std::ops::Range<usize> {
        let start = usize::from(self.start);
        match self.extent {
            Extent::Part => start..start + usize::from(self.length),
            Extent::Whole => 0..self.block.len(),
        }
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        self.block.get(self.range()).unwrap_or_default()
    }

    /// The same, with no check of its characters.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        (self.block.as_bytes().get(self.range())).unwrap_or_default()
    }

    /// Whether one is a clone of the other.
    #[inline]
    fn is(&self, other: &Self) -> bool {
        (self.start, self.length, self.extent) == (other.start, other.length, other.extent)
            && ArcStr::ptr_eq(&self.block, &other.block)
    }
}

impl Default for Slice {
    fn default() -> Self {
        Self::whole(ArcStr::new())
    }
}

impl PartialEq for Slice {
    /// Most that are equal are clones, and their text need not be fetched from memory.
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.is(other) || self.as_bytes() == other.as_bytes()
    }
}

impl Eq for Slice {}
