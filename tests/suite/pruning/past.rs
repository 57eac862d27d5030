//! How a store came to hold what it does when the fetch begins.

use std::cell::RefCell;
use std::fmt;
use std::time::Duration;

use fastrand::Rng;
use serde_json::json;
use tasuki::{Environment, FetchPolicy, FieldValue, Guard, Operation, Pending, Snapshot};
use tasuki_testkit::ScriptedNetwork;

use super::queries::Query;
use super::schema::{OBJECTS, RECORDS, RECORDS_OF_A_TYPE, compile, fields};
use super::server::{Execution, PAGE_SIZE, Server};

const AGE: Duration = Duration::from_secs(60);

pub struct Past {
    pub server_now: Server,
    /// The types and fields that have a maximum age.
    aging: Vec<String>,
    steps: Vec<Step>,
    /// What an optimistic update says that the best friend of `User0` is, if there is one.
    guessed_friend: Option<String>,
}

enum Step {
    Fetch {
        text: String,
        query: Operation,
        is_kept: bool,
    },
    /// The server changes. What it had is invalidated, or else expires.
    Change,
    Collect,
}

pub struct Client {
    pub network: ScriptedNetwork,
    pub env: Environment,
    retained: RefCell<Vec<Guard>>,
}

impl Past {
    pub fn random(rng: &mut Rng, query: &Query) -> Self {
        let (changed, aging) = random_changes(rng);
        let mut steps = Vec::new();
        for _ in 0..rng.usize(1..5) {
            let earlier = match rng.u8(..6) {
                0 => Query::random(rng),
                1 => query.clone(),
                _ => query.sample(rng),
            };
            let (text, query, is_kept) = (earlier.text(), earlier.operation(), rng.u8(..4) > 0);
            steps.push(Step::Fetch {
                text,
                query,
                is_kept,
            });
        }
        if rng.u8(..3) == 0 {
            steps.extend(two_pages());
        }
        steps.insert(rng.usize(1..=steps.len()), Step::Change);
        if rng.bool() {
            steps.insert(rng.usize(1..=steps.len()), Step::Collect);
        }
        Self {
            server_now: Server {
                seed: rng.u64(..),
                changed,
            },
            aging,
            steps,
            guessed_friend: (rng.u8(..3) == 0)
                .then(|| format!("User{}", rng.usize(..RECORDS_OF_A_TYPE))),
        }
    }

    pub fn replay(&self) -> Client {
        let client = Client::new(&self.aging);
        let mut server = Server {
            changed: Vec::new(),
            ..self.server_now
        };
        for step in &self.steps {
            match step {
                Step::Fetch { query, is_kept, .. } => {
                    let _reply = client.env.fetch_with(query, FetchPolicy::NetworkOnly);
                    client.serve(&server, || ());
                    if *is_kept {
                        client.retain(query);
                    }
                }
                Step::Change => {
                    server = self.server_now.clone();
                    client.network.clock().advance(AGE);
                    let records = server.changed.iter().filter(|it| !it.contains('.'));
                    let invalidated = client.env.update(|tx| {
                        records.for_each(|id| tx.invalidate(id));
                        Ok(())
                    });
                    invalidated.unwrap();
                }
                Step::Collect => client.env.collect().unwrap(),
            }
        }
        client
    }

    /// Lays the optimistic update over a store. It makes one gap, and may hide another.
    pub fn guess(&self, client: &Client) -> Option<Pending<Snapshot>> {
        let friend = self.guessed_friend.clone()?;
        let mutation = compile("mutation { touch }").operation(None, ()).unwrap();
        let guessing = client.env.mutate(mutation).optimistic_update(move |tx| {
            if tx.contains("User0") {
                tx.set("User0", "name", "guessed")?;
                tx.set("User0", "bestFriend", FieldValue::link(&friend))?;
            }
            Ok(())
        });
        Some(guessing.apply().unwrap())
    }
}

/// What changes on the server, and the ages that it takes for those fields to expire.
fn random_changes(rng: &mut Rng) -> (Vec<String>, Vec<String>) {
    let (mut changed, mut aging) = (Vec::new(), Vec::new());
    if rng.bool() {
        let ids =
            (RECORDS.iter()).flat_map(|ty| (0..RECORDS_OF_A_TYPE).map(move |n| format!("{ty}{n}")));
        changed.extend(
            ids.chain(["client:root".into()])
                .filter(|_| rng.u8(..4) == 0),
        );
    }
    if rng.bool() {
        for (ty, _) in OBJECTS {
            if RECORDS.contains(ty) || *ty == "Query" {
                let names = fields(ty).into_iter().map(|it| format!("{ty}.{}", it.name));
                changed.extend(names.filter(|_| rng.u8(..5) == 0));
            } else {
                aging.push(ty.to_string());
            }
        }
        aging.extend(changed.iter().filter(|it| it.contains('.')).cloned());
    }
    (changed, aging)
}

fn two_pages() -> [Step; 2] {
    let text = format!(
        r#"query($after: String) {{ latest {{
            comments(first: {PAGE_SIZE}, after: $after) @connection(key: "Post_comments") {{
                total edges {{ node {{ body mood }} }} }} }} }}"#
    );
    let documents = compile(&text);
    [None, Some(PAGE_SIZE.to_string())].map(|after| Step::Fetch {
        text: format!("the comments of the latest post after {after:?}"),
        query: documents.operation(None, json!({"after": after})).unwrap(),
        is_kept: true,
    })
}

impl Client {
    pub fn new(aging: &[String]) -> Self {
        let network = ScriptedNetwork::new();
        let builder = (network.environment().automatic_collection(false)).release_buffer(0);
        let builder = aging.iter().fold(builder, |it, of| it.max_age(of, AGE));
        Self {
            env: builder.build(),
            network,
            retained: RefCell::default(),
        }
    }

    pub fn retain(&self, query: &Operation) {
        self.retained
            .borrow_mut()
            .push(self.env.retain(query).unwrap());
    }

    /// Answers requests until there are none, and calls `meanwhile` before each.
    pub fn serve(&self, server: &Server, meanwhile: impl Fn()) -> Vec<Execution> {
        let mut served = Vec::new();
        while let Some(call) = self.network.pending().pop() {
            assert!(served.len() < 10, "the requests do not end");
            meanwhile();
            let execution = server.execute(call.request());
            let (last, earlier) = execution.parts.split_last().unwrap();
            earlier.iter().for_each(|part| call.send(part.clone()));
            call.respond(last.clone());
            served.push(execution);
        }
        served
    }
}

impl fmt::Display for Past {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for step in &self.steps {
            match step {
                Step::Fetch {
                    text,
                    is_kept: true,
                    ..
                } => writeln!(f, "- keeping {text}")?,
                Step::Fetch { text, .. } => writeln!(f, "- fetching {text}")?,
                Step::Change => writeln!(f, "- changes to {:?}", self.server_now.changed)?,
                Step::Collect => writeln!(f, "- a collection")?,
            }
        }
        write!(f, "- a guess of {:?}", self.guessed_friend)
    }
}
