//! What a watch shows at one moment.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use crate::{Error, GraphqlError, Snapshot};

/// A decoded value. Erasing its type keeps one copy of the watch's code in a binary.
pub(super) type AnyData = Arc<dyn Any + Send + Sync>;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct End {
    pub has_more: bool,
    pub loading: bool,
}

#[derive(Clone, Default)]
pub(super) struct Shown {
    pub data: Option<AnyData>,
    pub loading: bool,
    pub stale: bool,
    pub error: Option<Error>,
    pub errors: Vec<GraphqlError>,
    pub next: End,
    pub previous: End,
}

impl PartialEq for Shown {
    fn eq(&self, other: &Self) -> bool {
        let rest = |s: &Self| {
            (
                s.data.as_ref().map(|d| Arc::as_ptr(d).addr()),
                s.loading,
                s.stale,
                s.next,
                s.previous,
            )
        };
        rest(self) == rest(other) && self.error == other.error && self.errors == other.errors
    }
}

/// The state of a [`Watch`](crate::Watch) at one moment. It is immutable and cloned in constant time.
///
/// There can be data and an error at once, as when a refetch has failed. Two states of one watch
/// are equal when nothing has changed between them.
pub struct State<T = Snapshot> {
    shown: Arc<Shown>,
    output: PhantomData<fn() -> T>,
}

impl<T: 'static> State<T> {
    pub(super) fn new(shown: Arc<Shown>) -> Self {
        let output = PhantomData;
        Self { shown, output }
    }

    /// The latest complete value. `None` before there is one, and for a typed value that was
    /// deleted or throws.
    pub fn data(&self) -> Option<&T> {
        self.shown.data.as_deref()?.downcast_ref()
    }

    /// The data if there is any, or else the error if loading has ended in one; `None` while the
    /// first value is on its way.
    pub fn result(&self) -> Option<Result<&T, &Error>> {
        let error = self.error().filter(|_| !self.is_loading());
        self.data().map(Ok).or(error.map(Err))
    }

    /// Whether its query is in flight. Loading a page does not count.
    pub fn is_loading(&self) -> bool {
        self.shown.loading
    }

    /// Whether the data is known to be out of date: it was invalidated, it had expired when the
    /// watch began, or the store no longer holds all of it.
    pub fn is_stale(&self) -> bool {
        self.shown.stale
    }

    /// Why the latest request failed, or why there is no data.
    pub fn error(&self) -> Option<&Error> {
        self.shown.error.as_ref()
    }

    /// The errors that the server reported beside the data of the latest response.
    pub fn errors(&self) -> &[GraphqlError] {
        &self.shown.errors
    }

    /// For a paginated fragment: whether there are edges after those that it holds.
    pub fn has_next(&self) -> bool {
        self.shown.next.has_more
    }

    /// For a paginated fragment: whether there are edges before those that it holds.
    pub fn has_previous(&self) -> bool {
        self.shown.previous.has_more
    }

    /// Whether [`load_next`](crate::Watch::load_next) is in flight.
    pub fn is_loading_next(&self) -> bool {
        self.shown.next.loading
    }

    /// Whether [`load_previous`](crate::Watch::load_previous) is in flight.
    pub fn is_loading_previous(&self) -> bool {
        self.shown.previous.loading
    }
}

impl<T> Clone for State<T> {
    fn clone(&self) -> Self {
        Self {
            shown: self.shown.clone(),
            output: PhantomData,
        }
    }
}

impl<T> PartialEq for State<T> {
    fn eq(&self, other: &Self) -> bool {
        self.shown == other.shown
    }
}

impl<T: fmt::Debug + 'static> fmt::Debug for State<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("State")
            .field("data", &self.data())
            .field("loading", &self.is_loading())
            .field("stale", &self.is_stale())
            .field("error", &self.error())
            .field("errors", &self.errors())
            .finish_non_exhaustive()
    }
}
