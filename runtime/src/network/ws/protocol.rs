//! The messages and close codes of `graphql-transport-ws`.

use std::borrow::Cow;

use bytes::Bytes;
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use crate::network::transport::to_json;
use crate::network::{NetworkError, Request, Response};

pub(super) const SUBPROTOCOL: &str = "graphql-transport-ws";
pub(super) const PING: &str = r#"{"type":"ping"}"#;
pub(super) const PONG: &str = r#"{"type":"pong"}"#;
pub(super) const NORMAL_CLOSURE: u16 = 1000;
pub(super) const NO_CLOSE_FRAME: u16 = 1006;
pub(super) const BAD_RESPONSE: u16 = 4004;

/// What a socket gives, natively or in a browser.
pub(super) enum Received {
    Message(Bytes),
    Closed { code: u16, reason: String },
}

pub(super) enum Message {
    Ack,
    Ping,
    Next(u64, Response),
    /// An operation's errors, which end it.
    Error(u64, Response),
    Complete(u64),
    /// A pong, an extension of the protocol, or a message for an id that was never ours.
    Other,
}

#[derive(Deserialize)]
struct Envelope<'a> {
    #[serde(rename = "type", borrow)]
    kind: Cow<'a, str>,
    id: Option<String>,
    #[serde(borrow)]
    payload: Option<&'a RawValue>,
}

impl Message {
    /// `None` if `text` is not a message of the protocol.
    pub fn parse(text: &Bytes) -> Option<Self> {
        let Envelope { kind, id, payload } = serde_json::from_slice(text).ok()?;
        let payload = payload.map(RawValue::get);
        Some(match (&*kind, id.map(|id| id.parse())) {
            ("connection_ack", _) => Self::Ack,
            ("ping", _) => Self::Ping,
            ("next", Some(Ok(id))) => Self::Next(id, text.slice_ref(payload?.as_bytes()).into()),
            ("error", Some(Ok(id))) => {
                Self::Error(id, format!(r#"{{"errors":{}}}"#, payload?).into())
            }
            ("complete", Some(Ok(id))) => Self::Complete(id),
            ("next" | "error" | "complete", None) => return None,
            _ => Self::Other,
        })
    }
}

pub(super) fn init(payload: Value) -> String {
    let mut message = json!({ "type": "connection_init" });
    if !payload.is_null() {
        message["payload"] = payload;
    }
    message.to_string()
}

pub(super) fn subscribe(id: u64, request: &Request) -> Result<String, NetworkError> {
    let payload = to_json(request)?;
    Ok(format!(
        r#"{{"id":"{id}","type":"subscribe","payload":{payload}}}"#
    ))
}

pub(super) fn complete(id: u64) -> String {
    format!(r#"{{"id":"{id}","type":"complete"}}"#)
}

/// Whether a close code says that connecting again would end the same way.
pub(super) fn is_fatal(code: u16) -> bool {
    match code {
        1000 | 1001 | 1005 | 1006 | 1012..=1014 => false,
        1002..=1999 | 4004 | 4005 | 4400 | 4401 | 4406 | 4409 | 4429 | 4500 => true,
        _ => false,
    }
}
