//! Rows, a long list of users, and Feed, a connection. `peers/responses.js` makes the same bytes.

use std::ops::Range;

use anyhow::{Context, Result};
use serde_json::json;
use tasuki::{Documents, Environment, Operation, Ref, Schema};

use super::join;

/// How many rows the workloads have.
pub const ROWS: usize = 10_000;

const DOCUMENTS: &str = include_str!("../../documents/rows.graphql");

/// The operations on Rows and Feed.
#[derive(Debug)]
pub struct Rows {
    /// The query for all rows.
    pub list: Operation,
    pub(crate) rename: Operation,
    pub(crate) documents: Documents,
}

impl Rows {
    /// Compiles them.
    pub fn new() -> Result<Self> {
        Self::of(Documents::parse(&Schema::parse(super::SCHEMA)?, DOCUMENTS)?)
    }

    /// The same, where each row also selects `shout`, which is its name in capitals.
    pub(crate) fn with_computed_field() -> Result<Self> {
        let client = r#"extend type User { shout: String @computed(from: "Shout") }"#;
        let schema = Schema::builder().source("schema", super::SCHEMA);
        let schema = schema.client_source("client", client).build()?;
        let text = DOCUMENTS.replace("on User { name", "on User { shout name");
        let documents = Documents::parse(&schema, &(text + "fragment Shout on User { name }"))?;
        Self::of(documents.compute("Shout", |user, _| {
            Ok(user["name"].as_str().map(str::to_uppercase).into())
        })?)
    }

    fn of(documents: Documents) -> Result<Self> {
        Ok(Self {
            list: documents.operation("Rows", ())?,
            rename: documents.operation("Rename", ())?,
            documents,
        })
    }

    /// A list that is stored beside [`list`](Self::list), under another key.
    pub(crate) fn other_list(&self, limit: usize) -> Result<Operation> {
        Ok(self.documents.operation("Rows", json!({"limit": limit}))?)
    }

    /// A new environment that holds `count` rows, and a reference to each.
    pub(crate) fn filled(&self, count: usize) -> Result<(Environment, Vec<Ref>)> {
        let env = Environment::default();
        env.commit(&self.list, list(count, 0, "u"))?;
        let list = env.read(&self.list)?;
        let friends = list["me"]["friends"].as_list().context("no list")?;
        let rows: Option<_> = friends.iter().map(|user| user.fragment("Row")).collect();
        Ok((env, rows.context("a row has no reference")?))
    }
}

/// The records of a list: a user and an avatar for each row, `me` and the root.
pub fn records(count: usize) -> usize {
    2 * count + 2
}

/// A response with `count` users of one age, whose ids start with `prefix`.
pub fn list(count: usize, age: usize, prefix: &str) -> String {
    let friends = join(0..count, |n| {
        format!(
            r#"{{"name":"User number {n}","age":{age},"avatar":{{"url":"https://example.com/{n}.png"}},"id":"{prefix}{n}"}}"#
        )
    });
    format!(r#"{{"data":{{"me":{{"id":"me","friends":[{friends}]}}}}}}"#)
}

/// A response that gives the user `u5` the name `name {run}`.
pub fn renamed(run: usize) -> String {
    format!(
        r#"{{"data":{{"rename":{{"user":{{"__typename":"User","id":"u5","name":"name {run}"}}}}}}}}"#
    )
}

/// A page of Feed with these comments.
pub fn page(comments: Range<usize>) -> String {
    let last = comments.end.saturating_sub(1);
    let edges = join(comments, |n| {
        format!(
            r#"{{"cursor":"at{n}","node":{{"__typename":"Comment","id":"c{n}","body":"Comment {n}"}}}}"#
        )
    });
    format!(
        r#"{{"data":{{"node":{{"__typename":"Post","id":"p1","comments":{{"edges":[{edges}],"pageInfo":{{"endCursor":"at{last}","hasNextPage":true}}}}}}}}}}"#
    )
}
