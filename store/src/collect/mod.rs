//! Garbage collection, and when it runs.
//!
//! There is no background thread. Writes and releases earn the collector credit, which it spends in
//! steps short enough to fit in a frame.

mod cycle;
mod keepers;
mod kept;
mod mark;
mod restored;
mod roots;

use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::bind::Bound;

use cycle::Cycle;
pub(crate) use cycle::Heap;
pub use keepers::{Keeper, KeeperSearch};
pub use kept::KeptField;
pub(crate) use mark::Marks;
pub(crate) use restored::{Restored, RestoredKey};
pub(crate) use roots::{Afterlife, LastFetch, RootKey, Roots};

use crate::records::{Slot, StoredRecord, Table};
use crate::write::Change;

/// A store may grow by this many ids, records and fields, or by as many as it has ids if that is more,
/// before it is collected.
const MIN_GROWTH: usize = 8192;
/// The work of one step, in records visited or dropped.
const STEP: usize = 4096;
/// Enough that a cycle ends well before the store has doubled.
const CREDIT_PER_GROWTH: usize = 8;
/// Between cycles less is earned, so that going from screen to screen does not mark all that is
/// live again every few screens.
const CREDIT_PER_IDLE_GROWTH: usize = 2;
const CREDIT_PER_WRITE: usize = 16;
const CREDIT_PER_RELEASE: usize = 16;
/// What can be saved up, beside enough for one cycle. It lets the odd release collect at once, while
/// a run of releases costs no more than it earns.
const SAVINGS: usize = 16 * STEP;
const COST_PER_ROOT: usize = 16;

pub(crate) struct Collector {
    automatic: bool,
    kept: Arc<[KeptField]>,
    cycle: Option<Cycle>,
    /// Whether something was released since the current or last cycle started.
    wanted: bool,
    credit: usize,
    /// The table's growth that has been turned into credit.
    credited_growth: usize,
    growth_limit: usize,
    pub cycles: u64,
    /// How many records the last of them dropped.
    pub last_dropped: usize,
}

impl Collector {
    pub fn new(automatic: bool, kept: &[KeptField]) -> Self {
        Self {
            automatic,
            kept: kept.into(),
            cycle: None,
            wanted: false,
            credit: SAVINGS,
            credited_growth: 0,
            growth_limit: MIN_GROWTH,
            cycles: 0,
            last_dropped: 0,
        }
    }

    #[inline]
    pub fn note_changes(&mut self, changes: &[Change]) {
        if let Some(cycle) = &mut self.cycle {
            changes.iter().for_each(|change| cycle.note_write(change));
        }
    }

    /// Whether the app has asked for this field to be kept.
    pub fn keeps_field(&self, record: StoredRecord<'_>, key: &Name) -> bool {
        self.kept.iter().any(|field| field.is(record, key))
    }

    pub fn note_root(&mut self, bound: &Arc<Bound>, slot: Slot) {
        if let Some(cycle) = &mut self.cycle {
            cycle.add_root(bound, slot);
        }
    }

    pub fn note_release(&mut self) {
        self.wanted = true;
        self.credit += CREDIT_PER_RELEASE;
    }

    /// Whether a step should run now.
    #[inline]
    pub fn is_due(&mut self, table: &Table, roots: &Roots) -> bool {
        let grown = table.growth - std::mem::replace(&mut self.credited_growth, table.growth);
        let is_pressing = self.cycle.is_some() || table.growth > self.growth_limit;
        let rate = if is_pressing {
            CREDIT_PER_GROWTH
        } else {
            CREDIT_PER_IDLE_GROWTH
        };
        let earned = CREDIT_PER_WRITE + grown * rate;
        let setup = self.setup_cost(roots);
        self.credit = (self.credit + earned).min(SAVINGS + setup + table.ids() * CREDIT_PER_GROWTH);
        self.automatic
            && (is_pressing || self.wanted)
            && self.credit >= setup + STEP.min(table.ids())
    }

    /// What the next step costs before it marks anything.
    fn setup_cost(&self, roots: &Roots) -> usize {
        if self.cycle.is_none() {
            roots.len() * COST_PER_ROOT
        } else {
            0
        }
    }

    pub fn step(&mut self, heap: &mut Heap<'_>, roots: &Roots, records: usize) {
        // Large writes would outrun fixed steps, so the step before one may be as large as it is.
        let budget = self.credit.clamp(STEP, STEP + records * CREDIT_PER_GROWTH);
        let setup = self.setup_cost(roots);
        let unspent = self.advance(heap, roots, budget);
        self.credit = self.credit.saturating_sub(setup + budget - unspent);
    }

    /// Collects all garbage now.
    pub fn collect(&mut self, heap: &mut Heap<'_>, roots: &Roots) {
        // A cycle under way has marked for roots that may be gone since.
        self.cycle = None;
        self.advance(heap, roots, usize::MAX);
    }

    /// Gives what is left of `budget`.
    fn advance(&mut self, heap: &mut Heap<'_>, roots: &Roots, budget: usize) -> usize {
        let _span = tracing::debug_span!("collect").entered();
        let cycle = self.cycle.get_or_insert_with(|| {
            (self.wanted, self.credited_growth, heap.table.growth) = (false, 0, 0);
            Cycle::new(heap.table, roots, self.kept.clone())
        });
        let unspent = cycle.step(heap, budget);
        settle_frees();
        if unspent.is_some() {
            tracing::debug!(dropped = cycle.dropped, ids = heap.table.ids(), "collected");
            self.wanted |= heap.ranks.limit(cycle.spared);
            let dropped = cycle.dropped;
            self.cycle = None;
            // What was added during the cycle may be garbage, and must not raise the next limit.
            let survivors = heap.table.ids().saturating_sub(heap.table.growth);
            // A store that grows by what is in use, as a long feed does, is marked in vain.
            let patience = if dropped < survivors / 8 { 3 } else { 1 };
            self.growth_limit = MIN_GROWTH.max(survivors * patience);
            self.cycles += 1;
            self.last_dropped = dropped;
        }
        unspent.unwrap_or(0)
    }
}

/// glibc puts off merging small freed blocks until the next large request, which would then pay for
/// a whole collection at once. Making such a request after each step spreads that cost.
fn settle_frees() {
    std::hint::black_box(Vec::<u8>::with_capacity(4096));
}
