//! An app whose tasks all run on the test's thread, and only when it says.

use std::cell::RefCell;
use std::sync::{Arc, Once};

use any_spawner::{CustomExecutor, Executor, PinnedFuture, PinnedLocalFuture};
use futures_executor::{LocalPool, LocalSpawner};
use futures_util::task::LocalSpawnExt;
use hydration_context::SharedContext;
use leptos::prelude::*;
use parking_lot::Mutex;
use serde_json::{Value, json};
use tasuki_leptos::tasuki::{Environment, Str};
use tasuki_leptos::{graphql, provide_environment};
use tasuki_testkit::ScriptedNetwork;

graphql! { fragment Name on User { name } }
graphql! { query Profile($id: ID!) { user(id: $id) { age ...Name } } }

thread_local! {
    static POOL: RefCell<LocalPool> = RefCell::default();
    static SPAWNER: LocalSpawner = POOL.with_borrow(LocalPool::spawner);
}

struct ThisThread;

impl CustomExecutor for ThisThread {
    fn spawn(&self, task: PinnedFuture<()>) {
        self.spawn_local(task);
    }

    fn spawn_local(&self, task: PinnedLocalFuture<()>) {
        SPAWNER.with(|spawner| spawner.spawn_local(task)).unwrap();
    }

    fn poll_local(&self) {
        POOL.with_borrow_mut(LocalPool::run_until_stalled);
    }
}

/// Runs requests and effects until all of them wait.
pub fn settle() {
    Executor::poll_local();
}

pub struct App {
    pub network: ScriptedNetwork,
    pub env: Environment,
    pub root: Owner,
}

impl App {
    pub fn new() -> Self {
        Self::sharing(None)
    }

    pub fn sharing(context: Option<Arc<dyn SharedContext + Send + Sync>>) -> Self {
        static EXECUTOR: Once = Once::new();
        EXECUTOR.call_once(|| Executor::init_custom_executor(ThisThread).unwrap());
        SPAWNER.with(|_| ());
        let network = ScriptedNetwork::new();
        let env = network
            .environment()
            .spawner(Executor::spawn)
            .release_buffer(0)
            .build();
        let root = Owner::new_root(context);
        provide_environment(env.clone());
        Self { network, env, root }
    }

    /// Answers the oldest pending request of that name, and gives its variables.
    #[track_caller]
    pub fn answer(&self, name: &str, data: Value) -> Value {
        self.respond(name, json!({ "data": data }))
    }

    #[track_caller]
    pub fn refuse(&self, name: &str) {
        self.respond(name, json!({"errors": [{"message": "refused"}]}));
    }

    #[track_caller]
    pub fn respond(&self, name: &str, response: Value) -> Value {
        settle();
        let call = self.network.call(name);
        call.respond(response);
        settle();
        call.request().variables().clone().into()
    }

    pub fn requests(&self) -> usize {
        settle();
        self.network.calls().len()
    }

    /// Stores a user, as if it had been fetched.
    pub fn put(&self, id: &str, name: &str, age: i32) {
        self.env
            .commit(Profile::new(id), json!({"data": user(id, name, age)}))
            .unwrap();
        settle();
    }

    #[track_caller]
    pub fn unmount(&self) {
        self.root.cleanup();
        settle();
        let stats = self.env.stats().unwrap();
        assert_eq!((stats.subscribers, stats.retains), (0, 0));
    }
}

impl Drop for App {
    /// Tasks must end while the thread's other locals are still there.
    fn drop(&mut self) {
        self.root.cleanup();
        if !std::thread::panicking() {
            settle();
        }
    }
}

pub fn user(id: &str, name: &str, age: i32) -> Value {
    json!({"user": {"id": id, "name": name, "age": age}})
}

pub fn name_of(user: &Name) -> String {
    user.name.as_ref().map(Str::to_string).unwrap_or_default()
}

pub fn age_of(profile: &profile::Data) -> Option<i32> {
    profile.user.as_ref()?.age
}

/// What a part of a view has drawn.
pub struct Draws<T>(Arc<Mutex<Vec<T>>>);

impl<T: Send + 'static> Draws<T> {
    pub fn of(draw: impl Fn() -> T + Send + Sync + 'static) -> Self {
        let draws = Arc::new(Mutex::new(Vec::new()));
        let log = draws.clone();
        Effect::new_isomorphic(move || log.lock().push(draw()));
        settle();
        Self(draws)
    }

    /// The draws since the last call.
    pub fn take(&self) -> Vec<T> {
        settle();
        std::mem::take(&mut self.0.lock())
    }
}
