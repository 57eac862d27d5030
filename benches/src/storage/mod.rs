//! What a storage costs: starting from one, beside an export and Relay, and writing with one.

mod files;
mod starting;
mod writing;

use std::fmt;
use std::path::Path;

use anyhow::Result;

pub use starting::open_screen;

use crate::Figure;
use crate::compare::Peers;
use crate::workloads::Setup;

/// A figure beside the one that it is held to.
#[derive(Debug)]
pub struct Finding {
    name: String,
    ours: Figure,
    other: Figure,
    /// The most that the first may be as a multiple of the second, if there is a limit.
    limit: Option<f64>,
}

/// Takes each finding as it is made.
pub type Report<'a> = &'a mut dyn FnMut(Finding);

/// Measures with files in `folder`, the larger of which has about `records` records. With no `peers`,
/// Relay's figures are left out.
pub fn measure(
    setup: &Setup,
    records: usize,
    folder: &Path,
    mut peers: Option<&mut Peers>,
    report: Report<'_>,
) -> Result<()> {
    writing::write(setup, folder, report)?;
    writing::update(setup, folder, report)?;
    starting::large_response(setup, folder, peers.as_deref_mut(), report)?;
    starting::screen(setup, records, folder, peers.is_some(), report)
}

impl Finding {
    fn new(name: impl Into<String>, ours: Figure, other: Figure, limit: Option<f64>) -> Self {
        Self {
            name: name.into(),
            ours,
            other,
            limit,
        }
    }

    /// Whether it keeps to its limit.
    pub fn is_within_limit(&self) -> bool {
        (self.limit).is_none_or(|limit| self.ours.amount() <= limit * self.other.amount())
    }
}

/// A ratio as `1.2×`, or if it is small, as `1/250`.
fn times(ratio: f64) -> String {
    if ratio < 0.2 {
        format!("1/{:.0}", ratio.recip())
    } else {
        format!("{ratio:.2}×")
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            name, ours, other, ..
        } = self;
        let ratio = times(ours.amount() / other.amount());
        write!(f, "{name:<66}{ours:>9}{other:>9}{ratio:>9}")?;
        if let Some(limit) = self.limit {
            write!(f, "   limit {}", times(limit))?;
        }
        f.write_str(if self.is_within_limit() {
            ""
        } else {
            "   OVER"
        })
    }
}
