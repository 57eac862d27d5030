//! The invariants that the test kit checks.

use tasuki_compiler::usage::Usage;

use crate::read::{outline, read_without_computing};
use crate::records::{Body, LayerId, Slot};
use crate::state::StoreState;
use crate::{Selector, Snapshot};

static AUDITS: Usage = Usage::new();

/// Whether collections are being checked, and what came of that.
pub(crate) enum Audit {
    Off,
    Sound,
    Broken(String),
}

impl Audit {
    #[inline(always)]
    pub fn is_on(&self) -> bool {
        AUDITS.is_possible() && matches!(self, Self::Sound)
    }
}

impl StoreState {
    /// All that is retained, fragments included, with and without the optimistic layers.
    pub(crate) fn read_retained(&self) -> Vec<(Selector, LayerId, Snapshot)> {
        let mut all = Vec::new();
        for (bound, slot) in self.roots.all() {
            let (bound, id) = (bound.unmasked(), self.table.id(slot).clone());
            let selector = Selector::new(bound, id);
            for layer in [LayerId::BASE, LayerId::TOP] {
                let snapshot =
                    read_without_computing(self.table.view(layer, None), &selector, Some(slot));
                all.push((selector.clone(), layer, snapshot));
            }
        }
        all
    }

    pub(crate) fn audit_collection(&mut self, before: Vec<(Selector, LayerId, Snapshot)>) {
        for (selector, layer, before) in before {
            let slot = self.table.find(&selector.id);
            let after = read_without_computing(self.table.view(layer, None), &selector, slot);
            if outline(&after) != outline(&before) {
                let fault = format!(
                    "a collection changed the retained {selector:?} from {before:?} to {after:?}"
                );
                self.audit = Audit::Broken(fault);
            }
        }
    }

    /// Says which invariant is broken, if one is.
    pub(crate) fn verify(&mut self) -> Result<(), String> {
        if let Audit::Broken(fault) = &self.audit {
            return Err(fault.clone());
        }
        AUDITS.note();
        self.audit = Audit::Sound;
        self.readings.verify(&self.table, &self.freshness)?;
        let is_free = |slot: Slot| matches!(self.table.base(slot), Body::Free);
        for slot in self.table.all_slots().filter(|slot| !is_free(*slot)) {
            let id = self.table.id(slot);
            if self.table.find(id) != Some(slot) {
                return Err(format!("the id {id:?} does not lead to its record"));
            }
            let versions = self
                .table
                .versions(slot)
                .iter()
                .map(|version| version.1.view());
            let records = versions
                .chain([self.table.base(slot)])
                .filter_map(Body::record);
            for (key, value) in records.flat_map(|record| record.fields()) {
                let mut dangles = false;
                value.for_each_link(&mut |target| dangles |= is_free(target));
                if dangles {
                    return Err(format!("{key} of {id:?} links to an id that was collected"));
                }
            }
        }
        match self.roots.all().find(|(_, slot)| is_free(*slot)) {
            Some((bound, _)) => Err(format!("the root of the retained {bound:?} was collected")),
            None => Ok(()),
        }
    }
}
