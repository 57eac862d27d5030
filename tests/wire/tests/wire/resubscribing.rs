//! Subscriptions over HTTP that reconnect.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use tasuki::network::NetworkErrorKind::{Interrupted, Status};
use tasuki::network::NetworkExt;

use crate::http_streams::{PARTS, SSE};
use crate::support::scripted::{JSON, Server};
use crate::support::{call, data, eager_retry, query, subscription};

#[tokio::test]
async fn a_subscription_outlasts_more_cuts_than_it_has_retries() {
    let server = Server::start();
    let tries = AtomicU32::new(0);
    let network = (server.http())
        .with_headers(move |_| {
            std::future::ready(Ok([("x-try", tries.fetch_add(1, SeqCst).to_string())]))
        })
        .with_retry(eager_retry().max_retries(1).resubscribe(true));
    let mut events = call(&network, subscription());
    for n in 0..3 {
        let peer = SSE.begin(&server, &data(n)).await;
        assert_eq!(peer.header("x-try"), Some(&*n.to_string()));
        assert_eq!(events.next().await, data(n));
    }
    server.accept().await.respond(503, JSON, "").await;
    events.fails(Status, "503").await;
}

#[tokio::test]
async fn what_completes_is_refused_or_is_a_query_does_not_start_over() {
    let server = Server::start();
    let network = server.http().with_retry(eager_retry().resubscribe(true));

    let events = call(&network, subscription());
    let completed = "event: complete\n\n";
    let mut peer = SSE.begin(&server, &data(1)).await;
    peer.write(completed).await;
    assert_eq!(events.rest().await, [data(1)]);

    let events = call(&network, subscription());
    server.accept().await.respond(403, JSON, "").await;
    events.fails(Status, "403").await;

    let mut parts = call(&network, query().with_incremental(true));
    drop(PARTS.begin(&server, &data(1)).await);
    assert_eq!(parts.next().await, data(1));
    parts.fails(Interrupted, "before completing").await;
    server.assert_no_connection().await;
}

#[tokio::test]
async fn a_server_that_only_sends_errors_and_hangs_up_is_given_up_on() {
    let server = Server::start();
    let network = (server.http()).with_retry(eager_retry().max_retries(1).resubscribe(true));
    let mut events = call(&network, subscription());
    let expired = serde_json::json!({ "errors": [{ "message": "expired" }] });
    for _ in 0..2 {
        drop(SSE.begin(&server, &expired).await);
        assert_eq!(events.next().await, expired);
    }
    events.fails(Interrupted, "before completing").await;
}
