//! The queue's rows, and a process's copy of them.
//!
//! | Key | Value |
//! |---|---|
//! | `queue:entry:N:KEY` | An [`Entry`]. `N` is the revision that added it, in 20 digits, and `KEY` its first key. |
//! | `queue:id:N:TEMPORARY` | The real id for a temporary one, as text. |
//! | `queue:revision` | A [`Revision`]: two numbers in decimal, with a colon between them. |

use std::collections::BTreeMap;
use std::sync::Arc;

use super::entry::Entry;
use crate::storage::{Read, Row, Write, prefixed};
use crate::{Error, ErrorKind, Str};

pub(super) const ENTRIES: &str = "queue:entry:";
pub(super) const IDS: &str = "queue:id:";
pub(super) const REVISION: &str = "queue:revision";

#[derive(Default)]
pub(super) struct Listing {
    pub revision: Revision,
    /// By the keys of their rows, and so in order.
    pub entries: BTreeMap<String, Arc<Entry>>,
    /// Each temporary id with its real one, by the key of its row, and so oldest first.
    pub real_ids: BTreeMap<String, (Str, Str)>,
}

/// What one transaction has written.
pub(super) struct Delta {
    /// The revision that it has found, and the one that it has made.
    pub follows: Revision,
    pub revision: Revision,
    pub writes: Vec<Write>,
}

/// One state of the queue.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Revision {
    /// How often the queue has changed.
    pub number: u64,
    /// A browser may empty a storage that is in use, and another tab then count up to the same number.
    nonce: u32,
}

impl Revision {
    /// To start again from zero would put entries out of order, so damage is an error.
    pub fn of(row: Option<&[u8]>) -> Result<Self, Error> {
        let parse = |row| {
            let (number, nonce) = str::from_utf8(row).ok()?.split_once(':')?;
            let (number, nonce) = (number.parse().ok()?, nonce.parse().ok()?);
            (number < u64::MAX).then_some(Self { number, nonce })
        };
        row.map_or(Some(Self::default()), parse).ok_or_else(|| {
            let message = format!("the row {REVISION} of the storage is damaged");
            Error::new(ErrorKind::Storage, message)
        })
    }

    pub fn to_row(self) -> Vec<u8> {
        format!("{}:{}", self.number, self.nonce).into()
    }

    /// Whether a storage that has this one must have been emptied since it had `known`.
    pub fn has_lost(self, known: Self) -> bool {
        self != known && self.number <= known.number
    }

    /// One that is later than both this and `known`.
    pub fn next(self, known: Self) -> Self {
        Self {
            number: self.number.max(known.number).saturating_add(1),
            nonce: crate::unique::random(),
        }
    }
}

impl Listing {
    /// The reads that find all its rows.
    pub fn reads() -> Vec<Read> {
        vec![Read::Range(prefixed("queue:"), u32::MAX)]
    }

    pub fn of(rows: Vec<Row>) -> Result<Self, Error> {
        let revision = rows.iter().find(|(key, _)| key == REVISION);
        let mut listing = Self {
            revision: Revision::of(revision.map(|(_, row)| &**row))?,
            ..Self::default()
        };
        for (key, row) in rows {
            listing.put(key, &row);
        }
        Ok(listing)
    }

    /// Takes in `delta` if it follows this revision. Gives `false` if some lie in between.
    pub fn advance(&mut self, delta: Delta) -> bool {
        if delta.follows != self.revision {
            return delta.revision.number <= self.revision.number;
        }
        self.revision = delta.revision;
        for write in delta.writes {
            if let Write::Put(key, row) = write {
                self.put(key, &row);
            } else if let Write::Delete(key) = write {
                self.entries.remove(&key);
                self.real_ids.remove(&key);
            }
        }
        true
    }

    fn put(&mut self, key: String, row: &[u8]) {
        if key.starts_with(ENTRIES) {
            let entry = Entry::from_row(row).unwrap_or_else(|cause| Entry::damaged(&key, &cause));
            self.entries.insert(key, Arc::new(entry));
        } else if let Some((_, id)) = key.strip_prefix(IDS).and_then(|key| key.split_once(':'))
            && let Ok(real) = str::from_utf8(row)
        {
            let ids = (id.into(), real.into());
            self.real_ids.insert(key, ids);
        }
    }
}
