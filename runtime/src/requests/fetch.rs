//! Getting a query's data once.

use std::sync::Arc;

use futures_channel::oneshot;
use futures_util::future::BoxFuture;
use tasuki_compiler::usage;
use tasuki_store::{Selector, Shortfall};

use super::loader::Loader;
use super::reply::{Reply, cancelled};
use crate::network::OperationKind;
use crate::{Committed, Environment, Error, ErrorKind, Fetched, Guard, Output, ToOperation};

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
    /// What [`missing_only`](Self::missing_only) gives.
    #[doc(hidden)]
    __MissingOnly,
}

impl FetchPolicy {
    /// As [`StoreOrNetwork`](Self::StoreOrNetwork), but the request asks only for the parts of the
    /// query that are missing or stale, and so do its repairs. Its text is always the
    /// [`guarded_text`](crate::Operation::guarded_text).
    ///
    /// It is a function so that an app which never calls it has none of this in its wasm.
    #[must_use]
    pub fn missing_only() -> Self {
        usage::PRUNING.note();
        usage::SENT_DIRECTIVES.note();
        Self::__MissingOnly
    }

    #[inline(always)]
    pub(crate) fn prunes(self) -> bool {
        usage::PRUNING.is_possible() && self == Self::__MissingOnly
    }

    /// Whether a request is sent, given what the store lacks.
    pub(crate) fn sends(self, lacking: Shortfall) -> bool {
        match self {
            Self::StoreOnly => false,
            Self::StoreOrNetwork | Self::__MissingOnly => !lacking.is_none(),
            Self::StoreAndNetwork | Self::NetworkOnly => true,
        }
    }

    /// Whether the store's data may be shown before the network has answered.
    pub(crate) fn shows(self, lacking: Shortfall) -> bool {
        match self {
            Self::StoreOnly => true,
            Self::StoreOrNetwork | Self::StoreAndNetwork | Self::__MissingOnly => {
                lacking.is_complete()
            }
            Self::NetworkOnly => false,
        }
    }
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
            self.arrange(|| self.start_fetch(query.root, policy))
        });
        started.unwrap_or_else(|error| Reply::ready(self, Err(error)))
    }

    fn start_fetch<T: Output>(
        &self,
        query: Selector,
        policy: FetchPolicy,
    ) -> Result<Reply<Fetched<T>>, Error> {
        let query = self.0.temporary_ids.real_selector(&query).unwrap_or(query);
        let retained = Arc::new(self.0.store.retain(&query)?);
        self.expire_for(&query.bound)?;
        let lacking = self.shortfall_under(&query, policy)?;
        let loader = Loader::of(self, &query.bound);
        loader.adopt(policy)?;
        if (lacking.absent || lacking.unset) && loader.can_recall(policy) {
            return Ok(self.recall_and_fetch(loader, retained, policy));
        }
        self.fetch_or_send(loader, retained, policy, lacking)
    }

    fn recall_and_fetch<T: Output>(
        &self,
        loader: Arc<Loader>,
        retained: Arc<tasuki_store::Guard>,
        policy: FetchPolicy,
    ) -> Reply<Fetched<T>> {
        let (give, started) = oneshot::channel();
        let still_wanted = Arc::downgrade(&retained);
        loader.recall(policy, move |loader| {
            if let Some(retained) = still_wanted.upgrade() {
                let start =
                    |lacking| (loader.env).fetch_or_send(loader.clone(), retained, policy, lacking);
                _ = give.send(loader.shortfall(policy).and_then(start));
            }
            Ok(())
        });
        let (responder, reply) = Reply::channel(self);
        let task = self.spawn(async move {
            let fetch = async { started.await.map_err(|_| cancelled())??.await };
            responder.send(fetch.await);
        });
        reply.owning(Guard::holding((task, loader, retained)))
    }

    /// Answers from memory if `policy` lets it, and otherwise from the network.
    fn fetch_or_send<T: Output>(
        &self,
        loader: Arc<Loader>,
        retained: Arc<tasuki_store::Guard>,
        policy: FetchPolicy,
        lacking: Shortfall,
    ) -> Result<Reply<Fetched<T>>, Error> {
        let query = loader.query.clone();
        let is_ready = match policy {
            FetchPolicy::StoreOrNetwork | FetchPolicy::__MissingOnly => lacking.is_none(),
            _ => policy.shows(lacking),
        };
        if is_ready {
            let sends = policy.sends(lacking);
            let held = Arc::new((retained.clone(), sends.then(|| loader.clone())));
            let stored = self.fetched(&query, Committed::default(), held);
            let is_unreadable = stored
                .as_ref()
                .is_err_and(|e| e.kind() == ErrorKind::Decode);
            if !is_unreadable || policy == FetchPolicy::StoreOnly {
                if sends {
                    loader.load(policy)?;
                }
                return Ok(Reply::ready(self, stored));
            }
        }
        if let Some(registry) = self.0.temporary_ids.get()
            && let Some(arrival) = registry.arrival("", &query.bound.owner.variables, &|_| false)
        {
            return Ok(self.fetch_after(arrival, query, policy));
        }
        loader.load(policy)?;
        let (responder, reply) = Reply::channel(self);
        // The waiter may outlive the reply, and must not retain the query then.
        let (env, still_wanted) = (self.clone(), Arc::downgrade(&retained));
        super::loader::WAITERS.note();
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

    /// Starts a fetch over once its temporary ids have real ones, which make it another query.
    fn fetch_after<T: Output>(
        &self,
        arrival: BoxFuture<'static, Result<(), Error>>,
        query: Selector,
        policy: FetchPolicy,
    ) -> Reply<Fetched<T>> {
        let (env, (responder, reply)) = (self.clone(), Reply::channel(self));
        reply.owning(self.spawn(async move {
            let fetch = async {
                arrival.await?;
                env.arrange(|| env.start_fetch(query, policy))?.await
            };
            responder.send(fetch.await);
        }))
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

    /// What the store lacks of a query, as far as `policy` cares. A gap that only an optimistic
    /// update makes does not count, as no response would fill it.
    pub(crate) fn shortfall_under(
        &self,
        query: &Selector,
        policy: FetchPolicy,
    ) -> Result<Shortfall, Error> {
        if policy == FetchPolicy::NetworkOnly {
            return Ok(Shortfall::default());
        }
        let visible = self.shortfall(query)?;
        if visible.is_complete() {
            return Ok(visible);
        }
        let committed = self
            .0
            .store
            .check_committed(query)?
            .filter(|c| c.is_complete());
        Ok(committed.map_or(visible, |committed| Shortfall {
            due: visible.due,
            ..committed
        }))
    }
}
