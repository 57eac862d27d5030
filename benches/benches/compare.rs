//! Times tasuki and its peers in one run, and writes a table and a chart.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use lexopt::Parser;
use tasuki_benches::command::{self, Choice, DATA_HELP};
use tasuki_benches::compare::{Chart, Comparison, Outcome, Peers, Table};
use tasuki_benches::{Timer, workloads};

fn main() -> ExitCode {
    let help = format!(
        "cargo bench -p tasuki-benches --bench compare -- [OPTION...] [WORKLOAD...]

{DATA_HELP}
  --out DIR         Where to write comparison.md and comparison.svg; target/tmp by default"
    );
    command::start(&help, run)
}

fn run(args: Parser) -> Result<()> {
    let mut out = PathBuf::from(env!("CARGO_TARGET_TMPDIR"));
    let choice = Choice::parse(args, |option, args| {
        if option == "out" {
            out = command::user_folder().join(args.value()?);
        }
        Ok(option == "out")
    })?;
    let chosen = choice.workloads(workloads::all())?;
    let setup = choice.setup(Timer::MEDIAN, env!("CARGO_BIN_EXE_heap"))?;
    fs::create_dir_all(&out).with_context(|| format!("cannot make {}", out.display()))?;
    let mut peers = Peers::start(&setup.issues.input)?;

    // Taking turns on each workload gives both sides the machine in the same state.
    let mut outcomes = Vec::new();
    for (index, &workload) in chosen.iter().enumerate() {
        eprint!("[{:>2}/{}] {:<13}", index + 1, chosen.len(), workload.name);
        let ours = workload.measure(&setup)?;
        eprint!("{ours:>9}");
        let mut figures = Vec::new();
        for (peer, amount) in peers.measure(workload.name)? {
            match amount.map(|amount| ours.with_amount(amount)) {
                Ok(theirs) => {
                    eprint!("   {peer} {theirs}");
                    figures.push((peer, theirs));
                }
                Err(why) if choice.is_own_query() => eprint!("   {peer} left out ({why})"),
                Err(why) => bail!("{peer} failed: {why}"),
            }
        }
        eprintln!();
        outcomes.push(Outcome {
            workload,
            ours,
            peers: figures,
        });
    }

    let (bytes, records) = (setup.issues.input.body.len(), setup.issues.records);
    let comparison = Comparison {
        circumstances: format!(
            "Measured on {} ({} KB, {records} records), on {} with {}.",
            choice.source(),
            bytes.div_ceil(1000),
            machine(),
            peers.versions
        ),
        has_goals: !choice.is_own_query(),
        outcomes,
    };
    println!("\n{}", Table(&comparison));
    save(&out.join("comparison.md"), Table(&comparison))?;
    save(&out.join("comparison.svg"), Chart(&comparison))
}

fn save(path: &Path, content: impl ToString) -> Result<()> {
    let written = fs::write(path, content.to_string());
    written.with_context(|| format!("cannot write {}", path.display()))?;
    eprintln!("Wrote {}", path.display());
    Ok(())
}

fn machine() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = |line| str::strip_prefix(line, "model name")?.split_once(": ");
    let processor = info.lines().find_map(model).map(|(_, name)| name);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let (architecture, system) = (std::env::consts::ARCH, std::env::consts::OS);
    format!(
        "{} ({cores} cores, {system})",
        processor.unwrap_or(architecture)
    )
}
