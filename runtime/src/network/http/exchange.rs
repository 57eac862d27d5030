//! One HTTP request and its answer.

use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};

use super::preflight::Preflight;
use super::{Transport, batch, body};
use crate::network::transport::{Endpoint, Outgoing, Url, to_json};
use crate::network::{NetworkError, OperationKind, Request, ResponseStream};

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
    pub fn with_text(request: Request) -> Result<Self, NetworkError> {
        let form = Form::Post(to_json(&request)?);
        Ok(Self { request, form })
    }
}

impl Transport {
    /// Sends `call`, in a batch if it can join one.
    pub(super) async fn send(self: &Arc<Self>, call: Call) -> Result<ResponseStream, NetworkError> {
        let Call { request, form } = call;
        let single_query = request.kind() == OperationKind::Query
            && !request.is_incremental()
            && !request.has_uploads();
        match (self.options.batching, form) {
            (Some(batching), Form::Post(body)) if single_query => {
                Ok(batch::join(self, batching, request, body))
            }
            (_, form) if request.has_uploads() || matches!(form, Form::Get(_)) => {
                self.exchange_guarded(Call { request, form }).await
            }
            (_, form) => self.exchange(&Call { request, form }, &[]).await,
        }
    }

    /// Sends a GET or a form, which a server that guards against forgery refuses without running it.
    async fn exchange_guarded(&self, call: Call) -> Result<ResponseStream, NetworkError> {
        // Outside a browser the headers cost nothing, and spare the files a second journey.
        let mut proof = if cfg!(not(target_arch = "wasm32")) && call.request.has_uploads() {
            Preflight::all()
        } else {
            self.preflight.asked_for()
        };
        loop {
            let responses = self.exchange(&call, &proof).await;
            let responses =
                responses.unwrap_or_else(|error| ResponseStream::once(async { Err(error) }));
            let (first, rest) = responses.into_future().await;
            match first.as_ref().and_then(|first| self.preflight.learn(first)) {
                Some(header) if !proof.contains(&header) => proof.push(header),
                _ => return Ok(ResponseStream::new(stream::iter(first).chain(rest))),
            }
        }
    }

    /// Sends `call`, with the headers that `proof` names.
    pub(super) async fn exchange(
        &self,
        call: &Call,
        proof: &[&'static str],
    ) -> Result<ResponseStream, NetworkError> {
        let endpoint = self.endpoint_for(&call.request);
        let outgoing = self.prepare(&endpoint, call, proof)?;
        let head = self.client.send(&endpoint, outgoing);
        let (timeout, idle_timeout) = (self.options.timeout, self.options.idle_timeout);
        if call.request.kind() == OperationKind::Subscription {
            // A server or a proxy may hold the headers back until the first event.
            let silence = idle_timeout.unwrap_or(Duration::MAX);
            let response = endpoint.answer_within(silence.max(timeout), head).await?;
            let body = body::read(&endpoint, &call.request, response, silence);
            return endpoint.answer_within(timeout, body).await;
        }
        let silence = idle_timeout.unwrap_or(timeout);
        let answer = async { body::read(&endpoint, &call.request, head.await?, silence).await };
        endpoint.answer_within(timeout, answer).await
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
        let (url, body) = match (&call.form, call.request.uploads().next()) {
            (Form::Get(url), _) => (url, None),
            (Form::Post(json) | Form::Batch(json), None) => {
                by_default("content-type", "application/json");
                (&endpoint.url, Some(json.clone().into_bytes()))
            }
            (Form::Post(json) | Form::Batch(json), Some((_, file))) => {
                let form = (file.encode)(&call.request, json)?;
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
