//! tasuki beside Relay, Apollo Client and Graphcache.

mod chart;
mod peers;
mod table;

pub use chart::Chart;
pub use peers::Peers;
pub use table::Table;

use crate::Figure;
use crate::workloads::Workload;

/// The ratio that each workload must reach, and the one that it aims for.
const GOALS: [(&str, f64, f64); 12] = [
    ("write", 5.0, 10.0),
    ("rewrite", 10.0, 20.0),
    ("read", 4.0, 10.0),
    ("reread", 20.0, 100.0),
    ("patch", 30.0, 100.0),
    ("mount", 4.0, 10.0),
    ("update", 200.0, 1000.0),
    ("optimistic", 200.0, 1000.0),
    ("fanout", 8.0, 20.0),
    ("page", 30.0, 300.0),
    ("gc", 5.0, 10.0),
    ("memory", 1.25, 2.0),
];

/// The figures of one run.
#[derive(Debug)]
pub struct Comparison {
    /// The data, the machine and the versions.
    pub circumstances: String,
    /// Whether the goals apply, which they do not to a user's own query.
    pub has_goals: bool,
    /// In the order in which they ran.
    pub outcomes: Vec<Outcome>,
}

/// The figures of one workload.
#[derive(Debug)]
pub struct Outcome {
    /// What ran.
    pub workload: &'static Workload,
    /// tasuki's figure.
    pub ours: Figure,
    /// Those of the peers that ran it.
    pub peers: Vec<(String, Figure)>,
}

/// How far tasuki is ahead of the best peer.
struct Lead<'a> {
    outcome: &'a Outcome,
    peer: &'a str,
    theirs: Figure,
    ratio: f64,
    /// Required, and aimed for.
    goal: Option<(f64, f64)>,
}

impl Comparison {
    fn leads(&self) -> impl Iterator<Item = Lead<'_>> {
        self.outcomes.iter().filter_map(|outcome| {
            let peers = outcome.peers.iter();
            let (peer, theirs) = peers.min_by(|a, b| a.1.amount().total_cmp(&b.1.amount()))?;
            let goal = GOALS
                .iter()
                .find(|goal| self.has_goals && goal.0 == outcome.workload.name);
            Some(Lead {
                outcome,
                peer,
                theirs: *theirs,
                ratio: theirs.amount() / outcome.ours.amount(),
                goal: goal.map(|&(_, required, aim)| (required, aim)),
            })
        })
    }
}

impl Lead<'_> {
    /// Rounded down, so that a goal that is missed never looks met.
    fn times(&self) -> String {
        let steps = match self.ratio {
            ..2.0 => 100.0,
            ..20.0 => 10.0,
            _ => 1.0,
        };
        format!("{}×", (self.ratio * steps).floor() / steps)
    }
}
