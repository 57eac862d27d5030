//! What all stored bytes are made of: a *number* in LEB128, and a *piece*, which is its length as a
//! number and then so many bytes. Whatever takes one gives `None` if it is damaged.

pub(super) fn put_number(mut number: u64, to: &mut Vec<u8>) {
    while number >= 0x80 {
        to.push(number as u8 | 0x80);
        number >>= 7;
    }
    to.push(number as u8);
}

pub(super) fn put_piece(piece: &[u8], to: &mut Vec<u8>) {
    put_number(piece.len() as u64, to);
    to.extend_from_slice(piece);
}

#[inline]
pub(super) fn take_byte(bytes: &mut &[u8]) -> Option<u8> {
    bytes.split_off_first().copied()
}

/// Most are lengths, and take one byte.
#[inline(always)]
pub(super) fn take_number(bytes: &mut &[u8]) -> Option<u64> {
    match **bytes {
        [small @ 0..0x80, ref rest @ ..] => {
            *bytes = rest;
            Some(small.into())
        }
        _ => take_large_number(bytes),
    }
}

fn take_large_number(bytes: &mut &[u8]) -> Option<u64> {
    let (mut number, mut shift) = (0, 0);
    loop {
        let byte = take_byte(bytes)?;
        number |= u64::from(byte & 0x7f).checked_shl(shift)?;
        if byte < 0x80 {
            return Some(number);
        }
        shift += 7;
    }
}

#[inline(always)]
pub(super) fn take_length(bytes: &mut &[u8]) -> Option<usize> {
    take_number(bytes)?.try_into().ok()
}

#[inline(always)]
pub(super) fn take_piece<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = take_length(bytes)?;
    bytes.split_off(..length)
}
