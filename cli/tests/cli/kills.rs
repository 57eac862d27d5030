//! Real processes on one file, killed at random moments while they commit, queue and send.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::ledger::{Ledger, PAGES, append, lines_of, read, unreachable};

const KILLS: usize = 300;

#[test]
#[ignore = "slow"]
fn one_process_is_killed_300_times() {
    kill_at_random(1);
}

#[test]
#[ignore = "slow"]
fn four_processes_on_one_file_are_killed_300_times() {
    kill_at_random(4);
}

/// One run that was to queue `line`, with its start and end on the trial's count of events.
struct Mutation {
    line: String,
    began: usize,
    ended: usize,
    was_reported: bool,
}

struct Trial {
    ledger: Ledger,
    nowhere: String,
    events: AtomicUsize,
    kills: AtomicUsize,
    mutations: Mutex<Vec<Mutation>>,
}

fn kill_at_random(processes: u64) {
    let (_socket, nowhere) = unreachable();
    let trial = &Trial {
        ledger: Ledger::start(),
        nowhere,
        events: AtomicUsize::new(0),
        kills: AtomicUsize::new(0),
        mutations: Mutex::default(),
    };
    let Ledger { url, project, .. } = &trial.ledger;
    project.run(&read(url, "network-only")).text();
    std::thread::scope(|scope| {
        for seed in 0..processes {
            scope.spawn(move || trial.work(fastrand::Rng::with_seed(seed)));
        }
    });
    let stored = trial.check(&format!("store cache.db --send {url}"));
    assert!(lines_of(&stored["queue"]).is_empty());
    trial.check_order();
}

impl Trial {
    fn work(&self, mut random: fastrand::Rng) {
        // It follows how long a run takes on this machine, so that kills fall all over one.
        let mut span = Duration::from_millis(20);
        while self.kills.load(SeqCst) < KILLS {
            let (url, began) = (&self.ledger.url, self.events.fetch_add(1, SeqCst));
            let line = format!("line-{began}");
            let (arguments, is_mutation) = match random.u8(0..6) {
                0 => (read(url, "network-only"), false),
                1 => (format!("store cache.db --send {url}"), false),
                2..4 => (append(&self.nowhere, &line), true),
                _ => (append(url, &line), true),
            };
            let (stdout, was_killed) = self.run_for(span.mul_f64(random.f64()), &arguments);
            if is_mutation {
                self.mutations.lock().unwrap().push(Mutation {
                    line,
                    began,
                    ended: self.events.fetch_add(1, SeqCst),
                    was_reported: !stdout.is_empty(),
                });
            }
            span = span.mul_f64(if was_killed { 1.05 } else { 0.9 });
            if was_killed {
                self.kills.fetch_add(1, SeqCst);
                self.check("store cache.db");
            }
        }
    }

    /// Gives what the run has printed, and whether it was killed.
    fn run_for(&self, time: Duration, arguments: &str) -> (Vec<u8>, bool) {
        let mut child = self.ledger.project.command(arguments).spawn().unwrap();
        let deadline = Instant::now() + time;
        while Instant::now() < deadline && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_micros(200));
        }
        child.kill().unwrap();
        let output = child.wait_with_output().unwrap();
        let was_killed = output.status.code().is_none();
        assert!(was_killed || output.status.success(), "{output:?}");
        (output.stdout, was_killed)
    }

    /// The file opens, has only whole commits, and has lost nothing that was reported.
    fn check(&self, arguments: &str) -> Value {
        let mutations = self.mutations.lock().unwrap();
        let reported = mutations.iter().filter(|mutation| mutation.was_reported);
        let reported = Vec::from_iter(reported.map(|mutation| mutation.line.clone()));
        drop(mutations);

        let stored = self.ledger.project.run(arguments).json();
        let version = |n| stored["records"][format!("page-{n}")]["version"].as_u64();
        let versions: HashSet<_> = (0..PAGES).map(version).collect();
        assert!(versions.len() == 1 && version(0).is_some(), "{versions:?}");
        assert!(lines_of(&stored["failed"]).is_empty(), "{stored}");
        let (waiting, book) = (lines_of(&stored["queue"]), self.ledger.book());
        for line in reported {
            let is_kept = waiting.contains(&&*line) || book.lines.contains(&line);
            assert!(is_kept, "{line} is lost");
        }
        stored
    }

    /// Each was applied once, and none before one whose run had ended when its own began.
    fn check_order(&self) {
        let (mutations, book) = (self.mutations.lock().unwrap(), self.ledger.book());
        let distinct: HashSet<_> = book.lines.iter().collect();
        assert_eq!(distinct.len(), book.lines.len(), "one was applied twice");
        let mut latest_start = 0;
        for line in &book.lines {
            let mutation = mutations.iter().find(|m| m.line == *line).unwrap();
            assert!(mutation.ended > latest_start, "{line} was overtaken");
            latest_start = latest_start.max(mutation.began);
        }
        let reported = mutations.iter().filter(|m| m.was_reported).count();
        let (applied, repeated) = (book.lines.len(), book.arrivals.len() - book.lines.len());
        println!(
            "{} runs queued: {reported} reported, {applied} applied, {repeated} sent again",
            mutations.len()
        );
        assert!(
            applied > reported,
            "no kill fell between a save and its report"
        );
    }
}
