//! Each fault, as an application meets it: a clear error or a recovery, with the store intact.

use futures_util::StreamExt;
use serde_json::{Value, json};
use tasuki::network::NetworkErrorKind::{Closed, Connect, Interrupted, Status, Timeout, TooLarge};
use tasuki::network::{Http, Network, NetworkError, NetworkErrorKind, NetworkExt};
use tasuki::{Availability, Environment, Error, ErrorKind, FetchPolicy};

use crate::http_streams::{PARTS, SSE};
use crate::support::app::{App, operation, rename, renamed, until, user};
use crate::support::scripted::{JSON, Peer, Server, closed_port};
use crate::support::{BRIEF, eager_retry, soon};
use crate::websocket_faults::FATAL_CODES;

fn named(field: &str, name: &str) -> Value {
    json!({ "data": { field: user(name) } })
}

/// An app that already shows the name `held`, and takes responses of 1,000 bytes.
fn app_on(network: impl Network) -> App {
    let app = App::on(
        Environment::builder()
            .network(network)
            .max_response_bytes(1000)
            .build(),
    );
    app.env
        .commit(operation("Me"), named("me", "held"))
        .unwrap();
    app.assert_shown(&["held"]);
    app
}

#[track_caller]
fn assert_kind(error: &Error, kind: NetworkErrorKind) {
    assert_eq!(error.kind(), ErrorKind::Network, "{error}");
    let cause = error.cause::<NetworkError>().unwrap();
    assert_eq!(cause.kind(), kind, "{error}");
    assert!(error.to_string().contains(&cause.to_string()));
}

/// Fails a refetch and an optimistic mutation with `fault`.
async fn assert_harmless(app: &App, kind: NetworkErrorKind, fault: impl AsyncFn()) {
    let before = app.env.export().unwrap();
    let refetch = app
        .env
        .fetch_with(operation("Me"), FetchPolicy::NetworkOnly);
    fault().await;
    assert_kind(&soon(refetch).await.unwrap_err(), kind);

    let mutation = app
        .env
        .mutate(rename("new"))
        .optimistic(json!({ "rename": user("guess") }));
    let mutation = mutation.send();
    fault().await;
    assert_kind(&soon(mutation).await.unwrap_err(), kind);
    app.assert_shown(&["guess", "held"]);
    assert_eq!(app.env.export().unwrap(), before);
}

/// The same over HTTP, after which the environment works again.
async fn assert_survived(kind: NetworkErrorKind, fault: impl AsyncFn(Peer)) {
    let server = Server::start();
    let app = app_on(server.http().timeout(BRIEF * 20));
    assert_harmless(&app, kind, async || fault(server.accept().await).await).await;

    let refetch = app
        .env
        .fetch_with(operation("Me"), FetchPolicy::NetworkOnly);
    server.accept().await.answer(named("me", "back")).await;
    soon(refetch).await.unwrap();
    app.assert_shown(&["back"]);
}

#[tokio::test]
async fn a_refused_connection() {
    let (_held, address) = closed_port();
    let app = app_on(Http::new(format!("http://{address}")).unwrap());
    assert_harmless(&app, Connect, async || ()).await;
}

#[tokio::test]
async fn a_timeout() {
    assert_survived(Timeout, Peer::assert_hung_up).await;
}

#[tokio::test]
async fn an_html_502() {
    assert_survived(Status, async |peer| {
        peer.respond(502, "content-type: text/html", "<h1>").await
    })
    .await;
}

#[tokio::test]
async fn a_body_cut_short() {
    assert_survived(Interrupted, async |mut peer| {
        peer.write_head(200, "content-length: 500").await;
        peer.write(named("me", "cut").to_string()).await;
    })
    .await;
}

#[tokio::test]
async fn a_response_past_the_environments_limit() {
    assert_survived(TooLarge, async |peer| {
        peer.answer(named("me", &"a".repeat(1000))).await
    })
    .await;
}

#[tokio::test]
async fn a_429_delays_a_query_and_fails_a_mutation() {
    let server = Server::start();
    let app = app_on(server.http().with_retry(eager_retry()));
    let busy = async || {
        server
            .accept()
            .await
            .respond(429, "retry-after: 1", "")
            .await
    };

    let refetch = app
        .env
        .fetch_with(operation("Me"), FetchPolicy::NetworkOnly);
    busy().await;
    server.accept().await.answer(named("me", "later")).await;
    soon(refetch).await.unwrap();

    let mutation = app.env.mutate(rename("new")).send();
    busy().await;
    assert_kind(&soon(mutation).await.unwrap_err(), Status);
    app.assert_shown(&["later"]);
}

