//! A comparison in brief, as the README gives it.

use std::fmt::{self, Display, Formatter};

use super::{Comparison, Platform};

/// Displays as Markdown: a table of the application's ratios, and a sentence of the store's.
#[derive(Debug)]
pub struct Headline<'a>(pub &'a Comparison);

impl Display for Headline<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let app = self.0.app_leads(Platform::Native);
        if !app.is_empty() {
            f.write_str(
                "| Times faster, with `graphql!` and a watch for each component \
                 | Native, than Relay in Node | As wasm, than Relay in the same Chromium |\n\
                 |---|--:|--:|\n",
            )?;
            for lead in app {
                let workload = lead.outcome.workload;
                let browser = self.0.in_browser(workload);
                let browser = browser.map_or("–".into(), |lead| lead.times());
                writeln!(f, "| {} | {} | {browser} |", workload.about, lead.times())?;
            }
            writeln!(f)?;
        }

        let store = self.0.store_leads();
        let mut peers: Vec<_> = store.iter().map(|lead| lead.peer).collect();
        peers.sort_unstable_by(|a, b| b.cmp(a));
        peers.dedup();
        if !peers.is_empty() {
            f.write_str("The store alone, natively, is set beside the best of Relay, Apollo Client and Graphcache on each workload.\n")?;
        }
        for peer in peers {
            let ratios = store.iter().filter(|lead| lead.peer == peer);
            let ratios =
                ratios.map(|lead| format!("{} {}", lead.outcome.workload.name, lead.times()));
            writeln!(f, "Beside {peer}: {}.", Vec::from_iter(ratios).join(", "))?;
        }
        Ok(())
    }
}
