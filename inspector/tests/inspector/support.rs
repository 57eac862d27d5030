//! An environment whose events are kept, and one whose panel is asked over HTTP.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::{Arc, LazyLock, OnceLock};

use parking_lot::Mutex;
use serde_json::{Value, json};
use tasuki::inspect::{Change, Event, Observer, Probe, RequestSent, WatchState};
use tasuki::{Documents, Environment, EnvironmentBuilder, Operation, Schema, Watch};
use tasuki_inspector::Inspector;
use tasuki_testkit::ScriptedNetwork;

const SCHEMA: &str = "
    type Query { me: User  user(id: ID!): User  node(id: ID!): Node }
    type Mutation { rename(id: ID!, name: String!): User  logIn(password: String!): Login }
    type Subscription { changed: User }
    interface Node { id: ID! }
    type User implements Node {
        id: ID!  name: String  age: Int  token: String  knows(word: String): Boolean  hint(word: String): Hint
        friends: [User]  posts(first: Int, after: String): Posts
    }
    type Hint { text: String }
    type Login { session: Session  user: User }
    type Session { id: ID! }
    type Posts { edges: [PostEdge]  pageInfo: PageInfo! }
    type PostEdge { cursor: String  node: Post }
    type Post implements Node { id: ID!  title: String }
    type PageInfo { endCursor: String  hasNextPage: Boolean! }";

const DOCUMENTS: &str = r#"
    query Me { me { name } }
    query Age { me { name age } }
    query Friends { me { friends { ...Row } } }
    query One($id: ID!) { user(id: $id) { name } }
    query Circle($id: ID!) { user(id: $id) { friends { name } } }
    query Feed { me { ...Posts } }
    fragment Row on User { name }
    fragment Posts on User @refetchable(queryName: "PostsPage")
        @argumentDefinitions(first: {type: "Int", defaultValue: 1}, after: {type: "String"}) {
        posts(first: $first, after: $after) @connection(key: "Posts_posts") { edges { node { title } } }
    }
    mutation Rename($id: ID!, $name: String!) { rename(id: $id, name: $name) { name } }
    mutation LogIn($password: String!) {
        logIn(password: $password) {
            session { id }
            user { name token knows(word: $password) hint(word: $password) { text } }
        }
    }
    subscription Changed { changed { name } }"#;

pub fn operation(name: &str, variables: Value) -> Operation {
    static ALL: LazyLock<Documents> =
        LazyLock::new(|| Documents::parse(&Schema::parse(SCHEMA).unwrap(), DOCUMENTS).unwrap());
    ALL.operation(name, variables).unwrap()
}

pub fn query(name: &str) -> Operation {
    operation(name, Value::Null)
}

pub fn rename(id: &str, name: &str) -> Operation {
    operation("Rename", json!({"id": id, "name": name}))
}

/// The data of `Rename`.
pub fn renamed(id: &str, name: &str) -> Value {
    json!({"rename": {"id": id, "name": name}})
}

/// The response to `Me`.
pub fn ann() -> Value {
    json!({"data": {"me": {"id": "me", "name": "Ann"}}})
}

