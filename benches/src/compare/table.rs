//! A comparison as Markdown.

use std::fmt::{self, Display, Formatter};

use super::{Comparison, Lead};

const PEERS: [&str; 3] = ["Relay", "Apollo", "Graphcache"];

/// Displays as a table of the compared workloads, and one of those that no peer ran.
#[derive(Debug)]
pub struct Table<'a>(pub &'a Comparison);

impl Display for Table<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let goals = if self.0.has_goals {
            " Required | Aim |"
        } else {
            ""
        };
        let header = format!(
            " tasuki | {} | Fastest peer | Ratio |{goals}",
            PEERS.join(" | ")
        );
        writeln!(f, "| Workload |{header}")?;
        writeln!(f, "|---|{}", "--:|".repeat(header.matches('|').count()))?;
        self.0.leads().try_for_each(|lead| row(f, &lead))?;

        let alone: Vec<_> = self
            .0
            .outcomes
            .iter()
            .filter(|o| o.peers.is_empty())
            .collect();
        if !alone.is_empty() {
            writeln!(f, "\n| Also measured | What | Figure |\n|---|---|--:|")?;
        }
        for outcome in alone {
            let (name, about) = (outcome.workload.name, outcome.workload.about);
            writeln!(f, "| `{name}` | {about} | {} |", outcome.ours)?;
        }
        writeln!(f, "\n{}", self.0.circumstances)
    }
}

fn row(f: &mut Formatter<'_>, lead: &Lead<'_>) -> fmt::Result {
    write!(
        f,
        "| `{}` | {} |",
        lead.outcome.workload.name, lead.outcome.ours
    )?;
    for name in PEERS {
        match lead.outcome.peers.iter().find(|(peer, _)| peer == name) {
            Some((_, figure)) => write!(f, " {figure} |")?,
            None => write!(f, " – |")?,
        }
    }
    write!(f, " {} | **{}** |", lead.peer, lead.times())?;
    for goal in lead.goal.into_iter().flat_map(<[f64; 2]>::from) {
        let mark = if lead.ratio >= goal { "✓" } else { "✗" };
        write!(f, " {goal}× {mark} |")?;
    }
    writeln!(f)
}
