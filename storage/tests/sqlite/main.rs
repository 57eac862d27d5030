//! Environments on real SQLite files.

mod faults;
mod format;
mod sharing;

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, Instant};

use futures_executor::block_on;
use serde_json::{Value, json};
use tasuki::{Documents, Environment, FetchPolicy, Operation, Schema, network};
use tasuki_storage::Sqlite;
use tempfile::TempDir;

const SCHEMA: &str = "
    scalar JSON
    type Query { me: User }
    type Mutation { addNote(text: String!): Note star(id: ID!): Note }
    type User { id: ID! name: String age: Int score: Float tags: [String] extra: JSON
        notes(first: Int, after: String): NoteConnection }
    type Note { id: ID! text: String starred: Boolean }
    type NoteConnection { edges: [NoteEdge] pageInfo: PageInfo! }
    type NoteEdge { cursor: String node: Note }
    type PageInfo { endCursor: String hasNextPage: Boolean! }";

fn operation(text: &str, variables: Value) -> Operation {
    static PARSED: LazyLock<Schema> = LazyLock::new(|| Schema::parse(SCHEMA).unwrap());
    let documents = Documents::parse(&PARSED, text).unwrap();
    documents.operation(None, variables).unwrap()
}

fn me() -> Operation {
    operation("{ me { name } }", Value::Null)
}

fn named(name: &str) -> Value {
    json!({"data": {"me": {"id": "u1", "name": name}}})
}

/// One run of an app, whose server says that the user is called `Remote`.
struct App {
    env: Environment,
    errors: Arc<Mutex<Vec<String>>>,
}

impl App {
    fn open(file: &Path) -> Self {
        let errors = Arc::<Mutex<Vec<_>>>::default();
        let reported = errors.clone();
        let env = Environment::builder()
            .network(network::from_fn(async |_| Ok(named("Remote").into())))
            .storage(Sqlite::open(file))
            .on_storage_error(move |error| reported.lock().unwrap().push(error.to_string()))
            .build();
        Self { env, errors }
    }

    fn save(&self, name: &str) -> Result<(), tasuki::Error> {
        self.env.commit(me(), named(name))?;
        block_on(self.env.flush())
    }

    fn name(&self, policy: FetchPolicy) -> Option<String> {
        let data = block_on(self.env.fetch_with(me(), policy)).ok()?;
        data["me"]["name"].as_str().map(String::from)
    }
}

#[track_caller]
fn until(holds: impl Fn() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never came");
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn beside(file: &Path, suffix: &str) -> PathBuf {
    format!("{}{suffix}", file.display()).into()
}

/// Ends once all that the last environment on `file` wrote is in that one file.
fn close(env: Environment, file: &Path) {
    block_on(env.flush()).unwrap();
    drop(env);
    until(|| !beside(file, "-wal").exists());
}

fn new_file() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("app.db");
    (folder, file)
}

/// A closed file in which the user is called `Ann`.
fn anns_file() -> (TempDir, PathBuf) {
    let (folder, file) = new_file();
    let app = App::open(&file);
    app.save("Ann").unwrap();
    close(app.env, &file);
    (folder, file)
}

#[test]
fn data_outlasts_the_environment() {
    let (_folder, file) = anns_file();
    let app = App::open(&file);
    assert_eq!(app.name(FetchPolicy::StoreOrNetwork).unwrap(), "Ann");
    assert!(app.errors.lock().unwrap().is_empty());
}

#[test]
fn reading_makes_no_file() {
    let (folder, file) = new_file();
    let app = App::open(&file);
    assert_eq!(app.name(FetchPolicy::StoreOnly), None);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    assert!(app.errors.lock().unwrap().is_empty());
}
