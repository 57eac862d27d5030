//! Running each mutation once, however often a queue sends it.

use std::collections::HashMap;
use std::sync::Arc;

use async_graphql_axum::GraphQLRequest;
use axum::http::HeaderMap;
use axum::http::header::CONTENT_TYPE;
use axum::routing::{MethodRouter, post};
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use parking_lot::Mutex;

use super::api::Api;

/// The GraphQL endpoint. A request with an `Idempotency-Key` that it has seen gets the first answer
/// again. A real server would keep those with its data, and let them expire.
pub fn endpoint(api: Api) -> MethodRouter {
    let answers = Arc::new(Mutex::new(HashMap::<_, Shared<BoxFuture<_>>>::new()));
    post(move |headers: HeaderMap, request: GraphQLRequest| {
        let run = async move {
            let response = api.execute(request.into_inner()).await;
            serde_json::to_string(&response).unwrap_or_default()
        };
        let mut answer = run.boxed().shared();
        if let Some(key) = headers.get("idempotency-key") {
            answer = answers.lock().entry(key.clone()).or_insert(answer).clone();
        }
        answer.map(|json| ([(CONTENT_TYPE, "application/json")], json))
    })
}
