//! Counts the bytes that fetching only what is missing saves.

use std::process::ExitCode;

use anyhow::Result;
use lexopt::Parser;
use tasuki::Schema;
use tasuki_benches::command::{self, Choice};
use tasuki_benches::{Timer, pruning};

fn main() -> ExitCode {
    let help = "cargo bench -p tasuki-benches --bench pruning -- [--data DIR]

  --data DIR        Take GitHub's schema from DIR in place of the stand-in";
    command::start(help, run)
}

fn run(args: Parser) -> Result<()> {
    let choice = Choice::parse(args, |_, _| Ok(false))?;
    let setup = choice.setup(Timer::MEDIAN, env!("CARGO_BIN_EXE_heap"))?;
    let schema = Schema::parse(&setup.issues.input.schema)?;
    println!("| From a list to | Policy | Response | Variables | Text |\n|---|---|--:|--:|--:|");
    for (view, with_comments) in [("an issue", false), ("an issue with 5 comments", true)] {
        let both = pruning::compare(&schema, with_comments)?;
        for (policy, sent) in ["the default", "`missing_only`"].into_iter().zip(both) {
            let (response, variables, text) = (sent.response, sent.variables, sent.text);
            println!("| {view} | {policy} | {response} B | {variables} B | {text} B |");
        }
    }
    Ok(())
}
