//! What an observer is told.

use super::{Collection, Gap, Selection, Wake, Write};
use crate::network::{NetworkError, Request, Response};
use crate::{Error, QueueState};

/// Something that an environment has done.
///
/// Requests, responses and the queue come whole, with a mutation's variables and payload. `Debug`
/// leaves those out.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Event {
    /// A commit was made, an optimistic update came or went, or fields expired.
    Write(Write),
    /// A collection has run to its end.
    Collection(Collection),
    /// A request was handed to the network.
    RequestSent(RequestSent),
    /// A response, an event or a part has come for the request with this id.
    Response(u64, Response),
    /// The request with this id is over.
    RequestEnded(u64, Outcome),
    /// A watch has started, or has a new state.
    Watch(WatchState),
    /// The watch with this id was dropped.
    WatchEnded(u64),
    /// The offline queue was read from the storage, or has changed.
    Queue(QueueState),
}

/// A request, and why it is sent.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RequestSent {
    /// What names it in later events. No other request of the environment has the same.
    pub id: u64,
    /// The request, before any layer of the network has seen it.
    pub request: Request,
    /// Why it is sent.
    pub reason: Reason,
    /// For [`Lacking`](Reason::Lacking) and [`Repair`](Reason::Repair), the first few fields that
    /// were missing or stale.
    pub gaps: Vec<Gap>,
}

/// Why a request is sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// A fetch or a new watch found data missing or stale.
    Lacking,
    /// A fetch or a new watch found all the data, but the query had expired, or its last response
    /// was unfinished or did not decode.
    Expired,
    /// A fetch or a new watch found all the data, but its [policy](crate::FetchPolicy) asks the
    /// network in any case.
    Policy,
    /// The data of a watch, or of a fetch that was waiting, had become incomplete or stale.
    Repair,
    /// The app asked for a refetch, of a watch or after a mutation.
    Refetch,
    /// A poll fell due, a watch refreshes on an [`Occasion`](crate::Occasion), or a query that had
    /// failed is tried again after a reconnection.
    Poll,
    /// The app asked for the next or the previous page of a list.
    Page,
    /// A query's answer left rows of a list stale or unconfirmed, and this page renews them.
    Renewal,
    /// The app sent it: a mutation, a subscription, or an operation from
    /// [`begin`](crate::Environment::begin).
    Direct,
    /// It is first in the offline queue.
    Queued,
}

/// How a request has ended.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The network ended it, or it was dropped after the last part of its answer.
    Complete,
    /// The network failed.
    Failed(NetworkError),
    /// It was dropped before it was answered; a subscription, before the server ended it.
    Cancelled,
}

/// A watch and its state.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct WatchState {
    /// What names it in later events. No other watch of the environment has the same.
    pub id: u64,
    /// What it watches, and of a list of references the first; `None` if that list is empty.
    pub selection: Option<Selection>,
    /// Whether it has a value.
    pub has_data: bool,
    /// Whether its query or one of its pages is in flight.
    pub is_loading: bool,
    /// As [`State::is_stale`](crate::State::is_stale).
    pub is_stale: bool,
    /// As [`State::error`](crate::State::error).
    pub error: Option<Error>,
    /// The first few changes to what it reads since its last state. There are none if it has just
    /// started, or if only its requests have changed.
    pub woken_by: Vec<Wake>,
}
