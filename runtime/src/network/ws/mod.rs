//! GraphQL over a WebSocket. One background task owns the socket; operations reach it through a
//! channel.

#[cfg(target_arch = "wasm32")]
mod browser;
mod connection;
mod driver;
#[cfg(not(target_arch = "wasm32"))]
mod native;
mod operations;
mod protocol;

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use futures_channel::mpsc;
use futures_util::{StreamExt, stream};
use parking_lot::Mutex;
use serde_json::Value;

use super::transport::{DEFAULT_TIMEOUT, Endpoint, executor};
use super::{
    MaybeSend, Network, NetworkError, NetworkErrorKind, OperationKind, Request, ResponseStream,
    Retry,
};
use driver::Command;
use operations::Event;

#[cfg(not(target_arch = "wasm32"))]
type Payload = Pin<Box<dyn Future<Output = Result<Value, NetworkError>> + Send>>;
#[cfg(target_arch = "wasm32")]
type Payload = Pin<Box<dyn Future<Output = Result<Value, NetworkError>>>>;

/// A [`Network`] that runs every operation over one `graphql-transport-ws` connection, which
/// clones share. It connects on first use and disconnects when it has been idle for a while.
///
/// When the connection is lost it connects again and resubscribes; events in between are missed,
/// which [`refresh_on_reconnect`](crate::EnvironmentBuilder::refresh_on_reconnect) makes up for.
/// A mutation that was already sent fails, since it may have run.
///
/// ```
/// use serde_json::json;
/// use tasuki::network::WebSocket;
///
/// let socket = WebSocket::new("wss://example.com/graphql")?
///     .init_payload(async || Ok(json!({ "token": "secret" })));
/// # Ok::<(), tasuki::network::NetworkError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct WebSocket(Arc<Shared>);

struct Shared {
    options: Options,
    /// The way to the background task, once there is one.
    commands: Mutex<Option<mpsc::UnboundedSender<Command>>>,
    next_id: AtomicU64,
}

#[derive(Clone)]
struct Options {
    endpoint: Endpoint,
    dialect: &'static protocol::Dialect,
    init_payload: Option<Arc<dyn Fn() -> Payload + Send + Sync>>,
    timeout: Duration,
    keep_alive: Duration,
    linger: Duration,
    retry: Retry,
}

impl WebSocket {
    /// A transport for the server at `url`, which may be relative in a browser.
    /// `http` and `https` stand for `ws` and `wss`.
    ///
    /// # Errors
    /// If `url` is not a URL of one of those schemes.
    pub fn new(url: impl AsRef<str>) -> Result<Self, NetworkError> {
        let mut endpoint = Endpoint::parse(url.as_ref(), &["ws", "wss", "http", "https"])?;
        let scheme = endpoint.url.scheme().replace("http", "ws");
        endpoint.url.set_scheme(&scheme);
        let retry = Retry::new().max_retries(5);
        Ok(Self::with_options(Options {
            endpoint,
            dialect: &protocol::CURRENT,
            init_payload: None,
            timeout: DEFAULT_TIMEOUT,
            keep_alive: Duration::from_secs(30),
            linger: Duration::from_secs(3),
            retry: retry.initial_delay(Duration::from_millis(500)),
        }))
    }

