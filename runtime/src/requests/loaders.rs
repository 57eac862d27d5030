//! Finding the one loader of a query.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use tasuki_compiler::Name;
use tasuki_compiler::hash::HashMap;

use super::loader::Loader;
use crate::Error;

/// The loaders that anything holds, by the identity of their query.
#[derive(Default)]
pub(crate) struct Loaders(Mutex<HashMap<Name, Weak<Loader>>>);

impl Loaders {
    pub fn get(&self, query: &Name) -> Option<Arc<Loader>> {
        self.0.lock().get(query)?.upgrade()
    }

    pub(super) fn get_or_add(&self, query: &Name, new: impl FnOnce() -> Loader) -> Arc<Loader> {
        let mut all = self.0.lock();
        let entry = all.entry(query.clone()).or_default();
        entry.upgrade().unwrap_or_else(|| {
            let loader = Arc::new(new());
            *entry = Arc::downgrade(&loader);
            loader
        })
    }

    /// Another thread may have given the query a new loader while this one was being dropped.
    pub(super) fn remove(&self, loader: &Loader) {
        let mut all = self.0.lock();
        let is_this = |held: &Weak<Loader>| std::ptr::eq(held.as_ptr(), loader);
        if all.get(loader.identity()).is_some_and(is_this) {
            all.remove(loader.identity());
        }
    }

    pub(super) fn all(&self) -> impl Iterator<Item = Arc<Loader>> + use<> {
        let all: Vec<_> = self.0.lock().values().cloned().collect();
        all.into_iter().filter_map(|loader| loader.upgrade())
    }

    /// Ends every load, and forgets that there were any.
    pub fn cancel_all(&self) {
        self.all().for_each(|loader| loader.cancel());
    }

    /// Loads again each watched query whose last load failed. Call it inside a batch.
    pub fn retry_failed(&self) -> Result<(), Error> {
        self.all().try_for_each(|loader| loader.retry_if_failed())
    }

    /// Has the watches look again of each query with `text` in its variables.
    pub fn announce_mentions_of(&self, text: &str) {
        for loader in self.all().filter(|loader| loader.identity().contains(text)) {
            loader.announce();
        }
    }
}
