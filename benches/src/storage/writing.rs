//! How long `write` and `update` hold up their caller, with a storage and without.

use std::path::Path;

use anyhow::Result;
use futures_executor::block_on;
use tasuki::Environment;

use super::files::{let_the_background_finish, on_file};
use super::{Finding, Report};
use crate::Figure;
use crate::data::rows::{Rows, list, renamed};
use crate::probe::{Probe, expect};
use crate::workloads::Setup;

const LIMIT: Option<f64> = Some(1.3);
/// How many updates make a sample: as many as in the workload, and so many that each sample has its
/// share of collections and of waiting while the writer has the lock.
const SAMPLES: [(&str, usize); 2] = [("`update`", 16), ("`update`, sustained,", 32_768)];

pub(super) fn write(
    Setup { issues, timer, .. }: &Setup,
    folder: &Path,
    report: Report<'_>,
) -> Result<()> {
    let time = |new_env: &dyn Fn(usize) -> Environment| {
        timer.time(
            |run| {
                let env = new_env(run);
                let_the_background_finish();
                Ok(env)
            },
            |env| Ok(env.commit(&issues.query, &issues.input.body)?),
            |run| Ok(block_on(run.input.flush())?),
        )
    };
    let without = time(&|_| Environment::default())?;
    let file = |run| folder.join(format!("write-{run}.db"));
    let with = time(&|run| on_file(&file(run)).build())?;
    let stored = block_on(on_file(&file(0)).build().stored_records())?.len();
    expect("all is stored", stored >= issues.records, true)?;
    report(Finding::new(
        "`write` with a storage, beside without",
        with,
        without,
        LIMIT,
    ));
    Ok(())
}

pub(super) fn update(setup: &Setup, folder: &Path, report: Report<'_>) -> Result<()> {
    for (name, sample) in SAMPLES {
        let without = update_in(setup, &Environment::default(), sample)?;
        let env = on_file(&folder.join(format!("update-{sample}.db"))).build();
        let with = update_in(setup, &env, sample)?;
        block_on(env.flush())?;
        let (stored, held) = (block_on(env.stored_records())?, env.records()?);
        expect("the stored row", stored.get("u5"), held.get("u5"))?;
        let name = format!("{name} with a storage, beside without");
        report(Finding::new(name, with, without, LIMIT));
    }
    Ok(())
}

fn update_in(setup: &Setup, env: &Environment, sample: usize) -> Result<Figure> {
    let (rows, probe) = (Rows::new()?, Probe::new());
    env.commit(&rows.list, list(setup.rows, 0, "u"))?;
    block_on(env.flush())?;
    // The thread that has replied would deliver the first update too, if it were still delivering.
    let_the_background_finish();
    let shown = env.read(&rows.list)?;
    let users = shown["me"]["friends"].as_list().into_iter().flatten();
    let mount = |row| env.subscribe(row, probe.callback());
    let mounted = users.filter_map(|user| user.fragment("Row")).map(mount);
    let _guards = mounted.collect::<Result<Vec<_>, _>>()?;
    setup.timer.batched(sample).time(
        |run| Ok(renamed(run)),
        |body| Ok(env.commit(&rows.rename, body).map(drop)?),
        |run| probe.expect_calls(run.index + 1),
    )
}