/// The response to `Friends`, with users `u0` and up.
pub fn friends(count: usize) -> String {
    let rows = (0..count).map(|n| format!(r#"{{"id":"u{n}","name":"User {n}"}}"#));
    let rows = Vec::from_iter(rows).join(",");
    format!(r#"{{"data":{{"me":{{"id":"me","friends":[{rows}]}}}}}}"#)
}

/// A watch of each friend's `Row`.
pub fn watch_rows(env: &Environment, count: usize) -> Vec<Watch> {
    env.commit(query("Friends"), friends(count)).unwrap();
    let list = env.read(query("Friends")).unwrap();
    let rows = list["me"]["friends"].as_list().unwrap().iter();
    (rows.map(|row| env.watch(row.fragment("Row").unwrap()))).collect()
}

pub fn set(env: &Environment, id: &str, key: &str, value: impl Into<tasuki::FieldValue>) {
    env.update(|tx| tx.set(id, key, value)).unwrap();
}

pub fn invalidate(env: &Environment, id: &str) {
    let invalidate = |tx: &mut tasuki::Transaction<'_>| {
        tx.invalidate(id);
        Ok(())
    };
    env.update(invalidate).unwrap();
}

pub fn field(id: &str, key: &str) -> Change {
    Change::Field(id.into(), key.into())
}

#[derive(Clone, Default)]
struct Log {
    events: Arc<Mutex<Vec<Event>>>,
    probe: Arc<OnceLock<Probe>>,
}

impl Observer for Log {
    fn observe(&self, event: Event) {
        self.events.lock().push(event);
    }

    fn attach(&self, probe: Probe) {
        self.probe.set(probe).unwrap();
    }
}

pub struct Observed {
    pub network: ScriptedNetwork,
    pub env: Environment,
    pub probe: Probe,
    log: Log,
}

impl Observed {
    pub fn new() -> Self {
        Self::with(|builder| builder)
    }

    pub fn with(options: impl FnOnce(EnvironmentBuilder) -> EnvironmentBuilder) -> Self {
        let (network, log) = (ScriptedNetwork::new(), Log::default());
        let env = options(network.environment()).observer(log.clone()).build();
        let probe = log.probe.get().unwrap().clone();
        Self {
            network,
            env,
            probe,
            log,
        }
    }

    /// The events since this, or one of the methods below, was last called.
    pub fn events(&self) -> Vec<Event> {
        self.network.settle();
        std::mem::take(&mut self.log.events.lock())
    }

    pub fn writes(&self) -> Vec<tasuki::inspect::Write> {
        let write = |event| match event {
            Event::Write(write) => Some(write),
            _ => None,
        };
        self.events().into_iter().filter_map(write).collect()
    }

    pub fn requests(&self) -> Vec<RequestSent> {
        let request = |event| match event {
            Event::RequestSent(sent) => Some(sent),
            _ => None,
        };
        self.events().into_iter().filter_map(request).collect()
    }

    pub fn states(&self) -> Vec<WatchState> {
        let state = |event| match event {
            Event::Watch(state) => Some(state),
            _ => None,
        };
        self.events().into_iter().filter_map(state).collect()
    }
}

pub struct Inspected {
    pub network: ScriptedNetwork,
    pub env: Environment,
    /// Such as `127.0.0.1:4000`.
    pub host: String,
    pub token: String,
}

impl Inspected {
    pub fn new() -> Self {
        Self::with(|builder| builder)
    }

    pub fn with(options: impl FnOnce(EnvironmentBuilder) -> EnvironmentBuilder) -> Self {
        let (network, inspector) = (ScriptedNetwork::new(), Inspector::new());
        let url = Vec::from_iter(inspector.url().unwrap().split('/').map(str::to_owned));
        Self {
            env: options(network.environment()).observer(inspector).build(),
            network,
            host: url[2].clone(),
            token: url[3].clone(),
        }
    }

    /// The whole reply to these bytes.
    pub fn send(&self, request: impl AsRef<[u8]>) -> String {
        let (mut stream, mut reply) = (TcpStream::connect(&self.host).unwrap(), String::new());
        stream.write_all(request.as_ref()).unwrap();
        stream.shutdown(std::net::Shutdown::Write).unwrap();
        stream.read_to_string(&mut reply).unwrap();
        reply
    }

    pub fn ask(&self, question: Value) -> Value {
        self.network.settle();
        let (Self { host, token, .. }, body) = (self, question.to_string());
        let length = body.len();
        let reply = self.send(format!(
            "POST /{token}/ask HTTP/1.1\r\nHost: {host}\r\nContent-Length: {length}\r\n\r\n{body}"
        ));
        self.network.settle();
        serde_json::from_str(reply.split_once("\r\n\r\n").unwrap().1).unwrap()
    }

    pub fn news(&self) -> Value {
        self.ask(json!({"ask": "news", "seen": 0}))
    }

    /// All that a scan finds.
    pub fn scan(&self, question: Value) -> Vec<Value> {
        let (mut answer, mut found) = (self.ask(question), Vec::new());
        loop {
            found.extend(answer["found"].as_array().unwrap().iter().cloned());
            if answer["scan"].is_null() {
                return found;
            }
            answer = self.ask(json!({"ask": "step", "scan": answer["scan"]}));
        }
    }

    /// The text of all that a panel could be shown.
    pub fn look_at_everything(&self) -> String {
        let records = self.scan(json!({"ask": "search", "text": ""}));
        let mut answers = vec![self.news(), self.ask(json!({"ask": "layers"}))];
        answers.push(self.ask(json!({"ask": "queue"})));
        for id in records.iter().map(|record| &record["id"]) {
            answers.push(self.ask(json!({"ask": "record", "id": id, "from": 0})));
            answers.push(self.ask(json!({"ask": "items", "id": id, "field": 1, "from": 1})));
            answers.extend(self.scan(json!({"ask": "keepers", "id": id})));
        }
        let watches = self.ask(json!({"ask": "watches", "filter": ""}));
        for watch in watches["watches"].as_array().unwrap() {
            answers.push(self.ask(json!({"ask": "watches", "filter": "", "chosen": watch["id"]})));
        }
        json!([records, answers]).to_string()
    }
}
