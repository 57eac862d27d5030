//! How operations reach a server: the [`Network`] trait, layers that wrap it, and transports.
//!
//! Nothing here needs a particular executor.
//!
//! ```
//! use tasuki::network::{self, NetworkExt, Response, Retry};
//!
//! let network = network::from_fn(async |_request| Ok(Response::from(r#"{"data":{"n":1}}"#)))
//!     .with_headers(async |_request| Ok([("authorization", "Bearer token")]))
//!     .with_retry(Retry::new())
//!     .with_logging();
//! ```

mod error;
mod headers;
#[cfg(feature = "http")]
mod http;
mod layers;
mod logging;
mod outline;
mod rate_limit;
mod reconnect;
mod request;
mod response;
mod retry;
pub(crate) mod time;
mod token_refresh;
#[cfg(any(feature = "http", feature = "ws"))]
mod transport;
mod upload;
mod verdict;
#[cfg(feature = "ws")]
mod ws;

use std::fmt;
use std::sync::Arc;

use futures_core::Stream;

pub use error::{NetworkError, NetworkErrorKind};
#[cfg(feature = "http")]
#[doc(hidden)]
pub use http::framing;
#[cfg(feature = "http")]
pub use http::{Credentials, Http, PersistedQueries};
pub use layers::NetworkExt;
pub(crate) use reconnect::ReconnectListener;
pub use request::Request;
pub use response::{MaybeSend, Response, ResponseStream};
pub use retry::Retry;
pub use tasuki_compiler::ir::OperationKind;
pub use tasuki_store::ResponseHead;
pub use token_refresh::TokenRefresh;
#[cfg(all(feature = "cookies", not(target_arch = "wasm32")))]
pub use transport::CookieJar;
pub(crate) use upload::UPLOADS;
pub use upload::Upload;
pub(crate) use verdict::{Verdict, patience};
#[cfg(feature = "ws")]
pub use ws::WebSocket;

/// Sends operations to a server: a request in, a stream of responses out.
///
/// [`from_fn`] and [`from_stream_fn`] make one from a closure, and [`NetworkExt`] wraps one in layers.
pub trait Network: Send + Sync + 'static {
    /// Runs `request`. A query or mutation yields one response, or several with `@defer` or
    /// `@stream`; a subscription yields one for each event. Dropping the stream cancels the request.
    fn execute(&self, request: Request) -> ResponseStream;
}

impl<N: Network + ?Sized> Network for Arc<N> {
    fn execute(&self, request: Request) -> ResponseStream {
        (**self).execute(request)
    }
}

impl<N: Network + ?Sized> Network for Box<N> {
    fn execute(&self, request: Request) -> ResponseStream {
        (**self).execute(request)
    }
}

impl fmt::Debug for dyn Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Network").finish_non_exhaustive()
    }
}

/// A network that answers each request with one response from an async closure.
///
/// ```
/// use serde_json::json;
/// use tasuki::network;
///
/// let echo = network::from_fn(async |request| Ok(json!({ "data": request.variables() }).into()));
/// ```
pub fn from_fn<F, Fut>(answer: F) -> Arc<dyn Network>
where
    F: Fn(Request) -> Fut + Send + Sync + 'static,
    Fut: Future<Output = Result<Response, NetworkError>> + MaybeSend + 'static,
{
    from_stream_fn(move |request| ResponseStream::once(answer(request)))
}

/// A network that answers each request with a stream of responses from a closure.
pub fn from_stream_fn<F, S>(answer: F) -> Arc<dyn Network>
where
    F: Fn(Request) -> S + Send + Sync + 'static,
    S: Stream<Item = Result<Response, NetworkError>> + MaybeSend + 'static,
{
    Arc::new(FromFn(move |request| ResponseStream::new(answer(request))))
}

struct FromFn<F>(F);

impl<F: Fn(Request) -> ResponseStream + Send + Sync + 'static> Network for FromFn<F> {
    fn execute(&self, request: Request) -> ResponseStream {
        (self.0)(request)
    }
}
