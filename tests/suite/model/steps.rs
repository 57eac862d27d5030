//! One run: each random step is taken by the store and by the model.

use std::sync::mpsc::{Receiver, channel};

use fastrand::Rng;
use serde_json::{Value, json};
use tasuki::{Committed, Environment, ErrorKind, Guard, Pending, Snapshot};

use super::catalog::{CATALOG, COMMENTS, Request, Target, pick};
use super::computed::LastInputs;
use super::connections::Placement;
use super::edits;
use super::naive::{Flight, Model};
use super::reading::{Reach, Reading, read};
use super::records::Moment;
use super::server::respond;

type Step = fn(&mut Run);

pub struct Run {
    pub rng: Rng,
    pub env: Environment,
    pub model: Model,
    pub log: Vec<String>,
    pub subscribers: Vec<Subscriber>,
    pub last_inputs: LastInputs,
    pending: Vec<(Moment, Request, Pending<Snapshot>)>,
    retains: Vec<Guard>,
    /// How often each kind of step is taken. Runs that leave some out reach states that others do not.
    kinds: Vec<Step>,
    /// Half of all requests are for these, so that they often race for the same records.
    favourites: Vec<Request>,
}

pub struct Subscriber {
    pub target: Target,
    pub last: Reading,
    pub reach: Reach,
    pub snapshot: Option<Snapshot>,
    pub told: Receiver<Snapshot>,
    _guard: Guard,
}

