//! What the commands share: their start, and the options that choose the data.

use std::env;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use lexopt::{Arg, Parser, ValueExt};

use crate::Timer;
use crate::data::rows::ROWS;
use crate::data::{Input, Issues};
use crate::workloads::{self, Setup, Workload};

/// The help for the options that [`Choice`] takes.
pub const DATA_HELP: &str =
    "  --data DIR        Take Issues from DIR (schema.graphql, most-commented.graphql and
                    most-commented.json) in place of the seeded stand-in
  --schema FILE --query FILE --response FILE [--operation NAME] [--variables JSON]
                    Run write, rewrite, read and reread on a query of your own";

/// Runs a benchmark's `main`, unless it was started by `cargo test --all-targets`.
pub fn start(help: &str, main: impl FnOnce(Parser) -> Result<()>) -> ExitCode {
    let (marks, args): (Vec<_>, Vec<_>) = env::args_os().skip(1).partition(|arg| arg == "--bench");
    if marks.is_empty() && (cfg!(debug_assertions) || args.is_empty()) {
        eprintln!("Timings are taken only by `cargo bench`, or with `--bench`.");
    } else if args.iter().any(|arg| arg == "--help" || arg == "-h") {
        println!("{help}");
    } else if let Err(error) = main(Parser::from_args(args)) {
        eprintln!("error: {error:#}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

/// The root of the workspace.
pub fn workspace() -> &'static Path {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    package.parent().unwrap_or(package)
}

/// Where the user ran cargo, which starts a benchmark in its package's folder instead.
pub fn user_folder() -> PathBuf {
    env::var_os("PWD").map_or_else(|| workspace().to_owned(), PathBuf::from)
}

fn locate(path: PathBuf) -> PathBuf {
    let candidates = [user_folder().join(&path), workspace().join(&path)];
    candidates
        .into_iter()
        .find(|path| path.exists())
        .unwrap_or(path)
}

/// The data and the workloads that a command line asks for.
#[derive(Debug, Default)]
pub struct Choice {
    data: Option<PathBuf>,
    schema: Option<PathBuf>,
    query: Option<PathBuf>,
    response: Option<PathBuf>,
    operation: Option<String>,
    variables: Option<String>,
    named: Vec<&'static Workload>,
}

impl Choice {
    /// Reads a command line. `other` is given each long option that is not about data, and says
    /// whether it knows it.
    pub fn parse(
        mut args: Parser,
        mut other: impl FnMut(&str, &mut Parser) -> Result<bool>,
    ) -> Result<Self> {
        let mut choice = Self::default();
        let path = |args: &mut Parser| args.value().map(|path| Some(locate(path.into())));
        while let Some(arg) = args.next()? {
            match arg {
                Arg::Long("data") => choice.data = path(&mut args)?,
                Arg::Long("schema") => choice.schema = path(&mut args)?,
                Arg::Long("query") => choice.query = path(&mut args)?,
                Arg::Long("response") => choice.response = path(&mut args)?,
                Arg::Long("operation") => choice.operation = Some(args.value()?.string()?),
                Arg::Long("variables") => choice.variables = Some(args.value()?.string()?),
                Arg::Long(name) => {
                    let name = name.to_owned();
                    ensure!(
                        other(&name, &mut args)?,
                        "there is no option --{name}; try --help"
                    );
                }
                Arg::Value(name) => choice.named.push(workloads::named(&name.string()?)?),
                Arg::Short(_) => return Err(arg.unexpected().into()),
            }
        }
        Ok(choice)
    }

    /// The workloads that were named, or else those of `default` that fit the data.
    pub fn workloads(
        &self,
        default: impl IntoIterator<Item = &'static Workload>,
    ) -> Result<Vec<&'static Workload>> {
        let fits = |workload: &&Workload| !self.is_own_query() || workload.fits_any_query();
        if let Some(misfit) = self.named.iter().find(|workload| !fits(workload)) {
            bail!("`{}` cannot run on a query of your own", misfit.name);
        }
        Ok(match self.named.is_empty() {
            true => default.into_iter().filter(fits).collect(),
            false => self.named.clone(),
        })
    }

    /// Whether the user has brought a query.
    pub fn is_own_query(&self) -> bool {
        self.query.is_some()
    }

    /// Where the response comes from, in a few words.
    pub fn source(&self) -> String {
        match (
            &self.data,
            self.response.as_ref().and_then(|r| r.file_name()),
        ) {
            (Some(_), _) => "GitHub's response".into(),
            (_, Some(file)) => file.to_string_lossy().into(),
            _ => "the stand-in for GitHub's response".into(),
        }
    }

    /// Reads and compiles the data.
    pub fn setup(&self, timer: Timer, heap: &'static str) -> Result<Setup> {
        let mut input = match (&self.data, &self.schema, &self.query, &self.response) {
            (None, None, None, None) => Input::stand_in(1),
            (Some(folder), None, None, None) => Input::github(folder)?,
            (None, Some(schema), Some(query), Some(body)) => Input::read(schema, query, body)?,
            _ => bail!("give either --data, or all of --schema, --query and --response"),
        };
        input.operation.clone_from(&self.operation);
        if let Some(variables) = &self.variables {
            input.variables = serde_json::from_str(variables).context("--variables is not JSON")?;
        }
        Ok(Setup {
            issues: Issues::new(input)?,
            rows: ROWS,
            timer,
            heap: Path::new(heap),
        })
    }
}
