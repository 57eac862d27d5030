//! Automatic collection in a store so large that one cycle spans many writes. There is no model:
//! whatever is retained or subscribed to must stay whole while links move under the collector.

use std::sync::LazyLock;

use fastrand::Rng;
use serde_json::{Value, json};
use tasuki::{
    Availability, Documents, Environment, FieldValue, Guard, Operation, Pending, Snapshot,
};

const GROUPS: usize = 40;
const GROUP_SIZE: usize = 200;

static DOCUMENTS: LazyLock<Documents> = LazyLock::new(|| {
    tasuki_tests::documents(
        r#"query Group($id: ID!) { user(id: $id) { friends { id ...Member } } }
        fragment Member on User { bestFriend { id name address { city } } }
        mutation Like { like(id: "p") { likes } }"#,
    )
});

#[test]
fn collection_in_steps_keeps_all_that_is_in_use() {
    for seed in super::seeds(0..1) {
        // The audit reads all that is retained around each step of the collector, and `verify` walks
        // the whole store, so only the end of the run has them.
        let mut churn = Churn::new(seed);
        for (cycles, is_audited) in [(4, false), (1, true)] {
            if is_audited {
                churn.env.verify().unwrap();
            }
            let goal = churn.env.stats().unwrap().collections + cycles;
            let mut steps = 0;
            while churn.env.stats().unwrap().collections < goal {
                (0..20).for_each(|_| churn.step());
                steps += 20;
                assert!(steps < 20_000, "seed {seed}: collection does not end");
            }
            churn.assert_whole();
        }
        churn.layers.clear();
        churn.assert_whole();
        assert_eq!(churn.env.verify(), Ok(()), "seed {seed}");
        let records = churn.env.stats().unwrap().records;
        assert!(
            (20_000..100_000).contains(&records),
            "seed {seed}: {records} records"
        );
    }
}

struct Churn {
    seed: u64,
    rng: Rng,
    env: Environment,
    groups: Vec<(Operation, Guard)>,
    /// Queries that were released, whose records are being collected.
    released: Vec<Operation>,
    subscribers: Vec<(String, Guard)>,
    layers: Vec<Pending<Snapshot>>,
    next_id: usize,
}

impl Churn {
    fn new(seed: u64) -> Self {
        let mut churn = Self {
            seed,
            rng: Rng::with_seed(seed),
            env: Environment::builder().release_buffer(0).build(),
            groups: Vec::new(),
            released: Vec::new(),
            subscribers: Vec::new(),
            layers: Vec::new(),
            next_id: 0,
        };
        (0..GROUPS).for_each(|_| churn.add_group());
        churn
    }

    fn new_id(&mut self) -> String {
        self.next_id += 1;
        self.next_id.to_string()
    }

    fn new_friend(&mut self) -> Value {
        json!({"id": self.new_id(), "name": "n", "address": {"city": "c"}})
    }

    fn add_group(&mut self) {
        let id = self.new_id();
        let members =
            (0..GROUP_SIZE).map(|_| json!({"id": self.new_id(), "bestFriend": self.new_friend()}));
        let response = json!({"data": {"user": {"id": id, "friends": Value::from_iter(members)}}});
        let query = DOCUMENTS.operation("Group", json!({"id": id})).unwrap();
        let retained = self.env.retain(&query).unwrap();
        self.env.commit(&query, response).unwrap();
        self.groups.push((query, retained));
    }

    fn member(&mut self) -> String {
        let group = &self.groups[self.rng.usize(..self.groups.len())].0;
        let key = format!("user(id:{})", group.variables()["id"]);
        let index = self.rng.usize(..GROUP_SIZE);
        let member = self.env.update(|tx| {
            let user = tx.get("client:root", key);
            let members = user.and_then(|user| tx.get(user.as_link()?, "friends"));
            Ok(members.and_then(|all| Some(all.as_list()?[index].as_link()?.to_string())))
        });
        member
            .unwrap()
            .unwrap_or_else(|| panic!("seed {}: a retained group is gone", self.seed))
    }

    fn step(&mut self) {
        let fragment = DOCUMENTS.fragment("Member").unwrap();
        let (a, b) = (self.member(), self.member());
        // Each friend moves to where the collector may have been, from where it may not have.
        let swap = {
            let (a, b) = (a.clone(), b.clone());
            move |tx: &mut tasuki::Transaction<'_>| {
                let [of_a, of_b] = [&a, &b].map(|id| tx.get(id, "bestFriend"));
                tx.set(&a, "bestFriend", of_b.unwrap_or(FieldValue::NULL))?;
                tx.set(&b, "bestFriend", of_a.unwrap_or(FieldValue::NULL))
            }
        };
        match self.rng.u8(..100) {
            0..45 => self.env.update(swap).unwrap(),
            45..65 => {
                let data = json!({"bestFriend": self.new_friend()});
                self.env
                    .update(|tx| tx.write(fragment.on(a), data))
                    .unwrap();
            }
            65..75 => {
                let like = self.env.mutate(DOCUMENTS.operation("Like", ()).unwrap());
                self.layers
                    .push(like.optimistic_update(swap).apply().unwrap());
                remove_past(&mut self.layers, 8, &mut self.rng);
            }
            75..85 => {
                let guard = self.env.subscribe(fragment.on(&a), |_| {}).unwrap();
                self.subscribers.push((a, guard));
                remove_past(&mut self.subscribers, 50, &mut self.rng);
            }
            85..92 => {
                self.add_group();
                let gone = remove_past(&mut self.groups, GROUPS, &mut self.rng);
                self.released.extend(gone.map(|(query, _)| query));
            }
            _ => self.take_back(),
        }
    }

    /// Retains a released query again. If it is still available then, it must stay so.
    fn take_back(&mut self) {
        let Some(query) = self.released.pop() else {
            return;
        };
        let retained = self.env.retain(&query).unwrap();
        if self.layers.is_empty() || self.rng.bool() {
            self.layers.clear();
            if self.env.check(&query).unwrap() == Availability::Available {
                self.groups.push((query, retained));
                remove_past(&mut self.groups, GROUPS, &mut self.rng);
            }
        }
    }

    fn assert_whole(&self) {
        let (env, seed) = (&self.env, self.seed);
        for (query, _) in &self.groups {
            let gaps = || env.read(query.unmasked()).unwrap().missing_paths();
            assert_eq!(
                env.check(query).unwrap(),
                Availability::Available,
                "seed {seed}: {:?}",
                gaps()
            );
        }
        let fragment = DOCUMENTS.fragment("Member").unwrap();
        for (id, _) in &self.subscribers {
            let member = env.read(fragment.on(id)).unwrap();
            assert_eq!(
                member["bestFriend"]["address"]["city"].as_str(),
                Some("c"),
                "seed {seed}: {id}"
            );
        }
    }
}

/// Takes a random item out of a list that has grown past `most`.
fn remove_past<T>(items: &mut Vec<T>, most: usize, rng: &mut Rng) -> Option<T> {
    (items.len() > most).then(|| items.swap_remove(rng.usize(..items.len())))
}
