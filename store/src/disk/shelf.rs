//! The packs that one search has asked a storage for.

use std::ops::Range;

use tasuki_compiler::hash::HashMap;

use super::pack;
use crate::Str;

/// The place of a pack among those of a search.
#[derive(Clone, Copy)]
pub(super) struct PackId(usize);

/// The place of a row.
#[derive(Clone)]
pub(super) struct Spot {
    pub pack: PackId,
    bytes: Range<usize>,
}

/// Which packs have been asked for.
#[derive(Default)]
pub(super) struct Orders {
    ids: HashMap<Str, PackId>,
    /// Those that the storage has yet to hear of.
    new: Vec<Str>,
}

/// What has come of them, by their ids: nothing for one that is missing or damaged.
#[derive(Default)]
pub(super) struct Shelf(Vec<Vec<u8>>);

impl Orders {
    pub fn find(&self, pack: &str) -> Option<PackId> {
        self.ids.get(pack).copied()
    }

    pub fn reserve(&mut self, packs: usize) {
        self.ids.reserve(packs);
    }

    /// Asks for a pack, unless that has been done.
    pub fn place(&mut self, pack: Str) -> PackId {
        let next = PackId(self.ids.len());
        *self.ids.entry(pack.clone()).or_insert_with(|| {
            self.new.push(pack);
            next
        })
    }

    /// Gives the new ones, which from now on count as missing from `shelf` until they are put there.
    pub fn send(&mut self, shelf: &mut Shelf) -> Vec<Str> {
        shelf.0.resize(self.ids.len(), Vec::new());
        std::mem::take(&mut self.new)
    }
}

impl Shelf {
    /// Gives whether the pack is intact.
    pub fn put(&mut self, id: PackId, mut bytes: Vec<u8>) -> bool {
        let Some(length) = pack::intact(&bytes).map(<[u8]>::len) else {
            return false;
        };
        bytes.truncate(length);
        if let Some(place) = self.0.get_mut(id.0) {
            *place = bytes;
        }
        true
    }

    /// Whether the storage has been asked for it.
    #[inline]
    pub fn has_answer(&self, id: PackId) -> bool {
        id.0 < self.0.len()
    }

    #[inline]
    pub fn find(&self, pack: PackId, label: &str) -> Option<Spot> {
        let bytes = pack::row_in(self.0.get(pack.0)?, label)?;
        Some(Spot { pack, bytes })
    }

    #[inline]
    pub fn row(&self, spot: &Spot) -> &[u8] {
        let pack = self.0.get(spot.pack.0);
        (pack.and_then(|pack| pack.get(spot.bytes.clone()))).unwrap_or_default()
    }
}
