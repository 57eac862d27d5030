//! Times tasuki on the workloads.

use std::num::NonZeroUsize;
use std::process::ExitCode;

use anyhow::Result;
use lexopt::{Parser, ValueExt};
use tasuki_benches::command::{self, Choice, DATA_HELP};
use tasuki_benches::{Timer, workloads};

fn main() -> ExitCode {
    let help = format!(
        "cargo bench -p tasuki-benches --bench workloads -- [OPTION...] [WORKLOAD...]

{DATA_HELP}
  --all             Run the application's and the extra workloads, as well as the store's twelve
  --json            End with one line of JSON: median nanoseconds, and bytes for memory
  --runs N          Run each workload exactly N times with no warm-up, for a profiler"
    );
    command::start(&help, run)
}

fn run(args: Parser) -> Result<()> {
    let (mut all, mut json, mut timer) = (false, false, Timer::MEDIAN);
    let choice = Choice::parse(args, |option, args| {
        match option {
            "all" => all = true,
            "json" => json = true,
            "runs" => timer = Timer::runs(args.value()?.parse::<NonZeroUsize>()?.get()),
            _ => return Ok(false),
        }
        Ok(true)
    })?;
    let chosen = match all {
        true => choice.workloads(workloads::all())?,
        false => choice.workloads(workloads::STORE)?,
    };
    let setup = choice.setup(timer, env!("CARGO_BIN_EXE_heap"))?;
    let mut entries = Vec::new();
    for workload in chosen {
        let figure = workload.measure(&setup)?;
        println!("{:<13}{figure:>9}   {}", workload.name, workload.about);
        entries.push(format!(
            "\"{}\": {}",
            workload.name,
            figure.amount().round()
        ));
    }
    if json {
        println!("{{{}}}", entries.join(", "));
    }
    Ok(())
}
