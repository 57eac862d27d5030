//! The rows of records as one transaction sees them, whichever packs they are in.

use std::collections::BTreeMap;
use std::ops::Bound;

use tasuki_store::disk::{pack, pack_of, packs_from};

use super::usage::Ledger;
use super::{key_of, name_of, rows_in};
use crate::storage::{Read, Tx, prefixed};

/// Each pack is read once, and written once as this is [closed](Self::close).
pub(super) struct Rows<'a> {
    tx: &'a Tx,
    /// By the name of the pack.
    packs: BTreeMap<String, Opened>,
}

#[derive(Default)]
struct Opened {
    /// The storage's value, which may be damaged.
    before: Option<Vec<u8>>,
    /// The name and the bytes of each.
    rows: Vec<(String, Vec<u8>)>,
    touch: Touch,
}

/// The most that was done to a pack.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Touch {
    #[default]
    Read,
    /// It has changed with no use, as by an invalidation.
    Amended,
    Used,
}

impl<'a> Rows<'a> {
    pub fn new(tx: &'a Tx) -> Self {
        let packs = BTreeMap::new();
        Self { tx, packs }
    }

    /// Reads the rows `names`, so that they can be got and set.
    pub async fn open(&mut self, names: Vec<&str>) {
        self.open_packs(names.into_iter().map(pack_of).collect())
            .await;
    }

    async fn open_packs(&mut self, mut packs: Vec<&str>) {
        packs.retain(|pack| !self.packs.contains_key(*pack));
        packs.sort_unstable();
        packs.dedup();
        let reads = packs.iter().map(|pack| Read::Key(key_of(pack)));
        self.read(reads.collect()).await;
        for pack in packs {
            self.packs.entry(pack.into()).or_default();
        }
    }

    /// Opens the id-less rows whose names begin with one of `starts`, and gives their names in order.
    pub async fn open_from(&mut self, starts: &[String]) -> Vec<String> {
        let places: Vec<_> = starts.iter().map(|start| packs_from(start)).collect();
        let range = |(from, _): &(&str, _)| Read::Range(prefixed(&key_of(from)), u32::MAX);
        self.read(places.iter().map(range).collect()).await;
        self.open_packs(places.iter().filter_map(|(_, owner)| *owner).collect())
            .await;
        let mut names = Vec::new();
        for (start, (from, owner)) in starts.iter().zip(places) {
            let later = (self.packs).range::<str, _>((Bound::Included(from), Bound::Unbounded));
            let beneath = later.take_while(|(pack, _)| pack.starts_with(from));
            let packs = beneath.chain(owner.and_then(|owner| self.packs.get_key_value(owner)));
            let all = packs.flat_map(|(_, pack)| &pack.rows).map(|(name, _)| name);
            names.extend(all.filter(|name| name.starts_with(start)).cloned());
        }
        names.sort_unstable();
        names.dedup();
        names
    }

    async fn read(&mut self, reads: Vec<Read>) {
        for (key, value) in self.tx.read(reads).await {
            let opened = self.packs.entry(name_of(&key).into());
            opened.or_insert_with(|| Opened {
                rows: rows_in(&key, &value).unwrap_or_default(),
                before: Some(value),
                touch: Touch::Read,
            });
        }
    }

    pub fn get(&self, name: &str) -> Option<&[u8]> {
        let mut rows = self.packs.get(pack_of(name))?.rows.iter();
        rows.find(|row| row.0 == name).map(|(_, bytes)| &**bytes)
    }

    /// Gives a row that has been opened these bytes, or removes it.
    pub fn set(&mut self, name: &str, bytes: Option<Vec<u8>>, touch: Touch) {
        let Some(pack) = self.packs.get_mut(pack_of(name)) else {
            return;
        };
        match (pack.rows.iter().position(|row| row.0 == name), bytes) {
            (Some(at), Some(bytes)) => pack.rows[at].1 = bytes,
            (Some(at), None) => _ = pack.rows.remove(at),
            (None, Some(bytes)) => pack.rows.push((name.into(), bytes)),
            (None, None) => return,
        }
        pack.touch = pack.touch.max(touch);
    }

    pub fn close(self, ledger: &mut Ledger<'_>) {
        for (name, opened) in self.packs {
            let before = opened.before.as_deref();
            match opened.touch {
                Touch::Read => {}
                Touch::Amended => ledger.amend(key_of(&name), before, pack(&opened.rows)),
                Touch::Used => ledger.replace(key_of(&name), before, pack(&opened.rows)),
            }
        }
    }
}
