//! Finding what an earlier frame has started, without allocating.

use std::any::Any;
use std::borrow::Borrow;
use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

use crate::viewers::Viewers;

/// A watch, a mutation's state or a subscription, with the viewports that draw it.
pub(crate) struct Entry<V> {
    pub value: Arc<V>,
    pub viewers: Arc<Viewers>,
}

/// Values on their way out. Dropping one can run the store's callbacks, so it waits for our lock to go.
pub(crate) type Released = Vec<Arc<dyn Send + Sync>>;

/// The entries of one type.
pub(crate) trait Table: Any + Send {
    fn release_unless(&mut self, keep: &dyn Fn(&Viewers) -> bool, released: &mut Released);
}

/// A table in which entries are found by a `Key`.
pub(crate) trait Lookup<Key: ?Sized>: Table + Default {
    type Value;

    fn find(&mut self, key: &Key) -> Option<&Entry<Self::Value>>;

    fn add(&mut self, key: &Key, entry: Entry<Self::Value>);
}

/// For keys that can be hashed, such as references.
pub(crate) type Hashed<K, V> = HashMap<K, Entry<V>>;

impl<K: Send + 'static, V: Send + Sync + 'static> Table for Hashed<K, V> {
    fn release_unless(&mut self, keep: &dyn Fn(&Viewers) -> bool, released: &mut Released) {
        let gone = self.extract_if(|_, entry| !keep(&entry.viewers));
        released.extend(gone.map(|(_, entry)| entry.value as _));
    }
}

impl<Key, K, V> Lookup<Key> for Hashed<K, V>
where
    Key: ToOwned<Owned = K> + Hash + Eq + ?Sized,
    K: Borrow<Key> + Hash + Eq + Send + 'static,
    V: Send + Sync + 'static,
{
    type Value = V;

    fn find(&mut self, key: &Key) -> Option<&Entry<V>> {
        self.get(key)
    }

    fn add(&mut self, key: &Key, entry: Entry<V>) {
        self.insert(key.to_owned(), entry);
    }
}

/// For operations with their options. Variables may hold floats, and so can only be compared.
pub(crate) struct Listed<O, P, V> {
    entries: Vec<(O, P, Entry<V>)>,
    /// A frame mostly asks in the order of the last, so a search that starts here ends at once.
    last_found: usize,
}

impl<O, P, V> Default for Listed<O, P, V> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            last_found: 0,
        }
    }
}

impl<O: Send + 'static, P: Send + 'static, V: Send + Sync + 'static> Table for Listed<O, P, V> {
    fn release_unless(&mut self, keep: &dyn Fn(&Viewers) -> bool, released: &mut Released) {
        let gone = self
            .entries
            .extract_if(.., |(.., entry)| !keep(&entry.viewers));
        released.extend(gone.map(|(.., entry)| entry.value as _));
        self.last_found = 0;
    }
}

impl<O, P, V> Lookup<(&O, P)> for Listed<O, P, V>
where
    O: Clone + PartialEq + Send + 'static,
    P: Copy + PartialEq + Send + 'static,
    V: Send + Sync + 'static,
{
    type Value = V;

    fn find(&mut self, &(operation, options): &(&O, P)) -> Option<&Entry<V>> {
        let mut order = (self.last_found..self.entries.len()).chain(0..self.last_found);
        self.last_found = order.find(|&index| {
            let entry = &self.entries[index];
            entry.1 == options && entry.0 == *operation
        })?;
        Some(&self.entries[self.last_found].2)
    }

    fn add(&mut self, &(operation, options): &(&O, P), entry: Entry<V>) {
        self.entries.push((operation.clone(), options, entry));
    }
}
