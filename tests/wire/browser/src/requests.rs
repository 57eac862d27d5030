//! Requests to servers on other origins than the page's. The test judges what comes of them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::future::{join, ready};
use serde_json::{Value, json};
use tasuki::network::OperationKind::{Mutation, Query, Subscription};
use tasuki::network::{
    Http, Network, NetworkError, NetworkExt, PersistedQueries, Request, TokenRefresh, Upload,
    WebSocket,
};
use wasm_bindgen::prelude::{JsError, wasm_bindgen};

/// Gives each outcome by name, as JSON.
#[wasm_bindgen]
pub async fn server_cases(yoga: String, apollo: String) -> Result<String, JsError> {
    let no_preflight = Http::new(format!("{yoga}/no-preflight"))?;
    let legacy = WebSocket::legacy(format!("{yoga}/legacy"))?;
    let socket = WebSocket::new(format!("{yoga}/graphql"))?;
    let (yoga, apollo) = (Http::new(format!("{yoga}/graphql"))?, Http::new(apollo)?);
    let by_get = |how: PersistedQueries| how.use_get(true);
    let automatic =
        |http: &Http| (http.clone()).persisted_queries(by_get(PersistedQueries::automatic()));
    let by_hash = no_preflight.persisted_queries(by_get(PersistedQueries::by_hash()));
    let present = Request::new(Subscription, "subscription { present }");
    let batching = yoga.clone().batch(Duration::from_millis(10), 2);
    let deferring =
        Request::new(Query, "{ me { name ... @defer { bio } } }").with_incremental(true);

    let outcomes = json!({
        "upload to Yoga": first(&yoga, upload()).await,
        "upload to Apollo": first(&apollo, upload()).await,
        "GET from Yoga": first(&automatic(&yoga), me()).await,
        "GET from Apollo": first(&automatic(&apollo), me()).await,
        "GET with no preflight": first(&by_hash, me()).await,
        "incremental GET with no preflight": first(&by_hash, me().with_incremental(true)).await,
        "GET that asks for a preflight": first(&by_hash.header("apollo-require-preflight", "1"), me()).await,
        "token refresh": first(&expiring(apollo), me()).await,
        "batch": join(first(&batching, me()), first(&batching, me())).await,
        "parts": yoga.execute(deferring).take_while(|part| ready(part.is_ok())).count().await,
        "server-sent events": first(&yoga, present.clone()).await,
        "WebSocket": first(&socket, present.clone()).await,
        "legacy WebSocket": first(&legacy, present).await,
    });
    Ok(outcomes.to_string())
}

fn me() -> Request {
    Request::new(Query, "{ me { name } }")
}

fn upload() -> Request {
    let variables = [("files".into(), json!([null]))].into_iter().collect();
    Request::new(
        Mutation,
        "mutation($files: [Upload!]!) { attach(files: $files) }",
    )
    .with_variables(variables)
    .with_upload(
        "files.0",
        Upload::new("Zoë.png", "image/png", vec![0, 13, 10, 255]),
    )
}

fn expiring(http: Http) -> Arc<dyn Network> {
    static IS_FRESH: AtomicBool = AtomicBool::new(false);
    let token = || {
        if IS_FRESH.load(Relaxed) {
            "fresh"
        } else {
            "expired"
        }
    };
    let refresh = TokenRefresh::new(async || {
        IS_FRESH.store(true, Relaxed);
        Ok(())
    });
    refresh.wrap(http.with_headers(move |_| async move { Ok([("authorization", token())]) }))
}

/// The first response, or the kind of error.
async fn first(network: &impl Network, request: Request) -> Value {
    let first = network.execute(request).next().await;
    match first.unwrap_or_else(|| Err(NetworkError::other("no response"))) {
        Ok(response) => serde_json::from_slice(response.as_bytes()).unwrap_or_default(),
        Err(error) => format!("{:?}", error.kind()).into(),
    }
}
