//! A loader's requests under [`FetchPolicy::missing_only`].

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock, Weak};

use parking_lot::Mutex;
use tasuki_compiler::Plan;
use tasuki_compiler::bind::Bound;
use tasuki_compiler::hash::HashMap;
use tasuki_compiler::prune::Guarded;
use tasuki_compiler::usage::PRUNING;

use super::exchange::Exchange;
use super::loader::Loader;
use super::loads::Extent;
use crate::{Error, FetchPolicy};

/// The guarded form of a query, which is made once for as long as its plan lives.
pub(crate) fn guarded(query: &Bound) -> Option<Arc<Guarded>> {
    /// With its plan, which is held so that no other takes that address.
    type Entry = (Weak<Plan>, Arc<Guarded>);
    static ALL: LazyLock<Mutex<HashMap<usize, Entry>>> = LazyLock::new(Mutex::default);
    let plan = query.owner.plan.as_ref()?;
    let (address, mut all) = (Arc::as_ptr(plan).addr(), ALL.lock());
    if let Some((_, guarded)) = all.get(&address) {
        return Some(guarded.clone());
    }
    all.retain(|_, (plan, _)| plan.strong_count() > 0);
    let guarded = Arc::new(Guarded::new(plan));
    all.insert(address, (Arc::downgrade(plan), guarded.clone()));
    Some(guarded)
}

impl Loader {
    /// Notes the policy of a fetch or a watch that has retained the query. The store remembers it
    /// for the fragments of a fetch, whose repairs come when this loader is gone.
    #[inline(always)]
    pub fn adopt(&self, policy: FetchPolicy) -> Result<(), Error> {
        if policy.prunes() {
            self.prunes.store(true, Relaxed);
            self.env.0.store.allow_pruning(self.identity())?;
        }
        Ok(())
    }

    /// Has the request of `exchange` go with the guarded text, if the policy is on. It does so even
    /// for the whole query, so that a server which takes only known hashes needs to know only one.
    #[inline(always)]
    pub(super) fn prune(&self, exchange: &mut Exchange, extent: Extent) -> Result<(), Error> {
        if PRUNING.is_possible()
            && (self.prunes.load(Relaxed) || self.env.0.store.may_prune(self.identity())?)
        {
            self.guard(exchange, extent)?;
        }
        Ok(())
    }

    fn guard(&self, exchange: &mut Exchange, extent: Extent) -> Result<(), Error> {
        let query = exchange.selector.bound.clone();
        // A page may come by a fragment's own query.
        let is_own = Arc::ptr_eq(&query.linked, &self.query.bound.linked);
        let Some(guarded) = is_own.then(|| guarded(&query)).flatten() else {
            return Ok(());
        };
        let mut part = None;
        if extent == Extent::Missing && !self.env.shortfall(&self.query)?.due {
            let gaps = self
                .env
                .0
                .store
                .gaps_to_fill(&self.query, exchange.sent())?;
            part = guarded.part(&query.owner.variables, gaps);
        }
        exchange.is_pruned = part.is_some();
        exchange.selector.bound = part.unwrap_or_else(|| guarded.whole(&query.owner.variables));
        exchange.unguarded = Some(query);
        Ok(())
    }

    /// Whether the answer to a pruned request has left gaps in what that skipped, because a link
    /// has moved or a list has grown.
    #[inline(always)]
    pub(super) fn has_skipped_too_much(&self, exchange: &Exchange) -> Result<bool, Error> {
        if !PRUNING.is_possible() || !exchange.is_pruned || exchange.has_next() {
            return Ok(false);
        }
        let gaps = self
            .env
            .0
            .store
            .gaps_to_fill(&self.query, exchange.sent())?;
        let guarded = guarded(&self.query.bound);
        Ok(guarded.is_some_and(|guarded| guarded.has_skipped(&exchange.selector.bound, gaps)))
    }
}
