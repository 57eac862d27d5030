//! The list type of typed data.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::iter::FusedIterator;
use std::ops::{Index, Range};
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use tasuki_store::part_of;

use super::rows::Rows;

/// An immutable list in typed data. Cloning it copies a pointer.
///
/// When one object in a list changes, the next list shares all the others with this one.
///
/// ```
/// let list = tasuki::List::from_iter([Some(3), None, Some(4)]);
/// assert_eq!(list[0], Some(3));
/// assert_eq!(list.iter().flatten().sum::<i32>(), 7);
/// ```
pub struct List<T>(Items<T>);

enum Items<T> {
    Short(Rows<T>),
    /// Each part with the number of items up to its end.
    Long(Arc<[(usize, Rows<T>)]>),
}

impl<T> List<T> {
    pub(super) fn of_rows(rows: Rows<T>) -> Self {
        Self(Items::Short(rows))
    }

    pub(super) fn of_parts(parts: Vec<(usize, Rows<T>)>) -> Self {
        Self(Items::Long(parts.into()))
    }

    pub(super) fn part(&self, index: usize) -> Option<&Rows<T>> {
        match &self.0 {
            Items::Short(rows) => Some(rows).filter(|_| index == 0),
            Items::Long(parts) => Some(&parts.get(index)?.1),
        }
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        match &self.0 {
            Items::Short(rows) => rows.len(),
            Items::Long(parts) => parts.last().map_or(0, |(end, _)| *end),
        }
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The item at `index`, if the list is that long.
    pub fn get(&self, index: usize) -> Option<&T> {
        match &self.0 {
            Items::Short(rows) => rows.get(index),
            Items::Long(parts) => {
                let (end, rows) = parts.get(part_of(parts, index))?;
                rows.get(index + rows.len() - end)
            }
        }
    }

    /// The first item, if there is one.
    pub fn first(&self) -> Option<&T> {
        self.get(0)
    }

    /// The last item, if there is one.
    pub fn last(&self) -> Option<&T> {
        self.iter().next_back()
    }

    /// Borrows each item in turn.
    pub fn iter(&self) -> ListIter<'_, T> {
        ListIter {
            list: self,
            indexes: 0..self.len(),
        }
    }

    /// Clones the items into a vector.
    pub fn to_vec(&self) -> Vec<T>
    where
        T: Clone,
    {
        self.iter().cloned().collect()
    }

    /// Whether the two are one list in memory, as they are when nothing in it changed between reads.
    pub fn ptr_eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Items::Short(left), Items::Short(right)) => left.is(right),
            (Items::Long(left), Items::Long(right)) => Arc::ptr_eq(left, right),
            _ => false,
        }
    }
}

impl<T> Clone for List<T> {
    fn clone(&self) -> Self {
        Self(match &self.0 {
            Items::Short(rows) => Items::Short(rows.clone()),
            Items::Long(parts) => Items::Long(parts.clone()),
        })
    }
}

impl<T> Default for List<T> {
    fn default() -> Self {
        Self::of_rows(Rows::Block(Arc::default()))
    }
}

impl<T: fmt::Debug> fmt::Debug for List<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self).finish()
    }
}

/// What two lists share is equal without being looked at.
impl<T: PartialEq> PartialEq for List<T> {
    fn eq(&self, other: &Self) -> bool {
        let same = |(left, right): (&T, &T)| std::ptr::eq(left, right) || left == right;
        self.ptr_eq(other) || (self.len() == other.len() && self.iter().zip(other).all(same))
    }
}

impl<T: Eq> Eq for List<T> {}

impl<T: PartialOrd> PartialOrd for List<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.iter().partial_cmp(other)
    }
}

impl<T: Ord> Ord for List<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.iter().cmp(other)
    }
}

impl<T: Hash> Hash for List<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.len().hash(state);
        self.iter().for_each(|item| item.hash(state));
    }
}

impl<T: Serialize> Serialize for List<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::from)
    }
}

impl<T: PartialEq<U>, U, const N: usize> PartialEq<[U; N]> for List<T> {
    fn eq(&self, other: &[U; N]) -> bool {
        self.iter().eq(other)
    }
}

impl<T> Index<usize> for List<T> {
    type Output = T;

    #[track_caller]
    fn index(&self, index: usize) -> &T {
        match self.get(index) {
            Some(item) => item,
            None => panic!(
                "index out of bounds: the len is {} but the index is {index}",
                self.len()
            ),
        }
    }
}

impl<T> From<Vec<T>> for List<T> {
    fn from(items: Vec<T>) -> Self {
        Self::of_rows(Rows::Block(items.into()))
    }
}

impl<T> FromIterator<T> for List<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::of_rows(Rows::Block(items.into_iter().collect()))
    }
}

impl<'a, T> IntoIterator for &'a List<T> {
    type Item = &'a T;
    type IntoIter = ListIter<'a, T>;

    fn into_iter(self) -> ListIter<'a, T> {
        self.iter()
    }
}

/// Gives clones, since other lists may share the items.
impl<T: Clone> IntoIterator for List<T> {
    type Item = T;
    type IntoIter = std::vec::IntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        self.to_vec().into_iter()
    }
}

/// The iterator of [`List::iter`].
#[derive(Debug)]
pub struct ListIter<'a, T> {
    list: &'a List<T>,
    indexes: Range<usize>,
}

impl<T> Clone for ListIter<'_, T> {
    fn clone(&self) -> Self {
        Self {
            list: self.list,
            indexes: self.indexes.clone(),
        }
    }
}

impl<'a, T> Iterator for ListIter<'a, T> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        self.list.get(self.indexes.next()?)
    }

    fn nth(&mut self, n: usize) -> Option<&'a T> {
        self.list.get(self.indexes.nth(n)?)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indexes.size_hint()
    }
}

impl<T> DoubleEndedIterator for ListIter<'_, T> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.list.get(self.indexes.next_back()?)
    }
}

impl<T> ExactSizeIterator for ListIter<'_, T> {}

impl<T> FusedIterator for ListIter<'_, T> {}
