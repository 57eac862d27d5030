//! Measures what a storage costs, and prints each figure with its limit.

use std::process::ExitCode;

use anyhow::{Result, ensure};
use lexopt::{Parser, ValueExt};
use tasuki_benches::command::{self, Choice, DATA_HELP};
use tasuki_benches::compare::Peers;
use tasuki_benches::{Timer, storage};

fn main() -> ExitCode {
    let help = format!(
        "cargo bench -p tasuki-benches --bench storage -- [OPTION...]

{DATA_HELP}
  --records N       The size of the larger file; 1,000,000 by default
  --no-relay        Leave out Relay's figures, which need Node

It fails if a figure is over its limit."
    );
    command::start(&help, run)
}

fn run(args: Parser) -> Result<()> {
    let (mut records, mut has_relay) = (1_000_000, true);
    let choice = Choice::parse(args, |option, args| {
        match option {
            "records" => records = args.value()?.parse()?,
            "no-relay" => has_relay = false,
            _ => return Ok(false),
        }
        Ok(true)
    })?;
    let setup = choice.setup(Timer::MEDIAN, env!("CARGO_BIN_EXE_heap"))?;
    let peers = has_relay.then(|| Peers::start(&setup.issues, None));
    let mut peers = peers.transpose()?;
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let mut over = 0;
    let mut report = |finding: storage::Finding| {
        over += usize::from(!finding.is_within_limit());
        println!("{finding}");
    };
    storage::measure(&setup, records, folder.path(), peers.as_mut(), &mut report)?;
    ensure!(over == 0, "figures over their limit: {over}");
    Ok(())
}
