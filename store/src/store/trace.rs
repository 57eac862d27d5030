//! What a store gives to an observer and an inspector.

use std::ops::Range;

use super::Store;
use crate::trace::{
    Found, Gap, Keeper, KeeperSearch, Layer, Privacy, RecordView, Selection, Sink, Wake,
};
use crate::{Error, Selector, SubscriberKey};

impl Store {
    /// Has `sink` told of the writes and collections from now on. Note
    /// [`TRACING`](crate::trace::TRACING) first.
    pub fn trace_to(&self, sink: Box<dyn Sink>) -> Result<(), Error> {
        self.inspect(|state| state.trace.get().start(sink))
    }

    /// Runs `tell` as the sink is run: one call at a time, and refused if it uses the store.
    pub fn as_sink(&self, tell: impl FnOnce()) {
        let locked = self.0.locked.lock();
        // Inside an updater the state is borrowed already, which has the same effect.
        let _borrowed = locked.state.try_borrow_mut();
        crate::call_back(tell);
    }

    /// What has woken these subscribers since this was last called, in the order of the writes.
    pub fn take_wakes(&self, keys: &[SubscriberKey]) -> Result<Vec<Wake>, Error> {
        self.inspect(|state| {
            let all = keys
                .iter()
                .flat_map(|key| state.trace.get().take_wakes(*key));
            let mut wakes = Vec::from_iter(all);
            wakes.sort_by_key(|wake| wake.write);
            wakes.dedup();
            wakes
        })
    }

    /// What is observed under `key`.
    pub fn selection(&self, key: SubscriberKey) -> Result<Option<Selection>, Error> {
        self.inspect(|state| {
            let selector = state.readings.selector(&state.table, key);
            let slot = selector.find(&state.table)?;
            Some(Selection::new(&selector.bound, slot, &Privacy::new(state)))
        })
    }

    /// The first few fields of a query that are missing or stale.
    pub fn gaps(&self, query: &Selector) -> Result<Vec<Gap>, Error> {
        self.inspect(|state| state.gaps(query))
    }

    /// These fields of a record, each list with these items.
    pub fn view_record(
        &self,
        id: &str,
        fields: Range<usize>,
        items: Range<usize>,
    ) -> Result<Option<RecordView>, Error> {
        self.inspect(|state| state.view_record(id, fields, items))
    }

    /// One step of a search for `needle`, which is in lower case; `None` past the last record.
    pub fn search_step(&self, needle: &str, cursor: &mut usize) -> Option<Vec<Found>> {
        self.inspect(|state| state.search_step(needle, cursor))
            .ok()?
    }

    /// What one step of a search finds; `None` once that is over.
    pub fn keepers_step(&self, search: &mut KeeperSearch) -> Option<Vec<Keeper>> {
        self.inspect(|state| search.step(state)).ok()?
    }

    /// The pending optimistic updates, lowest first.
    pub fn layers(&self) -> Result<Vec<Layer>, Error> {
        self.inspect(|state| state.pending_layers())
    }

    /// How many ids are in use.
    pub fn id_count(&self) -> Result<usize, Error> {
        self.inspect(|state| state.table.ids())
    }
}
