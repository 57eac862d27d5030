//! A count of the times that a thread has looked at a record, an id or a reader.
//!
//! Whatever a store does takes about as long as it has visits, so tests of how costs grow count
//! these and need no clock. Only a build with debug assertions counts.

use std::cell::Cell;

thread_local!(static VISITS: Cell<u64> = const { Cell::new(0) });

#[inline(always)]
pub(crate) fn note_visit() {
    if cfg!(debug_assertions) {
        VISITS.set(VISITS.get() + 1);
    }
}

/// How many visits this thread has made; `None` in a build that does not count them.
pub fn visits() -> Option<u64> {
    cfg!(debug_assertions).then(|| VISITS.get())
}
