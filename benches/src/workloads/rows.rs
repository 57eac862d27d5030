//! The workloads on Rows and Feed.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use tasuki::{Environment, Guard, Snapshot};

use super::Setup;
use crate::Figure;
use crate::data::rows::{Rows, list, records, renamed};
use crate::probe::{Probe, expect};

/// For the workloads that take about a microsecond.
pub(super) const BATCH: usize = 16;

/// An environment with a subscriber on every row.
struct Mounted {
    rows: Rows,
    env: Environment,
    probe: Probe<Snapshot>,
    _guards: Vec<Guard>,
}

impl Mounted {
    fn new(count: usize) -> Result<Self> {
        Self::on(Rows::new()?, count)
    }

    fn on(rows: Rows, count: usize) -> Result<Self> {
        let probe = Probe::new();
        let (env, all) = rows.filled(count)?;
        let mount = |row| Ok(env.subscribe(row, probe.callback())?);
        Ok(Self {
            _guards: all.iter().map(mount).collect::<Result<_>>()?,
            rows,
            env,
            probe,
        })
    }

    fn expect_name(&self, calls: usize, name: &str) -> Result<()> {
        let seen = self.probe.after_calls(calls)?;
        expect("the name", seen["name"].as_str(), Some(name))
    }
}

pub(super) fn mount(setup: &Setup) -> Result<Figure> {
    let (env, all) = Rows::new()?.filled(setup.rows)?;
    let name = format!("User number {}", setup.rows - 1);
    let mount_all = |_: &()| {
        let (mut guards, mut last) = (Vec::with_capacity(all.len()), None);
        for row in &all {
            guards.push(env.subscribe(row, |_| {})?);
            last = Some(env.read(row)?);
        }
        last.context("there are no rows")
    };
    setup.timer.time(
        |_| Ok(()),
        mount_all,
        |run| {
            expect("the last name", run.output["name"].as_str(), Some(&name))?;
            let (stats, rows_mounted) = (env.stats()?, (run.index + 1) * all.len());
            ensure!(
                stats.reads as usize >= rows_mounted,
                "rows were not read afresh"
            );
            expect("subscribers left", stats.subscribers, 0)
        },
    )
}

pub(super) fn update(setup: &Setup) -> Result<Figure> {
    let mounted = Mounted::new(setup.rows)?;
    setup.timer.batched(BATCH).time(
        |run| Ok(renamed(run)),
        |body| Ok(mounted.env.commit(&mounted.rows.rename, body)?),
        |run| mounted.expect_name(run.index + 1, &format!("name {}", run.index)),
    )
}

pub(super) fn update_computed(setup: &Setup) -> Result<Figure> {
    let mounted = Mounted::on(Rows::with_computed_field()?, setup.rows)?;
    setup.timer.batched(BATCH).time(
        |run| Ok(renamed(run)),
        |body| Ok(mounted.env.commit(&mounted.rows.rename, body)?),
        |run| {
            let seen = mounted.probe.after_calls(run.index + 1)?;
            expect(
                "the result",
                seen["shout"].as_str(),
                Some(&format!("NAME {}", run.index)),
            )
        },
    )
}

pub(super) fn optimistic(setup: &Setup) -> Result<Figure> {
    let mounted = Mounted::new(setup.rows)?;
    let apply = |body: &String| -> Result<_> {
        let data = serde_json::from_str::<Value>(body)?["data"].take();
        let mutation = mounted.env.mutate(&mounted.rows.rename);
        Ok(mutation.optimistic(data).apply()?)
    };
    let pending = apply(&renamed(0))?;
    mounted.expect_name(1, "name 0")?;
    drop(pending);
    setup.timer.batched(BATCH).time(
        |run| Ok(renamed(run)),
        |body| apply(body).map(drop),
        |run| mounted.expect_name(2 * (run.index + 2), "User number 5"),
    )
}

pub(super) fn fanout(setup: &Setup) -> Result<Figure> {
    let mounted = Mounted::new(setup.rows)?;
    setup.timer.time(
        |run| Ok(list(setup.rows, run + 1, "u")),
        |body| Ok(mounted.env.commit(&mounted.rows.list, body)?),
        |run| {
            let seen = mounted.probe.after_calls((run.index + 1) * setup.rows)?;
            expect("the age", seen["age"].as_i64(), Some(run.index as i64 + 1))
        },
    )
}

pub(super) fn page(setup: &Setup) -> Result<Figure> {
    use crate::data::rows::page;

    let (documents, env, probe) = (Rows::new()?.documents, Environment::default(), Probe::new());
    let feed = documents.operation("Feed", ())?;
    let held_before = |run: usize| setup.rows / 2 + 20 * run;
    env.commit(&feed, page(0..held_before(0)))?;
    let _guard = env.subscribe(&feed, probe.callback())?;
    setup.timer.at_most(25).time(
        |run| {
            let after = json!({"after": format!("at{}", held_before(run) - 1)});
            let body = page(held_before(run)..held_before(run + 1));
            Ok((documents.operation("Feed", after)?, body))
        },
        |(next, body)| Ok(env.commit(next, body)?),
        |run| {
            let (seen, held) = (
                probe.after_calls(run.index + 1)?,
                held_before(run.index + 1),
            );
            let edges = &seen["node"]["comments"]["edges"];
            // `as_list` would copy the list into one piece, which the next run would pay to drop.
            expect("there are more edges", edges[held].is_object(), false)?;
            let (last, body) = (&edges[held - 1]["node"], format!("Comment {}", held - 1));
            expect("the last body", last["body"].as_str(), Some(&body))
        },
    )
}

/// The only workload with options, which are the ones that Relay is given: without them, the
/// release buffer would keep the garbage, or the untimed write would start to collect it.
pub(super) fn gc(setup: &Setup) -> Result<Figure> {
    let builder = Environment::builder().release_buffer(0);
    let env = builder.automatic_collection(false).build();
    let (rows, count) = (Rows::new()?, setup.rows);
    let (other, garbage) = (rows.other_list(1)?, list(count, 0, "x"));
    let _retained = env.retain(&rows.list)?;
    env.commit(&rows.list, list(count, 0, "u"))?;
    setup.timer.time(
        |_| {
            env.commit(&other, &garbage)?;
            expect("records before", env.stats()?.records, records(2 * count))
        },
        |()| Ok(env.collect()?),
        |_| expect("records after", env.stats()?.records, records(count)),
    )
}

pub(super) fn memory(setup: &Setup) -> Result<Figure> {
    let mut heap = Command::new(setup.heap);
    let heap = heap
        .arg((10 * setup.rows).to_string())
        .stderr(Stdio::inherit());
    let output = heap
        .output()
        .with_context(|| format!("cannot run {heap:?}"))?;
    ensure!(output.status.success(), "{heap:?} failed");
    Ok(Figure::Bytes(
        str::from_utf8(&output.stdout)?.trim().parse()?,
    ))
}
