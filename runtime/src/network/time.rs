//! Waiting without an executor.

use std::time::Duration;

use futures_timer::Delay;

/// Browsers fire a longer timer at once, and a native deadline can overflow.
pub(super) const LONGEST_SLEEP: Duration = Duration::from_millis(i32::MAX as u64);

/// A `Send` future that ends after `duration`, under any executor and in the browser.
pub(crate) fn sleep(duration: Duration) -> Delay {
    Delay::new(duration.min(LONGEST_SLEEP))
}

/// Prints a duration as its own `Debug` does, such as `1.5s`, in a fifth of the code.
#[cfg(any(feature = "http", feature = "ws"))]
pub(super) struct Brief(pub Duration);

#[cfg(any(feature = "http", feature = "ws"))]
impl std::fmt::Debug for Brief {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let nanos = u64::from(self.0.subsec_nanos());
        let (unit, name) = match nanos {
            _ if self.0.as_secs() > 0 => (1_000_000_000, "s"),
            1_000_000.. => (1_000_000, "ms"),
            1_000.. => (1_000, "µs"),
            _ => (1, "ns"),
        };
        write!(f, "{}", self.0.as_secs() + nanos / unit)?;
        let mut rest = nanos % unit;
        f.write_str(if rest > 0 { "." } else { "" })?;
        while rest > 0 {
            write!(f, "{}", rest * 10 / unit)?;
            rest = rest * 10 % unit;
        }
        f.write_str(name)
    }
}

#[cfg(all(test, any(feature = "http", feature = "ws")))]
mod tests {
    use super::*;

    #[test]
    fn a_duration_prints_as_in_the_standard_library() {
        let nanos = [
            0,
            7,
            1_000,
            1_050,
            50_000_000,
            1_500_000_001,
            60_000_000_000,
        ];
        for duration in nanos
            .map(Duration::from_nanos)
            .into_iter()
            .chain([Duration::MAX])
        {
            assert_eq!(format!("{:?}", Brief(duration)), format!("{duration:?}"));
        }
    }
}
