//! Builds reqwest's requests, and turns its failures and error statuses into network errors.

use std::error::Error;
use std::time::Duration;

use futures_util::StreamExt;
use reqwest::StatusCode;
use reqwest::header::{HeaderMap, HeaderName, HeaderValue};

use super::Endpoint;
use super::endpoint::Public;
use super::reason::reason;
use crate::network::{NetworkError, NetworkErrorKind, ResponseHead};

/// Enough of an error's body to find its message.
const LONGEST_ERROR_BODY: usize = 64 << 10;

impl Endpoint {
    /// The headers to send, marked so that reqwest neither prints nor compresses them.
    pub fn header_map(&self) -> Result<HeaderMap, NetworkError> {
        let invalid = |message: String| NetworkError::new(NetworkErrorKind::Config, message);
        let mut map = HeaderMap::new();
        for (name, value) in &self.headers {
            // An invalid name is not shown: it is often a whole `Name: token` line.
            let name = HeaderName::try_from(name).map_err(|_| {
                invalid("a header name is empty, or holds a space, a colon or the like".into())
            })?;
            let mut value = HeaderValue::try_from(value).map_err(|_| {
                invalid(format!(
                    "the header `{name}` holds a line break or control character"
                ))
            })?;
            value.set_sensitive(true);
            map.try_insert(name, value)
                .map_err(|_| invalid("there are too many headers".into()))?;
        }
        Ok(map)
    }

    /// The error for a request that got no answer, or only part of one.
    pub fn failure(&self, error: reqwest::Error) -> NetworkError {
        let error = error.without_url();
        let mut cause: &(dyn Error + 'static) = &error;
        while let Some(deeper) = deeper_cause(cause) {
            cause = deeper;
        }
        let (kind, what) = classify(&error, cause);
        // In a browser the cause is an exception's debug form, with a stack after its first line.
        let cause = cause.to_string();
        let cause = cause.trim_start_matches("JsValue(").lines().next();
        let cause = self.secrets().quote(cause.unwrap_or_default());
        NetworkError::new(kind, format_args!("{what} {self}: {cause}"))
    }

    /// The error for an HTTP status that carries no GraphQL response.
    pub fn status_error(&self, head: ResponseHead, body: &[u8]) -> NetworkError {
        let body = &body[..body.len().min(LONGEST_ERROR_BODY)];
        let target = (head.header("location")).and_then(|location| self.url.join(location).ok());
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
        let name = StatusCode::from_u16(code).ok();
        let name = name.and_then(|status| status.canonical_reason());
        let what = format_args!("answered HTTP {code} {}{detail}", name.unwrap_or("error"));
        let error = self.error(NetworkErrorKind::Status, what).with_status(code);
        error.with_response(head, body)
    }

    /// The same, reading as much of the body as is worth it.
    pub async fn refusal(&self, response: reqwest::Response) -> NetworkError {
        let head = head_of(&response);
        self.status_error(head, &opening(response).await)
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

pub(crate) fn head_of(response: &reqwest::Response) -> ResponseHead {
    let headers = (response.headers().iter())
        .map(|(name, value)| (name, String::from_utf8_lossy(value.as_bytes())));
    ResponseHead::new(response.status().as_u16(), headers)
}

/// The start of the body of a refusal.
pub(crate) async fn opening(response: reqwest::Response) -> Vec<u8> {
    let mut chunks = std::pin::pin!(response.bytes_stream());
    let mut body = Vec::new();
    let read = async {
        while body.len() < LONGEST_ERROR_BODY
            && let Some(Ok(chunk)) = chunks.next().await
        {
            body.extend_from_slice(&chunk);
        }
    };
    // The status is the news; a body that stalls must not hold it up.
    super::executor::within(Duration::from_secs(2), read).await;
    body
}

/// `source`, except that an `io::Error` skips the error it wraps there.
fn deeper_cause<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a (dyn Error + 'static)> {
    match error.downcast_ref::<std::io::Error>() {
        Some(io) => Some(io.get_ref()?),
        None => error.source(),
    }
}

#[cfg_attr(target_arch = "wasm32", allow(unused_variables))]
fn classify(
    error: &reqwest::Error,
    cause: &(dyn Error + 'static),
) -> (NetworkErrorKind, &'static str) {
    // A browser does not say why a fetch failed.
    #[cfg(target_arch = "wasm32")]
    let unreachable = error.is_request();
    #[cfg(not(target_arch = "wasm32"))]
    let unreachable = error.is_connect();
    #[cfg(not(target_arch = "wasm32"))]
    if unreachable && cause.is::<rustls::Error>() {
        return (NetworkErrorKind::Tls, "cannot set up TLS with");
    }
    if error.is_builder() {
        (NetworkErrorKind::Config, "cannot build a request for")
    } else if unreachable && error.is_timeout() {
        (NetworkErrorKind::Timeout, "timed out connecting to")
    } else if unreachable {
        (NetworkErrorKind::Connect, "cannot connect to")
    } else {
        (
            NetworkErrorKind::Interrupted,
            "the response was cut short by",
        )
    }
}
