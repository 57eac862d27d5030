//! The app's GraphQL documents, compiled once for each way of writing them.

use std::cell::RefCell;
use std::collections::HashMap;

use tasuki::{Documents, Schema};

/// The choices that an app's author makes in the text of its documents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Dialect {
    pub rows: Rows,
    /// Whether a row's note and a bin's weight are under `@defer`.
    pub defers: bool,
    /// Whether rows are inserted with `@appendNode`, and so with no cursor, or with `@appendEdge`.
    pub inserts_nodes: bool,
}

/// How the paginated fragment selects its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rows {
    Edges,
    StreamedEdges,
    Nodes,
}

const CHANGE_VARIABLES: &str =
    "$allList: [ID!]!, $starredList: [ID!]!, $bothLists: [ID!]!, $whole: Boolean!";

thread_local! {
    static COMPILED: RefCell<HashMap<Dialect, Documents>> = RefCell::default();
}

impl Dialect {
    pub fn documents(self) -> Documents {
        COMPILED.with_borrow_mut(|all| all.entry(self).or_insert_with(|| self.compile()).clone())
    }

    fn compile(self) -> Documents {
        let rows = match self.rows {
            Rows::Edges => "edges { node { id name ...Row } }",
            Rows::StreamedEdges => "edges @stream(initialCount: 1) { node { id name ...Row } }",
            Rows::Nodes => "nodes { id name ...Row }",
        };
        let insertions = [
            self.insertion("first", "prepend", "$allList"),
            self.insertion("last", "append", "$allList"),
            self.insertion("firstStarred", "prepend", "$starredList"),
            self.insertion("lastStarred", "append", "$starredList"),
        ];
        let text = include_str!("documents.graphql")
            .replace("LIST_ROWS", rows)
            .replace("DEFER", if self.defers { "@defer" } else { "" })
            .replace("INSERTIONS", &insertions.join("\n"))
            .replace("CHANGE_VARIABLES", CHANGE_VARIABLES);
        let schema = Schema::parse(include_str!("schema.graphql")).expect("the schema is valid");
        Documents::parse(&schema, &text).unwrap_or_else(|errors| panic!("{errors}"))
    }

    fn insertion(self, field: &str, verb: &str, list: &str) -> String {
        if self.inserts_nodes {
            let directive = format!(r#"@{verb}Node(connections: {list}, edgeTypeName: "RowEdge")"#);
            format!("{field} {{ node {directive} {{ ...NewRow }} }}")
        } else {
            format!("{field} @{verb}Edge(connections: {list}) {{ cursor node {{ ...NewRow }} }}")
        }
    }
}
