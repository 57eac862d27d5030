//! What a watch shows at one moment.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use crate::{Error, GraphqlError, Snapshot};

/// A decoded value. Erasing its type keeps one copy of the watch's code in a binary.
#[derive(Clone)]
pub(super) struct Value(pub Arc<dyn Any + Send + Sync>);

/// A value is decoded anew only when its data has changed.
impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// Every state that a watch can be in.
#[derive(Clone, Default, PartialEq)]
pub(super) enum Condition {
    /// It has no value yet, and one is on its way.
    #[default]
    Awaited,
    /// It has no value: its request failed, nothing can fetch what it lacks, or its record is
    /// deleted or throws.
    Unavailable { error: Error, is_loading: bool },
    /// Its value is all there, and not known to be out of date.
    Fresh(Value, Activity),
    /// Its value was invalidated, or is the last one that was complete.
    Stale(Value, Activity),
    /// The store has something that does not decode, and this is the last value that did.
    Undecodable {
        value: Value,
        error: Error,
        is_loading: bool,
    },
}

/// What the requests of a watch are doing, pages aside.
#[derive(Clone, PartialEq)]
pub(super) enum Activity {
    Idle,
    Loading,
    Failed(Error),
}

impl Condition {
    pub fn value(&self) -> Option<&Value> {
        match self {
            Self::Awaited | Self::Unavailable { .. } => None,
            Self::Fresh(value, _) | Self::Stale(value, _) | Self::Undecodable { value, .. } => {
                Some(value)
            }
        }
    }

    fn is_loading(&self) -> bool {
        match self {
            Self::Awaited => true,
            Self::Unavailable { is_loading, .. } | Self::Undecodable { is_loading, .. } => {
                *is_loading
            }
            Self::Fresh(_, activity) | Self::Stale(_, activity) => *activity == Activity::Loading,
        }
    }

    fn error(&self) -> Option<&Error> {
        match self {
            Self::Unavailable { error, .. }
            | Self::Undecodable { error, .. }
            | Self::Fresh(_, Activity::Failed(error))
            | Self::Stale(_, Activity::Failed(error)) => Some(error),
            _ => None,
        }
    }
}

/// One end of a paginated list.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct End {
    pub has_more: bool,
    pub is_loading: bool,
}

#[derive(Clone, Default, PartialEq)]
pub(super) struct Shown {
    pub condition: Condition,
    pub errors: Option<Arc<Vec<GraphqlError>>>,
    pub next: End,
    pub previous: End,
}

impl Shown {
    /// That of a watch with all its data, and no request.
    #[inline]
    pub fn at_rest(value: Value) -> Self {
        Self {
            condition: Condition::Fresh(value, Activity::Idle),
            ..Self::default()
        }
    }
}

/// The state of a [`Watch`](crate::Watch) at one moment. It is immutable and cloned in constant time.
///
/// There can be data and an error at once, as when a refetch has failed. Two states of one watch
/// are equal when nothing has changed between them.
pub struct State<T = Snapshot> {
    shown: Shown,
    output: PhantomData<fn() -> T>,
}

impl<T: 'static> State<T> {
    pub(super) fn new(shown: Shown) -> Self {
        let output = PhantomData;
        Self { shown, output }
    }

    /// The latest complete value. `None` before there is one, and for a typed value that was
    /// deleted or throws.
    pub fn data(&self) -> Option<&T> {
        self.shown.condition.value()?.0.downcast_ref()
    }

    /// The data if there is any, or else the error if loading has ended in one; `None` while the
    /// first value is on its way.
    pub fn result(&self) -> Option<Result<&T, &Error>> {
        let error = self.error().filter(|_| !self.is_loading());
        self.data().map(Ok).or(error.map(Err))
    }

    /// Whether its query is in flight. Loading a page does not count.
    pub fn is_loading(&self) -> bool {
        self.shown.condition.is_loading()
    }

    /// Whether the data is known to be out of date: it was invalidated, it is past its maximum age,
    /// its query had expired when the watch began, or the store no longer holds all of it in a form that can be read.
    pub fn is_stale(&self) -> bool {
        matches!(
            self.shown.condition,
            Condition::Stale(..) | Condition::Undecodable { .. }
        )
    }

    /// Why the latest request failed, or why there is no data or none that is newer.
    pub fn error(&self) -> Option<&Error> {
        self.shown.condition.error()
    }

    /// The errors that the server reported beside the data of the latest response.
    pub fn errors(&self) -> &[GraphqlError] {
        self.shown.errors.as_deref().map_or(&[], Vec::as_slice)
    }

    /// For a paginated fragment: whether there are edges after those that it holds.
    pub fn has_next(&self) -> bool {
        self.shown.next.has_more
    }

    /// For a paginated fragment: whether there are edges before those that it holds.
    pub fn has_previous(&self) -> bool {
        self.shown.previous.has_more
    }

    /// Whether [`load_next`](crate::Watch::load_next) is in flight, or waits its turn.
    pub fn is_loading_next(&self) -> bool {
        self.shown.next.is_loading
    }

    /// Whether [`load_previous`](crate::Watch::load_previous) is in flight, or waits its turn.
    pub fn is_loading_previous(&self) -> bool {
        self.shown.previous.is_loading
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
