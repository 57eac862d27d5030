//! An application on a scripted network.

use std::sync::LazyLock;
use std::time::Duration;

use serde_json::{Value, json};
use tasuki::network::NetworkError;
use tasuki::{Availability, Documents, Environment, EnvironmentBuilder, Operation, Schema, Watch};
use tasuki_testkit::{ScriptedNetwork, assert_invariants};
use tasuki_tests::SOCIAL;

use crate::support::{describe, response};

/// Dropping it checks the store's invariants.
pub struct App {
    pub network: ScriptedNetwork,
    pub env: Environment,
    pub documents: Documents,
}

impl App {
    /// An app on the social schema and its extras.
    pub fn new(text: &str) -> Self {
        Self::with_options(text, |builder| builder)
    }

    pub fn with_options(
        text: &str,
        options: impl FnOnce(EnvironmentBuilder) -> EnvironmentBuilder,
    ) -> Self {
        static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
            Schema::parse(&format!("{SOCIAL}{}", include_str!("extras.graphql"))).unwrap()
        });
        Self::on(&SCHEMA, text, options)
    }

    pub fn on(
        schema: &Schema,
        text: &str,
        options: impl FnOnce(EnvironmentBuilder) -> EnvironmentBuilder,
    ) -> Self {
        let network = ScriptedNetwork::new();
        let env = options(network.environment()).build();
        assert_invariants(&env);
        let documents = Documents::parse(schema, text).unwrap_or_else(|errors| panic!("{errors}"));
        Self {
            network,
            env,
            documents,
        }
    }

    pub fn operation(&self, name: &str) -> Operation {
        self.operation_with(name, Value::Null)
    }

    pub fn operation_with(&self, name: &str, variables: Value) -> Operation {
        self.documents.operation(name, variables).unwrap()
    }

    pub fn watch(&self, query: &str) -> Watch {
        self.env.watch(self.operation(query))
    }

    #[track_caller]
    pub fn commit(&self, name: &str, data: Value) {
        (self.env.commit(self.operation(name), response(data))).unwrap();
    }

    pub fn read(&self, query: &str) -> Value {
        self.env.read(self.operation(query)).unwrap().to_json()
    }

    pub fn check(&self, query: &str) -> Availability {
        self.env.check(self.operation(query)).unwrap()
    }

    pub fn invalidate(&self, id: &str) {
        let invalidated = self.env.update(|tx| {
            tx.invalidate(id);
            Ok(())
        });
        invalidated.unwrap();
    }

    #[track_caller]
    pub fn answer(&self, name: &str, data: Value) {
        self.network.call(name).respond(response(data));
    }

    #[track_caller]
    pub fn fail(&self, name: &str) {
        self.network.call(name).fail(NetworkError::other("offline"));
    }

    /// The names of the requests that wait for an answer, oldest first.
    pub fn pending(&self) -> Vec<String> {
        let calls = self.network.pending();
        let names = calls.iter().map(|call| call.request().name().unwrap());
        names.map(String::from).collect()
    }

    #[track_caller]
    pub fn assert_at_rest(&self) {
        assert_eq!(self.pending(), [""; 0]);
    }

    /// Has a watch send one poll.
    pub fn poll(&self, watch: &Watch) {
        let interval = Duration::from_secs(30);
        watch.set_polling(Some(interval));
        self.network.settle();
        self.network.clock().advance(interval);
    }
}

impl Drop for App {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            assert_invariants(&self.env);
        }
    }
}

/// The data of `{ me { name } }`.
pub fn me(name: &str) -> Value {
    json!({"me": {"id": "me", "name": name}})
}

/// A response with an error at each of `paths`.
pub fn failing(data: Value, paths: &[Value]) -> Value {
    let error = |path| json!({"message": "the database is down", "path": path});
    json!({"data": data, "errors": paths.iter().map(error).collect::<Value>()})
}

pub fn shown(watch: &Watch) -> String {
    describe(&watch.state())
}

#[track_caller]
pub fn data(watch: &Watch) -> Value {
    match watch.state().data() {
        Some(data) => data.to_json(),
        None => panic!("{watch:?} has no data"),
    }
}

/// The string at `pointer` in each item of a list, or `-` where there is none.
#[track_caller]
pub fn column(list: &Value, pointer: &str) -> String {
    let items = list.as_array().unwrap().iter();
    let cells = items.map(|item| item.pointer(pointer).and_then(Value::as_str).unwrap_or("-"));
    cells.collect::<Vec<_>>().join(" ")
}
