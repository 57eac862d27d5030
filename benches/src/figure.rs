//! The result of a measurement.

use std::fmt;
use std::time::Duration;

/// A time, a size or a count.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Figure {
    /// A time.
    Nanoseconds(f64),
    /// Heap in use.
    Bytes(f64),
    /// How often the store looked at a record, an id or a reader.
    Visits(f64),
}

impl Figure {
    /// The smaller of two in one unit.
    pub fn min(self, other: Self) -> Self {
        self.with_amount(self.amount().min(other.amount()))
    }

    /// The number, without its unit.
    pub fn amount(self) -> f64 {
        match self {
            Self::Nanoseconds(amount) | Self::Bytes(amount) | Self::Visits(amount) => amount,
        }
    }

    /// Another number in the same unit.
    pub fn with_amount(self, amount: f64) -> Self {
        match self {
            Self::Nanoseconds(_) => Self::Nanoseconds(amount),
            Self::Bytes(_) => Self::Bytes(amount),
            Self::Visits(_) => Self::Visits(amount),
        }
    }
}

impl From<Duration> for Figure {
    fn from(time: Duration) -> Self {
        Self::Nanoseconds(time.as_nanos() as f64)
    }
}

/// Three significant digits, in the unit that suits them.
impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = match self {
            Self::Nanoseconds(_) => ["ns", "µs", "ms", "s"],
            Self::Bytes(_) => ["B", "KB", "MB", "GB"],
            Self::Visits(_) => ["visits", "k visits", "M visits", "G visits"],
        };
        let (mut amount, mut unit) = (self.amount(), 0);
        while amount >= 999.5 && unit + 1 < units.len() {
            (amount, unit) = (amount / 1000.0, unit + 1);
        }
        let decimals = usize::from(amount < 99.95) + usize::from(amount < 9.995);
        f.pad(&format!("{amount:.decimals$} {}", units[unit]))
    }
}
