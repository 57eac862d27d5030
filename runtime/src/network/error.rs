//! Why a request got no usable answer.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::ResponseHead;
use super::outline::Outline;
use super::rate_limit::{self, RateLimit};
use super::time::Brief;
use crate::GraphqlError;

/// Why a request got no usable answer. Errors that a server reports inside a GraphQL response are
/// not network errors.
///
/// ```
/// use tasuki::network::{NetworkError, NetworkErrorKind};
///
/// let error = NetworkError::new(NetworkErrorKind::Status, "the server is busy").with_status(503);
/// assert!(error.is_transient());
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct NetworkError {
    kind: NetworkErrorKind,
    message: Arc<str>,
    status: Option<u16>,
    close_code: Option<u16>,
    retry_after: Option<Brief>,
    received: Received,
}

/// The HTTP response behind an error. It is left out of `Debug`, since a body may repeat a token,
/// and out of comparisons, since two like failures differ in their `Date`.
#[derive(Clone, Default)]
struct Received(Option<Arc<(ResponseHead, Vec<u8>)>>);

impl fmt::Debug for Received {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl PartialEq for Received {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Received {}

/// The class of a [`NetworkError`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NetworkErrorKind {
    /// A URL, header, certificate or other setting cannot be used. Nothing was sent.
    Config,
    /// The server could not be reached. A browser reports every failed fetch this way, also one
    /// that CORS forbids or that broke after it was sent.
    Connect,
    /// The server's certificate was not trusted, or the TLS handshake failed.
    Tls,
    /// The server did not answer in time.
    Timeout,
    /// The server answered with an HTTP error; see [`NetworkError::status`].
    Status,
    /// The connection ended before the response was complete.
    Interrupted,
    /// The server refused the WebSocket or closed it for good; see [`NetworkError::close_code`].
    Closed,
    /// What the server sent is not GraphQL, or breaks the transport's protocol.
    Protocol,
    /// A response is past [`Request::max_response_bytes`](super::Request::max_response_bytes).
    TooLarge,
    /// Anything else, such as a failure in a layer.
    Other,
}

impl NetworkError {
    /// An error of `kind` that displays as `message`.
    pub fn new(kind: NetworkErrorKind, message: impl fmt::Display) -> Self {
        Self {
            kind,
            message: message.to_string().into(),
            status: None,
            close_code: None,
            retry_after: None,
            received: Received::default(),
        }
    }

    /// An error of kind [`Other`](NetworkErrorKind::Other); it suits `map_err`.
    pub fn other(message: impl fmt::Display) -> Self {
        Self::new(NetworkErrorKind::Other, message)
    }

    /// Sets the HTTP status.
    #[must_use]
    pub fn with_status(mut self, status: u16) -> Self {
        self.status = Some(status);
        self
    }

    /// Sets the WebSocket close code.
    #[must_use]
    pub fn with_close_code(mut self, code: u16) -> Self {
        self.close_code = Some(code);
        self
    }

    /// Sets how long the server asked to be left alone.
    #[must_use]
    pub fn with_retry_after(mut self, wait: Duration) -> Self {
        self.retry_after = Some(Brief(wait));
        self
    }

    /// Sets the [`head`](Self::head) and the [`body`](Self::body), and the wait that they ask for.
    #[must_use]
    pub fn with_response(mut self, head: ResponseHead, body: impl Into<Vec<u8>>) -> Self {
        let body = body.into();
        let asked = RateLimit::of(&head, &body).map(|limit| limit.wait(0));
        let asked = asked.or_else(|| rate_limit::retry_after(&head));
        self.retry_after = asked.map(Brief).or(self.retry_after);
        self.received = Received(Some(Arc::new((head, body))));
        self
    }

    /// The status and headers of the response that failed, if they arrived.
    pub fn head(&self) -> Option<&ResponseHead> {
        self.received.0.as_ref().map(|received| &received.0)
    }

    /// The body of a refusal, or of an answer that is not GraphQL, as it came: no credential in it
    /// is masked. Transports keep its first 64 KiB.
    pub fn body(&self) -> &[u8] {
        self.received.0.as_ref().map_or(&[], |received| &received.1)
    }

    /// The `errors` of the [`body`](Self::body), such as those of a 429 or a 503.
    pub fn graphql_errors(&self) -> Vec<GraphqlError> {
        let outline = Outline::of(self.body());
        outline.errors().iter().cloned().map(Into::into).collect()
    }

    pub(super) fn rate_limit(&self) -> Option<RateLimit> {
        RateLimit::of(self.head().filter(|_| self.status.is_some())?, self.body())
    }

    /// The class of this error.
    pub fn kind(&self) -> NetworkErrorKind {
        self.kind
    }

    /// The HTTP status, if the server answered with an error.
    pub fn status(&self) -> Option<u16> {
        self.status
    }

    /// The code that the server closed the WebSocket with.
    pub fn close_code(&self) -> Option<u16> {
        self.close_code
    }

    /// How long the server asked to be left alone, by `Retry-After` or a rate limit.
    pub fn retry_after(&self) -> Option<Duration> {
        self.retry_after.map(|wait| wait.0)
    }

    /// Whether the same request may succeed later: a failed or broken connection, a timeout, a
    /// rate limit, or status 408, 429, 502, 503 or 504.
    pub fn is_transient(&self) -> bool {
        use NetworkErrorKind::{Connect, Interrupted, Timeout};
        match self.status {
            Some(status) => is_transient_status(status) || self.rate_limit().is_some(),
            None => matches!(self.kind, Connect | Timeout | Interrupted),
        }
    }
}

pub(super) fn is_transient_status(status: u16) -> bool {
    matches!(status, 408 | 429 | 502..=504)
}

impl fmt::Display for NetworkError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for NetworkError {}
