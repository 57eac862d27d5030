use super::buffer::Buffer;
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
    buffer: Buffer,
    /// No delimiter starts before this offset.
    searched: usize,
    in_preamble: bool,
    limit: usize,
}

impl Multipart {
    /// A parser for parts of at most `limit` bytes.
    pub fn new(boundary: &str, limit: usize) -> Self {
        let mut buffer = Buffer::default();
        // The first delimiter need not follow a line break.
        buffer.push(b"\n");
        Self {
            delimiter: format!("\n--{boundary}"),
            buffer,
            searched: 0,
            in_preamble: true,
            limit,
        }
    }

    /// The length of what comes before the next delimiter.
    fn next_section(&mut self) -> Result<Option<usize>, NetworkError> {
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
        Ok(found.map(|_| std::mem::take(&mut self.searched)))
    }
}

impl Framing for Multipart {
    fn push(&mut self, chunk: &[u8]) {
        self.buffer.push(chunk);
    }

    fn next_frame(&mut self) -> Result<Option<Frame>, NetworkError> {
        loop {
            if !self.in_preamble && self.buffer.starts_with(b"--") {
                return Ok(Some(Frame::End));
            }
            let Some(length) = self.next_section()? else {
                return Ok(None);
            };
            let section = &self.buffer.take(length + self.delimiter.len())[..length];
            if std::mem::take(&mut self.in_preamble) {
                continue;
            }
            let body = body(section)?;
            check_size(body.len(), self.limit)?;
            if !body.is_empty() {
                return Ok(Some(Frame::Payload(body.to_vec().into())));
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
