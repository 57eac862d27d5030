//! Queries.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use futures_channel::oneshot;
use leptos::prelude::*;
use leptos::reactive::graph::Observer;
use tasuki::{Error, ErrorKind, FetchPolicy, GraphqlError, Occasion, Output, ToOperation, Watch};

use crate::follow::{Follow, status_methods};
use crate::live::{Live, result_of};
use crate::page::Page;
use crate::reactive::{copyable, readable};
use crate::{Reactive, use_environment};

/// Fetches a query unless the store has it, and keeps it current and retained.
///
/// `query` is a value, a signal or a closure. When its variables change, the request for the old
/// ones is cancelled.
#[track_caller]
pub fn use_query<O, K>(query: impl Reactive<O, K>) -> QuerySignal<O::Output>
where
    O: ToOperation + PartialEq + Send + Sync + 'static,
{
    use_query_with(query, FetchPolicy::default())
}

/// [`use_query`] under another policy. What the server has just rendered is not fetched again,
/// whatever the policy.
#[track_caller]
pub fn use_query_with<O, K>(
    query: impl Reactive<O, K>,
    policy: FetchPolicy,
) -> QuerySignal<O::Output>
where
    O: ToOperation + PartialEq + Send + Sync + 'static,
{
    let (env, page) = (use_environment(), use_context::<Page>().unwrap_or_default());
    let refreshing = RwSignal::new(Refreshing::default());
    let follow = Follow::new(query, move |query: &O, previous| {
        // What it replaces may still be shown, but is no longer worth a request.
        if let Some(previous) = previous {
            refreshing.try_with_untracked(|refreshing| refreshing.stop(&previous.watch));
        }
        page.watch(&env, query, policy).unwrap_or_else(|| {
            Live::new(
                env.watch_with(query, policy),
                previous.and_then(Live::as_previous),
            )
        })
    });
    if !is_server() {
        // This also has new variables fetched at once, even if nothing reads the query yet.
        Effect::new_isomorphic(move || {
            follow.track_target();
            follow.request(|watch| refreshing.read().start(watch));
        });
    }
    QuerySignal { follow, refreshing }
}

/// When a query is fetched again unasked, whatever its variables.
struct Refreshing<T> {
    interval: Option<Duration>,
    occasions: Vec<Occasion>,
    /// It is reached through here, so that an app which names no occasion does not link it.
    set_refresh_on: fn(&Watch<T>, &[Occasion]),
}

impl<T> Default for Refreshing<T> {
    fn default() -> Self {
        Self {
            interval: None,
            occasions: Vec::new(),
            set_refresh_on: |_, _| {},
        }
    }
}

impl<T: Output> Refreshing<T> {
    fn start(&self, watch: &Watch<T>) {
        watch.set_polling(self.interval);
        (self.set_refresh_on)(watch, &self.occasions);
    }

    fn stop(&self, watch: &Watch<T>) {
        watch.set_polling(None);
        (self.set_refresh_on)(watch, &[]);
    }
}

/// The data of a query, from [`use_query`]. It is used as a Leptos resource is.
///
/// It reads as `Option<Result<T, Error>>`, and awaiting it gives the `Result`. Until the first
/// result it is `None` and the surrounding `<Suspense>` waits; while new variables are loading, it
/// keeps the old result for a `<Transition>` to show. An `Err` in a view goes to the `<ErrorBoundary>`.
pub struct QuerySignal<T: Output> {
    follow: Follow<T>,
    refreshing: RwSignal<Refreshing<T>>,
}

impl<T: Output> QuerySignal<T> {
    /// Works a value out of the data without cloning that.
    #[track_caller]
    pub fn and_then<U>(&self, part: impl FnOnce(&T) -> U) -> Option<Result<U, Error>> {
        self.track();
        Some(
            self.follow
                .shown()?
                .result()?
                .map(part)
                .map_err(Error::clone),
        )
    }

    status_methods!();

    /// The errors that the server reported beside the data of the latest response.
    #[track_caller]
    pub fn errors(&self) -> Vec<GraphqlError> {
        self.follow.status(|state| state.errors().to_vec())
    }

    /// Refetches at this interval, under later variables too; `None` stops that. A server never polls.
    pub fn set_polling(&self, interval: Option<Duration>) {
        self.refreshing.try_update(|it| it.interval = interval);
    }

    /// Refetches on each of these occasions, under later variables too; none stops that.
    pub fn set_refresh_on(&self, occasions: &[Occasion]) {
        self.refreshing.try_update(|refreshing| {
            refreshing.occasions = occasions.to_vec();
            refreshing.set_refresh_on = Watch::set_refresh_on;
        });
    }
}

copyable!(QuerySignal<T: Output>);
readable!(QuerySignal<T: Output> => Option<Result<T, Error>>, |this|
    track: this.follow.track_result(),
    read: this.follow.shown().as_ref().and_then(result_of)
);

impl<T: Output> IntoFuture for QuerySignal<T> {
    type Output = Result<T, Error>;
    type IntoFuture = QueryFuture<T>;

    fn into_future(self) -> QueryFuture<T> {
        QueryFuture {
            follow: self.follow,
            waiting: None,
        }
    }
}

/// The result of a [`QuerySignal`] under its latest variables. If the component goes first, that is
/// [`ErrorKind::Cancelled`].
#[must_use = "a future does nothing unless it is awaited"]
pub struct QueryFuture<T: Output> {
    follow: Follow<T>,
    waiting: Option<oneshot::Receiver<()>>,
}

impl<T: Output> Unpin for QueryFuture<T> {}

impl<T: Output> Future for QueryFuture<T> {
    type Output = Result<T, Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        loop {
            if let Some(waiting) = &mut self.waiting {
                let _released = ready!(Pin::new(waiting).poll(context));
            }
            let Some(live) = self.follow.live() else {
                let gone = "the query's component was unmounted";
                return Poll::Ready(Err(Error::new(ErrorKind::Cancelled, gone)));
            };
            // Outside a `Suspend` there is nothing to track, and that is no mistake.
            if Observer::get().is_some() {
                self.follow.track_result();
            }
            match live.result_or_wait() {
                Ok(result) => return Poll::Ready(result),
                Err(waiting) => self.waiting = Some(waiting),
            }
        }
    }
}

impl<T: Output> fmt::Debug for QueryFuture<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QueryFuture").finish_non_exhaustive()
    }
}
