//! A table whose user does the hashing, as a list with [`Chains`] to find its items.

use super::chains::Chains;

/// Stands in for hashbrown's, whose methods these are.
pub struct HashTable<T> {
    items: Vec<T>,
    chains: Chains,
}

/// The outcome of a search that is about to change the table.
#[allow(missing_docs)]
pub enum TableEntry<'a, T> {
    Occupied(Occupied<'a, T>),
    Vacant(Vacant<'a, T>),
}

/// An item, by its place.
pub struct Occupied<'a, T>(&'a mut HashTable<T>, usize);

/// Room for an item, by its hash.
pub struct Vacant<'a, T>(&'a mut HashTable<T>, u64);

#[allow(missing_docs, clippy::len_without_is_empty)]
impl<T> HashTable<T> {
    pub fn new() -> Self {
        Self {
            items: Vec::new(),
            chains: Chains::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn reserve(&mut self, more: usize, _: impl Fn(&T) -> u64) {
        self.items.reserve(more);
        self.chains.reserve(more);
    }

    fn places(&self, hash: u64) -> impl Iterator<Item = (usize, &T)> {
        let mut previous = None;
        std::iter::from_fn(move || {
            let place = self.chains.next(hash as usize, previous)?;
            previous = Some(place);
            Some((place, self.items.get(place)?))
        })
    }

    pub fn iter_hash(&self, hash: u64) -> impl Iterator<Item = &T> {
        self.places(hash).map(|found| found.1)
    }

    pub fn find(&self, hash: u64, is_it: impl Fn(&T) -> bool) -> Option<&T> {
        self.iter_hash(hash).find(|item| is_it(item))
    }

    pub fn find_entry(
        &mut self,
        hash: u64,
        is_it: impl Fn(&T) -> bool,
    ) -> Result<Occupied<'_, T>, Vacant<'_, T>> {
        let found = self.places(hash).find(|found| is_it(found.1));
        match found.map(|found| found.0) {
            Some(place) => Ok(Occupied(self, place)),
            None => Err(Vacant(self, hash)),
        }
    }

    pub fn entry(
        &mut self,
        hash: u64,
        is_it: impl Fn(&T) -> bool,
        _: impl Fn(&T) -> u64,
    ) -> TableEntry<'_, T> {
        (self.find_entry(hash, is_it)).map_or_else(TableEntry::Vacant, TableEntry::Occupied)
    }

    pub fn insert_unique(&mut self, hash: u64, item: T, _: impl Fn(&T) -> u64) {
        Vacant(self, hash).insert(item);
    }
}

impl<T> Default for HashTable<T> {
    fn default() -> Self {
        Self::new()
    }
}

#[allow(missing_docs)]
impl<T> Occupied<'_, T> {
    pub fn get(&self) -> &T {
        &self.0.items[self.1]
    }

    pub fn remove(self) {
        self.0.chains.swap_remove(self.1);
        self.0.items.swap_remove(self.1);
    }
}

#[allow(missing_docs)]
impl<T> Vacant<'_, T> {
    pub fn insert(self, item: T) {
        self.0.chains.push(self.1 as usize);
        self.0.items.push(item);
    }
}
