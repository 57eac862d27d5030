//! A server that honours `Idempotency-Key`, and notes what it applies.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard};

use axum::http::{HeaderMap, StatusCode};
use axum::routing::post;
use serde_json::{Value, json};

use crate::project::Project;

const SCHEMA: &str = "
type Query { pages: [Page!]! }
type Mutation { append(line: String!): Appended }
type Appended { pages: [Page!]! }
type Page { id: ID! version: Int! }
";
pub const PAGES: usize = 20;

#[derive(Default)]
pub struct Book {
    /// What has been appended, in order.
    pub lines: Vec<String>,
    /// The line of each mutation that has arrived, repeats included.
    pub arrivals: Vec<String>,
    pub queries: usize,
    /// If set, the answer to every request.
    pub status: Option<StatusCode>,
    answers: HashMap<String, Value>,
}

impl Book {
    /// Each answer gives all pages one new version, so half a commit would show.
    fn pages(&self) -> Value {
        let version = self.lines.len() + self.queries;
        let page = |n| json!({"id": format!("page-{n}"), "version": version});
        json!({"pages": Value::from_iter((0..PAGES).map(page))})
    }

    fn answer(&mut self, key: Option<&str>, request: &Value) -> Value {
        let Some(line) = request["variables"]["line"].as_str() else {
            self.queries += 1;
            return json!({"data": self.pages()});
        };
        self.arrivals.push(line.into());
        let key = key.expect("a queued mutation has a key");
        if line == "refused" {
            return json!({"errors": [{"message": "not that"}]});
        }
        if !self.answers.contains_key(key) {
            self.lines.push(line.into());
            let answer = json!({"data": {"append": self.pages()}});
            self.answers.insert(key.into(), answer);
        }
        self.answers[key].clone()
    }
}

pub struct Ledger {
    pub url: String,
    pub project: Project,
    book: Arc<Mutex<Book>>,
}

impl Ledger {
    pub fn start() -> Self {
        let book = Arc::new(Mutex::new(Book::default()));
        let shared = book.clone();
        let handle = move |headers: HeaderMap, body: String| {
            let mut book = shared.lock().unwrap();
            let key = headers.get("idempotency-key").map(|k| k.to_str().unwrap());
            let (status, answer) = match book.status {
                Some(status) => (status, json!({})),
                None => (StatusCode::OK, book.answer(key, &body.parse().unwrap())),
            };
            std::future::ready((
                status,
                [("content-type", "application/json")],
                answer.to_string(),
            ))
        };
        let address = crate::server::serve(axum::Router::new().route("/", post(handle)));
        let project = Project::new();
        project.write("schema.graphql", SCHEMA);
        project.write("read.graphql", "{ pages { version } }");
        let append =
            "mutation Append($line: String!) { append(line: $line) { pages { version } } }";
        project.write("append.graphql", append);
        let url = format!("http://{address}/");
        Self { url, project, book }
    }

    pub fn book(&self) -> MutexGuard<'_, Book> {
        self.book.lock().unwrap()
    }
}

/// The arguments that run the query through `cache.db`.
pub fn read(url: &str, policy: &str) -> String {
    format!("run {url} -s schema.graphql --store cache.db -q read.graphql --policy {policy}")
}

/// Those that queue a mutation there.
pub fn append(url: &str, line: &str) -> String {
    let variables = json!({"line": line});
    format!("run {url} -s schema.graphql --store cache.db -q append.graphql -v {variables}")
}

/// The lines of a list of entries that `tasuki store` has printed.
pub fn lines_of(entries: &Value) -> Vec<&str> {
    let entries = entries.as_array().unwrap().iter();
    Vec::from_iter(entries.map(|entry| entry["variables"]["line"].as_str().unwrap()))
}

/// A URL that refuses connections for as long as the socket is held.
pub fn unreachable() -> (tokio::net::TcpSocket, String) {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let url = format!("http://{}/", socket.local_addr().unwrap());
    (socket, url)
}
