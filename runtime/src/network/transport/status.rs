//! Builds reqwest's requests, and turns its failures and error statuses into network errors.

use std::error::Error;
use std::time::{Duration, UNIX_EPOCH};

use bytes::Bytes;
use futures_util::{Stream, StreamExt};
use reqwest::StatusCode;
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue, LOCATION, RETRY_AFTER};

use super::Endpoint;
use super::endpoint::Public;
use super::outline::Outline;
use crate::network::{NetworkError, NetworkErrorKind};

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
    pub fn status_error(
        &self,
        status: StatusCode,
        headers: &HeaderMap,
        body: &[u8],
    ) -> NetworkError {
        let header = |name| headers.get(name)?.to_str().ok();
        let outline = Outline::of(body);
        let first_error = outline.errors.into_iter().flatten().next();
        let target = header(LOCATION).and_then(|location| self.url.join(location).ok());
        let detail = if let Some(message) = first_error.map(|e| e.message).or(outline.message) {
            format!(": {}", self.secrets().quote(&message))
        } else if let Some(target) = target {
            format!(": the redirect to {} was not followed", Public(&target))
        } else if let Some(media_type) = header(CONTENT_TYPE) {
            format!(" ({})", self.secrets().quote(media_type))
        } else {
            String::new()
        };
        let code = status.as_u16();
        let reason = status.canonical_reason().unwrap_or("error");
        let what = format_args!("answered HTTP {code} {reason}{detail}");
        let error = self.error(NetworkErrorKind::Status, what).with_status(code);
        match header(RETRY_AFTER).and_then(retry_after) {
            Some(wait) => error.with_retry_after(wait),
            None => error,
        }
    }

    /// The same, reading as much of the body as is worth it.
    pub async fn refusal(&self, response: reqwest::Response) -> NetworkError {
        let (status, headers) = (response.status(), response.headers().clone());
        let body = opening(response.bytes_stream()).await;
        self.status_error(status, &headers, &body)
    }
}

async fn opening(chunks: impl Stream<Item = reqwest::Result<Bytes>>) -> Vec<u8> {
    let mut chunks = std::pin::pin!(chunks);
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
    } else if unreachable {
        (NetworkErrorKind::Connect, "cannot connect to")
    } else {
        (
            NetworkErrorKind::Interrupted,
            "the response was cut short by",
        )
    }
}

fn retry_after(value: &str) -> Option<Duration> {
    if let Ok(seconds) = value.parse() {
        return Some(Duration::from_secs(seconds));
    }
    let date = httpdate::parse_http_date(value).ok()?;
    let now = web_time::UNIX_EPOCH.elapsed().ok()?;
    Some(date.duration_since(UNIX_EPOCH).ok()?.saturating_sub(now))
}
