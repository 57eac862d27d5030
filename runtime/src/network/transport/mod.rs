//! What the HTTP and WebSocket transports share.

#[cfg(not(target_arch = "wasm32"))]
pub(super) mod client;
#[cfg(all(feature = "cookies", not(target_arch = "wasm32")))]
mod cookies;
mod endpoint;
pub(super) mod executor;
mod reason;
mod secrets;
// A browser hides the answer to a WebSocket handshake.
#[cfg(any(feature = "http", not(target_arch = "wasm32")))]
mod status;

use std::time::Duration;

#[cfg(all(feature = "cookies", not(target_arch = "wasm32")))]
pub use cookies::CookieJar;
pub(super) use endpoint::Endpoint;
pub(super) use reason::{errors_response, reason};
pub(super) use secrets::Secrets;
#[cfg(feature = "http")]
pub(super) use status::{head_of, opening};

use super::{NetworkError, NetworkErrorKind};

/// How long a transport waits for a server, unless told otherwise.
pub(super) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// Room for the headers or envelope around a response, which do not count against its limit.
pub(super) const FRAMING_ALLOWANCE: usize = 8 << 10;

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

pub(super) fn to_json(value: &impl serde::Serialize) -> Result<String, NetworkError> {
    serde_json::to_string(value)
        .map_err(|error| NetworkError::other(format_args!("cannot encode the request: {error}")))
}
