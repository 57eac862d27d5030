//! The command line.

use clap::error::{ContextKind, ErrorKind};
use clap::{Parser, Subcommand};

use crate::{check, normalize, replay, run, server, store};

/// Checks GraphQL documents, turns responses into records, runs operations and replays scenarios.
#[derive(Parser)]
#[command(
    name = "tasuki",
    version,
    after_help = "\
Examples:
  tasuki schema https://example.com/graphql > schema.graphql
  tasuki check --schema schema.graphql queries/
  tasuki run https://example.com/graphql --query '{ me { name } }'
  tasuki normalize --schema schema.graphql --query me.graphql response.json
  tasuki replay scenario.json

Exit status: 0 for success, 1 for bad input or a failed request, 2 for bad usage."
)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Validate documents against a schema
    #[command(after_help = "\
The files are compiled together, so one may spread another's fragments.

Examples:
  tasuki check --schema schema.graphql queries/
  tasuki check --schema schema.graphql --print inbox.graphql row.graphql
  tasuki check --schema schema.graphql --rust src/")]
    Check(check::Args),

    /// Print the records of a response, in Relay's JSON form
    #[command(after_help = "\
Examples:
  tasuki normalize --schema schema.graphql --query me.graphql response.json
  tasuki normalize --schema schema.graphql --query user.graphql --variables '{\"id\": 7}' - < response.json")]
    Normalize(normalize::Args),

    /// Play scenarios, and show what each step changed and who was told
    #[command(after_help = "\
The exit status is 1 if a file is unusable or a step differs from its `expect`.

Examples:
  tasuki replay optimistic-rebase.json
  tasuki replay --json scenarios/")]
    Replay(replay::Args),

    /// Run an operation through a store, and print a line of JSON for each new result
    #[command(after_help = "\
Without --schema, the server is asked for its schema. Fragments are printed in place.
The exit status is 1 if the request fails, or a result has errors and no data.
With --store, a mutation is queued, and then all that waits is sent in order. If the server
cannot be reached, that prints {\"queued\":N} and the exit status is 0.

Examples:
  tasuki run https://example.com/graphql --query me.graphql --header \"Authorization: Bearer $TOKEN\"
  tasuki run https://example.com/graphql --query me.graphql --store cache.db
  tasuki run wss://example.com/graphql --query 'subscription { renamed { name } }'")]
    Run(run::Args),

    /// Print a server's schema as SDL
    #[command(after_help = "\
Example:
  tasuki schema https://example.com/graphql > schema.graphql")]
    Schema(server::Args),

    /// Print the records and the queued mutations in a file, as JSON
    #[command(after_help = "\
Examples:
  tasuki store cache.db
  tasuki store cache.db --send https://example.com/graphql")]
    Store(store::Args),
}

/// Parses the arguments, or prints help or a usage error and exits.
pub fn parse() -> Command {
    CommandLine::try_parse()
        .unwrap_or_else(|error| without_secrets(error).exit())
        .command
}

/// A header without quotes falls apart into stray arguments, which the error would repeat.
fn without_secrets(error: clap::Error) -> clap::Error {
    let has_header = std::env::args_os().any(|argument| {
        let argument = argument.as_encoded_bytes();
        argument.starts_with(b"--header") || argument.starts_with(b"-H")
    });
    let stray = error.get(ContextKind::InvalidArg).map(ToString::to_string);
    let is_value = stray.is_some_and(|stray| !stray.starts_with('-'));
    if error.kind() == ErrorKind::UnknownArgument && has_header && is_value {
        let message =
            "unexpected argument; put each header in quotes, as in --header 'Name: value'\n";
        return clap::Error::raw(error.kind(), message);
    }
    error
}
