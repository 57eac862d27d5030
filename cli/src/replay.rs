//! `tasuki replay`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};
use tasuki::Environment;
use tasuki_testkit::{Scenario, Step};

use crate::input::{self, Kind};
use crate::output::{Failure, Output, Result, counted, printable, tell};

#[derive(clap::Args)]
pub struct Args {
    /// Scenario files, or folders of them; - is standard input
    #[arg(value_name = "SCENARIO", required = true)]
    scenarios: Vec<PathBuf>,

    /// Print one line of JSON for each step: its result, notifications and error
    #[arg(long)]
    json: bool,
}

pub fn execute(args: &Args, out: &mut Output) -> Result {
    let files = input::expand(&args.scenarios, &["json"])?;
    let mut failed = 0;
    for file in &files {
        let passed = match open(file) {
            Ok(scenario) if args.json => print_lines(file, &scenario, out)?,
            Ok(scenario) => trace(file, &scenario, out)?,
            Err(failure) if files.len() == 1 => return Err(failure),
            Err(failure) => {
                failure.report();
                false
            }
        };
        out.flush()?;
        failed += usize::from(!passed);
    }
    match failed {
        0 => Ok(()),
        _ => Err(format!("{failed} of {} failed", counted(files.len(), "scenario")).into()),
    }
}

fn open(file: &Path) -> Result<Scenario> {
    let scenario = match input::is_stdin(file) {
        true => Scenario::parse(&input::read(file, Kind::SCENARIO)?.content, ""),
        false => Scenario::open(file),
    };
    scenario.map_err(Failure::input)
}

/// Gives whether every step was as expected.
fn print_lines(file: &Path, scenario: &Scenario, out: &mut Output) -> Result<bool> {
    let mut passed = true;
    for step in scenario.play() {
        out.line(step.outcome())?;
        for fault in step.faults() {
            tell("error", format_args!("{}, {step}: {fault}", file.display()));
            passed = false;
        }
    }
    Ok(passed)
}

/// Gives whether every step was as expected.
fn trace(file: &Path, scenario: &Scenario, out: &mut Output) -> Result<bool> {
    out.line(printable(file.display()))?;
    if let Some(about) = scenario.about() {
        out.line(printable(about))?;
    }
    let playback = scenario.play();
    let env = playback.environment().clone();
    let (mut before, mut steps, mut failed) = (records(&env)?, 0, 0);
    for step in playback {
        let after = records(&env)?;
        out.line(printable(format_args!("\n{step}")))?;
        for line in changes(&before, &after).into_iter().chain(outcome(&step)) {
            out.line(printable(format_args!("  {line}")))?;
        }
        before = after;
        steps += 1;
        failed += usize::from(!step.faults().is_empty());
    }
    let steps = counted(steps, "step");
    match failed {
        0 => out.line(format_args!("\nok: {steps}\n"))?,
        _ => out.line(format_args!("\nFAILED: {failed} of {steps}\n"))?,
    }
    Ok(failed == 0)
}

fn records(env: &Environment) -> Result<Value> {
    Ok(env.records()?.to_relay_json())
}

fn outcome(step: &Step) -> Vec<String> {
    let outcome = step.outcome();
    let told = outcome["notified"].as_object().into_iter().flatten();
    let mut lines =
        Vec::from_iter(told.map(|(name, snapshot)| format!("told {name}: {}", shown(snapshot))));
    lines.extend(
        outcome
            .get("result")
            .map(|result| format!("result: {}", shown(result))),
    );
    lines.extend(
        outcome["error"]
            .as_str()
            .map(|error| format!("refused: {error}")),
    );
    lines.extend(step.faults().iter().map(|fault| format!("FAILED: {fault}")));
    lines
}

/// A snapshot as its data; any other result as it is.
fn shown(result: &Value) -> String {
    match (result.get("data"), result["missing"].as_bool()) {
        (Some(data), Some(false)) => data.to_string(),
        (Some(data), Some(true)) => format!("{data} (some is missing)"),
        (None, Some(_)) => "the record is missing".into(),
        _ => result.to_string(),
    }
}

/// The keys under which two objects differ, with what each holds there.
fn differing<'a>(
    before: Option<&'a Value>,
    after: Option<&'a Value>,
) -> impl Iterator<Item = (&'a String, Option<&'a Value>, Option<&'a Value>)> {
    let objects = [before, after]
        .into_iter()
        .filter_map(|side| side?.as_object());
    let keys = BTreeSet::from_iter(objects.flat_map(Map::keys));
    let at = |side: Option<&'a Value>, key: &String| side?.get(key);
    let pairs = keys
        .into_iter()
        .map(move |key| (key, at(before, key), at(after, key)));
    pairs.filter(|(_, old, new)| old != new)
}

/// A line for each record that differs, and under it one for each of its fields that does.
fn changes(before: &Value, after: &Value) -> Vec<String> {
    let mut lines = Vec::new();
    for (id, old, new) in differing(Some(before), Some(after)) {
        let Some(Value::Object(record)) = new else {
            lines.push(format!(
                "- {id}{}",
                if new.is_some() { " (deleted)" } else { "" }
            ));
            continue;
        };
        let sign = if old.is_some_and(Value::is_object) {
            '~'
        } else {
            '+'
        };
        let type_name = record.get("__typename").and_then(Value::as_str);
        lines.push(format!("{sign} {id} ({})", type_name.unwrap_or_default()));
        for (key, old, new) in differing(old, new) {
            match old {
                None if key == "__id" || key == "__typename" => {}
                None => lines.push(format!("    {key}: {}", field(new))),
                Some(_) => lines.push(format!("    {key}: {} -> {}", field(old), field(new))),
            }
        }
    }
    lines
}

/// A field's value, with each link as `<id>`.
fn field(value: Option<&Value>) -> String {
    let Some(value) = value else {
        return "missing".into();
    };
    value
        .get("__ref")
        .or(value.get("__refs"))
        .map_or_else(|| value.to_string(), links)
}

fn links(ids: &Value) -> String {
    match ids {
        Value::String(id) => format!("<{id}>"),
        Value::Array(items) => format!("[{}]", Vec::from_iter(items.iter().map(links)).join(", ")),
        other => other.to_string(),
    }
}
