//! The row that says which format the others have, and whose they are.
//!
//! In version 1, the row `header` is a JSON object with `version` and `epoch`. The keys that start
//! with `cache:` are described in `cache/mod.rs`, and those with `queue:` in `queue/listing.rs`.
//! Whatever changes the meaning of any of them needs a new version, and a fixture in `tests/formats`.

use serde::{Deserialize, Serialize};

use crate::{Error, ErrorKind};

pub(super) const KEY: &str = "header";
const VERSION: u64 = 1;

/// How often a storage has been reset. What a process has from an earlier epoch is another user's.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Epoch(u64);

#[derive(Serialize, Deserialize)]
struct Header {
    version: u64,
    #[serde(default)]
    epoch: Epoch,
}

pub(super) fn encode(epoch: Epoch) -> Vec<u8> {
    let version = VERSION;
    // Two numbers always serialize.
    serde_json::to_vec(&Header { version, epoch }).unwrap_or_default()
}

/// The epoch after a reset. A damaged header must not keep the last user's rows from being wiped.
pub(super) fn next_epoch(row: Option<&[u8]>) -> Result<Epoch, Error> {
    if row.is_some_and(|row| serde_json::from_slice::<Header>(row).is_err()) {
        // It must differ from whichever epoch other processes hold.
        return Ok(Epoch(1 << 32 | u64::from(crate::unique::random())));
    }
    Ok(Epoch(decode(row)?.0.wrapping_add(1)))
}

/// An empty storage has no header, and is in the first epoch.
pub(super) fn decode(row: Option<&[u8]>) -> Result<Epoch, Error> {
    let message = match row.map(serde_json::from_slice::<Header>) {
        None => return Ok(Epoch::default()),
        Some(Ok(header)) if header.version == VERSION => return Ok(header.epoch),
        Some(Ok(Header { version, .. })) => format!(
            "the storage's rows are in format version {version}, and this release reads {VERSION}"
        ),
        Some(Err(cause)) => format!("the storage's header is damaged: {cause}"),
    };
    Err(Error::new(ErrorKind::Storage, message))
}
