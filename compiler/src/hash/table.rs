//! A table whose user does the hashing, as a list with [`Chains`] to find its items.

use super::chains::Chains;

/// Stands in for hashbrown's, whose methods these are.
pub struct HashTable<T> {
    items: Vec<T>,
    chains: Chains,
}

/// That no item matches.
pub struct Absent;

/// An item, by its place.
pub struct Occupied<'a, T>(&'a mut HashTable<T>, usize);

#[allow(missing_docs)]
impl<T> HashTable<T> {
    pub fn new() -> Self {
        Self {
            items: Vec::new(),
            chains: Chains::default(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.items.iter()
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
    ) -> Result<Occupied<'_, T>, Absent> {
        let (place, _) = self
            .places(hash)
            .find(|found| is_it(found.1))
            .ok_or(Absent)?;
        Ok(Occupied(self, place))
    }

    pub fn insert_unique(&mut self, hash: u64, item: T, _: impl Fn(&T) -> u64) {
        self.chains.push(hash as usize);
        self.items.push(item);
    }
}

impl<T> Default for HashTable<T> {
    fn default() -> Self {
        Self::new()
    }
}

#[allow(missing_docs)]
impl<T> Occupied<'_, T> {
    pub fn remove(self) {
        self.0.chains.swap_remove(self.1);
        self.0.items.swap_remove(self.1);
    }
}
