//! The queue's rows, and a process's copy of them.
//!
//! | Key | Value |
//! |---|---|
//! | `queue:entry:N` | An [`Entry`]. `N` is the revision that added it, in 20 digits. |
//! | `queue:id:N:TEMPORARY` | The real id for a temporary one, as text. |
//! | `queue:revision` | How often the queue has changed, in decimal. |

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
    pub revision: u64,
    /// By the keys of their rows, and so in order.
    pub entries: BTreeMap<String, Arc<Entry>>,
    /// Each temporary id with its real one, by the key of its row, and so oldest first.
    pub real_ids: BTreeMap<String, (Str, Str)>,
}

/// What one transaction has written.
pub(super) struct Delta {
    /// The revision that it has made.
    pub revision: u64,
    pub writes: Vec<Write>,
}

/// To start again from zero would overwrite entries, so damage is an error.
pub(super) fn revision_in(row: Option<&[u8]>) -> Result<u64, Error> {
    let Some(row) = row else {
        return Ok(0);
    };
    let revision = str::from_utf8(row).ok().and_then(|text| text.parse().ok());
    revision
        .filter(|revision| *revision < u64::MAX)
        .ok_or_else(|| {
            let message = format!("the row {REVISION} of the storage is damaged");
            Error::new(ErrorKind::Storage, message)
        })
}

impl Listing {
    /// The reads that find all its rows.
    pub fn reads() -> Vec<Read> {
        vec![Read::Range(prefixed("queue:"), u32::MAX)]
    }

    pub fn of(rows: Vec<Row>) -> Result<Self, Error> {
        let revision = rows.iter().find(|(key, _)| key == REVISION);
        let mut listing = Self {
            revision: revision_in(revision.map(|(_, row)| &**row))?,
            ..Self::default()
        };
        for (key, row) in rows {
            listing.put(key, &row);
        }
        Ok(listing)
    }

    /// Takes in `delta` if it follows this revision. Gives `false` if some lie in between.
    pub fn advance(&mut self, delta: Delta) -> bool {
        if delta.revision - 1 != self.revision {
            return delta.revision <= self.revision;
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
