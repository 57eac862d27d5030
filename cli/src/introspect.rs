//! Asking a server for its schema.

use std::fmt::Display;

use futures_util::StreamExt;
use serde::Deserialize;
use serde::de::IgnoredAny;
use tasuki::network::{Network, NetworkError, OperationKind, Request, Response};
use tasuki::{GraphqlError, Schema, SchemaBuilder};
use tasuki_compiler::INTROSPECTION_QUERY;

use crate::input::Kind;
use crate::output::{Failure, Result};

#[derive(Deserialize)]
struct Answer {
    data: Option<Data>,
    errors: Option<Vec<GraphqlError>>,
}

#[derive(Deserialize)]
struct Data {
    #[serde(rename = "__schema")]
    schema: Option<IgnoredAny>,
}

/// Starts a schema from what the server says of itself.
///
/// A server refuses a query that asks for more than it knows, so the fuller ones are tried first.
/// Asking what it knows would be neater, but graphql-java refuses a query with two `__type` fields.
pub fn schema_of(network: &dyn Network) -> Result<SchemaBuilder> {
    let with_deprecated = with_deprecated_inputs(INTROSPECTION_QUERY);
    let fuller = [
        with_one_of(&with_deprecated),
        with_deprecated,
        with_one_of(INTROSPECTION_QUERY),
    ];
    for query in fuller {
        match ask(network, &query) {
            Ok(response) => {
                if let Ok(schema) = read(response) {
                    return Ok(schema);
                }
            }
            Err(error) if matches!(error.status(), Some(400 | 422 | 500)) => {}
            Err(error) => return Err(unanswered(&error)),
        }
    }
    read(ask(network, INTROSPECTION_QUERY).map_err(|error| unanswered(&error))?)
}

fn with_deprecated_inputs(query: &str) -> String {
    query
        .replace("args {", "args(includeDeprecated: true) {")
        .replace("inputFields {", "inputFields(includeDeprecated: true) {")
        .replace(
            "defaultValue",
            "defaultValue isDeprecated deprecationReason",
        )
}

fn with_one_of(query: &str) -> String {
    query.replace("possibleTypes {", "isOneOf possibleTypes {")
}

fn ask(network: &dyn Network, query: &str) -> std::result::Result<Response, NetworkError> {
    let request = Request::new(OperationKind::Query, query)
        .with_name("IntrospectionQuery")
        .with_max_response_bytes(64 << 20);
    let response = futures_executor::block_on(network.execute(request).next());
    response.unwrap_or_else(|| Err(NetworkError::other("it sent no answer")))
}

fn read(response: Response) -> Result<SchemaBuilder> {
    let text = Kind::SCHEMA.read("introspection", response.as_bytes())?;
    let answer: Answer = serde_json::from_str(&text).map_err(failed)?;
    if answer.data.and_then(|data| data.schema).is_none() {
        return Err(match answer.errors.unwrap_or_default().first() {
            Some(error) => failed(error),
            None => failed("its answer has no `__schema`, so introspection may be turned off"),
        });
    }
    Ok(Schema::builder().source("introspection", text))
}

fn unanswered(error: &NetworkError) -> Failure {
    match failed(error) {
        Failure::Input(message) if error.is_transient() => Failure::NoSchemaYet(message),
        other => other,
    }
}

fn failed(reason: impl Display) -> Failure {
    format!("cannot get the server's schema: {reason}").into()
}
