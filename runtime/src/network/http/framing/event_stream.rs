//! The framing of server-sent events.

use bytes::BytesMut;

use super::{Frame, Framing};
use crate::network::NetworkError;
use crate::network::transport::{FRAMING_ALLOWANCE, check_size, too_large};

/// Parses `text/event-stream` as GraphQL over SSE uses it: `next` events, then `complete`.
#[derive(Debug, Default)]
pub struct EventStream {
    /// Starts at the line being read.
    buffer: BytesMut,
    /// No line ends before this offset.
    searched: usize,
    /// The last line ended in `\r`, so a `\n` that follows belongs to it.
    after_return: bool,
    past_first_line: bool,
    event: Event,
    data: Option<BytesMut>,
    limit: usize,
}

#[derive(Debug, Default)]
enum Event {
    #[default]
    Next,
    Error,
    Complete,
    Other,
}

impl EventStream {
    /// A parser for events with at most `limit` bytes of data.
    pub fn new(limit: usize) -> Self {
        Self {
            limit,
            ..Self::default()
        }
    }

    fn next_line(&mut self) -> Result<Option<BytesMut>, NetworkError> {
        if !self.buffer.is_empty() && std::mem::take(&mut self.after_return) {
            strip_prefix(&mut self.buffer, "\n");
        }
        let found = memchr::memchr2(b'\r', b'\n', &self.buffer[self.searched..]);
        self.searched = found.map_or(self.buffer.len(), |offset| self.searched + offset);
        if self.searched > self.limit.saturating_add(FRAMING_ALLOWANCE) {
            return Err(too_large(self.limit));
        }
        Ok(found.map(|_| {
            let mut line = self.buffer.split_to(std::mem::take(&mut self.searched));
            self.after_return = self.buffer.split_to(1)[0] == b'\r';
            if !std::mem::replace(&mut self.past_first_line, true) {
                strip_prefix(&mut line, "\u{feff}");
            }
            line
        }))
    }

    /// Comments, and fields other than these two, mean nothing here.
    fn read_field(&mut self, mut line: BytesMut) -> Result<(), NetworkError> {
        // Absinthe sends each event as a line of JSON, with no field name.
        if line.starts_with(b"{") {
            return self.add_data(line);
        }
        let name = line.split_to(memchr::memchr(b':', &line).unwrap_or(line.len()));
        strip_prefix(&mut line, ":");
        strip_prefix(&mut line, " ");
        match &name[..] {
            b"event" => {
                self.event = match &line[..] {
                    b"next" | b"message" | b"" => Event::Next,
                    b"error" => Event::Error,
                    b"complete" => Event::Complete,
                    _ => Event::Other,
                }
            }
            b"data" => self.add_data(line)?,
            _ => {}
        }
        Ok(())
    }

    fn add_data(&mut self, line: BytesMut) -> Result<(), NetworkError> {
        let held = self.data.as_ref().map_or(0, |data| data.len() + 1);
        check_size(held + line.len(), self.limit)?;
        match &mut self.data {
            Some(data) => {
                data.extend_from_slice(b"\n");
                data.extend_from_slice(&line);
            }
            None => self.data = Some(line),
        }
        Ok(())
    }
}

impl Framing for EventStream {
    fn push(&mut self, chunk: &[u8]) {
        self.buffer.extend_from_slice(chunk);
    }

    fn next_frame(&mut self) -> Result<Option<Frame>, NetworkError> {
        while let Some(line) = self.next_line()? {
            if !line.is_empty() {
                self.read_field(line)?;
                continue;
            }
            match (std::mem::take(&mut self.event), self.data.take()) {
                (Event::Complete, _) => return Ok(Some(Frame::End)),
                (Event::Next, Some(data)) if !data.trim_ascii().is_empty() => {
                    return Ok(Some(Frame::Payload(data.freeze())));
                }
                (Event::Error, Some(data)) => return Ok(Some(Frame::Error(data.freeze()))),
                _ => {}
            }
        }
        Ok(None)
    }
}

fn strip_prefix(bytes: &mut BytesMut, prefix: &str) {
    if bytes.starts_with(prefix.as_bytes()) {
        bytes::Buf::advance(bytes, prefix.len());
    }
}
