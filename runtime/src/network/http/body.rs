//! Reads an HTTP response as one GraphQL response or a stream of them.

use std::pin::Pin;
use std::time::Duration;

use bytes::{Buf, Bytes};
use futures_util::{Stream, StreamExt, stream};
use reqwest::header::CONTENT_TYPE;
use serde_json::value::RawValue;

use super::framing::{EventStream, Frame, Framing, Multipart};
use crate::network::NetworkErrorKind::{Interrupted, Protocol, Timeout};
use crate::network::error::is_transient_status;
use crate::network::transport::{Endpoint, Outline, check_size, executor};
use crate::network::{MaybeSend, NetworkError, OperationKind, Request, Response, ResponseStream};

const GRAPHQL_RESPONSE: &str = "application/graphql-response+json";
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
/// A declared length is only a claim, so no more than this is set aside for it.
const MAX_RESERVATION: usize = 16 << 20;

/// Reads a plain body whole; a streamed one is read as the result is polled, and may be silent
/// for `silence` at most.
pub(super) async fn read(
    endpoint: &Endpoint,
    request: &Request,
    response: reqwest::Response,
    silence: Duration,
) -> Result<ResponseStream, NetworkError> {
    let status = response.status();
    let content_type = response.headers().get(CONTENT_TYPE);
    let content_type = content_type.and_then(|value| value.to_str().ok());
    let content_type = content_type.unwrap_or_default().to_owned();
    let media_type = content_type.split(';').next().unwrap_or_default();
    let media_type = media_type.trim().to_ascii_lowercase();

    // Whatever its body, a status that invites a retry has to reach the retry layer.
    let busy = is_transient_status(status.as_u16());
    let denied = matches!(status.as_u16(), 401 | 403 | 407) && media_type != GRAPHQL_RESPONSE;
    let may_be_graphql = media_type.ends_with("json")
        || matches!(&*media_type, "text/event-stream" | "multipart/mixed");
    if !status.is_success() && (busy || denied || !may_be_graphql) {
        return Err(endpoint.refusal(response).await);
    }

    let limit = request.max_response_bytes();
    let framing: Box<dyn Framing + Send> = match &*media_type {
        "text/event-stream" => Box::new(EventStream::new(limit)),
        "multipart/mixed" => Box::new(Multipart::new(boundary(&content_type), limit)),
        _ => {
            let headers = (!status.is_success()).then(|| response.headers().clone());
            let body = whole(endpoint, response, limit).await?;
            match headers {
                Some(headers) if !is_graphql(&body) => {
                    return Err(endpoint.status_error(status, &headers, &body));
                }
                _ => check_json(endpoint, &media_type, &body)?,
            }
            return Ok(ResponseStream::new(stream::iter([Ok(body.into())])));
        }
    };
    let parts = Parts {
        chunks: Box::pin(response.bytes_stream()),
        framing,
        wrapped: media_type == "multipart/mixed" && request.kind() == OperationKind::Subscription,
        endpoint: endpoint.clone(),
        silence,
        last: Bytes::new(),
    };
    Ok(parts.into_responses())
}

fn boundary(content_type: &str) -> &str {
    let mut parameters = content_type.split(';').filter_map(|p| p.split_once('='));
    let found = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("boundary"));
    // GraphQL servers that name no boundary use `-`.
    found.map_or("-", |(_, value)| value.trim().trim_matches('"'))
}

async fn whole(
    endpoint: &Endpoint,
    response: reqwest::Response,
    limit: usize,
) -> Result<Bytes, NetworkError> {
    let declared = response.content_length().unwrap_or(0);
    let declared = usize::try_from(declared).unwrap_or(usize::MAX);
    check_size(declared, limit)?;
    let mut body = Vec::with_capacity(declared.min(MAX_RESERVATION));
    let mut chunks = std::pin::pin!(response.bytes_stream());
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk.map_err(|error| endpoint.failure(error))?;
        check_size(body.len() + chunk.len(), limit)?;
        body.extend_from_slice(&chunk);
    }
    let mut body = Bytes::from(body);
    if body.starts_with(BYTE_ORDER_MARK) {
        body.advance(BYTE_ORDER_MARK.len());
    }
    Ok(body)
}

