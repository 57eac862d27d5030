//! The layer that renews a credential when the server refuses it.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

use futures_util::future::{BoxFuture, Shared};
use futures_util::{FutureExt, StreamExt, TryFutureExt, stream};
use parking_lot::Mutex;
use serde_json::Value;

use super::outline::Outline;
use super::{
    MaybeSend, Network, NetworkError, OperationKind, Request, Response, ResponseStream,
    from_stream_fn,
};
use crate::{Error, ErrorKind};

type Refresh = BoxFuture<'static, Result<(), NetworkError>>;
type Outcome = Result<Response, NetworkError>;

/// The time during which one token is in use. All the requests that were sent in it share the
/// refresh that ends it, even those that are refused only after that refresh is over.
type Term = OnceLock<Shared<Refresh>>;

/// A layer that refreshes a token once for all the requests that were refused with it, and sends
/// each of them once more.
///
/// A refusal is status 401, with or without a GraphQL response, or an error with the code
/// `UNAUTHENTICATED` and no data. A mutation whose response shows that it ran is not sent again.
///
/// ```
/// use std::sync::Mutex;
/// use tasuki::network::{self, NetworkExt, TokenRefresh};
///
/// static TOKEN: Mutex<String> = Mutex::new(String::new());
///
/// # let http = network::from_fn(async |_| Ok("{}".into()));
/// let signed = http.with_headers(async |_| Ok([("authorization", TOKEN.lock().unwrap().clone())]));
/// let refresh = TokenRefresh::new(async || {
///     *TOKEN.lock().unwrap() = "Bearer a-new-token".into();
///     Ok(())
/// });
/// let network = refresh.wrap(signed);
/// ```
#[derive(Clone)]
#[must_use]
pub struct TokenRefresh {
    start: Arc<dyn Fn() -> Refresh + Send + Sync>,
    is_refusal: Arc<dyn Fn(&Outcome) -> bool + Send + Sync>,
    term: Arc<Mutex<Arc<Term>>>,
}

impl TokenRefresh {
    /// A layer that calls `refresh`, which puts a new token where the wrapped network finds it.
    /// If that fails, the requests that waited for it fail with its error.
    ///
    /// `refresh` should send its own request through a network that this layer does not wrap:
    /// were that request refused too, it would wait for itself.
    pub fn new<F, Fut>(refresh: F) -> Self
    where
        F: Fn() -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<(), NetworkError>> + MaybeSend + 'static,
    {
        let refresh = Arc::new(refresh);
        Self {
            start: Arc::new(move || {
                let refresh = refresh.clone();
                contained(async move { refresh().await })
            }),
            is_refusal: Arc::new(is_unauthenticated),
            term: Arc::default(),
        }
    }

    /// Replaces the rule for which first responses and errors mean that the token was refused.
    pub fn when(
        mut self,
        is_refusal: impl Fn(&Result<Response, NetworkError>) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.is_refusal = Arc::new(is_refusal);
        self
    }

    /// Puts the layer around `network`, which adds the token to each request. The networks that
    /// one layer and its clones wrap share their refreshes.
    pub fn wrap(&self, network: impl Network) -> Arc<dyn Network> {
        let (layer, network) = (self.clone(), Arc::new(network));
        from_stream_fn(move |request| {
            let answer = layer.clone().execute(network.clone(), request);
            answer.try_flatten_stream()
        })
    }

    async fn execute(
        self,
        network: Arc<dyn Network>,
        request: Request,
    ) -> Result<ResponseStream, NetworkError> {
        let term = self.term.lock().clone();
        let (first, rest) = network.execute(request.clone()).into_future().await;
        let is_refused = first.as_ref().is_some_and(|first| {
            (self.is_refusal)(first) && !is_mutation_that_ran(&request, first)
        });
        if !is_refused {
            return Ok(ResponseStream::new(stream::iter(first).chain(rest)));
        }
        drop(rest);
        let refreshed = term.get_or_init(|| (self.start)().shared()).clone().await;
        self.end(&term);
        refreshed.map_err(NetworkError::of_credentials)?;
        Ok(network.execute(request))
    }

    fn end(&self, term: &Arc<Term>) {
        let mut current = self.term.lock();
        if Arc::ptr_eq(&current, term) {
            *current = Arc::default();
        }
    }
}

/// Turns a panic into an error; a shared future would repeat it to every later request.
fn contained(
    refresh: impl Future<Output = Result<(), NetworkError>> + MaybeSend + 'static,
) -> Refresh {
    let refresh = AssertUnwindSafe(refresh).catch_unwind().map(|outcome| {
        outcome.unwrap_or_else(|panic| {
            let error = Error::from_panic(ErrorKind::Network, "the token refresh", &*panic);
            Err(NetworkError::other(error))
        })
    });
    #[cfg(target_arch = "wasm32")]
    let refresh = send_wrapper::SendWrapper::new(refresh);
    refresh.boxed()
}

pub(super) fn is_unauthenticated(outcome: &Outcome) -> bool {
    let response = match outcome {
        Ok(response) => response,
        Err(error) => return error.status() == Some(401),
    };
    if response.head().is_some_and(|head| head.status() == 401) {
        return true;
    }
    let outline = Outline::of_refusal(response.as_bytes());
    let has_code = |error: &Value| error["extensions"]["code"] == "UNAUTHENTICATED";
    outline.errors().iter().any(has_code) && !has_resolved_a_field(&outline)
}

/// A resolver deep in a mutation's payload can set the status to 401 after the change was made.
fn is_mutation_that_ran(request: &Request, outcome: &Outcome) -> bool {
    if request.kind() != OperationKind::Mutation {
        return false;
    }
    let body = match outcome {
        Ok(response) => response.as_bytes(),
        Err(error) => error.body(),
    };
    has_resolved_a_field(&Outline::of(body))
}

/// Whether a root field gave a value, even one that an error beneath it then made null.
pub(super) fn has_resolved_a_field(outline: &Outline<'_>) -> bool {
    let is_nested = |error: &Value| error["path"].get(1).is_some();
    let fields = (outline.data).and_then(|data| tasuki_normalizer::json::members(data.as_bytes()));
    outline.errors().iter().any(is_nested)
        || fields.is_some_and(|fields| fields.iter().any(|field| field.1 != "null"))
}

impl fmt::Debug for TokenRefresh {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TokenRefresh").finish_non_exhaustive()
    }
}
