//! One acknowledged connection, in terms of protocol messages.

use std::task::{Context, Poll, ready};
use std::time::Duration;

use serde_json::Value;

use super::Options;
#[cfg(target_arch = "wasm32")]
use super::browser::Socket;
#[cfg(not(target_arch = "wasm32"))]
use super::native::Socket;
use super::protocol::{self, Message, Received};
use crate::network::NetworkError;
use crate::network::NetworkErrorKind::{Closed, Interrupted, Protocol};
use crate::network::transport::{Secrets, executor};

/// The limit on messages until an operation allows more.
const LARGEST_ACK: usize = 64 << 10;
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) struct Connection<'a> {
    options: &'a Options,
    socket: Socket,
    secrets: Secrets,
    /// Never lowered: the answer to an operation that was stopped may still be on its way.
    limit: usize,
}

impl<'a> Connection<'a> {
    /// Connects and waits for the server's acknowledgement. Sets `reached` once the socket is open.
    pub async fn open(options: &'a Options, reached: &mut bool) -> Result<Self, NetworkError> {
        let open = async {
            // Before connecting, because servers give a client only seconds to send it.
            let payload = match &options.init_payload {
                Some(payload) => payload().await?,
                None => Value::Null,
            };
            let mut connection = Self {
                options,
                socket: Socket::open(&options.endpoint).await?,
                secrets: secrets(options, &payload),
                limit: LARGEST_ACK,
            };
            *reached = true;
            connection.send(protocol::init(payload)).await?;
            loop {
                match std::future::poll_fn(|cx| connection.poll_message(cx)).await? {
                    Message::Ack => return Ok(connection),
                    Message::Ping => connection.send(protocol::PONG.into()).await?,
                    _ => {}
                }
            }
        };
        options.endpoint.answer_within(options.timeout, open).await
    }

    /// Takes responses of `limit` bytes from now on.
    pub fn allow(&mut self, limit: usize) {
        self.limit = self.limit.max(limit);
    }

    pub async fn send(&mut self, message: String) -> Result<(), NetworkError> {
        let send = async {
            self.socket.send(message).await;
            Ok(())
        };
        let Options {
            endpoint, timeout, ..
        } = self.options;
        endpoint.answer_within(*timeout, send).await
    }

    pub fn poll_message(&mut self, cx: &mut Context<'_>) -> Poll<Result<Message, NetworkError>> {
        Poll::Ready(match ready!(self.socket.poll_receive(cx, self.limit))? {
            Received::Message(text) => Message::parse(&text).ok_or_else(|| {
                let what = "sent a message that is not part of graphql-transport-ws";
                self.options.endpoint.error(Protocol, what)
            }),
            Received::Closed { code, reason } => Err(self.closed(code, &reason)),
        })
    }

    pub async fn close(mut self, code: u16) {
        executor::within(CLOSE_TIMEOUT, self.socket.close(code)).await;
    }

    fn closed(&self, code: u16, reason: &str) -> NetworkError {
        let kind = if protocol::is_fatal(code) {
            Closed
        } else {
            Interrupted
        };
        let what = match (code, self.secrets.quote(reason)) {
            (protocol::NO_CLOSE_FRAME, _) => "dropped the WebSocket connection".into(),
            (_, reason) if reason.is_empty() => format!("closed the WebSocket with code {code}"),
            (_, reason) => format!("closed the WebSocket with code {code}: {reason}"),
        };
        self.options
            .endpoint
            .error(kind, what)
            .with_close_code(code)
    }
}

fn secrets(options: &Options, payload: &Value) -> Secrets {
    let mut secrets = options.endpoint.secrets();
    let mut pending = vec![payload];
    while let Some(value) = pending.pop() {
        match value {
            Value::String(text) => secrets.add(text),
            Value::Array(items) => pending.extend(items),
            Value::Object(fields) => pending.extend(fields.values()),
            _ => {}
        }
    }
    secrets
}
