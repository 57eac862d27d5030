//! What the HTTP and WebSocket transports share.

#[cfg(target_arch = "wasm32")]
mod browser;
mod endpoint;
pub(super) mod executor;
#[cfg(not(target_arch = "wasm32"))]
pub(super) mod native;
mod reason;
mod secrets;
// A browser hides the answer to a WebSocket handshake.
#[cfg(any(feature = "http", not(target_arch = "wasm32")))]
mod status;

use std::time::Duration;

#[cfg(target_arch = "wasm32")]
use browser as platform;
pub(super) use endpoint::Endpoint;
#[cfg(not(target_arch = "wasm32"))]
use native as platform;
#[cfg(all(feature = "cookies", not(target_arch = "wasm32")))]
pub use native::CookieJar;
pub(super) use platform::Url;
#[cfg(feature = "http")]
pub(super) use platform::{Client, Incoming};
pub(super) use reason::{errors_response, reason};
pub(super) use secrets::Secrets;
#[cfg(any(feature = "http", not(target_arch = "wasm32")))]
use status::Failure;

use super::{NetworkError, NetworkErrorKind};

/// How long a transport waits for a server, unless told otherwise.
pub(super) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// Room for the headers or envelope around a response, which do not count against its limit.
pub(super) const FRAMING_ALLOWANCE: usize = 8 << 10;

/// An HTTP request, for the platform's client to send.
#[cfg(feature = "http")]
pub(super) struct Outgoing<'a> {
    pub url: &'a Url,
    pub headers: super::headers::Headers,
    /// It is a POST if it has one, and else a GET.
    pub body: Option<Vec<u8>>,
    #[cfg(target_arch = "wasm32")]
    pub credentials: super::Credentials,
    #[cfg(not(target_arch = "wasm32"))]
    pub connect_timeout: Duration,
}

pub(super) fn too_large(limit: usize) -> NetworkError {
    NetworkError::new(
        NetworkErrorKind::TooLarge,
        format_args!("the response is larger than the limit of {limit} bytes (max_response_bytes)"),
    )
}

pub(super) fn check_size(size: usize, limit: usize) -> Result<(), NetworkError> {
    if size > limit {
        return Err(too_large(limit));
    }
    Ok(())
}
