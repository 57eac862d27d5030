//! One HTTP request and its answer.

use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use reqwest::header::HeaderValue;
use reqwest::{Client, Url};

use super::preflight::Preflight;
use super::{Transport, batch, body};
use crate::network::transport::{Endpoint, to_json};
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
        let head = async {
            outgoing
                .send()
                .await
                .map_err(|error| endpoint.failure(error))
        };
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
            endpoint.set_header(name.into(), value.into());
        }
        endpoint
    }

    fn prepare(
        &self,
        endpoint: &Endpoint,
        call: &Call,
        proof: &[&'static str],
    ) -> Result<reqwest::RequestBuilder, NetworkError> {
        let mut headers = endpoint.header_map()?;
        let mut by_default = |name, value| {
            headers
                .entry(name)
                .or_insert(HeaderValue::from_static(value));
        };
        by_default("accept", self.accept(call));
        for name in proof {
            by_default(name, "1");
        }
        let client = self.client()?;
        let outgoing = match (&call.form, call.request.uploads().next()) {
            (Form::Get(url), _) => client.get(url.clone()),
            (Form::Post(json) | Form::Batch(json), None) => {
                by_default("content-type", "application/json");
                client.post(endpoint.url.clone()).body(json.clone())
            }
            (Form::Post(json) | Form::Batch(json), Some((_, file))) => {
                let form = (file.encode)(&call.request, json)?;
                headers.remove("content-type");
                let post = client.post(endpoint.url.clone()).body(form.body);
                post.header("content-type", form.content_type)
            }
        };
        #[cfg(target_arch = "wasm32")]
        let outgoing = match self.options.credentials {
            super::Credentials::Omit => outgoing.fetch_credentials_omit(),
            super::Credentials::SameOrigin => outgoing.fetch_credentials_same_origin(),
            super::Credentials::Include => outgoing.fetch_credentials_include(),
        };
        Ok(outgoing.headers(headers))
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

    fn client(&self) -> Result<&Client, NetworkError> {
        if let Some(client) = self.client.get() {
            return Ok(client);
        }
        #[cfg(not(target_arch = "wasm32"))]
        let client = crate::network::transport::client::build(
            &self.options.endpoint,
            &["h2", "http/1.1"],
            self.options.timeout,
        )?;
        #[cfg(target_arch = "wasm32")]
        let client = Client::new();
        Ok(self.client.get_or_init(|| client))
    }
}
