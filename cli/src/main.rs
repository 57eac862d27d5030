//! The `tasuki` command.

mod args;
mod check;
mod executor;
mod input;
mod introspect;
mod normalize;
mod outbox;
mod output;
mod project;
mod replay;
mod run;
mod rust;
mod saved_schema;
mod server;
mod store;
mod variables;

use std::process::ExitCode;

use args::Command;
use output::{Failure, Output};

fn main() -> ExitCode {
    let mut out = Output::new();
    let outcome = match args::parse() {
        Command::Check(args) => check::execute(&args, &mut out),
        Command::Normalize(args) => normalize::execute(&args, &mut out),
        Command::Replay(args) => replay::execute(&args, &mut out),
        Command::Run(args) => run::execute(&args, &mut out),
        Command::Schema(server) => (server
            .connect()
            .and_then(|network| introspect::schema_of(&network)))
        .and_then(|schema| out.line(schema.build()?.to_sdl().trim_end())),
        Command::Store(args) => store::execute(&args, &mut out),
    };
    outcome
        .and(out.flush())
        .map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
