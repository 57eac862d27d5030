//! A WebSocket outside the browser. The handshake goes through the HTTP client, so TLS, proxies and
//! errors are the same for both transports. tokio-websockets does the framing, and logs no payloads.

use std::task::{Context, Poll, ready};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use futures_util::{SinkExt, StreamExt};
use reqwest::header::{
    CONNECTION, SEC_WEBSOCKET_ACCEPT, SEC_WEBSOCKET_KEY, SEC_WEBSOCKET_PROTOCOL,
    SEC_WEBSOCKET_VERSION, UPGRADE,
};
use reqwest::{StatusCode, Upgraded, Version};
use ring::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use ring::rand::{SecureRandom, SystemRandom};
use tokio_websockets::{ClientBuilder, CloseCode, Error, Message, WebSocketStream};

use super::Options;
use super::protocol::{NO_CLOSE_FRAME, Received};
use crate::network::NetworkError;
use crate::network::NetworkErrorKind::Protocol;
use crate::network::transport::native::client;
use crate::network::transport::{FRAMING_ALLOWANCE, too_large};

/// From RFC 6455: a server proves that it speaks WebSocket by hashing this with the client's key.
const HANDSHAKE_GUID: &str = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";

pub(super) struct Socket(WebSocketStream<Upgraded>);

impl Socket {
    pub async fn open(options: &Options) -> Result<Self, NetworkError> {
        let (endpoint, subprotocol) = (&options.endpoint, options.dialect.subprotocol);
        let mut key = [0; 16];
        (SystemRandom::new().fill(&mut key))
            .map_err(|_| NetworkError::other("the system has no source of randomness"))?;
        let key = BASE64_STANDARD.encode(key);
        let mut url = endpoint.url.clone();
        url.set_scheme(&endpoint.url.scheme().replace("ws", "http"));
        let handshake = client::build(endpoint, &["http/1.1"], options.timeout)?
            .get(url.0)
            .version(Version::HTTP_11)
            .headers(endpoint.header_map(&endpoint.headers)?)
            .header(CONNECTION, "Upgrade")
            .header(UPGRADE, "websocket")
            .header(SEC_WEBSOCKET_VERSION, "13")
            .header(SEC_WEBSOCKET_KEY, &key)
            .header(SEC_WEBSOCKET_PROTOCOL, subprotocol);
        let response = handshake.send().await.map_err(|e| endpoint.failure(e))?;
        if !response.status().is_informational() && !response.status().is_success() {
            return Err(endpoint.refusal(response.into()).await);
        }

        let proof = digest(&SHA1_FOR_LEGACY_USE_ONLY, (key + HANDSHAKE_GUID).as_bytes());
        let has = |name, value: &str| response.headers().get(name).is_some_and(|v| v == value);
        if response.status() != StatusCode::SWITCHING_PROTOCOLS
            || !has(SEC_WEBSOCKET_ACCEPT, &BASE64_STANDARD.encode(proof))
        {
            return Err(endpoint.error(Protocol, "did not accept a WebSocket handshake"));
        }
        if !has(SEC_WEBSOCKET_PROTOCOL, subprotocol) {
            let what = format_args!("does not speak the subprotocol {subprotocol}");
            return Err(endpoint.error(Protocol, what));
        }
        let stream = response.upgrade().await.map_err(|e| endpoint.failure(e))?;
        Ok(Self(ClientBuilder::new().take_over(stream)))
    }

    /// A failure shows when reading, where it comes with the close code.
    pub async fn send(&mut self, text: String) {
        let _ = self.0.send(Message::text(text)).await;
    }

    pub fn poll_receive(
        &mut self,
        cx: &mut Context<'_>,
        limit: usize,
    ) -> Poll<Result<Received, NetworkError>> {
        let longest = limit.saturating_add(FRAMING_ALLOWANCE);
        self.0.limits_mut().set_max_payload_len(Some(longest));
        let closed = |code, reason: &str| {
            let reason = reason.to_owned();
            Ok(Received::Closed { code, reason })
        };
        loop {
            return Poll::Ready(match ready!(self.0.poll_next_unpin(cx)) {
                Some(Ok(message)) if message.is_ping() || message.is_pong() => continue,
                Some(Ok(message)) => match message.as_close() {
                    Some((code, reason)) => closed(code.into(), reason),
                    None => Ok(Received::Message(message.into_payload().into())),
                },
                Some(Err(Error::PayloadTooLong { .. })) => Err(too_large(limit)),
                Some(Err(Error::Protocol(error))) => {
                    let message = format!("the server broke the WebSocket protocol: {error}");
                    Err(NetworkError::new(Protocol, message))
                }
                Some(Err(_)) | None => closed(NO_CLOSE_FRAME, ""),
            });
        }
    }

    pub async fn close(&mut self, code: u16) {
        let goodbye = Message::close(CloseCode::try_from(code).ok(), "");
        // If the server closed first, this fails and the flush sends the reply that is queued.
        if self.0.send(goodbye).await.is_err() {
            let _ = self.0.flush().await;
        }
    }
}
