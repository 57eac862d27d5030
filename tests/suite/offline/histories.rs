//! Seeded histories of three processes that queue, stall, lose their storage and die, against a
//! server that honours `Idempotency-Key`.

use std::collections::HashMap;

use futures_util::FutureExt;
use serde_json::Value;
use tasuki::{Reply, Watch};
use tasuki_testkit::Call;

use super::app::*;
use super::process::*;

#[test]
fn rules_11_to_18_hold_in_any_history() {
    for seed in crate::model::seeds(0..8) {
        println!("seed {seed}");
        let (mut history, mut random) = (History::new(), fastrand::Rng::with_seed(seed));
        (0..120).for_each(|_| history.step(&mut random));
        history.come_to_rest();
        history.check();
    }
}

struct Tab {
    process: Process,
    thread: Watch<thread::Data>,
    /// The comments that it is saving, by their numbers.
    saving: Vec<(usize, Reply<tasuki::Queued<add::Data>>)>,
}

impl Tab {
    fn of(process: Process) -> Self {
        let (thread, saving) = (process.env.watch(Thread), Vec::new());
        Self {
            process,
            thread,
            saving,
        }
    }
}

struct History {
    tabs: Vec<Tab>,
    /// For each comment, those that had been reported as saved when it was queued.
    earlier: Vec<Vec<usize>>,
    saved: Vec<usize>,
    /// The server's comments. Each is its number, and the id of one that it replies to.
    bodies: Vec<String>,
    answers: HashMap<String, Value>,
}

fn number_of(body: &str) -> Option<usize> {
    body.split(' ').next()?.parse().ok()
}

impl History {
    fn new() -> Self {
        let first = Process::new();
        let processes = [first.beside(), first.beside(), first];
        Self {
            tabs: processes.map(Tab::of).into(),
            earlier: Vec::new(),
            saved: Vec::new(),
            bodies: vec!["first".into()],
            answers: HashMap::new(),
        }
    }

    fn step(&mut self, random: &mut fastrand::Rng) {
        let which = random.usize(..self.tabs.len());
        let process = &self.tabs[which].process;
        match (random.u8(..20), random.choice(process.network.pending())) {
            (0..4, _) => self.comment(which),
            (4, _) => process.storage.hold(),
            (5 | 6, _) => _ = process.storage.step(),
            (7, _) => process.storage.release(),
            (8, _) => process.storage.fail("the disk is full"),
            (9 | 10, _) => process.storage.recover(),
            (11, _) => {
                process.storage.kill();
                self.tabs[which] = Tab::of(process.beside());
            }
            (12, Some(call)) => call.fail(offline()),
            (13, Some(call)) => {
                self.serve(&call);
                call.fail(offline());
            }
            (14, _) | (_, None) => process.wait(),
            (_, Some(call)) => call.respond(self.serve(&call)),
        }
        self.look();
    }

    /// Replies to the last row that the tab shows, which often has a temporary id.
    fn comment(&mut self, which: usize) {
        let (number, tab) = (self.earlier.len(), &mut self.tabs[which]);
        let last = tab.thread.state().data().and_then(|data| rows(data).pop());
        let body = format!("{number} {}", last.as_ref().map_or("c1", |row| row.id()));
        let env = &tab.process.env;
        let reply = add(env, &env.temporary_id(), &body).enqueue();
        tab.saving.push((number, reply));
        self.earlier.push(self.saved.clone());
    }

    fn serve(&mut self, call: &Call) -> Value {
        let Some(body) = call.request().variables().get("body") else {
            return thread_of(&self.bodies);
        };
        let body = body.as_str().unwrap();
        assert!(!body.contains("temp"), "a temporary id was sent: {body}");
        let answer = self.answers.entry(key_of(call)).or_insert_with(|| {
            self.bodies.push(body.into());
            added(&format!("c{}", self.bodies.len()), body)
        });
        answer.clone()
    }

    fn look(&mut self) {
        let calls = self.tabs[0].process.network.pending();
        let sending = calls.iter().filter(|c| c.request().name() == Some("Add"));
        assert!(sending.count() <= 1, "two entries are in flight");
        for tab in &mut self.tabs {
            tab.saving.retain_mut(|(number, reply)| {
                let outcome = reply.now_or_never();
                self.saved
                    .extend(matches!(outcome, Some(Ok(_))).then_some(*number));
                outcome.is_none()
            });
        }
    }

    fn come_to_rest(&mut self) {
        for tab in &self.tabs {
            tab.process.storage.recover();
            tab.process.storage.release();
        }
        for _ in 0..3 {
            self.tabs[0].process.wait();
            while let Some(call) = self.tabs[0].process.network.pending().pop() {
                call.respond(self.serve(&call));
                self.look();
            }
            self.tabs.iter().for_each(|tab| drop(tab.thread.refetch()));
        }
    }

    fn check(&self) {
        let applied = Vec::from_iter(self.bodies.iter().filter_map(|body| number_of(body)));
        let state = self.tabs[0].process.state();
        let failed = state.failed().iter();
        let failed = Vec::from_iter(failed.map(|entry| {
            // It replied to a comment that then could not be saved.
            assert_eq!(entry.error().unwrap().kind(), tasuki::ErrorKind::Dependency);
            number_of(entry.variables()["body"].as_str().unwrap()).unwrap()
        }));
        for number in &self.saved {
            let times = applied.iter().chain(&failed).filter(|n| *n == number);
            assert_eq!(times.count(), 1, "comment {number}");
        }
        for (place, number) in applied.iter().enumerate() {
            let mut later = applied[place..].iter();
            assert!(!later.any(|later| self.earlier[*number].contains(later)));
        }
        for Tab { process, .. } in &self.tabs {
            assert_eq!(process.counts(), (0, failed.len()));
            assert_eq!(process.env.stats().unwrap().optimistic_updates, 0);
            assert_eq!(process.bodies(), self.bodies);
        }
    }
}
