//! What the cost of a piece of work is measured in.

use std::hint::black_box;

use web_time::Instant;

use crate::Figure;

/// More than the caches that a processor has for one core.
const CACHE_BYTES: usize = 64 << 20;

/// A way to measure.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Meter {
    /// The time that it takes.
    Time,
    /// The same, after emptying the processor's caches. Without that, a small size that fits in
    /// them makes a large one look worse than linear.
    ColdTime,
    /// The store's visits, which only a build with debug assertions counts.
    Visits,
}

impl Meter {
    /// Runs `work`, and gives its cost too.
    #[inline]
    pub(crate) fn measure<R>(self, work: impl FnOnce() -> R) -> (R, Figure) {
        if self == Self::ColdTime {
            empty_caches();
        }
        let visits = || tasuki_store::visits().unwrap_or(0);
        let (before, start) = (visits(), Instant::now());
        let result = work();
        let cost = match self {
            Self::Time | Self::ColdTime => start.elapsed().into(),
            Self::Visits => Figure::Visits((visits() - before) as f64),
        };
        (result, cost)
    }
}

fn empty_caches() {
    thread_local!(static FILLER: Vec<u8> = vec![1; CACHE_BYTES]);
    FILLER.with(|bytes| black_box(bytes.iter().step_by(64).fold(0, |all, byte| all ^ byte)));
}