    /// As [`new`](Self::new), for a server that speaks the legacy `graphql-ws` subprotocol of
    /// subscriptions-transport-ws. That has no pings, so [`keep_alive`](Self::keep_alive) notices
    /// a silent server only if it used to send `ka` messages.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn legacy(url: impl AsRef<str>) -> Result<Self, NetworkError> {
        Ok(Self::new(url)?.edit(|options| options.dialect = &protocol::LEGACY))
    }

    /// Sends what an async closure gives with `connection_init`. It is asked anew for each connection.
    pub fn init_payload<F, Fut>(self, payload: F) -> Self
    where
        F: Fn() -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<Value, NetworkError>> + MaybeSend + 'static,
    {
        self.edit(|options| options.init_payload = Some(Arc::new(move || Box::pin(payload()))))
    }

    /// Sends a header with the handshake. Browsers do not allow that; use the
    /// [`init_payload`](Self::init_payload) there. Headers that layers add to a request are not sent.
    #[cfg(not(target_arch = "wasm32"))]
    pub fn header(self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.edit(|options| options.endpoint.headers.set(name.into(), value.into()))
    }

    /// Sends the cookies in `jar` with each handshake, and keeps those that it sets. Not in a browser.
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

    /// Sets how long connecting may take, and how long a query or mutation waits for each response;
    /// 60 s by default. Subscriptions wait for ever.
    pub fn timeout(self, timeout: Duration) -> Self {
        self.edit(|options| options.timeout = timeout)
    }

    /// Sets the time between pings; 30 s by default. A server that sends nothing from one ping to
    /// the next counts as lost. `Duration::MAX` turns pings off.
    pub fn keep_alive(self, interval: Duration) -> Self {
        self.edit(|options| options.keep_alive = interval)
    }

    /// Sets how long the connection stays open after its last operation; 3 s by default.
    pub fn linger(self, linger: Duration) -> Self {
        self.edit(|options| options.linger = linger)
    }

    /// Sets how a lost connection is retried: by default five times in a row, starting after 500 ms.
    /// A server that cannot be reached in the first place is reported at once, unless
    /// [`Retry::when`] says otherwise.
    pub fn retry(self, retry: Retry) -> Self {
        self.edit(|options| options.retry = retry)
    }

    /// Replaces the connection, if there is one, and resubscribes. Call it when the user changes,
    /// so that the server sees a new [`init_payload`](Self::init_payload).
    pub fn reconnect(&self) {
        if let Some(commands) = &*self.0.commands.lock() {
            let _ = commands.unbounded_send(Command::Reconnect);
        }
    }

    fn edit(self, change: impl FnOnce(&mut Options)) -> Self {
        let mut options = self.0.options.clone();
        change(&mut options);
        Self::with_options(options)
    }

    fn with_options(options: Options) -> Self {
        Self(Arc::new(Shared {
            options,
            commands: Mutex::new(None),
            next_id: AtomicU64::new(1),
        }))
    }
}

impl Shared {
    fn driver(&self) -> mpsc::UnboundedSender<Command> {
        let mut commands = self.commands.lock();
        // The task is gone if the runtime that it was started on is.
        if let Some(running) = commands.as_ref().filter(|sender| !sender.is_closed()) {
            return running.clone();
        }
        let (sender, receiver) = mpsc::unbounded();
        executor::spawn(driver::run(self.options.clone(), receiver));
        commands.insert(sender).clone()
    }
}

impl Network for WebSocket {
    fn execute(&self, request: Request) -> ResponseStream {
        let shared = self.0.clone();
        executor::respond(async move {
            if request.has_uploads() {
                let message = "a WebSocket cannot carry files: send this operation over HTTP";
                return Err(NetworkError::new(NetworkErrorKind::Config, message));
            }
            let running = Running::start(shared, request);
            Ok(ResponseStream::new(stream::try_unfold(
                running,
                async |mut running| Ok(running.next().await?.map(|response| (response, running))),
            )))
        })
    }
}

/// The caller's end of an operation. Dropping it stops the operation.
struct Running {
    id: u64,
    patience: Duration,
    events: mpsc::UnboundedReceiver<Event>,
    commands: mpsc::UnboundedSender<Command>,
    shared: Arc<Shared>,
}

impl Running {
    fn start(shared: Arc<Shared>, request: Request) -> Self {
        let id = shared.next_id.fetch_add(1, Ordering::Relaxed);
        let patience = match request.kind() {
            OperationKind::Subscription => Duration::MAX,
            OperationKind::Query | OperationKind::Mutation => shared.options.timeout,
        };
        let (sender, events) = mpsc::unbounded();
        let commands = shared.driver();
        // A failure drops `sender`, which `next` reports.
        let _ = commands.unbounded_send(Command::Start(id, request, sender));
        Self {
            id,
            patience,
            events,
            commands,
            shared,
        }
    }

    async fn next(&mut self) -> Event {
        let event = async {
            self.events.next().await.unwrap_or_else(|| {
                let message = "the task that ran the WebSocket has stopped";
                Err(NetworkError::new(NetworkErrorKind::Interrupted, message))
            })
        };
        let endpoint = &self.shared.options.endpoint;
        endpoint.answer_within(self.patience, event).await
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.commands.unbounded_send(Command::Stop(self.id));
    }
}

impl fmt::Debug for WebSocket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let options = &self.0.options;
        f.debug_struct("WebSocket")
            .field("endpoint", &options.endpoint)
            .field("subprotocol", &options.dialect.subprotocol)
            .field("timeout", &options.timeout)
            .field("keep_alive", &options.keep_alive)
            .field("linger", &options.linger)
            .field("retry", &options.retry)
            .finish_non_exhaustive()
    }
}
