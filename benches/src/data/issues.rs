//! Issues: one large query and its response.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;
use tasuki::{Documents, Operation, Schema};

use super::{SCHEMA, join, stand_in};

/// A query and its response as text, which is how the peers get them too.
#[derive(Debug, Serialize, Deserialize)]
pub struct Input {
    /// SDL or introspection JSON.
    pub schema: String,
    /// Documents that hold the query.
    pub query: String,
    /// The query's name, if there are several.
    pub operation: Option<String>,
    /// Its variables.
    pub variables: Value,
    /// The minified response.
    pub body: String,
}

impl Input {
    /// A seeded imitation of GitHub's response, `scale` times as large.
    pub fn stand_in(scale: usize) -> Self {
        let query = include_str!("../../documents/issues.graphql");
        Self::new(SCHEMA.into(), query.into(), stand_in::body(scale))
    }

    /// GitHub's response, from a folder.
    pub fn github(folder: &Path) -> Result<Self> {
        Self::read(
            &folder.join("schema.graphql"),
            &folder.join("most-commented.graphql"),
            &folder.join("most-commented.json"),
        )
    }

    /// Any query. The response may be a whole one or bare data.
    pub fn read(schema: &Path, query: &Path, response: &Path) -> Result<Self> {
        let body = to_body(&read_text(response)?);
        let body = body.with_context(|| format!("{} is not a response", response.display()))?;
        Ok(Self::new(read_text(schema)?, read_text(query)?, body))
    }

    fn new(schema: String, query: String, body: String) -> Self {
        Self {
            schema,
            query,
            operation: None,
            variables: Value::Object(Default::default()),
            body,
        }
    }
}

fn read_text(path: &Path) -> Result<String> {
    let text = fs::read_to_string(path);
    let text = text.with_context(|| format!("cannot read {}", path.display()))?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

/// Minifies a response without reordering its keys, as a round trip through a `Value` would.
fn to_body(text: &str) -> Result<String> {
    let keys: serde_json::Map<String, Value> = serde_json::from_str(text)?;
    let is_envelope = |key: &String| matches!(key.as_str(), "data" | "errors" | "extensions");
    let (mut in_string, mut escaped) = (false, false);
    let mut minified = text.to_owned();
    minified.retain(|c| {
        in_string ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        in_string || !c.is_ascii_whitespace()
    });
    Ok(match keys.keys().all(is_envelope) {
        true => minified,
        false => format!(r#"{{"data":{minified}}}"#),
    })
}

/// An [`Input`], compiled.
#[derive(Debug)]
pub struct Issues {
    /// What it was made from.
    pub input: Input,
    /// The query with its fragments unmasked, so that a read is a read of everything.
    pub(crate) query: Operation,
    /// How many records the response makes.
    pub records: usize,
    /// The response's `data`.
    pub(crate) data: Value,
    schema: Schema,
}

impl Issues {
    /// Fails if the schema, the query and the response do not fit together.
    pub fn new(input: Input) -> Result<Self> {
        let schema = Schema::parse(&input.schema)?;
        let documents = Documents::parse(&schema, &input.query)?;
        let query = documents.operation(input.operation.as_deref(), &input.variables)?;
        let is_query = query.kind() == tasuki::network::OperationKind::Query;
        ensure!(is_query, "the operation must be a query");
        Ok(Self {
            records: query.normalize(&input.body)?.len(),
            data: serde_json::from_str::<Value>(&input.body)?["data"].take(),
            query: query.unmasked(),
            input,
            schema,
        })
    }

    /// The response as an application gets it, whose query asks each object that has an id for it.
    pub(crate) fn body_with_ids(&self) -> Result<String> {
        // As text, so that the keys stay in the server's order.
        let mut text = self.input.body.as_str();
        for key in ["data", "organization", "repositories", "nodes"] {
            let fields: HashMap<String, &RawValue> = serde_json::from_str(text)?;
            let field = fields.get(key).copied();
            text = field
                .with_context(|| format!("the response has no `{key}`"))?
                .get();
        }
        let repositories: Vec<&RawValue> = serde_json::from_str(text)?;
        let nodes = join(0..repositories.len(), |n| {
            let object = repositories[n].get();
            format!(r#"{},"id":"repo{n}"}}"#, &object[..object.len() - 1])
        });
        Ok(format!(
            r#"{{"data":{{"organization":{{"__typename":"Organization","repositories":{{"__typename":"RepositoryConnection","nodes":[{nodes}]}},"id":"org"}}}}}}"#
        ))
    }

    pub(crate) fn repositories(&self) -> Result<&Vec<Value>> {
        let nodes = self.data["organization"]["repositories"]["nodes"].as_array();
        nodes.context("the response has no repositories")
    }

    /// Those of all issues, in order.
    pub(crate) fn titles(&self) -> Result<Vec<&str>> {
        let lists = self
            .repositories()?
            .iter()
            .map(|node| &node["issues"]["nodes"]);
        let issues = lists.filter_map(Value::as_array).flatten();
        Ok(issues.filter_map(|issue| issue["title"].as_str()).collect())
    }

    /// The id of the first issue.
    pub(crate) fn first_id(&self) -> Result<&str> {
        let id = (self.data).pointer("/organization/repositories/nodes/0/issues/nodes/0/id");
        id.and_then(Value::as_str)
            .context("the response has no issue to patch")
    }

    /// The query for the first issue's title.
    pub(crate) fn patch(&self) -> Result<Operation> {
        let text = include_str!("../../documents/patch.graphql");
        let variables = serde_json::json!({"id": self.first_id()?});
        Ok(Documents::parse(&self.schema, text)?.operation(None, variables)?)
    }

    /// A response to [`patch`](Self::patch) with the title `title {run}`.
    pub(crate) fn patched(&self, run: usize) -> Result<String> {
        let id = Value::from(self.first_id()?);
        Ok(format!(
            r#"{{"data":{{"node":{{"__typename":"Issue","id":{id},"title":"title {run}"}}}}}}"#
        ))
    }
}
