//! The row that every use of the cache starts from.

use serde::{Deserialize, Serialize};
use tasuki_store::disk::{Invalidated, Tick};

use super::terms::Written;
use super::usage::Usage;
use super::{Cache, damaged};
use crate::Error;

pub const KEY: &str = "cache:head";

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Head {
    /// That of the latest batch.
    pub tick: Tick,
    pub terms: Written,
    pub invalidated: Invalidated,
    pub usage: Usage,
}

impl Head {
    pub fn encode(&self) -> Vec<u8> {
        // Its maps have text or numbers for keys, so it always serializes.
        serde_json::to_vec(self).unwrap_or_default()
    }
}

impl Cache {
    /// An empty cache has no head.
    pub(super) fn read_head(&self, row: Option<&[u8]>) -> Result<Head, Error> {
        let head = row.map(serde_json::from_slice::<Head>).transpose();
        let head = head.map_err(|_| damaged(KEY))?.unwrap_or_default();
        self.heard.lock().get_or_insert(head.tick);
        Ok(head)
    }

    /// Notes how far the cache had come before this environment had anything in memory, and
    /// whether it was this build's.
    pub fn open(&self, head: Option<&[u8]>) -> Result<(), Error> {
        let head = self.read_head(head)?;
        self.terms.lock().judge(&head.terms);
        Ok(())
    }
}
