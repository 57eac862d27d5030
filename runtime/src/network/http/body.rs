//! Reads an HTTP response as one GraphQL response or a stream of them.

use std::time::Duration;

use futures_util::stream;
use tasuki_normalizer::json;

use super::framing::{EventStream, Framing, Multipart};
use super::parts::{Decoder, Parts};
use crate::network::NetworkErrorKind::{Interrupted, Protocol};
use crate::network::error::is_transient_status;
use crate::network::outline::Outline;
use crate::network::transport::{Endpoint, Incoming, check_size};
use crate::network::{NetworkError, OperationKind, Request, ResponseHead, ResponseStream};

const GRAPHQL_RESPONSE: &str = "application/graphql-response+json";
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
/// A declared length is only a claim, so no more than this is set aside for it.
const MAX_RESERVATION: usize = 16 << 20;

/// Reads a plain body whole; a streamed one is read as the result is polled, and may be silent
/// for `silence` at most.
pub(super) async fn read(
    endpoint: &Endpoint,
    request: &Request,
    mut response: Incoming,
    silence: Duration,
) -> Result<ResponseStream, NetworkError> {
    let head = response.head.clone();
    let is_success = matches!(head.status(), 200..300);
    let content_type = head.header("content-type").unwrap_or_default();
    let media_type = content_type.split(';').next().unwrap_or_default();
    let media_type = media_type.trim().to_ascii_lowercase();
    let decoder = decoder(request, &media_type, content_type);

    // Whatever its body, a status that invites a retry has to reach the retry layer.
    let busy = is_transient_status(head.status());
    let denied = matches!(head.status(), 401 | 403 | 407) && media_type != GRAPHQL_RESPONSE;
    let may_be_graphql = media_type.ends_with("json") || decoder.is_some();
    let is_refusal = !is_success && (busy || denied || !may_be_graphql);

    let responses = match decoder {
        Some(decoder) if is_success => {
            request.reconnect().connected();
            return Ok(Parts::read(response, decoder, endpoint, silence));
        }
        decoder if is_refusal || decoder.is_some() => {
            // Some servers label a refusal as the stream that was asked for, and send plain JSON.
            let body = endpoint.opening(&mut response).await;
            let responses =
                (decoder.filter(|_| !is_refusal)).map_or(Vec::new(), |decoder| decoder.all(&body));
            if responses.is_empty() {
                return Err(endpoint.status_error(head, &body));
            }
            responses
        }
        _ => {
            let body = whole(endpoint, response, request.max_response_bytes()).await?;
            if !is_success && !is_graphql(&body) {
                return Err(endpoint.status_error(head, &body));
            }
            check_json(endpoint, &head, &media_type, &body)?;
            vec![body.into()]
        }
    };
    let responses = responses
        .into_iter()
        .map(move |response| Ok(response.with_head(head.clone())));
    Ok(ResponseStream::new(stream::iter(responses)))
}

/// How to read a body of `media_type`, if it is a stream.
fn decoder(request: &Request, media_type: &str, content_type: &str) -> Option<Decoder> {
    let limit = request.max_response_bytes();
    let framing: Box<dyn Framing + Send> = match media_type {
        "text/event-stream" => Box::new(EventStream::new(limit)),
        "multipart/mixed" => Box::new(Multipart::new(boundary(content_type), limit)),
        _ => return None,
    };
    let wrapped = media_type == "multipart/mixed" && request.kind() == OperationKind::Subscription;
    Some(Decoder { framing, wrapped })
}

fn boundary(content_type: &str) -> &str {
    let mut parameters = content_type.split(';').filter_map(|p| p.split_once('='));
    let found = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("boundary"));
    // GraphQL servers that name no boundary use `-`.
    found.map_or("-", |(_, value)| value.trim().trim_matches('"'))
}

async fn whole(
    endpoint: &Endpoint,
    mut response: Incoming,
    limit: usize,
) -> Result<Vec<u8>, NetworkError> {
    let declared = response.declared_length().unwrap_or(0);
    let declared = usize::try_from(declared).unwrap_or(usize::MAX);
    check_size(declared, limit)?;
    let mut body = Vec::with_capacity(declared.min(MAX_RESERVATION));
    while let Some(chunk) = response.chunk(endpoint).await? {
        check_size(body.len() + chunk.len(), limit)?;
        body.extend_from_slice(&chunk);
    }
    if body.starts_with(BYTE_ORDER_MARK) {
        body.drain(..BYTE_ORDER_MARK.len());
    }
    Ok(body)
}

/// Tells a GraphQL response, or a batch of them, from a proxy's JSON.
fn is_graphql(body: &[u8]) -> bool {
    let first = json::items(body).and_then(|mut batch| batch.next());
    Outline::of(first.map_or(body, str::as_bytes)).is_graphql()
}

/// Catches a login page or a cut body by its ends; parsing is left to the normalizer.
fn check_json(
    endpoint: &Endpoint,
    head: &ResponseHead,
    media_type: &str,
    body: &[u8],
) -> Result<(), NetworkError> {
    let error = match body.trim_ascii() {
        [b'{', .., b'}'] | [b'[', .., b']'] => return Ok(()),
        [b'{' | b'[', ..] => endpoint.error(Interrupted, "sent a response that was cut short"),
        [] => endpoint.error(Protocol, "answered with an empty body"),
        _ => return Err(endpoint.not_json(head.clone(), media_type, body)),
    };
    Err(error.with_response(head.clone(), []))
}
