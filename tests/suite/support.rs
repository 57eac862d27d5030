//! Shorthands for the tests in this suite.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use tasuki::{Environment, Guard, Output, State, Target};
use tasuki_testkit::ScriptedNetwork;

/// An environment that collects only when asked, and keeps nothing that is released.
pub fn manual() -> Environment {
    let builder = Environment::builder().automatic_collection(false);
    builder.release_buffer(0).build()
}

pub fn response(data: Value) -> Value {
    json!({ "data": data })
}

/// The response to `{ me { friends { name age avatar { url } } } }` with users `u0` and up.
pub fn rows(count: usize) -> Value {
    let row = |n| json!({"id": format!("u{n}"), "name": format!("User {n}"), "age": 0, "avatar": {"url": "a.png"}});
    response(json!({"me": {"id": "me", "friends": (0..count).map(row).collect::<Value>()}}))
}

pub fn set(env: &Environment, id: &str, field: &str, value: impl Into<tasuki::FieldValue>) {
    env.update(|tx| tx.set(id, field, value)).unwrap();
}

/// The ids of the committed records, without the root.
pub fn ids(env: &Environment) -> Vec<String> {
    let records = env.export().unwrap();
    let ids = records.iter().map(|(id, _)| id.to_string());
    ids.filter(|id| id != "client:root").collect()
}

/// A list that callbacks add to.
pub struct Log<T>(Arc<Mutex<Vec<T>>>);

impl<T> Default for Log<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> Clone for Log<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Log<T> {
    pub fn push(&self, item: T) {
        self.0.lock().unwrap().push(item);
    }

    pub fn take(&self) -> Vec<T> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

impl<T: Output> Log<T> {
    pub fn follow(&self, env: &Environment, target: impl Target<Output = T>) -> Guard {
        let log = self.clone();
        env.subscribe(target, move |value| log.push(value.clone()))
            .unwrap()
    }
}

pub fn scripted() -> (ScriptedNetwork, Environment) {
    let network = ScriptedNetwork::new();
    let env = network.environment().build();
    (network, env)
}

/// A state in a few words: its data, `loading`, `stale` and the kind of its error.
pub fn describe(state: &State) -> String {
    let words = [
        state.data().map(|data| data.to_json().to_string()),
        state.is_loading().then(|| "loading".into()),
        state.is_stale().then(|| "stale".into()),
        state.error().map(|error| format!("{:?}", error.kind())),
    ];
    words.into_iter().flatten().collect::<Vec<_>>().join(" ")
}