impl Run {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let capacity = rng.usize(..3);
        let usual: [(Step, usize); 13] = [
            (Self::commit, 8),
            (Self::commit_malformed, 1),
            (Self::send_query, 4),
            (Self::mutate, 5),
            (Self::answer, 7),
            (Self::abandon, 2),
            (Self::edit, 5),
            (Self::subscribe, 4),
            (Self::unsubscribe, 2),
            (Self::retain, 3),
            (Self::release, 2),
            (Self::collect, 3),
            (Self::reset_rarely, 1),
        ];
        let mut kinds: Vec<Step> = vec![Self::commit];
        for (kind, weight) in usual {
            kinds.extend(std::iter::repeat_n(kind, rng.usize(..=2 * weight)));
        }
        let favourites = CATALOG.rivals(&mut rng);
        let builder = Environment::builder().automatic_collection(false);
        Self {
            rng,
            env: builder.release_buffer(capacity).build(),
            model: Model::new(capacity),
            log: vec![format!("release buffer of {capacity}")],
            subscribers: Vec::new(),
            last_inputs: LastInputs::default(),
            pending: Vec::new(),
            retains: Vec::new(),
            kinds,
            favourites,
        }
    }

    pub fn step(&mut self) {
        let is_batch = self.rng.u8(..10) == 0;
        if is_batch {
            self.batch()
        } else {
            self.act()
        }
        self.compare_notifications(is_batch);
        self.compare_calls(is_batch);
        self.compare_contents();
        self.env.verify().unwrap();
        self.last_inputs.take_calls();
    }

    fn act(&mut self) {
        pick(&mut self.rng, &self.kinds)(self);
    }

    fn batch(&mut self) {
        self.log.push("batch {".into());
        let work = |run: &mut Self| {
            for _ in 0..run.rng.u8(2..6) {
                run.act();
                // A read may bring the store up to date, so some batches go without.
                if run.rng.u8(..3) == 0 {
                    run.compare_contents();
                }
            }
            assert!(
                run.subscribers.iter().all(|s| s.told.try_recv().is_err()),
                "told inside a batch"
            );
        };
        self.env.clone().batch(|| work(self)).unwrap();
        self.log.push("}".into());
    }

    fn response(&mut self, request: Request) -> Value {
        let may_fail = self.rng.u8(..4) == 0;
        respond(&mut self.rng, request, may_fail)
    }

    fn query(&mut self) -> Request {
        match self.rng.bool() {
            true => pick::<Request>(&mut self.rng, &self.favourites),
            false => CATALOG.query(&mut self.rng),
        }
    }

    fn commit(&mut self) {
        let request = match self.rng.u8(..10) {
            0 => &CATALOG.event,
            1 | 2 => pick(&mut self.rng, &CATALOG.mutations),
            _ => self.query(),
        };
        let response = self.response(request);
        self.log.push(format!("commit {request:?}\n    {response}"));
        let sent = self.model.send(Flight::plain(request)).unwrap();
        let committed = self.env.commit(&request.compiled, &response).unwrap();
        self.answer_model(sent, &response, Some(&committed));
        assert_eq!(
            committed.errors().len(),
            response["errors"].as_array().map_or(0, Vec::len)
        );
    }

    /// The fault comes after data that is fine, none of which may be written.
    fn commit_malformed(&mut self) {
        let comment = COMMENTS
            .into_iter()
            .find(|id| self.model.committed.is_live(id));
        let (friend, kind) = match comment.filter(|_| self.rng.bool()) {
            Some(id) => (json!({"id": id}), ErrorKind::IdConflict),
            None => (json!([7]), ErrorKind::Response),
        };
        let response = json!({"data": {"me": {"id": "u0", "bestFriend": {"id": "u1", "age": 9, "bestFriend": friend}}}});
        self.log.push(format!("commit {response}"));
        let refused = self.env.commit(&CATALOG.queries[3].compiled, response);
        assert_eq!(refused.unwrap_err().kind(), kind);
    }

    fn send_query(&mut self) {
        let query = self.query();
        let sent = self.model.send(Flight::plain(query)).unwrap();
        self.log.push(format!("send #{sent}: {query:?}"));
        self.pending
            .push((sent, query, self.env.begin(&query.compiled).unwrap()));
    }

    fn mutate(&mut self) {
        let rng = &mut self.rng;
        let request = pick(rng, &CATALOG.mutations);
        let mut flight = Flight::plain(request);
        let mut mutation = self.env.mutate(&request.compiled);
        if rng.bool() {
            let guess = flight.guess.insert(respond(rng, request, false));
            mutation = mutation.optimistic(guess["data"].clone());
        }
        if rng.u8(..3) > 0 {
            let list = edits::random(rng);
            flight.optimistic_edits = list.clone();
            mutation = mutation.optimistic_update(move |tx| edits::on_store(&list, tx));
        }
        if rng.u8(..3) == 0 {
            let list = edits::random(rng);
            flight.edits = list.clone();
            mutation = mutation.update(move |tx, _| edits::on_store(&list, tx));
        }
        let sent = self.model.send(flight.clone());
        self.log.push(format!("mutate as #{sent:?}: {flight:?}"));
        let applied = mutation.apply();
        assert_eq!(applied.is_ok(), sent.is_some(), "{applied:?}");
        self.pending
            .extend(sent.map(|sent| (sent, request, applied.unwrap())));
    }

    fn answer(&mut self) {
        if let Some(index) = self.rng.choice(0..self.pending.len()) {
            let (sent, request, pending) = self.pending.remove(index);
            let response = self.response(request);
            self.log.push(format!("answer #{sent}\n    {response}"));
            let outcome = pending.commit(&response);
            if let Err(error) = &outcome {
                self.log.push(format!("    refused: {error}"));
            }
            self.answer_model(sent, &response, outcome.as_ref().ok());
        }
    }

    /// Gives the model a response that the store has `committed`, or else refused.
    fn answer_model(&mut self, sent: Moment, response: &Value, committed: Option<&Committed>) {
        let pages = self.model.answer(sent, response);
        assert_eq!(committed.is_some(), pages.is_some(), "whether it was taken");
        let mut unplaced = 0;
        for (page, placement) in pages.into_iter().flatten() {
            match placement {
                Placement::Merged => {}
                Placement::Unplaced => unplaced += 1,
                Placement::Contested => {
                    let store = self.env.committed_records().unwrap();
                    self.model.committed.settle_contest(&page, &store);
                }
            }
        }
        let reported = committed.map_or(0, |done| done.unplaced_pages().len());
        assert_eq!(reported, unplaced, "unplaced pages");
    }

    fn abandon(&mut self) {
        if let Some(index) = self.rng.choice(0..self.pending.len()) {
            let sent = self.pending[index].0;
            self.log.push(format!("drop #{sent}"));
            self.model.flights.remove(&sent);
            drop(self.pending.remove(index));
        }
    }

    fn edit(&mut self) {
        let list = edits::random(&mut self.rng);
        self.log.push(format!("edit {list:?}"));
        let outcome = self.env.update(|tx| edits::on_store(&list, tx));
        assert_eq!(
            outcome.is_ok(),
            self.model.edit(&list).is_some(),
            "{outcome:?}"
        );
    }

    fn subscribe(&mut self) {
        let target = Target::random(&mut self.rng);
        self.log.push(format!("subscribe {target:?}"));
        let (sender, told) = channel();
        let tell = move |snapshot: &Snapshot| sender.send(snapshot.clone()).unwrap();
        let guard = match target {
            Target::Query(query) => self.env.subscribe(&query.compiled, tell),
            Target::Fragment(fragment, id) => self.env.subscribe(fragment.compiled.on(id), tell),
        };
        self.subscribers.push(Subscriber {
            target,
            last: read(&self.model.view(), target).0,
            reach: Reach::default(),
            snapshot: None,
            told,
            _guard: guard.unwrap(),
        });
    }

    fn unsubscribe(&mut self) {
        if let Some(index) = self.rng.choice(0..self.subscribers.len()) {
            self.log
                .push(format!("unsubscribe {:?}", self.subscribers[index].target));
            self.subscribers.remove(index);
        }
    }

    fn retain(&mut self) {
        let target = Target::random(&mut self.rng);
        self.log.push(format!("retain {target:?}"));
        self.model.retain(target);
        let guard = match target {
            Target::Query(query) => self.env.retain(&query.compiled),
            Target::Fragment(fragment, id) => self.env.retain(fragment.compiled.on(id)),
        };
        self.retains.push(guard.unwrap());
    }

    fn release(&mut self) {
        if let Some(index) = self.rng.choice(0..self.retains.len()) {
            self.log
                .push(format!("release {:?}", self.model.retained[index]));
            self.model.release(index);
            drop(self.retains.remove(index));
        }
    }

    fn collect(&mut self) {
        self.log.push("collect".into());
        self.env.collect().unwrap();
        self.compare_collection();
    }

    fn reset_rarely(&mut self) {
        if self.rng.u8(..3) == 0 {
            self.log.push("reset".into());
            self.model.reset();
            self.last_inputs.retain(|_| false);
            self.env.reset().unwrap();
        }
    }
}
