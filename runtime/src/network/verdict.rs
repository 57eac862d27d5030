//! What the first response to a queued mutation, or its error, means for that mutation.

use std::time::Duration;

use super::outline::Outline;
use super::token_refresh::{has_resolved_a_field, is_unauthenticated};
use super::{NetworkError, NetworkErrorKind, Response, Retry, rate_limit};
use crate::GraphqlError;

pub(crate) enum Verdict {
    /// It has run, perhaps with these errors.
    Ran(Response, Vec<GraphqlError>),
    /// The server has refused it with these errors, before any field had a value.
    Errors(Vec<GraphqlError>),
    /// The server has refused it with an HTTP status.
    Refused(NetworkError),
    /// The credentials are no good.
    Unauthorized(NetworkError),
    /// The server has broken down over it, which may or may not happen again.
    Fault(NetworkError),
    /// Nothing is known against it: there is no network, a hotel's login page has answered, or the
    /// server is down or busy.
    Unheard(NetworkError),
}

impl Verdict {
    pub fn of(outcome: Result<Response, NetworkError>) -> Self {
        let is_unauthenticated = is_unauthenticated(&outcome);
        let response = match outcome {
            Ok(response) => response,
            // With no GraphQL errors, these speak of the address and would fail every entry in turn.
            Err(error) if matches!(error.status(), Some(404 | 405)) && !error.is_of_credentials => {
                return Self::Unheard(error);
            }
            Err(error) => return Self::of_error(error),
        };
        let outline = Outline::of(response.as_bytes());
        let errors = Vec::from_iter(outline.errors().iter().cloned().map(GraphqlError::from));
        if has_resolved_a_field(&outline) || (outline.data.is_some() && errors.is_empty()) {
            return Self::Ran(response, errors);
        }
        if let Some(limited) = rate_limit::as_error(&response) {
            return Self::Unheard(limited);
        }
        let Some(first) = errors.first() else {
            let message = "the answer has neither data nor errors";
            let error = NetworkError::new(NetworkErrorKind::Protocol, message);
            return if is_unauthenticated {
                Self::Unauthorized(error)
            } else {
                Self::Fault(error)
            };
        };
        let error = NetworkError::new(NetworkErrorKind::Status, first);
        let status = response.head().map_or(200, |head| head.status());
        match Self::of_error(error.with_status(if is_unauthenticated { 401 } else { status })) {
            Self::Refused(_) => Self::Errors(errors),
            other => other,
        }
    }

    fn of_error(error: NetworkError) -> Self {
        match (error.status(), error.kind()) {
            _ if error.is_transient() => Self::Unheard(error),
            (Some(401), _) => Self::Unauthorized(error),
            _ if error.close_code() == Some(4401) => Self::Unauthorized(error),
            // OAuth answers 400 to a refresh token that has expired.
            (Some(400..=499), _) if error.is_of_credentials => Self::Unauthorized(error),
            _ if error.is_of_credentials => Self::Unheard(error),
            (Some(300..=399 | 407 | 511), _) => Self::Unheard(error),
            // A server that honours the key answers 409 while an earlier try is still running.
            (Some(409 | 500..), _) | (None, NetworkErrorKind::TooLarge) => Self::Fault(error),
            (Some(_), _) => Self::Refused(error),
            (None, _) => Self::Unheard(error),
        }
    }
}

/// How long a queue waits after `tries` in a row and one more have come to nothing.
pub(crate) fn patience(tries: u32, error: Option<&NetworkError>) -> Duration {
    let backoff = Retry::new()
        .initial_delay(Duration::from_secs(1))
        .backoff(tries);
    backoff.max(
        error
            .and_then(NetworkError::retry_after)
            .unwrap_or_default(),
    )
}
