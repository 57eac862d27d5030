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

/// What a [`Delta`] comes to. The two commonest can be followed with no look at the other entries.
pub(super) enum Step {
    /// An entry waits after all others.
    Joined(Arc<Entry>),
    /// An entry is gone, and these real ids have come.
    Left(Arc<Entry>, Vec<(Str, Str)>),
    Other,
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

    /// Takes in a `delta` that follows this revision.
    pub fn advance(&mut self, delta: Delta) -> Step {
        self.revision = delta.revision;
        let (mut steps, mut real_ids) = (Vec::new(), Vec::new());
        for write in delta.writes {
            if let Write::Put(key, row) = write {
                let is_last = (self.entries.last_key_value()).is_none_or(|(last, _)| *last < key);
                self.put(key.clone(), &row);
                real_ids.extend(self.real_ids.get(&key).cloned());
                steps.extend(self.entries.get(&key).map(|entry| {
                    let has_joined = is_last && entry.failure.is_none();
                    if has_joined {
                        Step::Joined(entry.clone())
                    } else {
                        Step::Other
                    }
                }));
            } else if let Write::Delete(key) = write {
                self.real_ids.remove(&key);
                steps
                    .extend((self.entries.remove(&key)).map(|entry| Step::Left(entry, Vec::new())));
            }
        }
        match steps.pop().filter(|_| steps.is_empty()) {
            Some(Step::Left(entry, _)) => Step::Left(entry, real_ids),
            step => step.unwrap_or(Step::Other),
        }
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
