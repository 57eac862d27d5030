//! The messages and close codes of `graphql-transport-ws`, and of the legacy `graphql-ws`.

use bytes::Bytes;
use serde_json::Value;
use tasuki_compiler::json::Compact;
use tasuki_normalizer::json;

use crate::network::transport::errors_response;
use crate::network::{Request, Response};

pub(super) const PONG: &str = r#"{"type":"pong"}"#;
pub(super) const NORMAL_CLOSURE: u16 = 1000;
pub(super) const NO_CLOSE_FRAME: u16 = 1006;
pub(super) const BAD_RESPONSE: u16 = 4004;

/// What the two subprotocols call the same things.
pub(super) struct Dialect {
    pub subprotocol: &'static str,
    subscribe: &'static str,
    next: &'static str,
    stop: &'static str,
    /// The legacy protocol has none: there the server sends `ka` unasked, or nothing at all.
    pub ping: Option<&'static str>,
}

pub(super) const CURRENT: Dialect = Dialect {
    subprotocol: "graphql-transport-ws",
    subscribe: "subscribe",
    next: "next",
    stop: "complete",
    ping: Some(r#"{"type":"ping"}"#),
};

pub(super) const LEGACY: Dialect = Dialect {
    subprotocol: "graphql-ws",
    subscribe: "start",
    next: "data",
    stop: "stop",
    ping: None,
};

/// What a socket gives, natively or in a browser.
pub(super) enum Received {
    Message(Bytes),
    Closed { code: u16, reason: String },
}

pub(super) enum Message {
    Ack,
    Ping,
    KeepAlive,
    /// The server's reason for refusing the whole connection, as JSON.
    Refusal(String),
    Next(u64, Response),
    /// An operation's errors, which end it.
    Error(u64, Response),
    Complete(u64),
    /// A pong, an extension of the protocol, or a message for an id that was never ours.
    Other,
}

impl Dialect {
    /// `None` if `text` is not a message of the protocol.
    pub fn parse(&self, text: &Bytes) -> Option<Message> {
        let members = json::members(text)?;
        let member = |name: &str| {
            let (_, value) = members.iter().find(|(key, _)| key == name)?;
            Some(*value).filter(|value| *value != "null")
        };
        let string = |value: &str| Some(json::parse(value.as_bytes())?.as_str()?.to_owned());
        let (kind, payload) = (string(member("type")?)?, member("payload"));
        let id = match member("id") {
            Some(id) => Some(string(id)?),
            None => None,
        };
        Some(match (&*kind, id.map(|id| id.parse())) {
            ("connection_ack", _) => Message::Ack,
            ("ping", _) => Message::Ping,
            ("ka", _) => Message::KeepAlive,
            // It belongs to the legacy protocol, but Mercurius sends it in both.
            ("connection_error", _) => Message::Refusal(payload.unwrap_or_default().into()),
            ("error", None) => Message::Refusal(payload?.into()),
            ("error", Some(Ok(id))) => Message::Error(id, errors_response(payload?.as_bytes())),
            ("complete", Some(Ok(id))) => Message::Complete(id),
            (kind, Some(Ok(id))) if kind == self.next => {
                Message::Next(id, text.slice_ref(payload?.as_bytes()).into())
            }
            (kind, None) if kind == self.next || kind == "complete" => return None,
            _ => Message::Other,
        })
    }

    pub fn subscribe(&self, id: u64, request: &Request) -> String {
        let (kind, payload) = (self.subscribe, request.body_with_text());
        format!(r#"{{"id":"{id}","type":"{kind}","payload":{payload}}}"#)
    }

    pub fn stop(&self, id: u64) -> String {
        format!(r#"{{"id":"{id}","type":"{}"}}"#, self.stop)
    }
}

pub(super) fn init(payload: Value) -> String {
    match payload {
        Value::Null => r#"{"type":"connection_init"}"#.into(),
        _ => format!(
            r#"{{"payload":{},"type":"connection_init"}}"#,
            Compact(&payload)
        ),
    }
}

/// Whether a close code says that connecting again would end the same way.
pub(super) fn is_fatal(code: u16) -> bool {
    match code {
        1000 | 1001 | 1005 | 1006 | 1012..=1014 => false,
        1002..=1999 | 4004 | 4005 | 4400 | 4401 | 4406 | 4409 | 4429 | 4500 => true,
        _ => false,
    }
}
