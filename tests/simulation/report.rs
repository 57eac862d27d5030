//! Runs a range of seeds, and describes those that fail.

use std::collections::BTreeMap;
use std::ops::Range;
use std::thread;

use crate::fault::Kind;
use crate::script::Script;
use crate::{generate, play, shrink};

/// How many seeds of each kind are shrunk in the search for the shortest history.
const CANDIDATES: usize = 4;
/// How many seeds of each kind the tally names.
const NAMED: usize = 12;

/// The seeds that fail, in order, by the first fault that each runs into.
pub type Failures = BTreeMap<Kind, Vec<u64>>;

pub fn failures(seeds: Range<u64>) -> Failures {
    let threads = thread::available_parallelism().map_or(1, usize::from);
    let mut found = Vec::new();
    thread::scope(|scope| {
        let share = |offset| seeds.clone().skip(offset).step_by(threads);
        let spawn = |offset| {
            let seeds = share(offset);
            scope.spawn(|| Vec::from_iter(seeds.filter_map(failure)))
        };
        for worker in Vec::from_iter((0..threads).map(spawn)) {
            found.extend(worker.join().expect("a run catches its own panic"));
        }
    });
    found.sort();

    let mut failures = Failures::new();
    for (kind, seed) in found {
        failures.entry(kind).or_default().push(seed);
    }
    failures
}

fn failure(seed: u64) -> Option<(Kind, u64)> {
    let fault = play::judge(&generate::script(seed)).err()?;
    Some((fault.kind, seed))
}

/// A short history of each kind of failure, and then the tally.
pub fn describe(failures: &Failures, seeds: Range<u64>) -> String {
    let mut histories = String::new();
    let mut tally = String::new();
    for (&kind, failing) in failures {
        let (seed, script) = shortest(kind, failing);
        let rerun = format!("TASUKI_SEEDS={seed}..{}", seed + 1);
        let name = format!("{kind:?}");
        let steps = script.steps.len();
        histories += &format!("==== {name}: {rerun}\n{}\n", play::narrate(&script));
        tally += &format!(
            "{:>7}  {name:<20} {steps:>2} steps  {rerun}, among {:?}\n",
            failing.len(),
            &failing[..failing.len().min(NAMED)]
        );
    }
    let total: usize = failures.values().map(Vec::len).sum();
    format!("{histories}==== {total} of the seeds {seeds:?} fail\n{tally}")
}

fn shortest(kind: Kind, seeds: &[u64]) -> (u64, Script) {
    let shrunk = |&seed: &u64| (seed, shrink::shrink(generate::script(seed), kind));
    let candidates = seeds.iter().take(CANDIDATES).map(shrunk);
    let best = candidates.min_by_key(|(_, script)| script.steps.len());
    best.expect("a kind is listed only if a seed has it")
}
