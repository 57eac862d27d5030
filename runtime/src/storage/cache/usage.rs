//! How large the cache is, and evicting what was used longest ago.
//!
//! An index by time of use would double every write, and make each read a write too. So use is
//! counted in *periods*: one ends when a sixteenth of the limit has been written or loaded in it.
//! A row notes its last period, the head sums their sizes, and a sweep drops those of the oldest.
//! A cache that is far from its limit stays in its first period, and reading it writes nothing.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use tasuki_store::disk::{self, pack};

use super::{ROWS, rows_in};
use crate::storage::{Read, Row, Tx, Write, prefixed};

const PERIODS_PER_LIMIT: u64 = 16;
/// How many rows a sweep reads at once.
const STRIDE: u32 = 256;

/// The last four bytes of a row's value, least significant first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Period(u32);

impl Period {
    /// That of a row with nothing left but fields that are never evicted. It does not count.
    const SPARED: Self = Self(0);
}

/// The period of a row's value, and its pack.
pub(super) fn split(value: &[u8]) -> (Period, &[u8]) {
    let split = value.split_last_chunk();
    let (pack, period) = split.unwrap_or((&[], &[u8::MAX; 4]));
    (Period(u32::from_le_bytes(*period)), pack)
}

#[derive(Serialize, Deserialize)]
pub(super) struct Usage {
    current: Period,
    /// The size of the keys and values that were last used in each period.
    bytes: BTreeMap<Period, u64>,
    /// The last key that the sweep has seen; empty at the start.
    swept: String,
    /// The oldest period when the sweep last began from the start.
    sweeping: Option<Period>,
}

impl Default for Usage {
    fn default() -> Self {
        Self {
            current: Period(1),
            bytes: BTreeMap::new(),
            swept: String::new(),
            sweeping: None,
        }
    }
}

impl Usage {
    pub fn has_evicted(&self) -> bool {
        self.sweeping.is_some()
    }

    /// Whether a use of the row with this value has yet to be noted.
    pub fn is_behind(&self, value: &[u8]) -> bool {
        ![self.current, Period::SPARED].contains(&split(value).0)
    }
}

/// Writes rows, and keeps count of them.
pub(super) struct Ledger<'a> {
    pub tx: &'a Tx,
    pub usage: &'a mut Usage,
    pub limit: u64,
}

impl Ledger<'_> {
    /// Writes `pack`, or no row, in place of the value `before`. That counts as a use.
    pub fn replace(&mut self, key: String, before: Option<&[u8]>, pack: Option<Vec<u8>>) {
        let Usage { current, bytes, .. } = self.usage;
        if bytes.get(current) > Some(&(self.limit / PERIODS_PER_LIMIT)) {
            current.0 = current.0.saturating_add(1);
        }
        let period = *current;
        self.write(key, before, pack.map(|pack| (period, pack)));
    }

    /// The same for a change that is no use, such as an invalidation.
    pub fn amend(&mut self, key: String, before: Option<&[u8]>, pack: Option<Vec<u8>>) {
        let period = before.map_or(self.usage.current, |before| split(before).0);
        self.write(key, before, pack.map(|pack| (period, pack)));
    }

    fn write(&mut self, key: String, before: Option<&[u8]>, after: Option<(Period, Vec<u8>)>) {
        let after = after.map(|(period, mut value)| {
            value.extend(period.0.to_le_bytes());
            value
        });
        if before == after.as_deref() {
            return;
        }
        let bytes = &mut self.usage.bytes;
        let size = |value: &[u8]| (key.len() + value.len()) as u64;
        if let Some(before) = before
            && let Some(sum) = bytes.get_mut(&split(before).0)
        {
            *sum = sum.saturating_sub(size(before));
            if *sum == 0 {
                bytes.remove(&split(before).0);
            }
        }
        let Some(after) = after else {
            return self.tx.write(Write::Delete(key));
        };
        if split(&after).0 != Period::SPARED {
            let sum = bytes.entry(split(&after).0).or_default();
            *sum = sum.saturating_add(size(&after));
        }
        self.tx.write(Write::Put(key, after));
    }

    /// The oldest period, if the cache is too large.
    fn doomed(&self) -> Option<Period> {
        let sizes = self.usage.bytes.values();
        let total = sizes.fold(0, |total, size| size.saturating_add(total));
        let oldest = self.usage.bytes.keys().next().copied();
        oldest.filter(|_| total > self.limit)
    }

    /// Sweeps far enough to make room for the `written` rows, twice over, and no further.
    pub async fn evict(&mut self, written: usize) {
        let strides = 4 + written as u64 * 2 * PERIODS_PER_LIMIT / u64::from(STRIDE);
        for _ in 0..strides {
            let Some(oldest) = self.doomed() else {
                return;
            };
            let mut keys = prefixed(ROWS);
            if self.usage.swept.starts_with(ROWS) {
                keys.start = format!("{}\0", self.usage.swept);
            } else if self.usage.sweeping.replace(oldest) == Some(oldest) {
                // A whole round has found no more of it, so damaged rows have upset its sum.
                self.usage.bytes.remove(&oldest);
                continue;
            }
            let rows = self.tx.read(vec![Read::Range(keys, STRIDE)]).await;
            if rows.is_empty() {
                self.usage.swept.clear();
            }
            for row in rows {
                let Some(oldest) = self.doomed() else {
                    return;
                };
                self.usage.swept.clone_from(&row.0);
                self.sweep(row, oldest);
            }
        }
    }

    pub async fn evict_all(&mut self) {
        let mut keys = prefixed(ROWS);
        loop {
            let rows = self.tx.read(vec![Read::Range(keys.clone(), STRIDE)]).await;
            let Some((last, _)) = rows.last() else {
                return;
            };
            keys.start = format!("{last}\0");
            rows.into_iter()
                .for_each(|row| self.keep_client_fields(row));
        }
    }

    fn sweep(&mut self, row: Row, oldest: Period) {
        let period = split(&row.1).0;
        let is_damaged = period > self.usage.current;
        if period != Period::SPARED && (period <= oldest || is_damaged) {
            self.keep_client_fields(row);
        }
    }

    /// Evicts all of a pack that a server could send again.
    fn keep_client_fields(&mut self, (key, value): Row) {
        let rest_of = |(name, bytes): (String, Vec<u8>)| {
            Some((name, disk::Row::decode(&bytes)?.evicted()?.encode()))
        };
        let rows = rows_in(&key, &value).into_iter().flatten();
        let rest = pack(&Vec::from_iter(rows.filter_map(rest_of)));
        self.write(key, Some(&value), rest.map(|rest| (Period::SPARED, rest)));
    }
}
