//! The records in a storage. Each test is named for its rule in `docs/storage.md`.

mod comparison;
mod eviction;
mod faults;
mod freshness;
mod gaps;
mod lists;
mod loading;
mod max_ages;
mod releases;
mod sharing;
mod writing;

use std::ops::Range;
use std::sync::LazyLock;

use serde_json::{Value, json};
use tasuki::{Documents, ErrorKind, FetchPolicy, Operation, RecordSource, Schema, Watch};
use tasuki_testkit::{MemoryStorage, ScriptedNetwork};
use tasuki_tests::SOCIAL;

use crate::offline::process::Process;
use crate::support::{Log, describe, response};

const THREAD: &str = r#"
    query Thread { me { pinned { ...Comments } } }
    fragment Comments on Post @refetchable(queryName: "More")
    @argumentDefinitions(first: {type: "Int", defaultValue: 2}, after: {type: "String"}, order: {type: "Order"}) {
        comments(first: $first, after: $after, order: $order) @connection(key: "T_comments") { edges { node { body } } }
    }"#;
const LIST: &str = "client:p1:__T_comments_connection";

fn documents(text: &str) -> Documents {
    static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
        let builder = Schema::builder().source("social", SOCIAL);
        let builder = builder.source("extras", include_str!("../views/extras.graphql"));
        let client = "extend type User { draft: String }";
        builder.client_source("client", client).build().unwrap()
    });
    Documents::parse(&SCHEMA, text).unwrap()
}

fn op(text: &str) -> Operation {
    documents(text).operation(None, ()).unwrap()
}

fn name_query() -> Operation {
    static QUERY: LazyLock<Operation> = LazyLock::new(|| op("query Me { me { name } }"));
    QUERY.clone()
}

fn me(fields: Value) -> Value {
    let mut me = json!({"id": "u1"});
    (me.as_object_mut().unwrap()).extend(fields.as_object().unwrap().clone());
    response(json!({ "me": me }))
}

fn ann() -> Value {
    me(json!({"name": "Ann"}))
}

fn thread() -> Operation {
    documents(THREAD).operation("Thread", ()).unwrap()
}

fn comment_edge(n: usize) -> Value {
    let node = json!({"__typename": "Comment", "id": format!("c{n}"), "body": n.to_string()});
    json!({"cursor": format!("at{n}"), "node": node})
}

fn post(rows: Range<usize>) -> Value {
    let info = json!({"endCursor": format!("at{}", rows.end - 1), "hasNextPage": true});
    let comments = json!({"edges": rows.map(comment_edge).collect::<Value>(), "pageInfo": info});
    json!({"__typename": "Post", "id": "p1", "comments": comments})
}

fn first_page(rows: Range<usize>) -> Value {
    me(json!({"pinned": post(rows)}))
}

fn later_page(rows: Range<usize>) -> Value {
    response(json!({"node": post(rows)}))
}

/// The bodies of a list's rows, and whether it is stale.
fn bodies(list: &Watch) -> String {
    let state = list.state();
    let edges = state.data().unwrap()["comments"]["edges"]
        .as_list()
        .unwrap();
    let bodies = edges
        .iter()
        .map(|edge| edge["node"]["body"].as_str().unwrap());
    bodies.chain(state.is_stale().then_some(" stale")).collect()
}

/// A process on `storage` that logs the kinds of its storage's errors.
fn reporting(storage: MemoryStorage) -> (Process, Log<ErrorKind>) {
    let (network, log) = (ScriptedNetwork::new(), Log::default());
    let reported = log.clone();
    let builder = network.environment().storage(storage.clone());
    let env = (builder.on_storage_error(move |error| reported.push(error.kind()))).build();
    network.settle();
    let process = Process {
        network,
        storage,
        env,
    };
    (process, log)
}

impl Process {
    fn commit(&self, operation: &Operation, response: Value) {
        self.env.commit(operation, response).unwrap();
        self.network.settle();
    }

    fn edit(&self, edit: impl FnOnce(&mut tasuki::Transaction<'_>) -> Result<(), tasuki::Error>) {
        self.env.update(edit).unwrap();
        self.network.settle();
    }

    fn next_run(self) -> Self {
        self.restart(|builder| builder)
    }

    /// The data that it has with no network; `None` if some is missing.
    fn offline(&self, query: &Operation) -> Option<Value> {
        let watch = self.env.watch_with(query, FetchPolicy::StoreOnly);
        self.network.settle();
        assert!(!watch.state().is_loading());
        tasuki_testkit::assert_invariants(&self.env);
        watch.state().data().map(|data| data.to_json())
    }

    /// What a new watch shows before any answer.
    fn first_sight(&self, query: &Operation) -> String {
        let watch = self.env.watch(query);
        self.network.settle();
        describe(&watch.state())
    }

    /// The watches of [`THREAD`] and of its list.
    fn open_thread(&self) -> (Watch, Watch) {
        let query = self.env.watch(thread());
        self.network.settle();
        let state = query.state();
        let comments = state.data().unwrap()["me"]["pinned"].fragment("Comments");
        let list = self.env.watch(comments.unwrap());
        self.network.settle();
        (query, list)
    }

    fn stored(&self) -> RecordSource {
        self.network.settle();
        self.network.run(self.env.stored_records()).unwrap()
    }
}
