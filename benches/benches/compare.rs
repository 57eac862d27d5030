//! Times tasuki and its peers in one run, natively and in Chromium, and writes tables and a chart.

use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use lexopt::{Parser, ValueExt};
use tasuki_benches::Timer;
use tasuki_benches::command::{self, Choice, DATA_HELP};
use tasuki_benches::compare::{Chart, Comparison, Headline, Outcome, Peers, Platform, Table};
use tasuki_benches::workloads::{self, Setup, Workload};

const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");

fn main() -> ExitCode {
    let help = format!(
        "cargo bench -p tasuki-benches --bench compare -- [OPTION...] [WORKLOAD...]

{DATA_HELP}
  --out DIR         Where to write comparison.md, comparison.svg and headline.md; target/tmp by default
  --rounds N        Measure each workload N times, and keep the round with the median ratio
  --runs N          Run each workload exactly N times with no warm-up, for its checks alone
  --browser         Fail if the browser's figures cannot be had, in place of leaving them out
  --no-browser      Leave them out"
    );
    command::start(&help, run)
}

#[derive(PartialEq)]
enum Browser {
    Required,
    IfPossible,
    Skipped,
}

struct Options {
    choice: Choice,
    out: PathBuf,
    rounds: usize,
    runs: Option<usize>,
    browser: Browser,
}

impl Options {
    fn parse(args: Parser) -> Result<Self> {
        let (mut out, mut rounds, mut runs) = (PathBuf::from(SCRATCH), 1, None);
        let mut browser = Browser::IfPossible;
        let choice = Choice::parse(args, |option, args| {
            match option {
                "out" => out = command::user_folder().join(args.value()?),
                "rounds" => rounds = args.value()?.parse::<NonZeroUsize>()?.get(),
                "runs" => runs = Some(args.value()?.parse::<NonZeroUsize>()?.get()),
                "browser" => browser = Browser::Required,
                "no-browser" => browser = Browser::Skipped,
                _ => return Ok(false),
            }
            Ok(true)
        })?;
        Ok(Self {
            choice,
            out,
            rounds,
            runs,
            browser,
        })
    }
}

fn run(args: Parser) -> Result<()> {
    let options = Options::parse(args)?;
    let (choice, out) = (&options.choice, &options.out);
    let chosen = choice.workloads(workloads::all())?;
    let timer = options.runs.map_or(Timer::MEDIAN, Timer::runs);
    let setup = choice.setup(timer, env!("CARGO_BIN_EXE_heap"))?;
    fs::create_dir_all(out).with_context(|| format!("cannot make {}", out.display()))?;
    let mut peers = Peers::start(&setup.issues, options.runs)?;

    let mut in_browser = chosen.clone();
    in_browser.retain(|workload| workload.is_app() && options.browser != Browser::Skipped);
    if !in_browser.is_empty()
        && let Err(error) = peers.open_browser(&Path::new(SCRATCH).join("browser"))
    {
        if options.browser == Browser::Required {
            return Err(error);
        }
        eprintln!("The browser's figures are left out: {error:#}");
        in_browser.clear();
    }

    let native = chosen.iter().map(|&workload| (workload, Platform::Native));
    let in_browser = in_browser
        .iter()
        .map(|&workload| (workload, Platform::Browser));
    let tasks: Vec<_> = in_browser.chain(native).collect();
    let mut outcomes = Vec::new();
    for (index, &(workload, platform)) in tasks.iter().enumerate() {
        // Taking turns on each workload gives both sides the machine in the same state.
        let rounds = (0..options.rounds).map(|_| {
            let place = format!("{platform:?}").to_lowercase();
            eprint!(
                "[{:>2}/{}] {place:<8}{:<13}",
                index + 1,
                tasks.len(),
                workload.name
            );
            measure(workload, platform, &setup, &mut peers, choice)
        });
        outcomes.extend(Outcome::median(rounds.collect::<Result<_>>()?));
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
        outcomes,
    };
    println!("\n{}\n{}", Headline(&comparison), Table(&comparison));
    save(&out.join("headline.md"), Headline(&comparison))?;
    save(&out.join("comparison.md"), Table(&comparison))?;
    save(&out.join("comparison.svg"), Chart(&comparison))
}

fn measure(
    workload: &'static Workload,
    platform: Platform,
    setup: &Setup,
    peers: &mut Peers,
    choice: &Choice,
) -> Result<Outcome> {
    let ours = match platform {
        Platform::Native => workload.measure(setup)?,
        Platform::Browser => peers.measure_wasm(workload.name)?,
    };
    eprint!("{ours:>9}");
    let mut figures = Vec::new();
    for (peer, amount) in peers.measure(workload.name, platform)? {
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
    Ok(Outcome {
        workload,
        platform,
        ours,
        peers: figures,
    })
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
