//! Turns unusable headers, failed requests and error statuses into network errors.

use std::time::Duration;

use super::Endpoint;
use super::endpoint::Public;
use super::platform::Incoming;
use super::reason::reason;
use crate::network::headers::Headers;
use crate::network::{NetworkError, NetworkErrorKind, ResponseHead};

/// Enough of an error's body to find its message.
const LONGEST_ERROR_BODY: usize = 64 << 10;

/// Why a request got no answer, or only part of one.
pub(crate) enum Failure {
    Unbuildable,
    Unreachable,
    #[cfg(not(target_arch = "wasm32"))]
    SlowToConnect,
    #[cfg(not(target_arch = "wasm32"))]
    Tls,
    CutShort,
}

impl Endpoint {
    /// Refuses the names and values that HTTP does not allow.
    pub fn check_headers(&self, headers: &Headers) -> Result<(), NetworkError> {
        let invalid = |message: &str| Err(NetworkError::new(NetworkErrorKind::Config, message));
        let is_token =
            |byte: u8| byte.is_ascii_alphanumeric() || b"!#$%&'*+-.^_`|~".contains(&byte);
        for (name, value) in headers.iter() {
            // An invalid name is not shown: it is often a whole `Name: token` line.
            if name.is_empty() || !name.bytes().all(is_token) {
                return invalid("a header name is empty, or holds a space, a colon or the like");
            }
            if (value.bytes()).any(|byte| byte.is_ascii_control() && byte != b'\t') {
                return invalid(&format!(
                    "the header `{name}` holds a line break or control character"
                ));
            }
        }
        Ok(())
    }

    /// The error for `failure`, with the `cause` that the platform gives.
    pub(super) fn failed(&self, failure: Failure, cause: &str) -> NetworkError {
        use NetworkErrorKind as Kind;
        let (kind, what) = match failure {
            Failure::Unbuildable => (Kind::Config, "cannot build a request for"),
            Failure::Unreachable => (Kind::Connect, "cannot connect to"),
            #[cfg(not(target_arch = "wasm32"))]
            Failure::SlowToConnect => (Kind::Timeout, "timed out connecting to"),
            #[cfg(not(target_arch = "wasm32"))]
            Failure::Tls => (Kind::Tls, "cannot set up TLS with"),
            Failure::CutShort => (Kind::Interrupted, "the response was cut short by"),
        };
        let cause = self.secrets().quote(cause);
        NetworkError::new(kind, format_args!("{what} {self}: {cause}"))
    }

    /// The error for an HTTP status that carries no GraphQL response.
    pub fn status_error(&self, head: ResponseHead, body: &[u8]) -> NetworkError {
        let body = &body[..body.len().min(LONGEST_ERROR_BODY)];
        let target = (head.header("location")).and_then(|location| self.url.join(location));
        let detail = if let Some(target) = target {
            format!(": the redirect to {} was not followed", Public(&target))
        } else if let Some(reason) = reason(body) {
            format!(": {}", self.secrets().quote(&reason))
        } else if let Some(challenge) = head.header("www-authenticate") {
            format!(": {}", self.secrets().quote(challenge))
        } else if let Some(media_type) = head.header("content-type") {
            format!(" ({})", self.secrets().quote(media_type))
        } else {
            String::new()
        };
        let code = head.status();
        let name = super::platform::status_name(code);
        let what = format_args!("answered HTTP {code} {}{detail}", name.unwrap_or("error"));
        let error = self.error(NetworkErrorKind::Status, what).with_status(code);
        error.with_response(head, body)
    }

    /// The same, reading as much of the body as is worth it.
    #[cfg(all(feature = "ws", not(target_arch = "wasm32")))]
    pub async fn refusal(&self, mut response: Incoming) -> NetworkError {
        let body = self.opening(&mut response).await;
        self.status_error(response.head, &body)
    }

    /// The start of the body of a refusal.
    pub async fn opening(&self, response: &mut Incoming) -> Vec<u8> {
        let mut body = Vec::new();
        let read = async {
            while body.len() < LONGEST_ERROR_BODY
                && let Ok(Some(chunk)) = response.chunk(self).await
            {
                body.extend_from_slice(&chunk);
            }
        };
        // The status is the news; a body that stalls must not hold it up.
        super::executor::within(Duration::from_secs(2), read).await;
        body
    }

    /// The error for a success whose body is not JSON, such as a login page.
    #[cfg(feature = "http")]
    pub fn not_json(&self, head: ResponseHead, media_type: &str, body: &[u8]) -> NetworkError {
        let body = &body[..body.len().min(LONGEST_ERROR_BODY)];
        let secrets = self.secrets();
        let media_type = secrets.quote(media_type);
        let detail =
            reason(body).map_or(String::new(), |text| format!(": {}", secrets.quote(&text)));
        let what = format_args!("answered with something other than JSON (`{media_type}`){detail}");
        (self.error(NetworkErrorKind::Protocol, what)).with_response(head, body)
    }
}
