//! From nothing in memory to data on a screen. The system has the files in its cache.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use futures_executor::block_on;
use tasuki::{Environment, FetchPolicy, RecordSource, Snapshot};

use super::files::{SCREEN_ROWS, fill, let_the_background_finish, on_file};
use super::{Finding, Report};
use crate::compare::{Peers, Platform};
use crate::data::rows::Rows;
use crate::probe::expect;
use crate::workloads::Setup;
use crate::{Figure, Timer};

const FEW_RECORDS: usize = 1000;

/// Opens a file, and reads the screen's list and each of its rows.
pub fn open_screen(rows: &Rows, file: &Path) -> Result<(Environment, Vec<Snapshot>)> {
    let env = on_file(file).build();
    let list = block_on(env.fetch_with(&rows.list, FetchPolicy::StoreOnly))?;
    let shown = read_rows(&env, &list)?;
    Ok((env, shown))
}

fn read_rows(env: &Environment, list: &Snapshot) -> Result<Vec<Snapshot>> {
    let friends = list["me"]["friends"].as_list().context("no list")?;
    let rows = friends.iter().map(|user| user.fragment("Row"));
    rows.map(|row| Ok(env.read(row.context("a row has no reference")?)?))
        .collect()
}

fn expect_screen(shown: &[Snapshot]) -> Result<()> {
    let urls = shown.iter().filter_map(|row| row["avatar"]["url"].as_str());
    expect("whole rows", urls.count(), SCREEN_ROWS)
}

pub(super) fn screen(
    setup: &Setup,
    records: usize,
    folder: &Path,
    has_relay: bool,
    report: Report<'_>,
) -> Result<()> {
    let (rows, json) = (Rows::new()?, folder.join("relay.json"));
    let [small, large] = ["small.db", "large.db"].map(|name| folder.join(name));
    fill(FEW_RECORDS, &small, &json)?;
    fill(records, &large, &json)?;
    let time = |file: &Path| {
        setup.timer.time(
            |_| {
                let_the_background_finish();
                Ok(())
            },
            |()| open_screen(&rows, file),
            |run| expect_screen(&run.output.1),
        )
    };
    let (few, many) = (time(&small)?, time(&large)?);
    let beside = |other: &str| format!("20 rows from {records} records, beside {other}");
    let of_few = beside(&format!("{FEW_RECORDS}"));
    report(Finding::new(&of_few, many, few, Some(2.0)));
    let heap = |file| number_from(Command::new(setup.heap).arg("--open").arg(file));
    let (few, held) = (Figure::Bytes(heap(&small)?), Figure::Bytes(heap(&large)?));
    report(Finding::new(
        "  the heap that this holds",
        held,
        few,
        Some(2.0),
    ));
    let restored = restore(&rows, &large, &folder.join("export.json"))?;
    report(Finding::new(
        beside("decode and restore"),
        many,
        restored,
        None,
    ));
    if has_relay {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("peers/relay-load.js");
        let mut node = Command::new("node");
        let relay = number_from(node.arg("--max-old-space-size=4096").arg(script).arg(&json))?;
        let relay = Figure::Nanoseconds(relay);
        report(Finding::new(
            beside("Relay's load"),
            many,
            relay,
            Some(0.01),
        ));
    }
    Ok(())
}

/// The time to show the screen from an export of all that `database` has.
fn restore(rows: &Rows, database: &Path, export: &Path) -> Result<Figure> {
    fs::write(
        export,
        block_on(on_file(database).build().stored_records())?.encode(),
    )?;
    let show = |(): &()| {
        let env = Environment::default();
        let source = RecordSource::decode(fs::read(export)?)?;
        let kept = env.restore(&source)?;
        let shown = read_rows(&env, &env.read(&rows.list)?)?;
        Ok((shown, source, kept))
    };
    Timer::runs(1).time(|_| Ok(()), show, |run| expect_screen(&run.output.0))
}

fn number_from(command: &mut Command) -> Result<f64> {
    let output = (command.output()).with_context(|| format!("cannot run {command:?}"))?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} failed: {complaint}");
    Ok(str::from_utf8(&output.stdout)?.trim().parse()?)
}

pub(super) fn large_response(
    Setup { issues, timer, .. }: &Setup,
    folder: &Path,
    peers: Option<&mut Peers>,
    report: Report<'_>,
) -> Result<()> {
    let file = folder.join("response.db");
    let env = on_file(&file).build();
    env.commit(&issues.query, &issues.input.body)?;
    block_on(env.flush())?;
    let written = env.read(&issues.query)?.to_json();
    drop(env);
    let ours = timer.time(
        |_| {
            let_the_background_finish();
            Ok(())
        },
        |()| {
            let env = on_file(&file).build();
            let data = block_on(env.fetch_with(&issues.query, FetchPolicy::StoreOnly))?;
            Ok((env, data))
        },
        |run| {
            let is_right = run.index > 0 || run.output.1.to_json() == written;
            expect("what was written is read", is_right, true)
        },
    )?;
    if let Some(peers) = peers {
        let mut figures = peers.measure("write", Platform::Native)?.into_iter();
        let (_, relay) =
            (figures.find(|(peer, _)| peer == "Relay")).context("Relay has no figure")?;
        let relay = Figure::Nanoseconds(relay.map_err(anyhow::Error::msg)?);
        let name = "Open a file and read the response, beside Relay's `write`";
        report(Finding::new(name, ours, relay, Some(1.0)));
    }
    Ok(())
}
