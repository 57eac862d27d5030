//! Splits a streamed HTTP body into payloads. The parsers do no IO, look at each byte a bounded
//! number of times, and give the same frames however the input is cut into chunks.

mod buffer;
mod event_stream;
mod multipart;

use bytes::Bytes;

pub use event_stream::EventStream;
pub use multipart::Multipart;

use crate::network::NetworkError;

/// What a streamed body holds next.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Frame {
    /// The body of a part, or the data of an event.
    Payload(Bytes),
    /// The data of an `error` event.
    Error(Bytes),
    /// The mark that the stream is complete.
    End,
}

/// An incremental parser. It is not to be used after an error or [`Frame::End`].
pub trait Framing {
    /// Takes in the next bytes of the body.
    fn push(&mut self, chunk: &[u8]);

    /// The next frame, or `None` if it needs more bytes.
    fn next_frame(&mut self) -> Result<Option<Frame>, NetworkError>;
}

#[cfg(test)]
mod tests;
