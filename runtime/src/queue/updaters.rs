//! The updaters of queued mutations. A closure cannot be saved, so they are found by the name of
//! their operation.

use std::sync::Arc;

use serde_json::{Map, Value};
use tasuki_compiler::hash::HashMap;

use super::entry::Entry;
use crate::{EnvironmentBuilder, Error, Snapshot, Transaction};

type Variables = Map<String, Value>;
type Optimistic = dyn Fn(&mut Transaction<'_>, &Variables) -> Result<(), Error> + Send + Sync;
type Final = dyn Fn(&mut Transaction<'_>, &Variables, &Snapshot) -> Result<(), Error> + Send + Sync;

#[derive(Default)]
pub(crate) struct Updaters {
    optimistic: HashMap<String, Arc<Optimistic>>,
    on_answer: HashMap<String, Arc<Final>>,
}

impl Updaters {
    pub(super) fn optimistic(&self, entry: &Entry) -> Option<Arc<Optimistic>> {
        self.optimistic.get(entry.name.as_ref()?).cloned()
    }

    pub(super) fn on_answer(&self, entry: &Entry) -> Option<Arc<Final>> {
        self.on_answer.get(entry.name.as_ref()?).cloned()
    }
}

impl EnvironmentBuilder {
    /// What [`Mutation::optimistic_update`](crate::Mutation::optimistic_update) is to other
    /// mutations, for each [queued](crate::Mutation::enqueue) one called `operation`, from whichever
    /// run or process. `updater` is given its variables.
    pub fn queued_optimistic_update(
        mut self,
        operation: &str,
        updater: impl Fn(&mut Transaction<'_>, &Map<String, Value>) -> Result<(), Error>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let all = &mut self.storage.get().updaters.optimistic;
        all.insert(operation.to_owned(), Arc::new(updater));
        self
    }

    /// The same for [`Mutation::update`](crate::Mutation::update). `updater` is given the variables
    /// and the response's data, untyped because an earlier version of the app may have selected it.
    pub fn queued_update(
        mut self,
        operation: &str,
        updater: impl Fn(&mut Transaction<'_>, &Map<String, Value>, &Snapshot) -> Result<(), Error>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let all = &mut self.storage.get().updaters.on_answer;
        all.insert(operation.to_owned(), Arc::new(updater));
        self
    }
}
