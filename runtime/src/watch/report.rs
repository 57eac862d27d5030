//! Telling an observer of a watch's state.

use tasuki_store::Store;

use super::state::{Shown, State};
use super::view::View;
use crate::inspect::{Event, Tracer, WatchState};

/// A watch of a thousand references may have been woken through each of them.
const MOST_WAKES: usize = 8;

impl View {
    /// Reports `shown` for the watch at `address`, unless that is what it showed `before`.
    pub(super) fn report(
        &self,
        tracer: &Tracer,
        store: &Store,
        address: usize,
        before: Option<&Shown>,
        shown: &Shown,
    ) {
        let keys = self.observed.keys();
        // Wakes that have changed nothing must not be blamed for the next state.
        let mut woken_by = store.take_wakes(keys).unwrap_or_default();
        if before == Some(shown) {
            return;
        }
        woken_by.truncate(MOST_WAKES);
        let state = State::<()>::new(shown.clone());
        tracer.tell(Event::Watch(WatchState {
            id: tracer.watch_id(address),
            selection: keys.first().and_then(|key| store.selection(*key).ok()?),
            has_data: shown.condition.value().is_some(),
            is_loading: state.is_loading() || shown.next.is_loading || shown.previous.is_loading,
            is_stale: state.is_stale(),
            error: state.error().cloned(),
            woken_by,
        }));
    }
}
