//! The one clock by which a store orders writes, requests and invalidations.

/// A moment in the life of a store. The default is before everything.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Moment(u64);

impl Moment {
    /// Before everything: the date of restored data, and of an invalidation that never happened.
    pub const BEGINNING: Self = Self(0);

    /// Moves a clock on, and gives the new moment.
    #[inline]
    pub(crate) fn tick(&mut self) -> Self {
        self.0 += 1;
        *self
    }

    /// A number that no other moment of its store has.
    pub fn number(self) -> u64 {
        self.0
    }

    pub(crate) fn to_bits(self) -> u64 {
        self.0
    }

    pub(crate) fn from_bits(bits: u64) -> Self {
        Self(bits)
    }
}
