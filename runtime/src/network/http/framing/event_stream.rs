//! The framing of server-sent events.

use super::buffer::Buffer;
use super::{Frame, Framing};
use crate::network::NetworkError;
use crate::network::transport::{FRAMING_ALLOWANCE, check_size, too_large};

/// Parses `text/event-stream` as GraphQL over SSE uses it: `next` events, then `complete`.
#[derive(Debug, Default)]
pub struct EventStream {
    /// Starts at the line being read.
    buffer: Buffer,
    /// No line ends before this offset.
    searched: usize,
    /// The last line ended in `\r`, so a `\n` that follows belongs to it.
    after_return: bool,
    past_first_line: bool,
    event: Event,
    limit: usize,
}

/// What the lines of an event have said so far.
#[derive(Debug, Default)]
struct Event {
    kind: Kind,
    data: Option<Vec<u8>>,
}

#[derive(Debug, Default)]
enum Kind {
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

    /// The length of the next line.
    fn next_line(&mut self) -> Result<Option<usize>, NetworkError> {
        if !self.buffer.is_empty()
            && std::mem::take(&mut self.after_return)
            && self.buffer[0] == b'\n'
        {
            self.buffer.take(1);
        }
        let found = memchr::memchr2(b'\r', b'\n', &self.buffer[self.searched..]);
        self.searched = found.map_or(self.buffer.len(), |offset| self.searched + offset);
        if self.searched > self.limit.saturating_add(FRAMING_ALLOWANCE) {
            return Err(too_large(self.limit));
        }
        Ok(found.map(|_| std::mem::take(&mut self.searched)))
    }
}

impl Event {
    /// Comments, and fields other than these two, mean nothing here.
    fn read_field(&mut self, line: &[u8], limit: usize) -> Result<(), NetworkError> {
        let (name, value) = match line.iter().position(|byte| *byte == b':') {
            // Absinthe sends each event as a line of JSON, with no field name.
            _ if line.starts_with(b"{") => (&b"data"[..], line),
            Some(colon) => (&line[..colon], without(b" ", &line[colon + 1..])),
            None => (line, &[][..]),
        };
        if name == b"event" {
            self.kind = if [&b"next"[..], b"message", b""].contains(&value) {
                Kind::Next
            } else if value == b"error" {
                Kind::Error
            } else if value == b"complete" {
                Kind::Complete
            } else {
                Kind::Other
            };
        } else if name == b"data" {
            self.data.iter_mut().for_each(|data| data.push(b'\n'));
            let data = self.data.get_or_insert_default();
            check_size(data.len() + value.len(), limit)?;
            data.extend_from_slice(value);
        }
        Ok(())
    }

    fn into_frame(self) -> Option<Frame> {
        match (self.kind, self.data) {
            (Kind::Complete, _) => Some(Frame::End),
            (Kind::Next, Some(data)) if !data.trim_ascii().is_empty() => {
                Some(Frame::Payload(data.into()))
            }
            (Kind::Error, Some(data)) => Some(Frame::Error(data.into())),
            _ => None,
        }
    }
}

impl Framing for EventStream {
    fn push(&mut self, chunk: &[u8]) {
        self.buffer.push(chunk);
    }

    fn next_frame(&mut self) -> Result<Option<Frame>, NetworkError> {
        while let Some(length) = self.next_line()? {
            let (mut line, end) = self.buffer.take(length + 1).split_at(length);
            self.after_return = end == b"\r";
            if !std::mem::replace(&mut self.past_first_line, true) {
                line = without("\u{feff}".as_bytes(), line);
            }
            if !line.is_empty() {
                self.event.read_field(line, self.limit)?;
            } else if let Some(frame) = std::mem::take(&mut self.event).into_frame() {
                return Ok(Some(frame));
            }
        }
        Ok(None)
    }
}

fn without<'a>(prefix: &[u8], bytes: &'a [u8]) -> &'a [u8] {
    bytes.strip_prefix(prefix).unwrap_or(bytes)
}
