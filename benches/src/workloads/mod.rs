//! The workloads. Each mirrors its namesake in `peers/`, and checks its own result.

mod app;
mod bare;
mod issues;
mod rows;
mod typed;

use std::path::Path;

use anyhow::{Context, Result};

use crate::data::Issues;
use crate::{Figure, Timer};

/// What the workloads run on.
#[derive(Debug)]
pub struct Setup {
    /// The large query and its response.
    pub issues: Issues,
    /// How many rows a list has.
    pub rows: usize,
    /// How often to run.
    pub timer: Timer,
    /// The program that counts allocations, so that this one need not.
    pub heap: &'static Path,
}

/// One measurement.
#[derive(Debug)]
pub struct Workload {
    /// Its name on the command line.
    pub name: &'static str,
    /// What it measures.
    pub about: &'static str,
    measure: fn(&Setup) -> Result<Figure>,
}

impl Workload {
    /// Runs it. It fails if the store's answer is wrong.
    pub fn measure(&self, setup: &Setup) -> Result<Figure> {
        (self.measure)(setup).with_context(|| format!("the workload `{}` failed", self.name))
    }

    /// Whether it takes the path of an application, and so runs in the browser too.
    pub fn is_app(&self) -> bool {
        APP.iter().any(|workload| workload.name == self.name)
    }

    /// Whether it can run on a user's own query.
    pub fn fits_any_query(&self) -> bool {
        matches!(
            self.name,
            "write" | "rewrite" | "read" | "reread" | "scan" | "value"
        )
    }
}

macro_rules! workloads {
    ($($name:literal => $measure:expr, $about:literal;)*) => {
        &[$(Workload { name: $name, about: $about, measure: $measure }),*]
    };
}

/// What an application does, through `graphql!` and a `Watch` for each component.
const APP: &[Workload] = workloads! {
    "app-write" => app::write, "Write a 198 KB response";
    "app-read" => app::read, "Read all of it for the first time";
    "app-screen" => app::screen, "Write it and mount its 900-odd components";
    "app-navigate" => app::navigate, "Open and leave a screen of 20 new rows";
    "app-mount" => app::mount, "Mount and unmount a list of 10,000 rows";
    "app-update" => app::update, "Change one of those rows";
    "app-fanout" => app::fanout, "Change all of them";
    "app-page" => app::page, "Add 20 rows to a paged list of 5,000";
};

/// The store alone, through snapshots and `subscribe`.
pub const STORE: &[Workload] = workloads! {
    "write" => issues::write, "Write a response into an empty store";
    "rewrite" => issues::rewrite, "Write it again, under a subscriber";
    "read" => issues::read, "Read all of it for the first time";
    "reread" => issues::reread, "Read it again while a result is held";
    "patch" => issues::patch, "Change one title in the subscribed query";
    "mount" => rows::mount, "Read, subscribe to and leave 10,000 rows";
    "update" => rows::update, "Change one row among 10,000 subscribers";
    "optimistic" => rows::optimistic, "Apply that optimistically and roll it back";
    "fanout" => rows::fanout, "Change all rows and tell 10,000 subscribers";
    "page" => rows::page, "Add 20 edges to a connection of 5,000";
    "gc" => rows::gc, "Collect 20,000 records and keep 20,000";
    "memory" => rows::memory, "Heap held by 100,000 rows";
};

/// Figures to set beside those.
const EXTRA: &[Workload] = workloads! {
    "scan" => issues::scan, "serde_json skips over the response";
    "value" => issues::value, "serde_json builds a Value of the response";
    "patch-typed" => typed::patch, "patch, through graphql!";
    "update-computed" => rows::update_computed, "update, where each row also has a computed field of the name";
    "update-bare" => bare::update, "update, on the store and normalizer alone";
};

/// Names that a command line may still give.
const ALIASES: &[Workload] = workloads! {
    "update-typed" => app::update, "Another name for app-update";
    "update-watch" => app::update, "Another name for app-update";
    "mount-typed" => app::mount, "Another name for app-mount";
    "mount-watch" => app::mount, "Another name for app-mount";
};

/// Every workload.
pub fn all() -> impl Iterator<Item = &'static Workload> {
    APP.iter().chain(STORE).chain(EXTRA)
}

/// The workload of this name.
pub fn named(name: &str) -> Result<&'static Workload> {
    all()
        .chain(ALIASES)
        .find(|workload| workload.name == name)
        .with_context(|| {
            let names: Vec<_> = all().map(|workload| workload.name).collect();
            format!(
                "there is no workload `{name}`; there are {}",
                names.join(", ")
            )
        })
}
