//! The bytes that it takes to go from a list of issues to one of them, with and without pruning.

use std::sync::Arc;

use anyhow::{Context, Result};
use parking_lot::Mutex;
use serde_json::{Value, json};
use tasuki::network::{self, NetworkError, Request};
use tasuki::{Documents, FetchPolicy, FieldValue, Schema};
use tasuki_testkit::Mock;

use crate::probe::expect;

/// The sizes of one request and its answer, as uncompressed JSON.
#[derive(Debug, Clone, Copy)]
pub struct Traffic {
    /// The query's text, which a persisted query does not send.
    pub text: usize,
    /// Its variables.
    pub variables: usize,
    /// The response.
    pub response: usize,
}

/// The traffic of the detail view under the default policy, and under `missing_only`. It fails
/// unless both take one request and show the same.
pub fn compare(schema: &Schema, with_comments: bool) -> Result<[Traffic; 2]> {
    let (whole, expected) = open_detail(schema, FetchPolicy::default(), with_comments)?;
    let (pruned, shown) = open_detail(schema, FetchPolicy::missing_only(), with_comments)?;
    expect("the detail view", shown, expected).map(|()| [whole, pruned])
}

fn open_detail(
    schema: &Schema,
    policy: FetchPolicy,
    with_comments: bool,
) -> Result<(Traffic, Value)> {
    let documents = Documents::parse(schema, include_str!("../documents/detail.graphql"))?;
    let (mock, traffic) = (Mock::new(schema), Arc::new(Mutex::new(Vec::new())));
    let (server, log) = (mock.clone(), traffic.clone());
    let network = network::from_fn(move |request: Request| {
        let response = server.response_to(&request, ()).map(|it| it.to_string());
        log.lock().push(Traffic {
            text: request.text().len(),
            variables: json!(request.variables()).to_string().len(),
            response: response.as_ref().map_or(0, String::len),
        });
        std::future::ready(response.map(Into::into).map_err(NetworkError::other))
    });
    let by_id = |arguments: &Value| Some(FieldValue::link(arguments["id"].as_str()?));
    let env = (mock.environment().network(network).redirect("node", by_id)).build();

    let list = mock.run(env.fetch(documents.operation("List", ())?))?;
    let id = list["repository"]["issues"]["nodes"][0]["id"].as_str();
    let id = id.context("the list is empty")?;
    // The mock would give the issue a repository of its own.
    let own = json!({"node": {"repository": {"id": list["repository"].fragment("Heading").map(|it| it.id().clone())}}});
    let variables = json!({"id": id, "withComments": with_comments});
    let detail = documents.operation("Detail", variables)?.unmasked();
    mock.response(&detail, own)?;

    let shown = mock.run(env.fetch_with(detail, policy))?.to_json();
    let traffic = traffic.lock();
    expect("requests", traffic.len(), 2).map(|()| (traffic[1], shown))
}
