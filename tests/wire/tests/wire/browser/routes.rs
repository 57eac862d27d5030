//! The server for the browser's `fetch`: an echo, streams, and faults.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::body::Body;
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::IntoResponse;
use axum::routing::any;
use futures_util::{StreamExt, stream};
use serde_json::json;
use tokio::sync::Semaphore;

const EVENTS: [(&str, &str); 1] = [("content-type", "text/event-stream")];
const EVENT: &str = "event: next\ndata: {\"data\": \"event\"}\n\n";

/// It is dropped when a client hangs up, and then lets one request to `/hung-up` through.
struct Line(Arc<Semaphore>);

impl Drop for Line {
    fn drop(&mut self) {
        self.0.add_permits(1);
    }
}

/// A body that starts with `pieces` and never ends.
fn endless(pieces: Vec<&'static str>, line: Line) -> Body {
    let pieces = stream::iter(pieces).chain(stream::pending());
    Body::from_stream(pieces.map(move |piece| {
        let _held = &line;
        io::Result::Ok(piece)
    }))
}

pub fn router() -> Router {
    let hang_ups = Arc::new(Semaphore::new(0));
    let line = {
        let hang_ups = hang_ups.clone();
        move || Line(hang_ups.clone())
    };
    let [events, flood, silence] = [(); 3].map(|()| line.clone());
    let events = async move || (EVENTS, endless(vec![EVENT], events()));
    let flood = async move || endless(vec!["[0, 0, 0, 0, "; 500], flood());
    let silence = async move || {
        let _line = silence();
        std::future::pending::<()>().await
    };
    let hung_up = async move || {
        hang_ups.acquire().await.unwrap().forget();
        r#"{"data": "hung up"}"#
    };
    Router::new()
        .route("/echo", any(echo))
        .route("/events", any(events))
        .route("/flood", any(flood))
        .route("/silence", any(silence))
        .route("/hung-up", any(hung_up))
        .route("/broken", any(broken))
        .route("/busy", any(busy))
        .route("/nothing", any(StatusCode::NO_CONTENT))
}

async fn echo(uri: Uri, headers: HeaderMap, body: String) -> impl IntoResponse {
    let header = |name| headers.get(name).map(|value| value.to_str().unwrap());
    let data = json!({
        "uri": uri.to_string(),
        "body": body,
        "team": header("x-team"),
        "type": header("content-type"),
        "cookie": header("cookie"),
    });
    let origin = header("origin").unwrap_or("*").to_owned();
    let constant = [
        ("access-control-allow-credentials", "true"),
        ("access-control-allow-headers", "content-type"),
        ("x-served", "warm"),
    ];
    let body = json!({ "data": data }).to_string();
    ([("access-control-allow-origin", origin)], constant, body)
}

async fn broken() -> impl IntoResponse {
    // A browser drops what it has not yet handed over when the connection breaks.
    let end = stream::once(async {
        tokio::time::sleep(Duration::from_millis(500)).await;
        Err(io::Error::other("broken"))
    });
    (
        EVENTS,
        Body::from_stream(stream::iter([Ok(EVENT)]).chain(end)),
    )
}

async fn busy() -> impl IntoResponse {
    let times = [
        ("date", "Sun, 06 Nov 1994 08:49:37 GMT"),
        ("retry-after", "Sun Nov  6 08:51:37 1994"),
    ];
    let body = r#"{"message": "s3cret is over its quota"}"#;
    (StatusCode::SERVICE_UNAVAILABLE, times, body)
}
