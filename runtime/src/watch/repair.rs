//! Having data fetched that is incomplete or stale. A watch asks each time that it looks, and the
//! loaders decide whether another request could help, so no moment to ask can be missed.

use std::sync::Arc;

use serde_json::Map;
use tasuki_store::{Moment, Need, Selector, SubscriberKey};

use super::observed::Context;
use crate::Error;
use crate::requests::{Interest, Loader, Wish, refetch_query};

/// A loader that a watch has turned to for what it lacks.
pub(super) struct Source {
    pub interest: Interest,
    /// When it turned to it. A failure from before is another view's.
    pub since: Moment,
    is_needed: bool,
}

/// A fragment's watch has none while its data is whole, so that polling a list does not disturb its rows.
#[derive(Default)]
pub(super) struct Sources(Vec<Source>);

impl Sources {
    pub fn iter(&self) -> impl Iterator<Item = &Source> {
        self.0.iter()
    }

    /// Asks for what each of the selectors needs, unless the watch `is_busy` with a request of its
    /// own that may bring it.
    pub fn repair(
        &mut self,
        context: &Context<'_>,
        needs: &[(SubscriberKey, Need)],
        is_busy: bool,
    ) -> Result<(), Error> {
        for source in &mut self.0 {
            source.is_needed = is_busy && !needs.is_empty();
        }
        for (key, need) in needs.iter().filter(|_| !is_busy) {
            self.repair_one(context, *key, need)?;
        }
        // A first part may have brought all that it lacked, but letting go would cancel the rest.
        (self.0).retain(|source| source.is_needed || source.interest.loader.is_loading());
        Ok(())
    }

    /// The query that the data came from goes first, since all its fragments share that request.
    fn repair_one(
        &mut self,
        context: &Context<'_>,
        key: SubscriberKey,
        need: &Need,
    ) -> Result<(), Error> {
        let selector = context.store().selector(key)?;
        if let Some(owner) = Loader::of_owner(context.env, &selector.bound) {
            self.turn_to(context, &owner)?;
            if owner.is_loading() {
                return Ok(());
            }
            if !is_worth_fetching(context, &owner, key, need)? {
                return owner.recall_unfetched(need);
            }
            if owner.repair(need)? {
                return Ok(());
            }
            if owner
                .status()
                .last
                .is_some_and(|last| last.outcome.failure.is_some())
            {
                return Ok(());
            }
        }
        // A row that has left its list can still be fetched alone, if it is `@refetchable`.
        if has_query_of_its_own(&selector) && !context.store().is_gap_optimistic(&selector)? {
            let own = Loader::of(
                context.env,
                &refetch_query(context.env, &selector, Map::new())?,
            );
            self.turn_to(context, &own)?;
            own.repair(need)?;
        }
        Ok(())
    }

    fn turn_to(&mut self, context: &Context<'_>, loader: &Arc<Loader>) -> Result<(), Error> {
        match (self.0.iter_mut()).find(|source| Arc::ptr_eq(&source.interest.loader, loader)) {
            Some(source) => source.is_needed = true,
            None => self.0.push(Source {
                interest: loader.observe(&context.observer(), Wish::Load),
                since: context.store().now()?,
                is_needed: true,
            }),
        }
        Ok(())
    }
}

/// Whether a load of `owner` could bring what a selector lacks. The store has the watch look again
/// when a layer or an unfinished response is gone.
pub(super) fn is_worth_fetching(
    context: &Context<'_>,
    owner: &Loader,
    key: SubscriberKey,
    need: &Need,
) -> Result<bool, Error> {
    let store = context.store();
    if owner.is_offline() || owner.is_whole_beneath_layers()? {
        return Ok(false);
    }
    if need.is_stale {
        return Ok(true);
    }
    // What is deferred may be on its way in the answer to a page or a mutation.
    let is_only_deferred = !store.look(key)?.snapshot.has_missing_data();
    if is_only_deferred && store.awaits_parts()? {
        return Ok(false);
    }
    Ok(!store.is_gap_optimistic(&store.selector(key)?)?)
}

/// Whether it is `@refetchable`, and did not come from that very query.
fn has_query_of_its_own(fragment: &Selector) -> bool {
    let owner = fragment.bound.owner.plan.as_ref();
    let owner_name = owner.and_then(|plan| plan.root.definition.name.as_ref());
    let refetch = fragment.bound.definition().refetchable();
    refetch.is_some_and(|refetch| owner_name != Some(&refetch.query_name))
}
