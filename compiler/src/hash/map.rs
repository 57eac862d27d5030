//! A map that is a list of its entries, with [`Chains`] to find them.

use std::borrow::Borrow;
use std::fmt;
use std::hash::Hash;

use super::chains::{Chains, hash};

/// Stands in for hashbrown's, whose methods these are.
#[derive(Clone)]
pub struct HashMap<K, V> {
    entries: Vec<(K, V)>,
    chains: Chains,
}

/// A key that is being looked up in order to change its value.
pub struct Entry<'a, K, V> {
    map: &'a mut HashMap<K, V>,
    key: K,
}

#[allow(missing_docs)]
impl<K, V> HashMap<K, V> {
    pub fn new() -> Self {
        Self {
            entries: Vec::new(),
            chains: Chains::default(),
        }
    }

    pub fn with_capacity(capacity: usize) -> Self {
        let mut map = Self::new();
        map.reserve(capacity);
        map
    }

    pub fn reserve(&mut self, more: usize) {
        self.entries.reserve(more);
        self.chains.reserve(more);
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn iter(&self) -> Iter<'_, K, V> {
        Iter(self.entries.iter())
    }

    pub fn keys(&self) -> impl ExactSizeIterator<Item = &K> + Clone {
        self.entries.iter().map(|entry| &entry.0)
    }

    pub fn values(&self) -> impl ExactSizeIterator<Item = &V> + Clone {
        self.entries.iter().map(|entry| &entry.1)
    }

    pub fn values_mut(&mut self) -> impl ExactSizeIterator<Item = &mut V> {
        self.entries.iter_mut().map(|entry| &mut entry.1)
    }

    pub fn into_values(self) -> impl ExactSizeIterator<Item = V> {
        self.entries.into_iter().map(|entry| entry.1)
    }

    pub fn drain(&mut self) -> std::vec::IntoIter<(K, V)> {
        std::mem::take(self).into_iter()
    }

    pub fn clear(&mut self) {
        self.chains.clear();
        self.entries.clear();
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        let mut place = 0;
        while let Some((key, value)) = self.entries.get_mut(place) {
            if keep(key, value) {
                place += 1;
            } else {
                self.take(place);
            }
        }
    }

    fn take(&mut self, place: usize) -> V {
        self.chains.swap_remove(place);
        self.entries.swap_remove(place).1
    }

    fn push(&mut self, hash: usize, key: K, value: V) {
        self.chains.push(hash);
        self.entries.push((key, value));
    }

    /// The place and the value of `key`, or else its hash.
    fn find<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Result<(usize, &V), usize>
    where
        K: Borrow<Q>,
    {
        let (hash, mut previous) = (hash(key), None);
        while let Some(place) = self.chains.next(hash, previous) {
            match self.entries.get(place) {
                Some((held, value)) if held.borrow() == key => return Ok((place, value)),
                _ => previous = Some(place),
            }
        }
        Err(hash)
    }

    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        Some(self.find_in_any(key)?.1)
    }

    pub fn get_mut<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Borrow<Q>,
    {
        let (place, _) = self.find_in_any(key)?;
        Some(&mut self.entries.get_mut(place)?.1)
    }

    pub fn contains_key<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.find_in_any(key).is_some()
    }

    pub fn remove<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let (place, _) = self.find_in_any(key)?;
        Some(self.take(place))
    }

    /// Most of a store's maps are empty most of the time, and then nothing need be hashed.
    fn find_in_any<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<(usize, &V)>
    where
        K: Borrow<Q>,
    {
        if self.is_empty() {
            return None;
        }
        self.find(key).ok()
    }
}

#[allow(missing_docs)]
impl<K: Hash + Eq, V> HashMap<K, V> {
    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        match self.find(&key) {
            Ok((place, _)) => Some(std::mem::replace(&mut self.entries[place].1, value)),
            Err(hash) => {
                self.push(hash, key, value);
                None
            }
        }
    }

    pub fn entry(&mut self, key: K) -> Entry<'_, K, V> {
        Entry { map: self, key }
    }
}

#[allow(missing_docs)]
impl<'a, K: Hash + Eq, V> Entry<'a, K, V> {
    pub fn or_insert_with(self, make: impl FnOnce() -> V) -> &'a mut V {
        let Self { map, key } = self;
        let place = match map.find(&key) {
            Ok((place, _)) => place,
            Err(hash) => {
                map.push(hash, key, make());
                map.len() - 1
            }
        };
        &mut map.entries[place].1
    }

    pub fn or_insert(self, value: V) -> &'a mut V {
        self.or_insert_with(|| value)
    }

    pub fn or_default(self) -> &'a mut V
    where
        V: Default,
    {
        self.or_insert_with(V::default)
    }
}

/// The entries of a map.
#[derive(Clone)]
pub struct Iter<'a, K, V>(std::slice::Iter<'a, (K, V)>);

impl<'a, K, V> Iterator for Iter<'a, K, V> {
    type Item = (&'a K, &'a V);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|(key, value)| (key, value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<'a, K, V> IntoIterator for &'a HashMap<K, V> {
    type Item = (&'a K, &'a V);
    type IntoIter = Iter<'a, K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K, V> IntoIterator for HashMap<K, V> {
    type Item = (K, V);
    type IntoIter = std::vec::IntoIter<(K, V)>;

    fn into_iter(self) -> Self::IntoIter {
        self.entries.into_iter()
    }
}

impl<K, V> Default for HashMap<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: Hash + Eq, V> Extend<(K, V)> for HashMap<K, V> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        for (key, value) in entries {
            self.insert(key, value);
        }
    }
}

impl<K: Hash + Eq, V> FromIterator<(K, V)> for HashMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Self::new();
        map.extend(entries);
        map
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for HashMap<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    /// Eight keys have each hash.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
    struct Key(u64);

    impl Hash for Key {
        fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
            (self.0 / 8).hash(state);
        }
    }

    #[test]
    fn agrees_with_a_standard_map() {
        for keys in [3, 12, 40, 1000] {
            let (mut map, mut model, mut random) = (HashMap::new(), BTreeMap::new(), keys);
            for step in 0..20_000_u64 {
                random = u64::wrapping_mul(random, 6_364_136_223_846_793_005).wrapping_add(1);
                let key = Key((random >> 40) % keys);
                match (random >> 24) % 1000 {
                    0 if step % 8 == 0 => {
                        map.clear();
                        model.clear();
                    }
                    0..4 => {
                        map.retain(|_, value| *value % 3 > 0);
                        model.retain(|_, value| *value % 3 > 0);
                    }
                    4..300 => assert_eq!(map.insert(key, step), model.insert(key, step)),
                    300..500 => assert_eq!(
                        map.entry(key).or_insert(step),
                        model.entry(key).or_insert(step)
                    ),
                    500..800 => assert_eq!(map.remove(&key), model.remove(&key)),
                    _ => assert_eq!(map.get(&key), model.get(&key)),
                }
                assert_eq!(map.len(), model.len());
            }
            assert_eq!(BTreeMap::from_iter(map), model);
        }
    }
}
