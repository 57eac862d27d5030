//! GraphQL over HTTP, with multipart responses and server-sent events.

mod batch;
mod body;
mod exchange;
pub mod framing;
mod parts;
mod persisted;
mod preflight;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use persisted::PERSISTING;
pub use persisted::PersistedQueries;

use super::transport::{Client, DEFAULT_TIMEOUT, Endpoint, executor};
use super::{Network, NetworkError, Request, ResponseStream};

/// A [`Network`] that speaks GraphQL over HTTP. `@defer` and `@stream` arrive as multipart
/// responses, and subscriptions as server-sent events. Clones share their connections.
///
/// ```
/// use std::time::Duration;
/// use tasuki::network::Http;
///
/// let http = Http::new("https://example.com/graphql")?
///     .header("authorization", "Bearer token")
///     .timeout(Duration::from_secs(10));
/// # Ok::<(), tasuki::network::NetworkError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Http(Arc<Transport>);

struct Transport {
    options: Options,
    client: Client,
    batches: batch::OpenBatches,
    /// Set once the server has said that it has no automatic persisted queries.
    needs_text: AtomicBool,
    preflight: preflight::Preflight,
}

#[derive(Clone, Debug)]
struct Options {
    endpoint: Endpoint,
    timeout: Duration,
    idle_timeout: Option<Duration>,
    credentials: Credentials,
    persisted: Option<PersistedQueries>,
    batching: Option<batch::Batching>,
    multipart_subscriptions: bool,
}

/// Whether a browser sends its cookies with a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Credentials {
    /// Never.
    Omit,
    /// Only to the page's own origin.
    #[default]
    SameOrigin,
    /// To other origins too.
    Include,
}

impl Http {
    /// A transport for the server at `url`, which may be relative in a browser.
    /// Nothing is connected until the first request.
    ///
    /// # Errors
    /// If `url` is not an `http` or `https` URL.
    pub fn new(url: impl AsRef<str>) -> Result<Self, NetworkError> {
        Ok(Self::with_options(Options {
            endpoint: Endpoint::parse(url.as_ref(), &["http", "https"])?,
            timeout: DEFAULT_TIMEOUT,
            idle_timeout: None,
            credentials: Credentials::default(),
            persisted: None,
            batching: None,
            multipart_subscriptions: false,
        }))
    }

    /// Sends a header with every request, unless a layer sets the same one.
    /// A name or value that HTTP does not allow fails each request.
    pub fn header(self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.edit(|options| options.endpoint.headers.set(name.into(), value.into()))
    }

    /// Sets how long a whole response may take, or a streamed one may take to begin; 60 s by default.
    /// A subscription has only to connect in that time, as some servers send nothing until its first event.
    pub fn timeout(self, timeout: Duration) -> Self {
        self.edit(|options| options.timeout = timeout)
    }

    /// Sets how long a streamed response may stay silent; heartbeats break the silence. By default
    /// it is the [`timeout`](Self::timeout) for queries and mutations, and endless for subscriptions.
    pub fn idle_timeout(self, timeout: Duration) -> Self {
        self.edit(|options| options.idle_timeout = Some(timeout))
    }

    /// Sets when a browser sends cookies. It has no effect elsewhere; there, use the feature `cookies`.
    pub fn credentials(self, credentials: Credentials) -> Self {
        self.edit(|options| options.credentials = credentials)
    }

    /// Keeps the cookies that the server sets in `jar`, and sends those that it holds. A `cookie`
    /// header of your own takes their place. Not in a browser.
    #[cfg(all(feature = "cookies", not(target_arch = "wasm32")))]
    pub fn cookies(self, jar: &super::CookieJar) -> Self {
        self.edit(|options| options.endpoint.cookies = Some(jar.clone()))
    }

    /// Trusts the certificates of a PEM file, or one in DER, besides the system's. Not in a browser.
    ///
    /// # Errors
    /// If `certificate` is neither.
    #[cfg(not(target_arch = "wasm32"))]
    pub fn root_certificate(self, certificate: impl AsRef<[u8]>) -> Result<Self, NetworkError> {
        let mut options = self.0.options.clone();
        options.endpoint.roots.add(certificate.as_ref())?;
        Ok(Self::with_options(options))
    }

    /// Sends a hash or an id in place of each operation's text.
    pub fn persisted_queries(self, persisted: PersistedQueries) -> Self {
        PERSISTING.note();
        self.edit(|options| options.persisted = Some(persisted))
    }

    /// Sends up to `max_size` queries that start within `window` of the first, and have the same
    /// headers, as one JSON array. Mutations, subscriptions and incremental queries go alone.
    /// The answer may be an array, with or without Absinthe's wrappers, or Hot Chocolate's stream.
    pub fn batch(self, window: Duration, max_size: usize) -> Self {
        batch::BATCHING.note();
        self.edit(|options| options.batching = Some(batch::Batching { window, max_size }))
    }

    /// Asks for subscriptions as multipart responses, as Apollo Router serves them, in place of
    /// server-sent events.
    pub fn multipart_subscriptions(self, enabled: bool) -> Self {
        self.edit(|options| options.multipart_subscriptions = enabled)
    }

    fn edit(self, change: impl FnOnce(&mut Options)) -> Self {
        let mut options = self.0.options.clone();
        change(&mut options);
        Self::with_options(options)
    }

    fn with_options(options: Options) -> Self {
        Self(Arc::new(Transport {
            options,
            client: Client::default(),
            batches: batch::OpenBatches::default(),
            needs_text: AtomicBool::new(false),
            preflight: preflight::Preflight::default(),
        }))
    }
}

impl Network for Http {
    fn execute(&self, request: Request) -> ResponseStream {
        let transport = self.0.clone();
        executor::respond(async move {
            Ok(
                match PERSISTING.filter(transport.options.persisted.as_ref()) {
                    Some(persisted) => persisted.send(&transport, request),
                    None => transport.send(exchange::Call::with_text(request)),
                },
            )
        })
    }
}

impl fmt::Debug for Http {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Http").field(&self.0.options).finish()
    }
}
