//! Queries.

use dioxus_core::RenderError;
use tasuki::{FetchPolicy, Output, State, ToOperation, Watch};

use crate::handle;
use crate::watched::{Watched, use_watched};

/// Watches a query, which is fetched unless its data is all there and fresh.
///
/// A render that passes other variables gets the new query's state at once. The data is retained
/// until then, or until the component unmounts.
pub fn use_query<Q>(query: Q) -> UseQuery<Q::Output>
where
    Q: ToOperation + Clone + PartialEq + 'static,
{
    use_query_with(query, FetchPolicy::default())
}

/// The same as [`use_query`], under another policy.
pub fn use_query_with<Q>(query: Q, policy: FetchPolicy) -> UseQuery<Q::Output>
where
    Q: ToOperation + Clone + PartialEq + 'static,
{
    let key = (query, policy);
    let watched = use_watched(&key, |env| env.watch_with(&key.0, policy));
    UseQuery { watched }
}

/// A query in a component, from [`use_query`].
pub struct UseQuery<T: 'static> {
    watched: Watched<T>,
}

handle!(UseQuery<T>, watched);

impl<T: Output> UseQuery<T> {
    /// The data, for use with `?` in a component.
    ///
    /// # Errors
    /// While there is no data: a suspension for the nearest `SuspenseBoundary`, or, once loading has
    /// failed, a [`tasuki::Error`] for the nearest `ErrorBoundary`. A refetch causes neither.
    pub fn suspend(&self) -> Result<T, RenderError> {
        Ok(self.watched.suspend()??)
    }

    /// The data, if there is any yet.
    pub fn data(&self) -> Option<T> {
        self.state().data().cloned()
    }

    /// The data, and whether it is loading, stale or has failed.
    pub fn state(&self) -> State<T> {
        self.watched.state()
    }

    /// Fetches the query again, showing the present data meanwhile.
    pub fn refetch(&self) {
        self.watch().refetch();
    }

    /// The watch of the present variables, to poll or to await a refetch.
    pub fn watch(&self) -> Watch<T> {
        self.watched.watch()
    }
}