/// Tells a GraphQL response, or a batch of them, from a proxy's JSON.
fn is_graphql(body: &[u8]) -> bool {
    let batch: Vec<&RawValue> = serde_json::from_slice(body).unwrap_or_default();
    let outline = Outline::of(batch.first().map_or(body, |first| first.get().as_bytes()));
    outline.data.is_some() || outline.errors.is_some_and(|errors| !errors.is_empty())
}

/// Catches a login page or a cut body by its ends; parsing is left to the normalizer.
fn check_json(endpoint: &Endpoint, media_type: &str, body: &[u8]) -> Result<(), NetworkError> {
    Err(match body.trim_ascii() {
        [b'{', .., b'}'] | [b'[', .., b']'] => return Ok(()),
        [b'{' | b'[', ..] => endpoint.error(Interrupted, "sent a response that was cut short"),
        [] => endpoint.error(Protocol, "answered with an empty body"),
        _ => {
            let media_type = endpoint.secrets().quote(media_type);
            let what = format_args!("answered with something other than JSON (`{media_type}`)");
            endpoint.error(Protocol, what)
        }
    })
}

/// A streamed body.
struct Parts<S> {
    chunks: Pin<Box<S>>,
    framing: Box<dyn Framing + Send>,
    /// Whether events may come in Apollo Router's `payload` wrapper.
    wrapped: bool,
    endpoint: Endpoint,
    silence: Duration,
    last: Bytes,
}

impl<S: Stream<Item = reqwest::Result<Bytes>> + MaybeSend + 'static> Parts<S> {
    fn into_responses(self) -> ResponseStream {
        ResponseStream::new(stream::try_unfold(self, async |mut parts| {
            Ok(parts.next().await?.map(|response| (response, parts)))
        }))
    }

    async fn next(&mut self) -> Result<Option<Response>, NetworkError> {
        loop {
            match self.framing.next_frame()? {
                Some(Frame::End) => return Ok(None),
                Some(Frame::Payload(part)) => {
                    if let Some(response) = self.unwrap(part) {
                        self.last = response.clone();
                        return Ok(Some(response.into()));
                    }
                }
                None => match self.chunk().await {
                    Ok(chunk) => self.framing.push(&chunk),
                    // Only framing is missing after the part that says it is the last.
                    Err(_) if Outline::of(&self.last).has_next == Some(false) => return Ok(None),
                    Err(error) => return Err(error),
                },
            }
        }
    }

    async fn chunk(&mut self) -> Result<Bytes, NetworkError> {
        let (endpoint, silence) = (&self.endpoint, self.silence);
        match executor::within(silence, self.chunks.next()).await {
            Some(Some(chunk)) => chunk.map_err(|error| endpoint.failure(error)),
            Some(None) => Err(endpoint.error(Interrupted, "ended its stream before completing it")),
            None => {
                let what = format_args!("timed out: its stream was silent for {silence:?}");
                Err(endpoint.error(Timeout, what))
            }
        }
    }

    /// The response in `part`, unless it is a heartbeat.
    fn unwrap(&self, part: Bytes) -> Option<Bytes> {
        if is_heartbeat(&part) {
            return None;
        }
        let payload = self.wrapped.then(|| Outline::of(&part).payload).flatten();
        match payload {
            Some(payload) => Some(part.slice_ref(payload.get().as_bytes())),
            None => Some(part),
        }
    }
}

fn is_heartbeat(part: &[u8]) -> bool {
    // Apollo Router sends the second when a subscription ends.
    [&b"{}"[..], br#"{"payload":null}"#].iter().any(|empty| {
        let visible = part.iter().filter(|byte| !byte.is_ascii_whitespace());
        visible.eq(*empty)
    })
}
