//! The workloads on one large response.

use anyhow::{Result, ensure};
use serde::de::IgnoredAny;
use serde_json::Value;
use tasuki::{Environment, Guard, Snapshot};

use super::Setup;
use crate::Figure;
use crate::data::Issues;
use crate::probe::{Probe, expect};

fn filled(issues: &Issues) -> Result<Environment> {
    let env = Environment::default();
    env.commit(&issues.query, &issues.input.body)?;
    Ok(env)
}

fn watched(issues: &Issues) -> Result<(Environment, Probe<Snapshot>, Guard)> {
    let (env, probe) = (filled(issues)?, Probe::new());
    let guard = env.subscribe(&issues.query, probe.callback())?;
    Ok((env, probe, guard))
}

fn expect_complete(snapshot: &Snapshot) -> Result<()> {
    let missing = snapshot.missing_paths();
    ensure!(
        missing.is_empty(),
        "the response lacks {}",
        missing.join(", ")
    );
    Ok(())
}

pub(super) fn write(Setup { issues, timer, .. }: &Setup) -> Result<Figure> {
    timer.time(
        |_| Ok(Environment::default()),
        |env| Ok(env.commit(&issues.query, &issues.input.body)?),
        |run| {
            // A connection adds records of its own.
            let records = run.input.stats()?.records;
            ensure!(records >= issues.records, "only {records} records");
            Ok(())
        },
    )
}

pub(super) fn rewrite(Setup { issues, timer, .. }: &Setup) -> Result<Figure> {
    let (env, probe, _guard) = watched(issues)?;
    let figure = timer.time(
        |_| Ok(()),
        |()| Ok(env.commit(&issues.query, &issues.input.body)?),
        |_| probe.expect_calls(0),
    )?;
    expect_complete(&env.read(&issues.query)?).map(|()| figure)
}

pub(super) fn read(Setup { issues, timer, .. }: &Setup) -> Result<Figure> {
    timer.time(
        |_| filled(issues),
        |env| Ok(env.read(&issues.query)?),
        |run| {
            expect_complete(&run.output)?;
            // Once is enough, and more would disturb the allocator between samples.
            let is_right = run.index > 0 || agrees(&run.output.to_json(), &issues.data);
            ensure!(is_right, "what was read is not what was written");
            Ok(())
        },
    )
}

/// Whether what was read is in the response, which may hold more than the query asked for.
fn agrees(read: &Value, sent: &Value) -> bool {
    match (read, sent) {
        (Value::Object(read), Value::Object(sent)) => {
            let agrees_at = |(key, read)| sent.get::<String>(key).is_none_or(|s| agrees(read, s));
            read.iter().all(agrees_at)
        }
        (Value::Array(read), Value::Array(sent)) => {
            read.len() == sent.len() && read.iter().zip(sent).all(|(r, s)| agrees(r, s))
        }
        (Value::Number(read), Value::Number(sent)) => read.as_f64() == sent.as_f64(),
        (Value::String(id), Value::Number(sent)) => *id == sent.to_string(),
        _ => read == sent,
    }
}

pub(super) fn reread(Setup { issues, timer, .. }: &Setup) -> Result<Figure> {
    let (env, _, _guard) = watched(issues)?;
    let held = env.read(&issues.query)?;
    expect_complete(&held)?;
    timer.batched(256).time(
        |_| Ok(()),
        |()| Ok(env.read(&issues.query)?),
        |run| expect("the result is shared", run.output.ptr_eq(&held), true),
    )
}

pub(super) fn patch(Setup { issues, timer, .. }: &Setup) -> Result<Figure> {
    let (env, probe, _guard) = watched(issues)?;
    let patch = issues.patch()?;
    timer.time(
        |run| issues.patched(run),
        |body| Ok(env.commit(&patch, body)?),
        |run| {
            let seen = probe.after_calls(run.index + 1)?;
            let issue = &seen["organization"]["repositories"]["nodes"][0]["issues"]["nodes"][0];
            let title = format!("title {}", run.index);
            expect("the title", issue["title"].as_str(), Some(&title))
        },
    )
}

pub(super) fn scan(Setup { issues, timer, .. }: &Setup) -> Result<Figure> {
    timer.time(
        |_| Ok(issues.input.body.as_str()),
        |body| Ok(serde_json::from_str::<IgnoredAny>(body)?),
        |_| Ok(()),
    )
}

pub(super) fn value(Setup { issues, timer, .. }: &Setup) -> Result<Figure> {
    timer.time(
        |_| Ok(issues.input.body.as_str()),
        |body| Ok(serde_json::from_str::<Value>(body)?),
        |run| expect("there is data", run.output["data"].is_object(), true),
    )
}
