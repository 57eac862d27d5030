//! Waiting without an executor.

use std::time::Duration;

use futures_timer::Delay;

/// Browsers fire a longer timer at once, and a native deadline can overflow.
pub(super) const LONGEST_SLEEP: Duration = Duration::from_millis(i32::MAX as u64);

/// A `Send` future that ends after `duration`, under any executor and in the browser.
pub(crate) fn sleep(duration: Duration) -> Delay {
    Delay::new(duration.min(LONGEST_SLEEP))
}
