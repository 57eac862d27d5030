//! The row that says which format the others have, and whose they are.
//!
//! In version 1, the row `header` is a JSON object with `version`, `epoch` and `reset_at`. The keys that start
//! with `cache:` are described in `cache/mod.rs`, and those with `queue:` in `queue/listing.rs`.
//! Whatever changes the meaning of any of them needs a new version, and a fixture in `tests/formats`.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{Error, ErrorKind};

pub(super) const KEY: &str = "header";
const VERSION: u64 = 1;

/// The time between two resets of a storage. What a process has from an earlier one is another user's.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Epoch(u64);

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    version: u64,
    #[serde(default)]
    pub epoch: Epoch,
    /// When the epoch began, by the environment's clock.
    #[serde(default)]
    pub reset_at: Duration,
}

impl Header {
    /// The one after a reset. A damaged `row` must not keep the last user's rows from being wiped.
    pub fn after_reset(row: Option<&[u8]>, reset_at: Duration) -> Result<Self, Error> {
        if row.is_some_and(|row| serde_json::from_slice::<Self>(row).is_ok()) {
            Self::decode(row)?;
        }
        // A count would start again once the browser has emptied the storage, and so come back to
        // an epoch that some tab still holds.
        let [high, low] = [(); 2].map(|()| u64::from(crate::unique::random()));
        Ok(Self {
            version: VERSION,
            epoch: Epoch(high << 32 | low),
            reset_at,
        })
    }

    /// An empty storage has no header, and is in the first epoch.
    pub fn decode(row: Option<&[u8]>) -> Result<Self, Error> {
        let first = Self {
            version: VERSION,
            epoch: Epoch::default(),
            reset_at: Duration::ZERO,
        };
        let message = match row.map_or(Ok(first), serde_json::from_slice::<Self>) {
            Ok(header) if header.version == VERSION => return Ok(header),
            Ok(Self { version, .. }) => format!(
                "the storage's rows are in format version {version}, and this release reads {VERSION}"
            ),
            Err(cause) => format!("the storage's header is damaged: {cause}"),
        };
        Err(Error::new(ErrorKind::Storage, message))
    }

    pub fn encode(&self) -> Vec<u8> {
        // Numbers always serialize.
        serde_json::to_vec(self).unwrap_or_default()
    }
}
