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
    /// With the last change that each has seen.
    snapshots: HashMap<(Name, DataId), (WeakSnapshot, Moment)>,
    sweep_at: usize,
}

fn key(selector: &Selector) -> (Name, DataId) {
    (selector.bound.identity.clone(), selector.id.clone())
}

impl Recent {
    #[inline]
    pub fn get(&self, selector: &Selector) -> Option<(Snapshot, Moment)> {
        if !PLAIN_READS.is_possible() || self.snapshots.is_empty() {
            return None;
        }
        let (snapshot, last_change) = self.snapshots.get(&key(selector))?;
        Some((snapshot.upgrade()?, *last_change))
    }

    pub fn insert(&mut self, selector: &Selector, snapshot: &Snapshot, last_change: Moment) {
        PLAIN_READS.note();
        if self.snapshots.len() >= self.sweep_at {
            self.snapshots.retain(|_, (held, _)| held.is_held());
            self.sweep_at = MIN_SWEEP.max(2 * self.snapshots.len());
        }
        (self.snapshots).insert(key(selector), (snapshot.downgrade(), last_change));
    }
}
