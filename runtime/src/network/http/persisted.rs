//! Sending a hash or an id in place of an operation's text.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use futures_util::{FutureExt, StreamExt, stream};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use tasuki_compiler::json::Compact;
use tasuki_compiler::usage::Usage;

use super::Transport;
use super::exchange::{Call, Form};
use crate::network::outline::Outline;
use crate::network::request::Member;
use crate::network::{OperationKind, Request, Response, ResponseStream};

/// Longer URLs are refused by some proxies, so such a query is posted.
const LONGEST_URL: usize = 2048;

pub(super) static PERSISTING: Usage = Usage::new();

type Lookup = dyn Fn(&Request) -> Option<String> + Send + Sync;

/// How [`Http`](super::Http) names an operation in place of sending its text.
///
/// ```
/// use tasuki::network::{Http, PersistedQueries};
///
/// let cacheable = PersistedQueries::automatic().use_get(true);
/// let http = Http::new("https://example.com/graphql")?.persisted_queries(cacheable);
/// # Ok::<(), tasuki::network::NetworkError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct PersistedQueries {
    naming: Naming,
    use_get: bool,
}

#[derive(Clone)]
enum Naming {
    Automatic,
    Hash,
    Id { key: String, lookup: Arc<Lookup> },
}

enum Miss {
    NotFound,
    NotSupported,
}

impl PersistedQueries {
    /// Sends the text's SHA-256 hash, and the text too if the server does not know it yet.
    pub fn automatic() -> Self {
        Self::new(Naming::Automatic)
    }

    /// Sends the text's SHA-256 hash and never the text, for a server with a fixed list of operations.
    pub fn by_hash() -> Self {
        Self::new(Naming::Hash)
    }

    /// Sends the id that `lookup` gives under the body's `key`, which is `documentId` in GraphQL
    /// over HTTP and often `doc_id` on servers built for Relay. An operation with no id goes as text.
    pub fn by_id(
        key: impl Into<String>,
        lookup: impl Fn(&Request) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        let (key, lookup) = (key.into(), Arc::new(lookup));
        Self::new(Naming::Id { key, lookup })
    }

    /// Sends persisted queries with GET, so that HTTP caches can hold their answers. Mutations,
    /// subscriptions, text and URLs past 2 KiB are still posted.
    ///
    /// Such a request causes no CORS preflight, unless you add a header or the server asks for one:
    /// after a refusal by Apollo's or Hot Chocolate's guard against forgery, the header that it
    /// wants is sent from then on.
    pub fn use_get(mut self, enabled: bool) -> Self {
        self.use_get = enabled;
        self
    }

    fn new(naming: Naming) -> Self {
        let use_get = false;
        Self { naming, use_get }
    }

    pub(super) fn send(&self, transport: &Arc<Transport>, request: Request) -> ResponseStream {
        let call = match &self.naming {
            // A miss would send the files twice.
            Naming::Automatic if request.has_uploads() => Call::with_text(request),
            Naming::Automatic if transport.needs_text.load(Relaxed) => Call::with_text(request),
            Naming::Automatic => {
                let responses = self.clone().send_hash_first(transport.clone(), request);
                return ResponseStream::new(responses.flatten_stream());
            }
            Naming::Hash => self.encode(transport, with_hash(request), None),
            Naming::Id { key, lookup } => match lookup(&request) {
                Some(id) => self.encode(transport, request, Some((key, &id))),
                None => Call::with_text(request),
            },
        };
        transport.send(call)
    }

    async fn send_hash_first(self, transport: Arc<Transport>, request: Request) -> ResponseStream {
        let hashed = with_hash(request.clone());
        let call = self.encode(&transport, hashed.clone(), None);
        let (first, rest) = transport.send(call).into_future().await;
        // Nothing ran on a miss, so a mutation is safe to send again too.
        let again = match first.as_ref().and_then(|first| miss(first.as_ref().ok()?)) {
            None => return ResponseStream::new(stream::iter(first).chain(rest)),
            Some(Miss::NotFound) => hashed,
            Some(Miss::NotSupported) => {
                transport.needs_text.store(true, Relaxed);
                request
            }
        };
        drop(rest);
        transport.send(Call::with_text(again))
    }

    fn encode(&self, transport: &Transport, request: Request, id: Option<(&str, &str)>) -> Call {
        if self.use_get && request.kind() == OperationKind::Query && !request.has_uploads() {
            let mut url = transport.options.endpoint.url.clone();
            let mut members = request.members(id);
            // Caches have seen them in this order.
            tasuki_compiler::sort_by(&mut members, |a, b| a.0.cmp(b.0));
            for (name, member) in members {
                match member {
                    Member::Text(text) => url.add_parameter(name, text),
                    Member::Object(object) => url.add_parameter(name, &Compact(object).to_string()),
                }
            }
            if url.as_str().len() <= LONGEST_URL {
                let form = Form::Get(url);
                return Call { request, form };
            }
        }
        let form = Form::Post(request.body(id));
        Call { request, form }
    }
}

fn with_hash(request: Request) -> Request {
    let digest = Sha256::digest(request.text());
    let hash: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
    request.with_extension(
        "persistedQuery",
        json!({ "version": 1, "sha256Hash": hash }),
    )
}

fn miss(response: &Response) -> Option<Miss> {
    let outline = Outline::of_refusal(response.as_bytes());
    let errors = outline.errors().iter().filter(|_| outline.data.is_none());
    let names = errors.flat_map(|error| [&error["message"], &error["extensions"]["code"]]);
    names.filter_map(Value::as_str).find_map(|name| match name {
        "PersistedQueryNotFound" | "PERSISTED_QUERY_NOT_FOUND" => Some(Miss::NotFound),
        "PersistedQueryNotSupported" | "PERSISTED_QUERY_NOT_SUPPORTED" => Some(Miss::NotSupported),
        _ => None,
    })
}

impl fmt::Debug for Naming {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Automatic => f.write_str("Automatic"),
            Self::Hash => f.write_str("Hash"),
            Self::Id { key, .. } => f.debug_tuple("Id").field(key).finish(),
        }
    }
}
