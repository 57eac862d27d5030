//! Looking into a store without disturbing it.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Weak};

use tasuki_store::trace::KeeperSearch;

use super::{Found, Keeper, Layer, RecordView};
use crate::Environment;
use crate::environment::Shared;

/// Looks into an environment's store. It never retains, fetches or writes, and does not keep the
/// environment alive. Once that is dropped, and inside an updater or an observer, it finds nothing.
///
/// Like an [export](Environment::export), it leaves out what only a mutation or a subscription has
/// brought and no query reaches.
#[derive(Clone)]
pub struct Probe(Weak<Shared>);

impl Probe {
    pub(super) fn new(env: &Environment) -> Self {
        Self(Arc::downgrade(&env.0))
    }

    /// The environment, unless it has been dropped.
    pub fn environment(&self) -> Option<Environment> {
        self.0.upgrade().map(Environment)
    }

    /// As [`Stats::ids`](crate::Stats::ids), in constant time.
    pub fn id_count(&self) -> usize {
        let count = self.0.upgrade().and_then(|env| env.store.id_count().ok());
        count.unwrap_or_default()
    }

    /// The `fields` of a record, counted from 0, each list with only its `items`. A list inside a
    /// list has as many items, from its first.
    pub fn record(
        &self,
        id: &str,
        fields: Range<usize>,
        items: Range<usize>,
    ) -> Option<RecordView> {
        self.0
            .upgrade()?
            .store
            .view_record(id, fields, items)
            .ok()?
    }

    /// The records that have `text`, in any letter case, in their id, their type or a string field.
    ///
    /// Each item is what one step has found, which may be nothing. A step looks at a few thousand
    /// records, and the store is free between steps.
    pub fn search(&self, text: &str) -> impl Iterator<Item = Vec<Found>> + Send + use<> {
        let (env, needle, mut cursor) = (self.0.clone(), text.to_lowercase(), 0);
        std::iter::from_fn(move || env.upgrade()?.store.search_step(&needle, &mut cursor)).fuse()
    }

    /// All that keeps a record from being collected, in steps as those of [`search`](Self::search).
    /// If they find nothing, the next collection takes the record.
    pub fn keepers(&self, id: &str) -> impl Iterator<Item = Vec<Keeper>> + Send + use<> {
        let (env, mut search) = (self.0.clone(), KeeperSearch::new(id));
        std::iter::from_fn(move || env.upgrade()?.store.keepers_step(&mut search)).fuse()
    }

    /// The pending optimistic updates, lowest first.
    pub fn layers(&self) -> Vec<Layer> {
        let layers = self.0.upgrade().and_then(|env| env.store.layers().ok());
        layers.unwrap_or_default()
    }
}

impl fmt::Debug for Probe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Probe").finish_non_exhaustive()
    }
}
