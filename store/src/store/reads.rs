//! Reading a store, following it, and asking what it lacks.

use std::sync::Weak;
use std::sync::atomic::Ordering;
use std::time::Duration;

use tasuki_compiler::Name;
use tasuki_compiler::prune::Gaps;

use super::Store;
use crate::check::Checker;
use crate::delivery::{Listener, Observer};
use crate::gaps::GapFinder;
use crate::guard::Undo;
use crate::read::read_without_computing;
use crate::renewal::Surveyor;
use crate::state::StoreState;
use crate::{
    DirectObject, Error, Guard, MissingLink, Moment, PageToFetch, Record, RecordSource, Renewal,
    Selector, Shortfall, Sight, Snapshot, Stats, SubscriberKey,
};

impl Store {
    /// Reads committed data under all layers.
    pub fn read(&self, selector: &Selector) -> Result<Snapshot, Error> {
        self.inspect(|state| (state.readings).read(&state.table, &state.freshness, selector))
    }

    /// The same, if someone holds a snapshot of it that is complete and up to date.
    #[inline]
    pub fn read_held(&self, selector: &Selector) -> Option<Snapshot> {
        let read = |state: &mut StoreState| {
            let held = state.readings.held(&state.table, selector);
            held.filter(|held| !held.has_missing_data())
        };
        self.inspect(read).ok()?
    }

