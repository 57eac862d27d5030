//! Reads a streamed HTTP body, multipart or server-sent events, as GraphQL responses.

use std::time::Duration;

use bytes::Bytes;
use futures_util::stream;
use tasuki_compiler::json::to_text;

use super::framing::{Frame, Framing};
use crate::network::NetworkErrorKind::{Interrupted, Timeout};
use crate::network::outline::{LARGEST_REFUSAL, Outline};
use crate::network::time::Brief;
use crate::network::transport::{Endpoint, Incoming, errors_response, executor, reason};
use crate::network::{NetworkError, Response, ResponseStream};

/// Turns the frames of a body into responses. It does no IO.
pub(super) struct Decoder {
    pub framing: Box<dyn Framing + Send>,
    /// Whether events may come in Apollo Router's `payload` wrapper.
    pub wrapped: bool,
}

impl Decoder {
    /// The responses of a body that has arrived whole.
    pub fn all(mut self, body: &[u8]) -> Vec<Response> {
        self.framing.push(body);
        let mut responses = Vec::new();
        while let Ok(Some(frame)) = self.framing.next_frame()
            && frame != Frame::End
        {
            responses.extend(self.responses(frame));
        }
        responses
    }

    fn responses(&self, frame: Frame) -> Vec<Response> {
        match frame {
            Frame::End => Vec::new(),
            Frame::Error(payload) => vec![errors_response(&payload)],
            Frame::Payload(part) if is_heartbeat(&part) => Vec::new(),
            Frame::Payload(part) if self.wrapped => unwrap(part),
            Frame::Payload(part) => vec![part.into()],
        }
    }
}

/// The event in Apollo Router's wrapper, and then any errors beside it, which end the subscription.
fn unwrap(part: Bytes) -> Vec<Response> {
    let outline = Outline::of(&part);
    let Some(payload) = outline.payload else {
        return vec![part.into()];
    };
    let mut responses = vec![payload.to_owned().into()];
    if !outline.errors().is_empty() {
        let errors = to_text(&outline.errors().into());
        responses.push(format!(r#"{{"errors":{errors}}}"#).into());
    }
    responses
}

fn is_heartbeat(part: &[u8]) -> bool {
    // Apollo Router sends the second when a subscription ends.
    [&b"{}"[..], br#"{"payload":null}"#].iter().any(|empty| {
        let visible = part.iter().filter(|byte| !byte.is_ascii_whitespace());
        visible.eq(*empty)
    })
}

/// A body that is still arriving.
pub(super) struct Parts {
    response: Incoming,
    decoder: Decoder,
    endpoint: Endpoint,
    silence: Duration,
    /// What is left of the responses of the last frame.
    ready: std::vec::IntoIter<Response>,
    last: Option<Response>,
    /// The start of a body that has given no response yet.
    opening: Vec<u8>,
}

impl Parts {
    /// The responses in the body of `response`, which may be silent for `silence` at most.
    pub fn read(
        response: Incoming,
        decoder: Decoder,
        endpoint: &Endpoint,
        silence: Duration,
    ) -> ResponseStream {
        let parts = Self {
            response,
            decoder,
            endpoint: endpoint.clone(),
            silence,
            ready: Default::default(),
            last: None,
            opening: Vec::new(),
        };
        ResponseStream::new(stream::unfold(Box::new(parts), async |mut parts| {
            Some((parts.next().await.transpose()?, parts))
        }))
    }

    async fn next(&mut self) -> Result<Option<Response>, NetworkError> {
        loop {
            if let Some(response) = self.ready.next() {
                self.last = Some(response.clone());
                return Ok(Some(response.with_head(self.response.head.clone())));
            }
            match self.decoder.framing.next_frame()? {
                Some(Frame::End) => return Ok(None),
                Some(frame) => self.ready = self.decoder.responses(frame).into_iter(),
                None => match self.chunk().await {
                    Ok(chunk) => self.push(&chunk),
                    Err(_) if self.lacks_only_framing() => return Ok(None),
                    Err(error) => return Err(self.explained(error)),
                },
            }
        }
    }

    fn push(&mut self, chunk: &[u8]) {
        if self.last.is_none() {
            let room = LARGEST_REFUSAL - self.opening.len();
            self.opening
                .extend_from_slice(&chunk[..room.min(chunk.len())]);
        }
        self.decoder.framing.push(chunk);
    }

    /// Adds the server's words if the whole body was plain JSON, though labelled as a stream.
    fn explained(&self, error: NetworkError) -> NetworkError {
        let is_plain = self.last.is_none() && Outline::of(&self.opening).has_only_errors();
        match reason(&self.opening).filter(|_| is_plain) {
            Some(reason) => {
                let reason = self.endpoint.secrets().quote(&reason);
                NetworkError::new(error.kind(), format_args!("{error}: {reason}"))
            }
            None => error,
        }
    }

    /// Whether the last part said that it is the last.
    fn lacks_only_framing(&self) -> bool {
        let last = self.last.as_ref();
        last.is_some_and(|last| Outline::of(last.as_bytes()).has_next == Some(false))
    }

    async fn chunk(&mut self) -> Result<Bytes, NetworkError> {
        let (endpoint, silence) = (&self.endpoint, self.silence);
        match executor::within(silence, self.response.chunk(endpoint)).await {
            Some(chunk) => chunk?.ok_or_else(|| {
                endpoint.error(Interrupted, "ended its stream before completing it")
            }),
            None => {
                let what =
                    format_args!("timed out: its stream was silent for {:?}", Brief(silence));
                Err(endpoint.error(Timeout, what))
            }
        }
    }
}
