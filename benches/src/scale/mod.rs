//! How costs grow with size, and how long collection can hold up a call.

mod growth;
mod shapes;
mod stalls;

use std::fmt;
use std::path::Path;

use anyhow::Result;

use crate::{Figure, Meter, Timer};

/// How large and how careful a run is.
#[derive(Debug, Clone, Copy)]
pub struct Plan {
    /// Divides every size: 1 to measure, more to test.
    pub shrink: usize,
    /// Whether it counts the store's visits in place of the time.
    pub counts_visits: bool,
    /// For the workloads.
    pub timer: Timer,
    /// How often a shape or a collection is played.
    pub repeats: usize,
    /// The program that counts allocations.
    pub heap: &'static Path,
}

impl Plan {
    /// How to measure what is otherwise timed in this way.
    fn meter(&self, timed: Meter) -> Meter {
        if self.counts_visits {
            Meter::Visits
        } else {
            timed
        }
    }
}

/// Measures one group, and reports each finding as it is made.
pub type Group = fn(&Plan, &mut dyn FnMut(Finding)) -> Result<()>;

/// The groups of measurements, by name.
pub const GROUPS: [(&str, Group); 7] = [
    ("growth", growth::workloads),
    ("fields", shapes::keyed_fields),
    ("subscribers", shapes::subscribers),
    ("optimistic", shapes::optimistic_updates),
    ("counters", shapes::counters),
    ("retained", shapes::retained_operations),
    ("stalls", stalls::collections),
];

/// How much a cost that is linear may grow at ten times the size.
const LINEAR: f64 = 15.0;

/// A measurement and its limit.
#[derive(Debug)]
pub struct Finding {
    name: String,
    kind: Kind,
}

#[derive(Debug)]
enum Kind {
    /// At one size and at ten times that, and the most that their ratio may be.
    Growth(Figure, Figure, f64),
    /// The longest call, and the longest that it may be.
    Stall(Figure, Figure),
}

impl Finding {
    /// Whether it keeps to its limit. One that has measured nothing does not.
    pub fn is_within_limit(&self) -> bool {
        match self.kind {
            Kind::Growth(small, large, limit) => {
                (f64::MIN_POSITIVE..=limit * small.amount()).contains(&large.amount())
            }
            Kind::Stall(longest, limit) => {
                (f64::MIN_POSITIVE..=limit.amount()).contains(&longest.amount())
            }
        }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:<58}", self.name)?;
        match self.kind {
            Kind::Growth(small, large, limit) => {
                let ratio = large.amount() / small.amount();
                write!(f, "{small:>8} → {large:>8} {ratio:>6.1}×   limit {limit}×")?;
            }
            Kind::Stall(longest, limit) => write!(f, "{longest:>27}   limit {limit}")?,
        }
        f.write_str(if self.is_within_limit() {
            ""
        } else {
            "   OVER"
        })
    }
}
