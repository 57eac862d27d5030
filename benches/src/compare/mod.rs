//! tasuki beside Relay, Apollo Client and Graphcache.

mod chart;
mod headline;
mod peers;
mod table;
mod wasm;

pub use chart::Chart;
pub use headline::Headline;
pub use peers::Peers;
pub use table::Table;

use crate::Figure;
use crate::workloads::Workload;

/// The figures of one run.
#[derive(Debug)]
pub struct Comparison {
    /// The data, the machine and the versions.
    pub circumstances: String,
    /// In the order in which they ran.
    pub outcomes: Vec<Outcome>,
}

/// Where a workload ran.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Platform {
    /// tasuki as native code, and the peers in Node.
    Native,
    /// tasuki as WebAssembly, and Relay in the same Chromium.
    Browser,
}

/// The figures of one workload on one platform.
#[derive(Debug)]
pub struct Outcome {
    /// What ran.
    pub workload: &'static Workload,
    /// Where.
    pub platform: Platform,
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
}

impl Comparison {
    fn app_leads(&self, platform: Platform) -> Vec<Lead<'_>> {
        self.leads(|outcome| outcome.workload.is_app() && outcome.platform == platform)
    }

    fn store_leads(&self) -> Vec<Lead<'_>> {
        self.leads(|outcome| !outcome.workload.is_app())
    }

    fn leads(&self, is_wanted: impl Fn(&&Outcome) -> bool) -> Vec<Lead<'_>> {
        let wanted = self.outcomes.iter().filter(is_wanted);
        wanted.filter_map(Outcome::lead).collect()
    }

    /// The lead that a workload has in the browser, if it ran there.
    fn in_browser(&self, workload: &Workload) -> Option<Lead<'_>> {
        let mut leads = self.app_leads(Platform::Browser).into_iter();
        leads.find(|lead| lead.outcome.workload.name == workload.name)
    }
}

impl Outcome {
    /// Of several rounds of one workload, that with the median ratio, or else the median figure.
    pub fn median(mut rounds: Vec<Self>) -> Option<Self> {
        let key = |round: &Self| round.lead().map_or(round.ours.amount(), |lead| lead.ratio);
        rounds.sort_by(|a, b| key(a).total_cmp(&key(b)));
        // Of two in the middle, the one with the lesser ratio.
        let middle = rounds.len().checked_sub(1)? / 2;
        Some(rounds.swap_remove(middle))
    }

    fn lead(&self) -> Option<Lead<'_>> {
        let peers = self.peers.iter();
        let (peer, theirs) = peers.min_by(|a, b| a.1.amount().total_cmp(&b.1.amount()))?;
        Some(Lead {
            outcome: self,
            peer,
            theirs: *theirs,
            ratio: theirs.amount() / self.ours.amount(),
        })
    }
}

impl Lead<'_> {
    /// Rounded down, so that no lead is overstated.
    fn times(&self) -> String {
        let steps = match self.ratio {
            ..2.0 => 100.0,
            ..20.0 => 10.0,
            _ => 1.0,
        };
        format!("{}×", (self.ratio * steps).floor() / steps)
    }
}
