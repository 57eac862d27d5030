//! The watch of a typed fragment with no lists does without a snapshot. It must not differ from one
//! that has a snapshot, as it does when something else subscribes to the same reference.

use fastrand::Rng;
use serde_json::{Value, json};
use tasuki::{Environment, FieldValue, Guard, Pending, Ref, Watch, graphql};
use tasuki_testkit::{ScriptedNetwork, assert_invariants};

use crate::support::{Log, response, scripted};

graphql! {
    query Everyone { me { friends { ...Pair } } }
    fragment Pair on User { name bestFriend { age address { city } } }
    mutation Touch { like(id: "p") { id } }
}

const USERS: usize = 3;

fn everyone(random: &mut Rng) -> Value {
    let mut user = |n: usize| {
        let friend = json!({"id": format!("u{}", random.usize(..USERS)), "age": 1, "address": {"city": "Oslo"}});
        json!({"id": format!("u{n}"), "name": "Ann", "bestFriend": random.bool().then_some(friend)})
    };
    let friends = Value::from_iter((0..USERS).map(&mut user));
    response(json!({"me": {"id": "me", "friends": friends}}))
}

fn any_edit(random: &mut Rng) -> (String, &'static str, FieldValue) {
    let id = format!("u{}", random.usize(..USERS));
    match random.u8(..20) {
        0..6 => (id, "name", ["Ann", "Bo"][random.usize(..2)].into()),
        6..10 => (id, "age", random.i32(..).rem_euclid(2).into()),
        10..12 => (id, "score", 0.5.into()),
        12..14 => (id, "bestFriend", FieldValue::NULL),
        14 => (id, "age", "no number".into()),
        _ => (
            id,
            "bestFriend",
            FieldValue::link(format!("u{}", random.usize(..=USERS))),
        ),
    }
}

struct App {
    network: ScriptedNetwork,
    env: Environment,
    wants_snapshots: bool,
    rows: Vec<Ref<Pair>>,
    watches: Vec<(Watch<Pair>, Vec<Guard>)>,
    layers: Vec<Pending<touch::Data>>,
    told: Log<String>,
}

impl App {
    fn new(wants_snapshots: bool, random: &mut Rng) -> Self {
        let (network, env) = scripted();
        env.commit(Everyone, everyone(random)).unwrap();
        let friends = env.read(Everyone).unwrap().me.unwrap().friends.unwrap();
        let rows = friends.iter().flatten().map(|friend| friend.pair.clone());
        let mut app = Self {
            rows: rows.collect(),
            network,
            env,
            wants_snapshots,
            watches: Vec::new(),
            layers: Vec::new(),
            told: Log::default(),
        };
        (0..USERS).for_each(|row| app.mount(row));
        app
    }

    fn mount(&mut self, row: usize) {
        let (reference, told) = (&self.rows[row], self.told.clone());
        let snapshots = || self.env.subscribe(reference.untyped(), |_| ()).unwrap();
        let mut guards = Vec::from_iter(self.wants_snapshots.then(snapshots));
        let watch = self.env.watch(reference);
        guards.push(watch.subscribe(move |state| told.push(format!("{row}: {state:?}"))));
        self.watches.push((watch, guards));
    }

    fn step(&mut self, random: &mut Rng) {
        let (env, row) = (self.env.clone(), random.usize(..USERS));
        let (id, key, value) = any_edit(random);
        match random.u8(..60) {
            0..20 => drop(env.update(|tx| tx.set(&id, key, value))),
            20..26 => {
                let guess = env
                    .mutate(Touch)
                    .optimistic_update(move |tx| tx.set(&id, key, value.clone()));
                self.layers.extend(guess.apply().ok());
            }
            26..32 => drop(self.layers.pop()),
            32..38 => env
                .batch(|| (0..3).for_each(|_| self.step(random)))
                .unwrap(),
            38..41 => drop(env.commit(Everyone, everyone(random)).unwrap()),
            41..48 => self.mount(row),
            48..52 if !self.watches.is_empty() => drop(self.watches.remove(0)),
            52 => drop(env.update(|tx| tx.delete(&id))),
            53 => drop(env.update(|tx| {
                tx.invalidate(&id);
                Ok(())
            })),
            54 => drop(env.read(self.rows[row].untyped())),
            55 => drop(self.watches.last().map(|(watch, _)| watch.refetch())),
            56 if random.u8(..4) == 0 => env.reset().unwrap(),
            57 => env.collect().unwrap(),
            _ => drop(env.read(&self.rows[row])),
        }
    }

    /// Takes a step, may answer a request, and gives all that an app could have noticed.
    fn play(&mut self, random: &mut Rng) -> (Vec<String>, usize) {
        self.step(random);
        self.network.settle();
        if let Some(call) = self.network.pending().first().filter(|_| random.bool()) {
            call.respond(everyone(random));
            self.network.settle();
        }
        let mut noticed = self.told.take();
        noticed.sort();
        noticed.extend(self.watches.iter().map(|(watch, _)| format!("{watch:?}")));
        (noticed, self.network.calls().len())
    }
}

#[test]
fn it_shows_tells_and_fetches_just_as_one_with_a_snapshot() {
    for seed in 0..150 {
        let mut both = [false, true].map(|wants_snapshots| {
            let mut random = Rng::with_seed(seed);
            (App::new(wants_snapshots, &mut random), random)
        });
        for step in 0..30 {
            let [bare, full] = both.each_mut().map(|(app, random)| app.play(random));
            assert_eq!(bare, full, "seed {seed}, step {step}");
            assert_invariants(&both[0].0.env);
        }
    }
}

#[test]
fn a_change_that_is_undone_in_its_batch_leaves_the_very_same_state() {
    let app = App::new(false, &mut Rng::with_seed(0));
    let (before, told) = (
        app.watches[0].0.state(),
        app.env.stats().unwrap().notifications,
    );
    let rename = |name| app.env.update(|tx| tx.set("u0", "name", name)).unwrap();
    app.env.batch(|| ["Bo", "Ann"].map(rename)).unwrap();
    assert!(app.watches[0].0.state() == before && app.told.take().is_empty());
    rename("Bo");
    assert_eq!(app.env.stats().unwrap().notifications, told + 1);
}
