//! One process or tab on a storage that others may share.

use serde_json::Value;
use tasuki::{Environment, EnvironmentBuilder, Mutation, Output, QueueState, Queued, Str, Watch};
use tasuki_testkit::{Call, MemoryStorage, ScriptedNetwork, assert_invariants};

use super::app::*;

pub struct Process {
    /// All processes of a test have one network, and so one executor and one clock.
    pub network: ScriptedNetwork,
    pub storage: MemoryStorage,
    pub env: Environment,
}

pub type Options = fn(EnvironmentBuilder) -> EnvironmentBuilder;

impl Process {
    pub fn new() -> Self {
        Self::with(|builder| builder)
    }

    pub fn with(options: Options) -> Self {
        Self::on(ScriptedNetwork::new(), MemoryStorage::new(), options)
    }

    pub fn on(network: ScriptedNetwork, storage: MemoryStorage, options: Options) -> Self {
        let env = options(network.environment().storage(storage.clone())).build();
        assert_invariants(&env);
        network.settle();
        Self {
            network,
            storage,
            env,
        }
    }

    /// Another on the same rows.
    pub fn beside(&self) -> Self {
        Self::on(self.network.clone(), self.storage.reopen(), |b| b)
    }

    /// Kills it, and starts the next run on a network that has had no calls.
    pub fn restart(self, options: Options) -> Self {
        self.network.settle();
        self.storage.kill();
        Self::on(ScriptedNetwork::new(), self.storage.reopen(), options)
    }

    /// Watches the comments, and has the server give `c1` if it is asked.
    pub fn show_thread(&self) -> Watch<thread::Data> {
        let watch = self.env.watch(Thread);
        let calls = self.network.pending();
        let asked = calls
            .iter()
            .filter(|c| c.request().name() == Some("Thread"));
        asked.for_each(|call| call.respond(thread()));
        watch
    }

    #[track_caller]
    pub fn enqueue<T: Output>(&self, mutation: Mutation<T>) -> Queued<T> {
        self.network.run(mutation.enqueue()).unwrap()
    }

    /// Queues a new comment, and gives its temporary id.
    #[track_caller]
    pub fn add(&self, body: &str) -> Str {
        let id = self.env.temporary_id();
        self.enqueue(add(&self.env, &id, body));
        id
    }

    #[track_caller]
    pub fn like(&self, id: &str) -> Queued<like::Data> {
        self.enqueue(self.env.mutate(Like::new(id)))
    }

    pub fn state(&self) -> QueueState {
        self.network.settle();
        assert_invariants(&self.env);
        self.env.queue().state()
    }

    /// How many entries wait, and how many have failed.
    pub fn counts(&self) -> (usize, usize) {
        let state = self.state();
        (state.waiting().len(), state.failed().len())
    }

    /// The one request that is in flight.
    #[track_caller]
    pub fn in_flight(&self) -> Call {
        let mut calls = self.network.pending();
        assert_eq!(calls.len(), 1, "{calls:?}");
        calls.remove(0)
    }

    /// Lets the longest wait between two tries pass.
    pub fn wait(&self) {
        let clock = self.network.clock();
        clock.advance(std::time::Duration::from_secs(30));
    }

    pub fn bodies(&self) -> Vec<String> {
        self.network.settle();
        let rows = rows(&self.env.read(Thread).unwrap());
        let bodies = rows.iter().flat_map(|row| self.env.read(row).unwrap().body);
        bodies.map(String::from).collect()
    }

    /// Whether any row of the storage has `text` in it.
    pub fn has_stored(&self, text: &str) -> bool {
        self.network.settle();
        let has = |bytes: &[u8]| bytes.windows(text.len()).any(|w| w == text.as_bytes());
        let rows = self.storage.rows();
        rows.iter()
            .any(|(key, row)| has(key.as_bytes()) || has(row))
    }
}

pub fn key_of(call: &Call) -> String {
    call.request().header("Idempotency-Key").unwrap().to_owned()
}

pub fn id_in(call: &Call) -> &Value {
    &call.request().variables()["id"]
}

pub fn liked(likes: i32) -> Value {
    serde_json::json!({"data": {"like": {"id": "p1", "likes": likes}}})
}
