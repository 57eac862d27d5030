//! What lasts until it is dropped.

use std::fmt;

use crate::collect::{RestoredKey, RootKey};
use crate::records::LayerId;
use crate::{Moment, Store, SubscriberKey};

pub(crate) enum Undo {
    Unsubscribe(SubscriberKey),
    Release(RootKey),
    ReleaseRestored(RestoredKey),
    RollBack(LayerId),
    FinishQuery(Moment),
    StopAwaitingParts,
}

/// Undoes a subscription, a retain, a layer or a query's ranking when dropped.
#[must_use]
pub struct Guard {
    store: Store,
    undo: Option<Undo>,
}

/// A request in flight.
#[derive(Debug)]
pub struct Ticket {
    pub(crate) sent: Moment,
    /// For a query, keeps the ranks of newer writes.
    pub(crate) ranking: Option<Guard>,
    /// Whether its data may be as old as the request. That of an event is as new as its arrival.
    pub(crate) dates_from_send: bool,
}

impl Ticket {
    /// When the request was sent.
    pub fn sent(&self) -> Moment {
        self.sent
    }

    /// Lets further answers count from when they arrive.
    pub fn count_from_arrival(&mut self) {
        self.ranking = None;
        self.dates_from_send = false;
    }
}

impl Guard {
    pub(crate) fn new(store: &Store, undo: Undo) -> Self {
        Self {
            store: store.clone(),
            undo: Some(undo),
        }
    }

    /// Leaves the layer that it guards to the caller.
    pub(crate) fn take_layer(&mut self) -> Option<LayerId> {
        let Some(Undo::RollBack(layer)) = self.undo else {
            return None;
        };
        self.undo = None;
        Some(layer)
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        if let Some(undo) = self.undo.take() {
            self.store.undo(undo);
        }
    }
}

impl fmt::Debug for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guard").finish_non_exhaustive()
    }
}
