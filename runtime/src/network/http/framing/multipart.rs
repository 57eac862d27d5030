use bytes::{Buf, Bytes, BytesMut};

use super::{Frame, Framing};
use crate::network::transport::{FRAMING_ALLOWANCE, check_size, too_large};
use crate::network::{NetworkError, NetworkErrorKind};

/// Parses `multipart/mixed`. A part is given as soon as the delimiter after it is seen, since
/// servers hold back the rest of that line until they have another part.
#[derive(Debug)]
pub struct Multipart {
    /// `\n--boundary`; the `\r` before it is optional.
    delimiter: String,
    /// What follows the last delimiter.
    buffer: BytesMut,
    /// No delimiter starts before this offset.
    searched: usize,
    in_preamble: bool,
    limit: usize,
}

impl Multipart {
    /// A parser for parts of at most `limit` bytes.
    pub fn new(boundary: &str, limit: usize) -> Self {
        Self {
            delimiter: format!("\n--{boundary}"),
            // The first delimiter need not follow a line break.
            buffer: BytesMut::from("\n"),
            searched: 0,
            in_preamble: true,
            limit,
        }
    }

    /// Takes what comes before the next delimiter.
    fn next_section(&mut self) -> Result<Option<Bytes>, NetworkError> {
        let width = self.delimiter.len();
        let rest = &self.buffer[self.searched..];
        // A boundary holds no line break, so no two comparisons overlap.
        let found = memchr::memchr_iter(b'\n', rest)
            .find(|at| rest[*at..].starts_with(self.delimiter.as_bytes()));
        self.searched = match found {
            Some(offset) => self.searched + offset,
            None => self.buffer.len().saturating_sub(width - 1),
        };
        if self.searched > self.limit.saturating_add(FRAMING_ALLOWANCE) {
            return Err(too_large(self.limit));
        }
        Ok(found.map(|_| {
            let section = self.buffer.split_to(std::mem::take(&mut self.searched));
            self.buffer.advance(width);
            section.freeze()
        }))
    }
}

impl Framing for Multipart {
    fn push(&mut self, chunk: &[u8]) {
        self.buffer.extend_from_slice(chunk);
    }

    fn next_frame(&mut self) -> Result<Option<Frame>, NetworkError> {
        loop {
            if !self.in_preamble && self.buffer.starts_with(b"--") {
                return Ok(Some(Frame::End));
            }
            let Some(section) = self.next_section()? else {
                return Ok(None);
            };
            if std::mem::take(&mut self.in_preamble) {
                continue;
            }
            let body = body(&section)?;
            check_size(body.len(), self.limit)?;
            if !body.is_empty() {
                return Ok(Some(Frame::Payload(section.slice_ref(body))));
            }
        }
    }
}

/// A section is the rest of the delimiter's line, headers, an empty line and the body.
fn body(section: &[u8]) -> Result<&[u8], NetworkError> {
    for line_end in memchr::memchr_iter(b'\n', section) {
        match &section[line_end + 1..] {
            [b'\n', body @ ..] | [b'\r', b'\n', body @ ..] => return Ok(body.trim_ascii()),
            [b'{', ..] => {
                let message = "a multipart response has a part with no empty line before its body";
                return Err(NetworkError::new(NetworkErrorKind::Protocol, message));
            }
            _ => {}
        }
    }
    Ok(&[])
}
