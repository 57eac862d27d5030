//! Everything that a history acts on, and the questions that several checks ask of it.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use tasuki::Clock;

use crate::app::{App, Ask, Guess, ShownList};
use crate::disk::Disk;
use crate::history::History;
use crate::ledger::Ledger;
use crate::model::{Filter, RowId, Tick};
use crate::script::{Optimism, Setup, Slot};
use crate::server::Server;
use crate::wire::Wire;

pub struct World<'a> {
    pub setup: Setup,
    pub server: Server,
    pub wire: Wire,
    pub disk: Disk,
    pub app: App,
    pub ledger: Ledger,
    pub owed: BTreeMap<Slot, Owed>,
    pub history: &'a mut History,
    /// The moment of the step that is being taken.
    pub now: Tick,
    pub last_reset: Tick,
    /// When a request last failed.
    pub last_failure: Option<Tick>,
    /// Whether a query has failed since the last reset, after which views may stay stale.
    pub has_failed_query: bool,
    pub is_offline: bool,
}

/// The rows that a pane's list must hold until it is started over or they are removed.
#[derive(Default)]
pub struct Owed {
    pub filter: Filter,
    /// The rows that it has shown.
    pub loaded: BTreeSet<RowId>,
    /// The rows that were inserted, or came in a page that it asked for. They are due at rest.
    pub promised: BTreeSet<RowId>,
}

impl World<'_> {
    pub fn new(setup: Setup, history: &mut History) -> World<'_> {
        let (wire, disk) = (Wire::default(), Disk::default());
        World {
            setup,
            server: Server::new(setup.rows),
            app: App::new(setup, &wire.network, &disk.storage),
            wire,
            disk,
            ledger: Ledger::default(),
            owed: BTreeMap::new(),
            history,
            now: Tick::default(),
            last_reset: Tick::default(),
            last_failure: None,
            has_failed_query: false,
            is_offline: false,
        }
    }

    pub fn time(&self) -> Duration {
        self.wire.network.clock().now()
    }

    /// The moment of the requests that the present step causes.
    pub fn just_after(&self) -> Tick {
        self.now.next()
    }

    /// Whether nothing is in flight and nothing is guessed. Events that have not arrived do not
    /// count, as the app knows nothing of them.
    pub fn is_at_rest(&self) -> bool {
        self.wire.flights.is_empty() && !self.app.holds_mutations() && !self.disk.is_slow
    }

    /// Whether a user's refetch is under way, so that a list may start over at any moment.
    pub fn is_restarting(&self) -> bool {
        self.app
            .awaited
            .iter()
            .any(|awaited| awaited.ask.may_restart())
            || self.wire.flights.iter().any(|flight| flight.may_restart)
    }

    /// Notes that something has happened that could move the end of a list under a waiting page.
    pub fn disturb_pages(&mut self) {
        for awaited in &mut self.app.awaited {
            if let Ask::Page(page) = &mut awaited.ask {
                page.only_awaits_refresh = false;
            }
        }
    }

    pub fn has_guess_about(&self, row: RowId) -> bool {
        self.app.guesses().any(|guess| guess.row() == Some(row))
    }

    /// Whether an optimistic update may leave a gap, so that a view holds on to its last value.
    pub fn has_partial_guess(&self) -> bool {
        self.app.guesses().any(|guess| match guess {
            // A guess gives no more fields than its mutation selects.
            Guess::Added(optimism) => {
                *optimism != Optimism::Whole || !self.setup.inserts_whole_rows
            }
            Guess::Removed(_) => false,
            // Renaming a row that was deleted meanwhile brings it back with only a name.
            Guess::Renamed(row, _) => self.ledger.lists.deletion(*row).is_some(),
        })
    }

    /// The rows of `list` whose place in it is beyond doubt, as they are shown.
    ///
    /// An inserted row has no such place: one that is appended sits before the pages that are loaded
    /// later. Nor has a row that is gone, which the pages around it no longer mention.
    pub fn landmarks(&self, list: &ShownList) -> Vec<RowId> {
        let lists = &self.ledger.lists;
        let is_landmark = |&row: &RowId| {
            !self.server.is_gone(row)
                && !lists.was_inserted(row)
                && lists.claims(list.filter, row, &self.server).is_undisputed()
        };
        list.rows.iter().copied().filter(is_landmark).collect()
    }
}
