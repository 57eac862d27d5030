//! Turns the bytes of a file into text, however an editor or a shell saved it.

use std::borrow::Cow;

/// The bytes of a file are not text in an encoding that can be told.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}; save the file as UTF-8")]
pub struct EncodingError {
    line: usize,
    cause: String,
}

impl EncodingError {
    fn after(text: &str, cause: impl Into<String>) -> Self {
        Self {
            line: crate::diagnostics::line_starts(text).len(),
            cause: cause.into(),
        }
    }

    /// The line of the first bad byte, from 1.
    pub fn line(&self) -> usize {
        self.line
    }
}

/// Decodes UTF-8 or UTF-16 of either byte order, and drops a byte-order mark.
///
/// GraphQL and JSON both begin with an ASCII character, which gives away UTF-16 that has no mark.
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>, EncodingError> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] | [_, 0, 0, 0, ..] | [0, 0, 0, ..] => {
            Err(EncodingError::after("", "the encoding looks like UTF-32"))
        }
        [0xef, 0xbb, 0xbf, rest @ ..] => utf8(rest),
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..0x80, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..0x80, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    }
}

fn utf8(bytes: &[u8]) -> Result<Cow<'_, str>, EncodingError> {
    let Some(chunk) = bytes.utf8_chunks().next() else {
        return Ok(Cow::Borrowed(""));
    };
    let text = chunk.valid();
    if let Some((before, _)) = text.split_once('\0') {
        let cause = "a zero byte, so the file is binary or mixes UTF-16 with another encoding";
        return Err(EncodingError::after(before, cause));
    }
    match chunk.invalid().first() {
        None => Ok(Cow::Borrowed(text)),
        Some(byte) => Err(EncodingError::after(
            text,
            format!(
                "byte 0x{byte:02X} is not valid UTF-8, and the encoding cannot be told \
                 (it may be Latin-1, Windows-1252 or Shift JIS)"
            ),
        )),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Cow<'_, str>, EncodingError> {
    let (units, rest) = bytes.as_chunks();
    let mut text = String::with_capacity(units.len());
    for decoded in char::decode_utf16(units.iter().copied().map(unit)) {
        let cause = "the UTF-16 encoding is broken by half of a surrogate pair";
        text.push(decoded.map_err(|_| EncodingError::after(&text, cause))?);
    }
    if !rest.is_empty() {
        let cause = "the UTF-16 encoding ends in the middle of a character";
        return Err(EncodingError::after(&text, cause));
    }
    Ok(Cow::Owned(text))
}