#[tokio::test]
async fn dropping_a_watch_hangs_up() {
    let server = Server::start();
    let app = app_on(server.http());
    let watch = app.env.watch(operation("Posts"));
    let peer = server.accept().await;
    drop(watch);
    peer.assert_hung_up().await;
}

/// The first part of `Redundant`, with its fragment still to come.
fn first_part() -> Value {
    json!({ "data": { "me": { "id": "u1" } }, "hasNext": true })
}

#[tokio::test]
async fn streams_split_at_every_byte() {
    let server = Server::start();
    let app = app_on(server.http());
    let query = app
        .env
        .fetch_with(operation("Redundant"), FetchPolicy::NetworkOnly);
    let last =
        json!({ "incremental": [{ "path": ["me"], "data": { "name": "é" } }], "hasNext": false });
    PARTS.trickle(&server, &[first_part(), last]).await;
    soon(query).await.unwrap();

    let events = tokio::spawn(app.env.listen(renamed(&[])).stream().count());
    SSE.trickle(&server, &[named("renamed", "🎽"), named("renamed", "b")])
        .await;
    assert_eq!(soon(events).await.unwrap(), 2);
    app.assert_shown(&["é", "🎽", "b"]);
}

#[tokio::test]
async fn a_deferred_response_that_ends_early() {
    let server = Server::start();
    let first = json!({ "data": { "me": { "id": "u1", "name": "first", "friends": [] } }, "hasNext": true });
    let endings: [(&str, NetworkErrorKind); 3] = [
        ("", Interrupted),
        // The framing is whole, but no part has said that it is the last.
        ("--\r\n", Interrupted),
        (&"[".repeat(20_000), TooLarge),
    ];
    for (ending, kind) in endings {
        let app = app_on(server.http());
        let watch = app.env.watch(operation("Profile"));
        PARTS.begin(&server, &first).await.write(ending).await;
        let state = until(&watch, |state| !state.is_loading()).await;
        assert_kind(state.error().unwrap(), kind);
        assert_eq!(state.data().unwrap()["me"]["name"].as_str(), Some("first"));
        assert_eq!(
            app.env.check(operation("Profile")),
            Ok(Availability::Missing)
        );
        app.assert_shown(&["first"]);
    }
}

#[tokio::test]
async fn a_malformed_response_writes_nothing() {
    let server = Server::start();
    let app = app_on(server.http());
    let refetch = app
        .env
        .fetch_with(operation("Me"), FetchPolicy::NetworkOnly);
    server
        .accept()
        .await
        .respond(200, JSON, r#"{"data":{"me":{"id":"u1","name":"cut"}"#)
        .await;
    assert_eq!(soon(refetch).await.unwrap_err().kind(), ErrorKind::Response);
    app.assert_shown(&[]);
}

#[tokio::test]
async fn an_event_stream_that_ends_early() {
    let server = Server::start();
    let app = app_on(server.http());
    let events = tokio::spawn(app.env.listen(renamed(&[])).stream().collect::<Vec<_>>());
    drop(SSE.begin(&server, &named("renamed", "a")).await);
    let events = soon(events).await.unwrap();
    assert_eq!(events.len(), 2);
    assert_kind(events[1].as_ref().unwrap_err(), Interrupted);
    app.assert_shown(&["a"]);
}

#[tokio::test]
async fn a_socket_dropped_in_a_subscription_and_a_mutation() {
    let server = Server::start();
    let app = app_on(server.websocket());
    let events = tokio::spawn(
        app.env
            .listen(renamed(&[]))
            .stream()
            .map(Result::unwrap)
            .count(),
    );
    let mut socket = server.accept_socket().await;
    let id = socket.subscribed().await;
    let mutation = app
        .env
        .mutate(rename("new"))
        .optimistic(json!({ "rename": user("guess") }));
    let mutation = mutation.send();
    socket.subscribed().await;
    drop(socket);
    assert_kind(&soon(mutation).await.unwrap_err(), Interrupted);

    let mut socket = server.accept_socket().await;
    assert_eq!(socket.subscribed().await, id);
    socket.next(&id, named("renamed", "after")).await;
    socket.complete(&id).await;
    assert_eq!(soon(events).await.unwrap(), 1);
    app.assert_shown(&["guess", "held", "after"]);
}

#[tokio::test]
async fn each_fatal_close_code() {
    let server = Server::start();
    let app = app_on(server.websocket());
    for code in FATAL_CODES {
        let close = async || {
            let mut socket = server.accept_socket().await;
            socket.subscribed().await;
            socket.close(code, "").await;
        };
        assert_harmless(&app, Closed, close).await;

        let mut events = app.env.listen(renamed(&[])).stream();
        let (event, ()) = tokio::join!(soon(events.next()), close());
        assert_kind(&event.unwrap().unwrap_err(), Closed);
        assert!(events.next().await.is_none());
    }
}
