//! The layer that refreshes a token.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use serde_json::{Value, json};
use tasuki::network::NetworkErrorKind::{Other, Status};
use tasuki::network::{Network, NetworkError, NetworkExt, TokenRefresh};
use tokio::sync::Semaphore;

use crate::support::scripted::{JSON, Server};
use crate::support::{call, data, mutation, query};

const GRAPHQL: &str = "content-type: application/graphql-response+json";

/// A network whose token is `expired` until it is refreshed, and the count of refreshes.
pub fn expiring(transport: impl Network) -> (Arc<dyn Network>, Arc<AtomicU32>) {
    let refreshes = Arc::new(AtomicU32::new(0));
    let (read, written) = (refreshes.clone(), refreshes.clone());
    let signed = transport.with_headers(move |_| {
        let token = match read.load(SeqCst) {
            0 => "expired".into(),
            n => format!("token-{n}"),
        };
        async { Ok([("authorization", token)]) }
    });
    let refresh = TokenRefresh::new(move || {
        written.fetch_add(1, SeqCst);
        async { Ok(()) }
    });
    (refresh.wrap(signed), refreshes)
}

fn unauthenticated(data: Value, path: Value) -> Value {
    let error =
        json!({ "message": "no", "path": path, "extensions": { "code": "UNAUTHENTICATED" } });
    json!({ "data": data, "errors": [error] })
}

#[tokio::test]
async fn a_refusal_that_comes_after_the_refresh_does_not_cause_another() {
    let server = Server::start();
    let (network, refreshes) = expiring(server.http());
    let refusals = [
        (401, JSON, json!({ "message": "no" })),
        (401, GRAPHQL, json!({ "errors": [{ "message": "no" }] })),
        (
            200,
            JSON,
            unauthenticated(json!({ "n": null }), json!(["n"])),
        ),
    ];
    let mut sent = Vec::new();
    for refusal in refusals {
        sent.push((call(&network, mutation()), server.accept().await, refusal));
    }
    for (answer, peer, (status, headers, body)) in sent {
        peer.respond(status, headers, body.to_string()).await;
        let again = server.accept().await;
        assert_eq!(again.header("authorization"), Some("token-1"));
        again.answer(data(1)).await;
        assert_eq!(answer.rest().await, [data(1)]);
    }
    assert_eq!(refreshes.load(SeqCst), 1);
}

#[tokio::test]
async fn a_request_is_sent_again_only_once() {
    let server = Server::start();
    let (network, refreshes) = expiring(server.http());
    for expected in [1, 2] {
        let answer = call(&network, query());
        server.accept().await.respond(401, JSON, "first").await;
        server.accept().await.respond(401, JSON, "second").await;
        answer.fails(Status, "second").await;
        assert_eq!(refreshes.load(SeqCst), expected);
    }
}

#[tokio::test]
async fn a_mutation_that_ran_is_not_sent_again() {
    let server = Server::start();
    let (network, refreshes) = expiring(server.http());
    for body in [
        unauthenticated(json!({ "n": 1, "other": null }), json!(["other"])),
        unauthenticated(Value::Null, json!(["n", "owner"])),
    ] {
        let answer = call(&network, mutation());
        let peer = server.accept().await;
        peer.respond(401, GRAPHQL, body.to_string()).await;
        assert_eq!(answer.rest().await, [body]);
    }
    assert_eq!(refreshes.load(SeqCst), 0);
}

#[tokio::test]
async fn a_refresh_that_fails_or_panics_is_tried_anew_by_the_next_request() {
    let server = Server::start();
    let tries = AtomicU32::new(0);
    let refresh = TokenRefresh::new(move || {
        let is_first = tries.fetch_add(1, SeqCst) == 0;
        assert!(!is_first, "on purpose");
        async { Err(NetworkError::other("logged out")) }
    });
    let network = refresh.wrap(server.http());
    for words in ["the token refresh panicked: on purpose", "logged out"] {
        let answer = call(&network, query());
        server.accept().await.respond(401, JSON, "").await;
        answer.fails(Other, words).await;
    }
}

#[tokio::test]
async fn a_refresh_outlives_the_request_that_started_it() {
    let server = Server::start();
    let (started, gate) = (Arc::new(Semaphore::new(0)), Arc::new(Semaphore::new(0)));
    let signals = (started.clone(), gate.clone());
    let refresh = TokenRefresh::new(move || {
        let (started, gate) = signals.clone();
        started.add_permits(1);
        async move { gate.acquire().await.map(drop).map_err(NetworkError::other) }
    });
    let network = (refresh.when(|outcome| outcome.is_err())).wrap(server.http());
    let cancelled = call(&network, query());
    server.accept().await.respond(403, JSON, "").await;
    started.acquire().await.unwrap().forget();
    drop(cancelled);

    let answer = call(&network, query());
    server.accept().await.respond(403, JSON, "").await;
    server.assert_no_connection().await;
    gate.add_permits(1);
    server.accept().await.answer(data(1)).await;
    assert_eq!(answer.rest().await, [data(1)]);
    assert_eq!(started.available_permits(), 0);
}
