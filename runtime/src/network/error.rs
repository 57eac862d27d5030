//! Why a request got no usable answer.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use tasuki_compiler::json::Compact;

use super::ResponseHead;
use super::outline::Outline;
use super::rate_limit::{self, RateLimit};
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
#[derive(Clone)]
pub struct NetworkError {
    kind: NetworkErrorKind,
    message: Arc<str>,
    status: Option<u16>,
    close_code: Option<u16>,
    /// The wait that was set by hand.
    retry_after: Option<Duration>,
    /// Whether that was set after the response, and so outweighs the wait that the response asks for.
    is_wait_final: bool,
    /// Whether it came of getting a credential, and so is no answer to the request that needed one.
    pub(super) is_of_credentials: bool,
    received: Option<Arc<Received>>,
}

/// The HTTP response behind an error. It is left out of `Debug`, since a body may repeat a token,
/// and out of comparisons, since two like failures differ in their `Date`.
struct Received {
    head: ResponseHead,
    body: Vec<u8>,
    /// The time since 1970. The wait is worked out when it is asked for, which most apps never do.
    at: Duration,
}

impl Received {
    fn wait(&self) -> Option<Duration> {
        let limit = RateLimit::of(&self.head, &self.body, self.at);
        (limit.map(|limit| limit.wait(0))).or_else(|| rate_limit::retry_after(&self.head, self.at))
    }
}

impl PartialEq for NetworkError {
    fn eq(&self, other: &Self) -> bool {
        let codes = |error: &Self| {
            (
                error.kind,
                error.status,
                error.close_code,
                error.retry_after(),
            )
        };
        self.message == other.message && codes(self) == codes(other)
    }
}

impl Eq for NetworkError {}

impl fmt::Debug for NetworkError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "NetworkError {{ kind: {:?}, message: {}",
            self.kind,
            Compact(&*self.message)
        )?;
        for (name, code) in [("status", self.status), ("close_code", self.close_code)] {
            if let Some(code) = code {
                write!(f, ", {name}: {}", u32::from(code))?;
            }
        }
        f.write_str(", .. }")
    }
}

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
            is_wait_final: false,
            is_of_credentials: false,
            received: None,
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
        self.retry_after = Some(wait);
        self.is_wait_final = true;
        self
    }

    /// Sets the [`head`](Self::head) and the [`body`](Self::body), and the wait that they ask for.
    #[must_use]
    pub fn with_response(mut self, head: ResponseHead, body: impl Into<Vec<u8>>) -> Self {
        let (body, at) = (body.into(), rate_limit::now());
        self.received = Some(Arc::new(Received { head, body, at }));
        self.is_wait_final = false;
        self
    }

    /// The status and headers of the response that failed, if they arrived.
    pub fn head(&self) -> Option<&ResponseHead> {
        self.received.as_ref().map(|received| &received.head)
    }

    /// The body of a refusal, or of an answer that is not GraphQL, as it came: no credential in it
    /// is masked. Transports keep its first 64 KiB.
    pub fn body(&self) -> &[u8] {
        self.received
            .as_ref()
            .map_or(&[], |received| &received.body)
    }

    /// The `errors` of the [`body`](Self::body), such as those of a 429 or a 503.
    pub fn graphql_errors(&self) -> Vec<GraphqlError> {
        let outline = Outline::of(self.body());
        outline.errors().iter().cloned().map(Into::into).collect()
    }

    /// Only a queue asks, so an app without one does not link this.
    #[inline(always)]
    pub(super) fn of_credentials(mut self) -> Self {
        if tasuki_compiler::usage::STORAGE.is_possible() {
            self.is_of_credentials = true;
        }
        self
    }

    pub(super) fn rate_limit(&self) -> Option<RateLimit> {
        let received = self.received.as_ref().filter(|_| self.status.is_some())?;
        RateLimit::of(&received.head, &received.body, received.at)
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
        let received = self.received.as_ref().filter(|_| !self.is_wait_final);
        received
            .and_then(|received| received.wait())
            .or(self.retry_after)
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
