//! Random histories of an app and a server that changes, checked against the rules for views.
//!
//! The app uses only tasuki's public API. It is judged by what it was told, not by what the server
//! holds: a change that no response, event or invalidation has brought is not a fault.
//!
//! | Module | Its job |
//! |---|---|
//! | `script`, `generate` | the steps of a history, and which of them a seed gives |
//! | `server` | holds the data, and executes the text that it is sent |
//! | `wire` | holds each request from when it is sent until its last part is delivered |
//! | `disk` | slows and fails the app's storage, and restarts the app on it |
//! | `app` | mounts watches as a UI would, and asks for what a user would |
//! | `ledger` | remembers what the app was told, and with which rank |
//! | `checks` | compare the app's views with the ledger, after every step |
//! | `world`, `play`, `traffic` | hold all of these, and take the steps |
//! | `report`, `shrink` | tally the failures, and cut each history down to the steps that matter |
//!
//! `TASUKI_SEEDS=0..100000` runs other seeds than the usual few hundred; add `--release` for so many.
//! A range of one seed prints its history even if it passes, given `-- --nocapture`.
//! A history ends at its first fault, so a common one hides the rest: `TASUKI_FAULTS=Hole,RowTwice`
//! looks for those kinds alone.

mod app;
mod checks;
mod disk;
mod documents;
mod fault;
mod generate;
mod history;
mod ledger;
mod model;
mod play;
mod report;
mod script;
mod server;
mod shrink;
mod traffic;
mod wire;
mod world;

use std::ops::Range;

fn seeds(usual: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("TASUKI_SEEDS") else {
        return usual;
    };
    let range = (text.split_once("..")).and_then(|(a, b)| Some(a.parse().ok()?..b.parse().ok()?));
    range.expect("TASUKI_SEEDS is a range, such as 0..1000")
}

#[test]
fn views_show_what_the_server_said() {
    let seeds = seeds(0..500);
    let failures = report::failures(seeds.clone());
    if !failures.is_empty() {
        panic!("\n{}", report::describe(&failures, seeds));
    }
    if seeds.end == seeds.start + 1 {
        println!("{}", play::narrate(&generate::script(seeds.start)));
    }
}
