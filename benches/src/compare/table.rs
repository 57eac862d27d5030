//! A comparison as Markdown.

use std::fmt::{self, Display, Formatter};

use super::{Comparison, Lead, Platform};

const PEERS: [&str; 3] = ["Relay", "Apollo", "Graphcache"];

/// Displays as tables: the application's workloads, the store's, and those that no peer ran.
#[derive(Debug)]
pub struct Table<'a>(pub &'a Comparison);

impl Display for Table<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let comparison = self.0;
        table(
            f,
            "| An application | tasuki, native | Relay, in Node | Ratio | tasuki, in Chromium | Relay, in Chromium | Ratio |\n\
             |---|--:|--:|--:|--:|--:|--:|",
            (comparison.app_leads(Platform::Native).iter()).map(|lead| app_row(comparison, lead)),
        )?;
        table(
            f,
            "| The store alone | tasuki | Relay | Apollo | Graphcache | Best peer | Ratio |\n\
             |---|--:|--:|--:|--:|--:|--:|",
            comparison.store_leads().iter().map(store_row),
        )?;
        let alone = comparison
            .outcomes
            .iter()
            .filter(|outcome| outcome.peers.is_empty());
        table(
            f,
            "| Also measured | What | Figure |\n|---|---|--:|",
            alone.map(|outcome| {
                let (name, about) = (outcome.workload.name, outcome.workload.about);
                format!("| `{name}` | {about} | {} |", outcome.ours)
            }),
        )?;
        writeln!(f, "{}", comparison.circumstances)
    }
}

/// Writes nothing if there are no rows.
fn table(f: &mut Formatter<'_>, header: &str, rows: impl Iterator<Item = String>) -> fmt::Result {
    let rows: Vec<_> = rows.collect();
    if rows.is_empty() {
        return Ok(());
    }
    writeln!(f, "{header}\n{}\n", rows.join("\n"))
}

fn app_row(comparison: &Comparison, native: &Lead<'_>) -> String {
    let cells = |lead: &Lead<'_>| {
        format!(
            "{} | {} | **{}**",
            lead.outcome.ours,
            lead.theirs,
            lead.times()
        )
    };
    let workload = native.outcome.workload;
    let browser = comparison.in_browser(workload);
    let browser = browser.as_ref().map_or("– | – | –".into(), cells);
    format!("| `{}` | {} | {browser} |", workload.name, cells(native))
}

fn store_row(lead: &Lead<'_>) -> String {
    let outcome = lead.outcome;
    let figures = PEERS.map(|name| {
        let found = outcome.peers.iter().find(|(peer, _)| peer == name);
        found.map_or("–".into(), |(_, figure)| figure.to_string())
    });
    format!(
        "| `{}` | {} | {} | {} | **{}** |",
        outcome.workload.name,
        outcome.ours,
        figures.join(" | "),
        lead.peer,
        lead.times()
    )
}
