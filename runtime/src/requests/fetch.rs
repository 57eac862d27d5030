//! Getting a query's data once.

use std::sync::Arc;

use tasuki_store::Selector;

use super::{Loader, Reply};
use crate::network::OperationKind;
use crate::operation::root_selector;
use crate::{Availability, Committed, Environment, Error, Fetched, Guard, Output, ToOperation};

/// Whether a query is answered from the store, from the network, or both.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FetchPolicy {
    /// From the store if its data is all there and fresh, otherwise from the network.
    #[default]
    StoreOrNetwork,
    /// From the store if its data is all there, and from the network in any case.
    StoreAndNetwork,
    /// From the network, whatever the store holds.
    NetworkOnly,
    /// From the store, fresh or not. Nothing is ever sent.
    StoreOnly,
}

/// What a policy makes of the store's contents.
pub(crate) struct Decision {
    pub sends: bool,
    /// Whether the store's data may be shown until the network has answered.
    pub shows: bool,
    pub stale: bool,
}

impl Environment {
    /// Gets a query's data from the store if it is all there and fresh, or else from the network.
    ///
    /// Equal queries in flight share one request. With `@defer` or `@stream` the reply waits for the
    /// last part; [`watch`](Self::watch) shows each as it comes.
    ///
    /// The reply fails if the request does, or if the server sends errors and no data. Errors beside
    /// data are in [`Fetched::errors`].
    #[must_use = "dropping the reply cancels the request"]
    pub fn fetch<O: ToOperation>(&self, query: O) -> Reply<Fetched<O::Output>> {
        self.fetch_with(query, FetchPolicy::default())
    }

    /// The same as [`fetch`](Self::fetch), under another policy.
    ///
    /// With [`StoreAndNetwork`](FetchPolicy::StoreAndNetwork), stored data is given at once and the
    /// request goes on for as long as that is held.
    #[must_use = "dropping the reply cancels the request"]
    pub fn fetch_with<O: ToOperation>(
        &self,
        query: O,
        policy: FetchPolicy,
    ) -> Reply<Fetched<O::Output>> {
        let started = query.to_operation().and_then(|query| {
            let query = query.expect_kind(OperationKind::Query)?;
            self.batch(|| self.start_fetch(root_selector(&query.bound), policy))?
        });
        started.unwrap_or_else(|error| Reply::ready(self, Err(error)))
    }

    fn start_fetch<T: Output>(
        &self,
        query: Selector,
        policy: FetchPolicy,
    ) -> Result<Reply<Fetched<T>>, Error> {
        let retained = Arc::new(self.0.store.retain(&query)?);
        let decision = self.decide(&query, policy)?;
        let loader = Loader::of(self, &query.bound);
        if decision.sends {
            loader.load();
        }
        if decision.shows && !(decision.stale && policy == FetchPolicy::StoreOrNetwork) {
            let held = Arc::new((retained, decision.sends.then_some(loader)));
            return Ok(Reply::ready(
                self,
                self.fetched(&query, Committed::default(), held),
            ));
        }
        let (responder, reply) = Reply::channel(self);
        // The waiter may outlive the reply, and must not retain the query then.
        let (env, still_wanted) = (self.clone(), Arc::downgrade(&retained));
        loader.wait(move |outcome| {
            if let Some(retained) = still_wanted.upgrade() {
                responder.send(
                    outcome
                        .clone()
                        .and_then(|response| env.fetched(&query, response, retained)),
                );
            }
        });
        Ok(reply.owning(Guard::holding((loader, retained))))
    }

    fn fetched<T: Output>(
        &self,
        query: &Selector,
        response: Committed,
        retained: Arc<dyn Send + Sync>,
    ) -> Result<Fetched<T>, Error> {
        let data = response.decode(&self.0.store.read(query)?)?;
        Ok(Fetched {
            data,
            response,
            _retained: retained,
        })
    }

    pub(crate) fn decide(&self, query: &Selector, policy: FetchPolicy) -> Result<Decision, Error> {
        if policy == FetchPolicy::NetworkOnly {
            return Ok(Decision {
                sends: true,
                shows: false,
                stale: false,
            });
        }
        self.follow_redirects(query)?;
        let availability = self.availability(query)?;
        let stale = availability == Availability::Stale;
        let is_complete = availability == Availability::Available
            || (stale && self.0.store.is_complete(query)?);
        Ok(Decision {
            sends: match policy {
                FetchPolicy::StoreOnly => false,
                FetchPolicy::StoreOrNetwork => availability != Availability::Available,
                _ => true,
            },
            shows: is_complete || policy == FetchPolicy::StoreOnly,
            stale: stale && is_complete,
        })
    }
}
