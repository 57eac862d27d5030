//! An immutable slice behind one thin pointer, which keeps a value at two words.

use std::fmt;
use std::ops::Deref;

use triomphe::{Arc, HeaderWithLength, ThinArc};

/// Gives a value to a place that still has its default, which owns nothing. Assigning would first
/// call the code that drops any kind of value, and build the new one aside in the meantime.
#[cfg_attr(not(optimize_for_size), inline(always))]
pub(crate) fn fill<T: Default>(place: &mut T, value: T) {
    std::mem::forget(std::mem::replace(place, value));
}

/// A slice whose items `fill` sets where they are, starting from their default. An enum that is
/// returned and then moved has its parts written and read back whole, which stalls a processor.
#[cfg_attr(not(optimize_for_size), inline(always))]
pub(crate) fn filled<H, T: Default>(
    header: H,
    length: usize,
    fill: impl FnOnce(&mut [T]),
) -> ThinArc<H, T> {
    let blanks = (0..length).map(|_| T::default());
    let mut all = Arc::from_header_and_iter(HeaderWithLength::new(header, length), blanks);
    if let Some(all) = Arc::get_mut(&mut all) {
        fill(&mut all.slice);
    }
    Arc::into_thin(all)
}

pub(crate) struct Shared<T>(ThinArc<(), T>);

impl<T> Shared<T> {
    /// Builds it in place.
    #[inline]
    pub fn new(items: impl ExactSizeIterator<Item = T>) -> Self {
        Self(ThinArc::from_header_and_iter((), items))
    }

    /// See [`filled`].
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn filled(length: usize, fill: impl FnOnce(&mut [T])) -> Self
    where
        T: Default,
    {
        Self(filled((), length, fill))
    }

    #[inline]
    pub fn is(&self, other: &Self) -> bool {
        self.0.ptr() == other.0.ptr()
    }
}

impl<T> Clone for Shared<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Default for Shared<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<T> Deref for Shared<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.0.slice
    }
}

impl<T> From<Vec<T>> for Shared<T> {
    fn from(items: Vec<T>) -> Self {
        Self::new(items.into_iter())
    }
}

impl<T> FromIterator<T> for Shared<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Vec::from_iter(items).into()
    }
}

impl<T: PartialEq> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        self.is(other) || **self == **other
    }
}

impl<T: fmt::Debug> fmt::Debug for Shared<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
