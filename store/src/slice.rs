//! Text as a slice of a shared block, so that the strings of many new records are one allocation.

use arcstr::ArcStr;

/// The text of the slices that have no block, which lets `DataId::ROOT` be a plain constant.
pub(crate) const ROOT: &str = "client:root";

#[derive(Clone, Default)]
pub(crate) struct Slice {
    block: Option<ArcStr>,
    start: u16,
    length: u16,
    extent: Extent,
}

/// Its spare values hold the tags of the enums around a slice, so that those stay at two words.
#[derive(Clone, Copy, Default, PartialEq)]
enum Extent {
    #[default]
    Part,
    /// All of the block, whatever its length.
    Whole,
}

impl Slice {
    pub const ROOT: Self = Self {
        block: None,
        start: 0,
        length: ROOT.len() as u16,
        extent: Extent::Part,
    };

    pub fn new(text: &str) -> Self {
        match text {
            "" => Self::default(),
            text => Self::whole(text.into()),
        }
    }

    #[inline]
    pub fn whole(block: ArcStr) -> Self {
        Self {
            block: Some(block),
            start: 0,
            length: 0,
            extent: Extent::Whole,
        }
    }

    #[inline]
    pub fn part(block: &ArcStr, start: u16, length: u16) -> Self {
        Self {
            block: Some(block.clone()),
            start,
            length,
            extent: Extent::Part,
        }
    }

    /// Another part of the same block, `offset` bytes after the start of this one.
    #[inline]
    pub fn neighbour(&self, offset: u16, length: u16) -> Self {
        Self {
            start: self.start + offset,
            length,
            ..self.clone()
        }
    }

    #[inline]
    fn range(&self) -> std::ops::Range<usize> {
        usize::from(self.start)..usize::from(self.start) + usize::from(self.length)
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        let block = self.block.as_deref().unwrap_or(ROOT);
        match self.extent {
            Extent::Part => block.get(self.range()).unwrap_or_default(),
            Extent::Whole => block,
        }
    }

    /// The same, without the check for the bounds of characters.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        let block = self.block.as_deref().unwrap_or(ROOT).as_bytes();
        match self.extent {
            Extent::Part => block.get(self.range()).unwrap_or_default(),
            Extent::Whole => block,
        }
    }
}

impl PartialEq for Slice {
    /// Most that are equal are clones, and their text need not be fetched from memory.
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        let place = |slice: &Self| {
            let block = slice.block.as_ref().map(|block| block.as_ptr());
            (block, slice.start, slice.length, slice.extent)
        };
        place(self) == place(other) || self.as_bytes() == other.as_bytes()
    }
}

impl Eq for Slice {}
