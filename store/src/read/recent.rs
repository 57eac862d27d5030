//! The snapshots that were read without subscribing and that someone still holds.

use tasuki_compiler::Name;
use tasuki_compiler::hash::HashMap;
use tasuki_compiler::usage::Usage;

use super::snapshot::{Snapshot, WeakSnapshot};
use crate::{DataId, Moment, Selector};

static PLAIN_READS: Usage = Usage::new();

const MIN_SWEEP: usize = 64;

/// Lets a repeated read return at once, or share subtrees with the earlier one.
#[derive(Default)]
pub(super) struct Recent {
    /// By the identity of the selections, with the last change that each has seen.
    snapshots: HashMap<Name, HashMap<DataId, (WeakSnapshot, Moment)>>,
    insertions_until_sweep: usize,
}

impl Recent {
    #[inline]
    pub fn get(&self, selector: &Selector) -> Option<(Snapshot, Moment)> {
        if !PLAIN_READS.is_possible() || self.snapshots.is_empty() {
            return None;
        }
        let by_id = self.snapshots.get(&selector.bound.identity)?;
        let (snapshot, last_change) = by_id.get(&selector.id)?;
        Some((snapshot.upgrade()?, *last_change))
    }

    pub fn insert(&mut self, selector: &Selector, snapshot: &Snapshot, last_change: Moment) {
        PLAIN_READS.note();
        if self.insertions_until_sweep == 0 {
            self.sweep();
        }
        self.insertions_until_sweep -= 1;
        let by_id = self.snapshots.entry(selector.bound.identity.clone());
        (by_id.or_default()).insert(selector.id.clone(), (snapshot.downgrade(), last_change));
    }

    fn sweep(&mut self) {
        let mut kept = 0;
        self.snapshots.retain(|_, by_id| {
            by_id.retain(|_, (held, _)| held.is_held());
            kept += by_id.len();
            !by_id.is_empty()
        });
        self.insertions_until_sweep = MIN_SWEEP.max(kept);
    }
}
