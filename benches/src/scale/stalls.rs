//! The longest single call while automatic collection works through a large store.

use std::time::Duration;

use anyhow::{Result, ensure};
use tasuki::Environment;

use super::{Finding, Kind, Plan};
use crate::data::rows::{Rows, list, renamed};
use crate::{Figure, Meter};

const RECORDS: usize = 1_000_000;
/// Half a frame at 120 Hz.
const LIMIT: Duration = Duration::from_millis(4);
/// The same in visits, at the 100 ns that one takes when it misses every cache.
const LIMIT_IN_VISITS: f64 = 40_000.0;
/// One more than the release buffer holds.
const RELEASES: usize = 11;

struct Case {
    name: &'static str,
    /// How many queries the records belong to, and how many of those keep theirs.
    lists: usize,
    live: usize,
    by_release: bool,
}

const fn case(name: &'static str, lists: usize, live: usize, by_release: bool) -> Case {
    Case {
        name,
        lists,
        live,
        by_release,
    }
}

const CASES: [Case; 5] = [
    case("mostly live, started by writes", 50, 48, false),
    case("mostly live, started by a release", 50, 48, true),
    case("mostly garbage, started by writes", 50, 2, false),
    case("mostly garbage, started by a release", 50, 2, true),
    case("one live list, started by a release", 1, 1, true),
];

pub(super) fn collections(plan: &Plan, report: &mut dyn FnMut(Finding)) -> Result<()> {
    let (rows, records) = (Rows::new()?, RECORDS / plan.shrink);
    let meter = plan.meter(Meter::Time);
    let limit = match meter {
        Meter::Visits => Figure::Visits(LIMIT_IN_VISITS),
        _ => LIMIT.into(),
    };
    for case in &CASES {
        // Every play makes the same calls. The best time of each leaves out the moments at which
        // the system ran something else.
        let mut calls = play(case, &rows, records, meter)?;
        for _ in 1..plan.repeats {
            let again = play(case, &rows, records, meter)?;
            calls
                .iter_mut()
                .zip(again)
                .for_each(|(best, time)| *best = time.min(*best));
        }
        let longest = calls.iter().map(|call| call.amount()).fold(0.0, f64::max);
        report(Finding {
            name: format!("{records} records, {}", case.name),
            kind: Kind::Stall(limit.with_amount(longest), limit),
        });
    }
    Ok(())
}

/// The cost of each call, from before a collection starts until the garbage is gone.
fn play(case: &Case, rows: &Rows, records: usize, meter: Meter) -> Result<Vec<Figure>> {
    let (env, length) = (Environment::default(), records / 2 / case.lists);
    let mut guards = Vec::new();
    // Short lists come last, to push the long ones out of the release buffer.
    for n in 0..case.lists + RELEASES {
        let query = rows.other_list(n)?;
        guards.push(env.retain(&query)?);
        let length = if n < case.lists { length } else { 0 };
        env.commit(&query, list(length, 0, &format!("l{n}-")))?;
    }
    let _scratch = env.retain(&rows.list)?;
    env.collect()?;
    let before = env.stats()?;
    ensure!(before.records >= records, "only {} records", before.records);

    let mut calls = Calls(Vec::new(), meter);
    if case.by_release {
        guards
            .drain(case.live..)
            .for_each(|guard| calls.time(|| drop(guard)));
    } else {
        for n in case.live..case.lists {
            let (query, empty) = (rows.other_list(n)?, list(0, 0, ""));
            calls.time(|| env.commit(&query, &empty))?;
        }
    }

    let live = 2 * length * case.live;
    loop {
        // Counting visits every record, so it is done seldom.
        for _ in 0..records / 200 {
            let n = calls.0.len();
            let (operation, body) = match case.by_release {
                true => (&rows.rename, renamed(n)),
                false => (&rows.list, list(10, 0, &format!("w{n}-"))),
            };
            calls.time(|| env.commit(operation, &body))?;
        }
        let now = env.stats()?;
        ensure!(now.records >= live, "live records were collected");
        if now.collections > before.collections && now.records < live + records * 3 / 4 {
            return Ok(calls.0);
        }
        ensure!(
            calls.0.len() < 2 * records,
            "the garbage was never collected"
        );
    }
}

struct Calls(Vec<Figure>, Meter);

impl Calls {
    fn time<R>(&mut self, call: impl FnOnce() -> R) -> R {
        let (result, cost) = self.1.measure(call);
        self.0.push(cost);
        result
    }
}
