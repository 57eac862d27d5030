//! Measures how tasuki's costs grow, and prints each with its limit.

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use lexopt::Parser;
use tasuki_benches::scale::{GROUPS, Plan};
use tasuki_benches::{Timer, command};

const HELP: &str = "cargo bench -p tasuki-benches --bench scale -- [GROUP...]

  growth        The workloads at ten times their size
  fields        100,000 differently keyed fields on one record, each with a subscriber
  subscribers   100,000 subscribers on one record
  optimistic    1,000 pending optimistic updates
  counters      1,000 of them that each add one to the same count
  retained      50,000 retained operations
  stalls        The longest call while 1,000,000 records are collected automatically

It fails if a figure is over its limit.";

fn main() -> ExitCode {
    command::start(HELP, run)
}

fn run(mut args: Parser) -> Result<()> {
    let named = args.raw_args()?.map(|name| {
        let group = GROUPS.into_iter().find(|group| name == group.0);
        group.with_context(|| format!("there is no group {name:?}; try --help"))
    });
    let mut groups = named.collect::<Result<Vec<_>>>()?;
    if groups.is_empty() {
        groups = GROUPS.into();
    }
    let plan = Plan {
        shrink: 1,
        counts_visits: false,
        timer: Timer::MEDIAN,
        repeats: 3,
        heap: Path::new(env!("CARGO_BIN_EXE_heap")),
    };
    let mut over = 0;
    for (name, measure) in groups {
        println!("{name}");
        measure(&plan, &mut |finding| {
            over += usize::from(!finding.is_within_limit());
            println!("  {finding}");
        })?;
    }
    ensure!(over == 0, "figures over their limit: {over}");
    Ok(())
}
