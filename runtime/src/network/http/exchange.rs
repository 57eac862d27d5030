//! One HTTP request and its answer.

use std::sync::Arc;
use std::time::Duration;

use reqwest::header::HeaderValue;
use reqwest::{Client, Url};

use super::{Transport, batch, body};
use crate::network::transport::{Endpoint, to_json};
use crate::network::{NetworkError, OperationKind, Request, ResponseStream};

const ACCEPT_JSON: &str = "application/graphql-response+json, application/json;q=0.9";
const ACCEPT_INCREMENTAL: &str = "multipart/mixed;incrementalSpec=v0.2, \
    multipart/mixed;deferSpec=20220824, application/graphql-response+json, application/json;q=0.9";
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
    /// A JSON body.
    Post(String),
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
        let single_query = request.kind() == OperationKind::Query && !request.is_incremental();
        match (self.options.batching, form) {
            (Some(batching), Form::Post(body)) if single_query => {
                Ok(batch::join(self, batching, request, body))
            }
            (_, form) => self.exchange(Call { request, form }).await,
        }
    }

    pub(super) async fn exchange(&self, call: Call) -> Result<ResponseStream, NetworkError> {
        let Call { request, form } = call;
        let endpoint = self.endpoint_for(&request);
        let outgoing = self.prepare(&endpoint, &request, form)?;
        let silence = self.options.idle_timeout.unwrap_or(match request.kind() {
            OperationKind::Subscription => Duration::MAX,
            OperationKind::Query | OperationKind::Mutation => self.options.timeout,
        });
        let answer = async {
            let response = outgoing.send().await.map_err(|e| endpoint.failure(e))?;
            body::read(&endpoint, &request, response, silence).await
        };
        endpoint.answer_within(self.options.timeout, answer).await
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
        request: &Request,
        form: Form,
    ) -> Result<reqwest::RequestBuilder, NetworkError> {
        let mut headers = endpoint.header_map()?;
        let accept = match request.kind() {
            OperationKind::Subscription if self.options.multipart_subscriptions => {
                ACCEPT_MULTIPART_EVENTS
            }
            OperationKind::Subscription => ACCEPT_EVENTS,
            _ if request.is_incremental() => ACCEPT_INCREMENTAL,
            _ => ACCEPT_JSON,
        };
        let mut by_default = |name, value| {
            headers
                .entry(name)
                .or_insert(HeaderValue::from_static(value));
        };
        by_default("accept", accept);
        let outgoing = match form {
            Form::Post(body) => {
                by_default("content-type", "application/json");
                self.client()?.post(endpoint.url.clone()).body(body)
            }
            Form::Get(url) => {
                // Apollo Server's guard against forged requests refuses a bare GET.
                by_default("apollo-require-preflight", "1");
                self.client()?.get(url)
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

    fn client(&self) -> Result<&Client, NetworkError> {
        if let Some(client) = self.client.get() {
            return Ok(client);
        }
        #[cfg(not(target_arch = "wasm32"))]
        let client =
            crate::network::transport::client::build(&self.options.endpoint, &["h2", "http/1.1"])?;
        #[cfg(target_arch = "wasm32")]
        let client = Client::new();
        Ok(self.client.get_or_init(|| client))
    }
}
