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
use crate::network::transport::{Secrets, executor, reason};

/// The limit on messages until an operation allows more.
const LARGEST_ACK: usize = 64 << 10;
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) struct Connection<'a> {
    options: &'a Options,
    socket: Socket,
    secrets: Secrets,
    /// Never lowered: the answer to an operation that was stopped may still be on its way.
    limit: usize,
    /// Whether the server has shown that it sends `ka` messages, so that its silence means something.
    sends_keep_alives: bool,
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
                socket: Socket::open(options).await?,
                secrets: secrets(options, &payload),
                limit: LARGEST_ACK,
                sends_keep_alives: false,
            };
            *reached = true;
            connection.send(protocol::init(payload)).await?;
            loop {
                match std::future::poll_fn(|cx| connection.poll_message(cx)).await? {
                    Message::Ack => return Ok(connection),
                    Message::Ping => connection.send(protocol::PONG.into()).await?,
                    Message::Refusal(payload) => return Err(connection.refused(&payload)),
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

    /// Asks for a sign of life, and returns whether one is to be expected.
    pub async fn ping(&mut self) -> Result<bool, NetworkError> {
        match self.options.dialect.ping {
            Some(ping) => self.send(ping.into()).await.map(|()| true),
            None => Ok(self.sends_keep_alives),
        }
    }

    pub fn poll_message(&mut self, cx: &mut Context<'_>) -> Poll<Result<Message, NetworkError>> {
        let text = match ready!(self.socket.poll_receive(cx, self.limit))? {
            Received::Message(text) => text,
            Received::Closed { code, reason } => {
                return Poll::Ready(Err(self.closed(code, &reason)));
            }
        };
        let dialect = self.options.dialect;
        let message = dialect.parse(&text).ok_or_else(|| {
            let what = format_args!("sent a message that is not part of {}", dialect.subprotocol);
            self.options.endpoint.error(Protocol, what)
        })?;
        self.sends_keep_alives |= matches!(message, Message::KeepAlive);
        Poll::Ready(Ok(message))
    }

    pub fn refused(&self, payload: &str) -> NetworkError {
        let reason = reason(payload.as_bytes()).unwrap_or_else(|| "no reason given".into());
        let reason = self.secrets.quote(&reason);
        let what = format_args!("refused the WebSocket connection: {reason}");
        self.options.endpoint.error(Closed, what)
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