    /// Gives `read` the records of a selector, with no snapshot in between. After `None`, use
    /// [`read`](Self::read).
    pub fn read_direct<R>(
        &self,
        selector: &Selector,
        read: impl FnOnce(&DirectObject<'_>) -> Option<R>,
    ) -> Option<R> {
        let read =
            |state: &mut StoreState| state.readings.read_direct(&state.table, selector, read);
        self.inspect(read).ok()?
    }

    /// Gives `callback` each snapshot that differs from its last, starting from the one returned.
    /// The snapshots of one commit or batch come with the same moment. With `sees_types`, an object
    /// also differs from one of another type that has the same fields.
    pub fn subscribe(
        &self,
        selector: &Selector,
        sees_types: bool,
        callback: impl FnMut(Snapshot, Moment) + Send + 'static,
    ) -> Result<(Guard, Snapshot), Error> {
        let listener = Listener::callback(sees_types, callback);
        let (key, sight) = self.inspect(|state| state.subscribe(selector, listener))?;
        Ok((Guard::new(self, Undo::Unsubscribe(key)), sight.snapshot))
    }

    /// Tells `observer` whenever a selector's snapshot or its [`Need`](crate::Need) changes, until
    /// [`stop_observing`](Self::stop_observing). A key is a fraction of the size of a guard.
    #[inline]
    pub fn observe(
        &self,
        selector: &Selector,
        observer: Weak<dyn Observer>,
    ) -> Result<(SubscriberKey, Sight), Error> {
        self.inspect(|state| state.subscribe(selector, Listener::Observer(observer)))
    }

    /// Observes a selector with no snapshot, and gives what `read` makes of its records. The observer
    /// is told of every change to those. After `None`, use [`observe`](Self::observe).
    #[inline]
    pub fn observe_bare<R>(
        &self,
        selector: &Selector,
        observer: Weak<dyn Observer>,
        read: impl FnOnce(&DirectObject<'_>) -> Option<R>,
    ) -> Option<(SubscriberKey, R)> {
        let observe = |state: &mut StoreState| {
            let (table, freshness) = (&state.table, &state.freshness);
            (state.readings).subscribe_bare(table, freshness, selector, observer, read)
        };
        self.inspect(observe).ok()?
    }

    /// The same for the records as they are now; `read` also says whether its value is a new one.
    /// After `None`, use [`look`](Self::look) for good.
    #[inline]
    pub fn look_bare<R>(
        &self,
        key: SubscriberKey,
        read: impl FnOnce(&DirectObject<'_>) -> Option<(R, bool)>,
    ) -> Option<R> {
        let look = |state: &mut StoreState| {
            let (table, freshness) = (&state.table, &state.freshness);
            let (value, is_new) = state.readings.read_bare(table, freshness, key, read)?;
            state.outbox.snapshots_told += u64::from(is_new);
            Some(value)
        };
        self.inspect(look).ok()?
    }

    /// Ends what [`observe`](Self::observe) began.
    pub fn stop_observing(&self, key: SubscriberKey) {
        self.undo(Undo::Unsubscribe(key));
    }

    /// What an observed selector reads now, and how fresh that is.
    #[inline]
    pub fn look(&self, key: SubscriberKey) -> Result<Sight, Error> {
        self.inspect(|state| (state.readings).look(&state.table, &state.freshness, key))
    }

    /// The selector that is observed under `key`.
    pub fn selector(&self, key: SubscriberKey) -> Result<Selector, Error> {
        self.inspect(|state| state.readings.selector(&state.table, key))
    }

    /// What keeps the store from answering a selector and its fragments. A fetch at or before
    /// `expired` is due again.
    pub fn check(
        &self,
        selector: &Selector,
        expired: Option<Duration>,
    ) -> Result<Shortfall, Error> {
        self.inspect(|state| {
            let mut found = state.check_visible(selector);
            let mut fetched = None;
            if let Some(fetch) = state.roots.last_fetch(&selector.bound.identity) {
                found.due = fetch.is_due || (fetch.time.is_some() && fetch.time <= expired);
                fetched = fetch.time;
            }
            if tasuki_compiler::usage::STORAGE.is_possible()
                && let (None, Some(expired)) = (fetched, expired)
            {
                found.due |= state.has_loaded_from(selector, expired);
            }
            found
        })
    }

    /// The same as [`check`](Self::check), beneath the optimistic layers; `None` if there are none.
    pub fn check_committed(&self, selector: &Selector) -> Result<Option<Shortfall>, Error> {
        self.inspect(|state| {
            (state.layers.len() > 0).then(|| state.check(state.table.committed(), selector))
        })
    }

    /// Where committed data of a query is missing, or was stale by the moment `as_of`.
    pub fn gaps_to_fill(&self, query: &Selector, as_of: Moment) -> Result<Gaps, Error> {
        self.inspect(|state| {
            let finder = GapFinder {
                view: state.table.committed(),
                freshness: &state.freshness,
                as_of,
            };
            let mut gaps = Gaps::default();
            finder.query(query.bound.writer(), &mut gaps);
            gaps
        })
    }

    /// Whether [`allow_pruning`](Self::allow_pruning) holds for a query.
    pub fn may_prune(&self, query: &Name) -> Result<bool, Error> {
        self.inspect(|state| state.roots.may_prune(query).is_some_and(|may| *may))
    }

    /// Whether a selector lacks data only because of an optimistic layer: its record is one that a
    /// layer made up, or it reads as complete without the layers.
    pub fn is_gap_optimistic(&self, selector: &Selector) -> Result<bool, Error> {
        self.inspect(|StoreState { table, layers, .. }| {
            let Some(slot) = selector.find(table).filter(|_| layers.len() > 0) else {
                return false;
            };
            if table.base(slot).record().is_none() {
                return layers.touches(slot);
            }
            let committed = read_without_computing(table.committed(), selector, Some(slot));
            !committed.has_missing_data() && !committed.has_pending_data()
        })
    }

    /// The next page that a query needs, for rows that are stale or incomplete.
    pub fn page_to_fetch(
        &self,
        query: &Selector,
        renewal: &mut Renewal,
    ) -> Result<Option<PageToFetch>, Error> {
        self.inspect(|state| Surveyor::next_page(state, query, renewal))
    }

    /// The object fields that keep a selector from being available.
    pub fn missing_links(&self, selector: &Selector) -> Result<Vec<MissingLink>, Error> {
        self.inspect(|state| {
            let mut checker = Checker::new(state.table.visible(), &state.freshness);
            checker.missing_links = Some(Vec::new());
            if let Some(slot) = selector.find(&state.table) {
                checker.check(selector.bound.writer(), slot);
            }
            checker.missing_links.unwrap_or_default()
        })
    }

    /// Whether a query was found out of date, and has not been answered since.
    pub fn is_outdated(&self, query: &Name) -> Result<bool, Error> {
        self.inspect(|state| (state.roots.last_fetch(query)).is_some_and(|f| f.is_outdated))
    }

    /// Whether anything was invalidated after `moment`.
    pub fn was_invalidated_after(&self, moment: Moment) -> Result<bool, Error> {
        self.inspect(|state| state.freshness.latest_invalidation() > moment)
    }

    /// Whether some response has parts still to come.
    pub fn awaits_parts(&self) -> Result<bool, Error> {
        self.inspect(|state| state.unfinished_responses > 0)
    }

    /// When what a read gives, or its freshness, may last have changed.
    #[inline]
    pub fn last_change(&self) -> Result<Moment, Error> {
        self.inspect(|state| state.readings.last_change())
    }

    /// When the store was last reset. It takes no lock.
    #[inline]
    pub fn last_reset(&self) -> Moment {
        Moment::from_bits(self.0.last_reset.load(Ordering::Acquire))
    }

    /// A moment that is later than all that has happened so far.
    pub fn now(&self) -> Result<Moment, Error> {
        self.inspect(|state| state.clock.tick())
    }

    /// How many commits there have been.
    pub fn commits(&self) -> Result<u64, Error> {
        self.inspect(|state| state.commits)
    }

    /// A copy of one record under all layers.
    pub fn record(&self, id: &str) -> Result<Option<Record>, Error> {
        self.inspect(|StoreState { table, .. }| {
            Some(table.visible().record(table.find(id)?)?.to_record(table))
        })
    }

    /// The type of a record under all layers.
    pub fn type_name(&self, id: &str) -> Result<Option<Name>, Error> {
        self.inspect(|StoreState { table, .. }| {
            Some(table.visible().record(table.find(id)?)?.type_name().clone())
        })
    }

    /// A copy of all records under all layers.
    pub fn records(&self) -> Result<RecordSource, Error> {
        self.inspect(|state| state.table.visible().to_source())
    }

    /// A copy of all records beneath the layers.
    pub fn committed_records(&self) -> Result<RecordSource, Error> {
        self.inspect(|state| state.table.committed().to_source())
    }

    /// A copy of the committed records that may leave the process.
    pub fn export(&self) -> Result<RecordSource, Error> {
        self.inspect(|state| state.export())
    }

    /// Counts of what it holds and has done.
    pub fn stats(&self) -> Result<Stats, Error> {
        self.inspect(|state| state.stats())
    }

    /// Says which of the store's invariants is broken, if one is. From the first call on, every
    /// step of collection is checked as it happens.
    pub fn verify(&self) -> Result<(), String> {
        self.inspect(StoreState::verify)
            .map_err(|error| error.to_string())?
    }
}
