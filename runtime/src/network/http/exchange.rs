//! One HTTP request and its answer.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{FutureExt, StreamExt, TryFutureExt, stream};

use super::batch::BATCHING;
use super::persisted::PERSISTING;
use super::preflight::Preflight;
use super::{Transport, batch, body};
use crate::network::transport::executor::Deadline;
use crate::network::transport::{Endpoint, Outgoing, Url};
use crate::network::{NetworkError, OperationKind, Request, ResponseStream, upload};

const ACCEPT_JSON: &str = "application/graphql-response+json, application/json;q=0.9";
/// Without spaces it is 128 bytes, the most that a browser sends with no CORS preflight.
const ACCEPT_INCREMENTAL: &str = "multipart/mixed;incrementalSpec=v0.2,\
    multipart/mixed;deferSpec=20220824,application/graphql-response+json,application/json;q=0.9";
/// Hot Chocolate answers a batch only as a stream.
const ACCEPT_BATCH: &str =
    "application/graphql-response+json, application/json;q=0.9, multipart/mixed;q=0.8";
const ACCEPT_MULTIPART_EVENTS: &str =
    "multipart/mixed;boundary=graphql;subscriptionSpec=1.0, application/json";
/// graphql-sse compares the whole header, so nothing may be added.
const ACCEPT_EVENTS: &str = "text/event-stream";

/// A request, encoded.
pub(super) struct Call {
    pub request: Request,
    pub form: Form,
}

pub(super) enum Form {
    /// A JSON body, which goes in a multipart form if the request has files.
    Post(String),
    /// A JSON array of such bodies.
    Batch(String),
    /// A URL that holds the parameters.
    Get(Url),
}

impl Call {
    pub fn with_text(request: Request) -> Self {
        let form = Form::Post(request.body_with_text());
        Self { request, form }
    }
}

impl Transport {
    /// Sends `call`, in a batch if it can join one.
    pub(super) fn send(self: &Arc<Self>, call: Call) -> ResponseStream {
        let Call { request, form } = call;
        let single_query = request.kind() == OperationKind::Query
            && !request.is_incremental()
            && !request.has_uploads();
        let is_get = PERSISTING.is_possible() && matches!(form, Form::Get(_));
        match (BATCHING.filter(self.options.batching), form) {
            (Some(batching), Form::Post(body)) if single_query => {
                batch::join(self, batching, request, body)
            }
            (_, form) if request.has_uploads() || is_get => {
                let guarded = self
                    .clone()
                    .exchange_guarded(Arc::new(Call { request, form }));
                ResponseStream::new(guarded.flatten_stream())
            }
            (_, form) => self.exchange(Arc::new(Call { request, form }), Vec::new()),
        }
    }

    /// Sends a GET or a form, which a server that guards against forgery refuses without running it.
    async fn exchange_guarded(self: Arc<Self>, call: Arc<Call>) -> ResponseStream {
        // Outside a browser the headers cost nothing, and spare the files a second journey.
        let mut proof = if cfg!(not(target_arch = "wasm32")) && call.request.has_uploads() {
            Preflight::all()
        } else {
            self.preflight.asked_for()
        };
        loop {
            let responses = self.exchange(call.clone(), proof.clone());
            let (first, rest) = responses.into_future().await;
            match first.as_ref().and_then(|first| self.preflight.learn(first)) {
                Some(header) if !proof.contains(&header) => proof.push(header),
                _ => return ResponseStream::new(stream::iter(first).chain(rest)),
            }
        }
    }

    /// Sends `call`, with the headers that `proof` names.
    pub(super) fn exchange(
        self: &Arc<Self>,
        call: Arc<Call>,
        proof: Vec<&'static str>,
    ) -> ResponseStream {
        let transport = self.clone();
        let open = async move { transport.open(&call, &proof).await };
        ResponseStream::new(open.try_flatten_stream())
    }

    async fn open(
        &self,
        call: &Call,
        proof: &[&'static str],
    ) -> Result<ResponseStream, NetworkError> {
        let endpoint = self.endpoint_for(&call.request);
        let outgoing = self.prepare(&endpoint, call, proof)?;
        let head = self.client.send(&endpoint, outgoing);
        let (timeout, idle_timeout) = (self.options.timeout, self.options.idle_timeout);
        let is_subscription = call.request.kind() == OperationKind::Subscription;
        let (silence, patience) = if is_subscription {
            // A server or a proxy may hold the headers back until the first event.
            let silence = idle_timeout.unwrap_or(Duration::MAX);
            (silence, silence.max(timeout))
        } else {
            (idle_timeout.unwrap_or(timeout), timeout)
        };
        let mut deadline = Deadline::after(patience);
        let response = endpoint.answer_by(&mut deadline, pin!(head)).await?;
        if is_subscription {
            deadline = Deadline::after(timeout);
        }
        let body = body::read(&endpoint, &call.request, response, silence);
        endpoint.answer_by(&mut deadline, pin!(body)).await
    }

    /// The endpoint with the headers that layers gave `request`.
    pub(super) fn endpoint_for(&self, request: &Request) -> Endpoint {
        let mut endpoint = self.options.endpoint.clone();
        for (name, value) in request.headers() {
            endpoint.headers.set(name.into(), value.into());
        }
        endpoint
    }

    fn prepare<'a>(
        &self,
        endpoint: &'a Endpoint,
        call: &'a Call,
        proof: &[&'static str],
    ) -> Result<Outgoing<'a>, NetworkError> {
        let mut headers = endpoint.headers.clone();
        let mut by_default = |name: &str, value: &str| {
            if headers.get(name).is_none() {
                headers.set(name.into(), value.into());
            }
        };
        by_default("accept", self.accept(call));
        for name in proof {
            by_default(name, "1");
        }
        let (url, body) = match (&call.form, call.request.has_uploads()) {
            (Form::Get(url), _) => (url, None),
            (Form::Post(json) | Form::Batch(json), false) => {
                by_default("content-type", "application/json");
                (&endpoint.url, Some(json.clone().into_bytes()))
            }
            (Form::Post(json) | Form::Batch(json), true) => {
                let form = upload::encode(&call.request, json)?;
                headers.set("content-type".into(), form.content_type);
                (&endpoint.url, Some(form.body))
            }
        };
        Ok(Outgoing {
            url,
            headers,
            body,
            #[cfg(target_arch = "wasm32")]
            credentials: self.options.credentials,
            #[cfg(not(target_arch = "wasm32"))]
            connect_timeout: self.options.timeout,
        })
    }

    fn accept(&self, call: &Call) -> &'static str {
        match call.request.kind() {
            OperationKind::Subscription if self.options.multipart_subscriptions => {
                ACCEPT_MULTIPART_EVENTS
            }
            OperationKind::Subscription => ACCEPT_EVENTS,
            _ if call.request.is_incremental() => ACCEPT_INCREMENTAL,
            _ if matches!(call.form, Form::Batch(_)) => ACCEPT_BATCH,
            _ => ACCEPT_JSON,
        }
    }
}
