//! A *pack*: the rows that a storage keeps under one key, which are a record and its small parts.
//!
//! An issue and its `comments { totalCount }` then take one read and not two. A part is packed only
//! if the last step of its path is a word, so the schema bounds a pack: list items, merged lists and
//! fields with arguments each start their own.
//!
//! | Row | Its pack | Its label there |
//! |---|---|---|
//! | `u1` | `u1` | empty |
//! | `client:u1:address` | `u1` | `address` |
//! | `client:u1:friends:3` | `u1:friends:3` | `:` |
//! | `client:u1:friends:3:since` | `u1:friends:3` | `since` |
//!
//! In version 1 its bytes are two pieces for each row, the label and what `row.rs` describes, and
//! then the CRC-32 of all those, least significant byte first.

use std::ops::Range;

use tasuki_compiler::Cut;

use super::bytes::{put_piece, take_piece};

const CLIENT: &str = "client:";
const OF_OWN_ID: &str = "";
const OF_PATH: &str = ":";

/// Where a row is kept.
#[derive(Clone, Copy)]
pub(super) struct Home<'a> {
    pub pack: &'a str,
    pub label: &'a str,
}

impl<'a> Home<'a> {
    #[inline]
    pub fn of(name: &'a str) -> Self {
        let Some(path) = name.strip_prefix(CLIENT) else {
            let (pack, label) = (name, OF_OWN_ID);
            return Self { pack, label };
        };
        let is_of_word = |byte: &u8| byte.is_ascii_alphabetic() || *byte == b'_';
        let start = path.len() - path.bytes().rev().take_while(is_of_word).count();
        let word = path.cut(start..);
        let is_word = !word.is_empty() && !word.starts_with('_');
        let (pack, label) = match path.cut(..start).strip_suffix(':') {
            Some(owner) if is_word => (owner, word),
            _ => (path, OF_PATH),
        };
        Self { pack, label }
    }

    /// Whether the row is a part of the record `owner`, and in one pack with it.
    #[inline]
    pub fn is_beside(self, owner: &str) -> bool {
        let is_packed = |home: Home<'_>| home.label != OF_OWN_ID && home.label != OF_PATH;
        let owner = Home::of(owner);
        is_packed(self) && !is_packed(owner) && self.pack == owner.pack
    }

    fn name(self) -> String {
        match self.label {
            OF_OWN_ID => self.pack.into(),
            OF_PATH => [CLIENT, self.pack].concat(),
            word => [CLIENT, self.pack, ":", word].concat(),
        }
    }
}

/// The name of the pack that has the row `name`.
pub fn pack_of(name: &str) -> &str {
    Home::of(name).pack
}

/// Where the id-less rows are whose names begin with `start`: how the names of their packs begin, and
/// one more pack if they are the parts of a record.
pub fn packs_from(start: &str) -> (&str, Option<&str>) {
    let start = start.strip_prefix(CLIENT).unwrap_or(start);
    (start, start.strip_suffix(':'))
}

/// The bytes of a pack, from the name and the bytes of each row. `None` if there are no rows.
pub fn pack(rows: &[(String, Vec<u8>)]) -> Option<Vec<u8>> {
    if rows.is_empty() {
        return None;
    }
    let mut bytes = Vec::with_capacity(rows.iter().map(|(_, row)| row.len() + 32).sum());
    for (name, row) in rows {
        put_piece(Home::of(name).label.as_bytes(), &mut bytes);
        put_piece(row, &mut bytes);
    }
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    Some(bytes)
}

/// The name and the bytes of each row in the pack called `pack`; `None` if it is damaged.
pub fn unpack(pack: &str, bytes: &[u8]) -> Option<Vec<(String, Vec<u8>)>> {
    let named = |(label, row): (&[u8], &[u8])| {
        let label = str::from_utf8(label).ok()?;
        Some((Home { pack, label }.name(), row.to_vec()))
    };
    members(intact(bytes)?).map(named).collect()
}

/// A pack less its checksum, if that is right.
pub(super) fn intact(bytes: &[u8]) -> Option<&[u8]> {
    let (body, checksum) = bytes.split_last_chunk()?;
    let is_intact = !body.is_empty() && crc32fast::hash(body) == u32::from_le_bytes(*checksum);
    is_intact.then_some(body)
}

/// Where the row with this label is in an [`intact`] pack.
#[inline]
pub(super) fn row_in(pack: &[u8], label: &str) -> Option<Range<usize>> {
    let (_, row) = members(pack).find(|(held, _)| *held == label.as_bytes())?;
    let start = row.as_ptr().addr() - pack.as_ptr().addr();
    Some(start..start + row.len())
}

#[inline]
fn members(mut pack: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    std::iter::from_fn(move || Some((take_piece(&mut pack)?, take_piece(&mut pack)?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_comes_back_from_its_pack() {
        for (name, its_pack) in [
            ("u1", "u1"),
            ("User:ann", "User:ann"),
            ("client:User:ann:home_address", "User:ann"),
            ("client:u1:address:geo", "u1:address"),
            ("client:u1:friends:3", "u1:friends:3"),
            ("client:u1:__F_connection", "u1:__F_connection"),
            (r#"client:u1:find(text:"a:b")"#, r#"u1:find(text:"a:b")"#),
            ("client:root.me", "root.me"),
            ("client::root:stats", ":root"),
            ("client:é", "é"),
            ("client::", ":"),
            ("client:", ""),
        ] {
            assert_eq!(pack_of(name), its_pack);
            let rows = vec![(name.to_owned(), vec![7])];
            assert_eq!(unpack(its_pack, &pack(&rows).unwrap()), Some(rows));
        }
    }
}
