//! Requests to the test's own routes, which answer badly in many ways.

use std::time::Duration;

use futures_util::StreamExt;
use serde_json::{Value, json};
use tasuki::network::OperationKind::{Query, Subscription};
use tasuki::network::{
    Credentials, Http, Network, NetworkError, NetworkExt, PersistedQueries, Request, Response,
    Retry,
};
use wasm_bindgen::prelude::{JsError, wasm_bindgen};

const BRIEF: Duration = Duration::from_millis(500);

/// Gives each outcome by name, as JSON. The origin `other` has the same routes as the page's, and
/// `closed` has no server.
#[wasm_bindgen]
pub async fn fetch_cases(other: String, closed: String) -> Result<String, JsError> {
    let echo = Http::new("echo#fragment")?.header("X-Team", "red");
    let foreign_echo = Http::new(format!("{other}/echo"))?;
    let by_get = PersistedQueries::by_id("id", |_| Some("a b&é".into())).use_get(true);
    let floats = [1.0, -0.0, 0.1 + 0.2, 1.5e-6, 1e-7, 1.5e16, 1e21];
    let with_floats = query().with_variables([("x".into(), json!(floats))].into_iter().collect());
    let small = || query().with_max_response_bytes(20);
    let resubscribing = Retry::new()
        .initial_delay(Duration::from_millis(1))
        .resubscribe(true);
    let with_password = other.replace("://", "://ann:hunter2@");

    let outcomes = json!({
        "POST": outcome(&echo, with_floats.with_header("x-team", "blue")).await,
        "GET": outcome(&Http::new("/echo?a=%7E+b")?.persisted_queries(by_get), query()).await["uri"],
        "header of the response": first(&echo, query()).await?.head().and_then(|head| head.header("X-Served")),
        "no cookie": outcome(&echo.clone().credentials(Credentials::Omit), query()).await["cookie"],
        "cookie to another origin": outcome(&foreign_echo, query()).await["cookie"],
        "cookie included": outcome(&foreign_echo.credentials(Credentials::Include), query()).await["cookie"],
        "event of an open stream": outcome(&Http::new("/events")?, subscription()).await,
        "dropped stream": hung_up().await?,
        "silent stream": second(&Http::new("/events")?.idle_timeout(BRIEF)).await,
        "stream that timed out": hung_up().await?,
        "no answer": outcome(&Http::new("/silence")?.timeout(BRIEF), query()).await,
        "request that timed out": hung_up().await?,
        "endless body": outcome(&Http::new("/flood")?, small()).await,
        "body past the limit": hung_up().await?,
        "declared length": outcome(&echo, small()).await,
        "broken stream": second(&Http::new("/broken")?).await,
        "resubscription": second(&Http::new("/broken")?.with_retry(resubscribing)).await,
        "no body": outcome(&Http::new("/nothing")?, query()).await,
        "refusal": outcome(&Http::new("/busy?key=s%33cret")?, query()).await,
        "wait": first(&Http::new("/busy")?, query()).await.err().and_then(|e| e.retry_after()).map(|wait| wait.as_secs()),
        "no server": outcome(&Http::new(closed)?, query()).await,
        "header name": outcome(&echo, query().with_header("a b", "c")).await,
        "header value": outcome(&echo, query().with_header("a", "b\n")).await,
        "header outside ASCII": outcome(&echo, query().with_header("a", "é")).await,
        "password is shown": outcome(&Http::new(with_password)?, query()).await.to_string().contains("hunter2"),
        "no URL": Http::new("http://").err().map(describe),
        "other scheme": Http::new("ftp://127.0.0.1/").err().map(describe),
    });
    Ok(outcomes.to_string())
}

fn query() -> Request {
    Request::new(Query, "{ n }")
}

fn subscription() -> Request {
    Request::new(Subscription, "subscription { n }")
}

/// Waits until the server has seen one more request end early.
async fn hung_up() -> Result<Value, NetworkError> {
    let http = Http::new("/hung-up")?.timeout(Duration::from_secs(10));
    Ok(outcome(&http, query()).await)
}

async fn first(network: &impl Network, request: Request) -> Result<Response, NetworkError> {
    let first = network.execute(request).next().await;
    first.unwrap_or_else(|| Err(NetworkError::other("no response")))
}

async fn outcome(network: &impl Network, request: Request) -> Value {
    first(network, request).await.map_or_else(describe, data)
}

/// What follows the first event of a subscription.
async fn second(network: &impl Network) -> Value {
    let second = network.execute(subscription()).skip(1).next().await;
    second.map_or(Value::Null, |second| second.map_or_else(describe, data))
}

fn data(response: Response) -> Value {
    serde_json::from_slice::<Value>(response.as_bytes()).unwrap_or_default()["data"].take()
}

fn describe(error: NetworkError) -> Value {
    format!("{:?}: {error}", error.kind()).into()
}
