//! Lists in a snapshot. A long one is made of parts, so that the next snapshot can share all those
//! that a new page or a changed row has left alone.

use std::sync::{Arc, OnceLock};

use super::data::{Data, Repr, all_equal};
use crate::shared::Shared;

/// How many stored items make a part. It has fewer if some of them are deleted.
pub(super) const PART: usize = 64;

pub(super) struct LongList {
    /// Each with the number of items up to its end.
    parts: Box<[(usize, Shared<Data>)]>,
    /// A copy in one piece, made when someone asks for a slice.
    whole: OnceLock<Box<[Data]>>,
}

/// The index of the part that has the item at `index`, given where each of `parts` ends.
#[inline]
pub fn part_of<P>(parts: &[(usize, P)], index: usize) -> usize {
    let earliest = index / PART;
    match parts.get(earliest..) {
        Some([(end, _), ..]) if index < *end => earliest,
        later => {
            earliest
                + later
                    .unwrap_or_default()
                    .partition_point(|part| part.0 <= index)
        }
    }
}

impl LongList {
    #[inline]
    pub fn get(&self, index: usize) -> Option<&Data> {
        let (end, items) = self.parts.get(part_of(&self.parts, index))?;
        items.get(index + items.len() - end)
    }

    pub fn as_slice(&self) -> &[Data] {
        let items = self.parts.iter().flat_map(|(_, items)| items.iter());
        self.whole.get_or_init(|| items.cloned().collect())
    }
}

/// How tasuki's other crates walk a list. As methods of [`Data`] itself, these would hide those of
/// an app's own traits.
pub trait ListParts {
    /// One part. Two lists that share a part have it at one address.
    fn part(&self, index: usize) -> Option<&[Data]>;

    /// How many items it has; `None` if it is no list.
    fn list_length(&self) -> Option<usize>;

    /// Its items; nothing if it is no list.
    fn items(&self) -> impl Iterator<Item = &Data> {
        (0..).map_while(|index| self.part(index)).flatten()
    }
}

#[doc(hidden)]
impl ListParts for Data {
    #[inline]
    fn part(&self, index: usize) -> Option<&[Data]> {
        self.shared_part(index).map(|items| &**items)
    }

    fn list_length(&self) -> Option<usize> {
        match &self.0 {
            Repr::List(items) => Some(items.len()),
            Repr::LongList(list) => Some(list.parts.last()?.0),
            _ => None,
        }
    }
}

impl Data {
    pub(super) fn long_list(parts: impl Iterator<Item = Shared<Data>>) -> Self {
        let mut end = 0;
        let parts = parts.map(|items| {
            end += items.len();
            (end, items)
        });
        Self(Repr::LongList(Arc::new(LongList {
            parts: parts.collect(),
            whole: OnceLock::new(),
        })))
    }

    pub(super) fn shared_part(&self, index: usize) -> Option<&Shared<Data>> {
        match &self.0 {
            Repr::List(items) => Some(items).filter(|_| index == 0),
            Repr::LongList(list) => Some(&list.parts.get(index)?.1),
            _ => None,
        }
    }

    pub(super) fn equals_list<const TYPES: bool>(&self, other: &Self) -> bool {
        let (mut index, length) = (0, self.list_length());
        if length != other.list_length() {
            return false;
        }
        let mut compared = 0;
        while let Some((these, those)) = self.part(index).zip(other.part(index))
            && these.len() == those.len()
        {
            if !std::ptr::eq(these, those) && !all_equal::<TYPES>(these, those) {
                return false;
            }
            (index, compared) = (index + 1, compared + these.len());
        }
        (compared..length.unwrap_or(0)).all(|index| self[index].equals::<TYPES>(&other[index]))
    }
}
