//! WebSocket connections that go wrong.

use futures_util::SinkExt;
use serde_json::json;
use tasuki::network::NetworkErrorKind::{
    Closed, Connect, Interrupted, Protocol, Status, Timeout, TooLarge,
};
use tasuki::network::WebSocket;
use tokio_websockets::Message;

use crate::support::scripted::{JSON, Server, closed_port};
use crate::support::{BRIEF, call, data, eager_retry, mutation, query, subscription};

pub const FATAL_CODES: [u16; 15] = [
    1002, 1003, 1007, 1008, 1009, 1010, 1011, 4004, 4005, 4400, 4401, 4406, 4409, 4429, 4500,
];

#[tokio::test]
async fn a_dropped_socket_resubscribes_but_never_repeats_a_mutation() {
    let server = Server::start();
    let websocket = server.websocket();
    let requests = [
        mutation(),
        mutation(),
        query().with_incremental(true),
        subscription(),
        query(),
    ];
    let [unanswered, answered, mut partial, mut events, waiting] =
        requests.map(|request| call(&websocket, request));
    let mut socket = server.accept_socket().await;
    let mut ids = Vec::new();
    for _ in 0..5 {
        ids.push(socket.subscribed().await);
    }
    for id in &ids[1..4] {
        socket.next(id, data(1)).await;
    }
    drop(socket);

    unanswered.fails(Interrupted, "dropped the WebSocket").await;
    assert_eq!(answered.rest().await, [data(1)]);
    assert_eq!(partial.next().await, data(1));
    partial.fails(Interrupted, "dropped the WebSocket").await;

    let mut socket = server.accept_socket().await;
    for id in &ids[3..] {
        assert_eq!(socket.subscribed().await, *id);
        socket.next(id, data(2)).await;
        socket.complete(id).await;
    }
    assert_eq!(events.next().await, data(1));
    assert_eq!(events.rest().await, [data(2)]);
    assert_eq!(waiting.rest().await, [data(2)]);
}

#[tokio::test]
async fn each_fatal_close_code_ends_the_operation_and_not_the_transport() {
    let server = Server::start();
    let websocket = server.websocket();
    for code in FATAL_CODES {
        let events = call(&websocket, subscription());
        let mut socket = server.accept_socket().await;
        socket.subscribed().await;
        socket.close(code, "go away").await;
        let error = events.fails(Closed, &format!("code {code}: go away")).await;
        assert_eq!(error.close_code(), Some(code));
        assert!(!error.is_transient());
    }
    server.assert_no_connection().await;
}

#[tokio::test]
async fn other_close_codes_reconnect_as_long_as_events_get_through() {
    let server = Server::start();
    let mut events = call(&server.websocket(), subscription());
    for code in [1000, 1001, 1012, 1013, 1014, 4403, 4408, 4504] {
        let mut socket = server.accept_socket().await;
        let id = socket.subscribed().await;
        socket.next(&id, data(code)).await;
        socket.close(code, "").await;
        assert_eq!(events.next().await, data(code));
    }
}

#[tokio::test]
async fn retries_run_out_even_if_each_connection_is_acknowledged() {
    let server = Server::start();
    let events = call(
        &server.websocket().retry(eager_retry().max_retries(2)),
        subscription(),
    );
    for _ in 0..3 {
        server.accept_socket().await.close(4403, "Forbidden").await;
    }
    events.fails(Interrupted, "4403: Forbidden").await;
    server.assert_no_connection().await;
}

#[tokio::test]
async fn an_unreachable_server_is_reported_unless_told_to_keep_trying() {
    let (held, address) = closed_port();
    let websocket = WebSocket::new(format!("ws://{address}")).unwrap();
    call(&websocket, subscription())
        .fails(Connect, "refused")
        .await;

    let (failed, mut failures) = tokio::sync::mpsc::unbounded_channel();
    let retry = eager_retry()
        .max_retries(u32::MAX)
        .when(move |_, _| failed.send(()).is_ok());
    let _events = call(&websocket.retry(retry), subscription());
    crate::support::soon(failures.recv()).await;
    crate::support::soon(held.listen(1).unwrap().accept())
        .await
        .unwrap();
}

#[tokio::test]
async fn handshakes_that_fail() {
    let server = Server::start();
    let websocket = server.websocket();

    let answer = call(&websocket, query());
    server
        .accept()
        .await
        .respond(401, JSON, r#"{"message":"who?"}"#)
        .await;
    assert_eq!(answer.fails(Status, "who?").await.status(), Some(401));

    let answer = call(&websocket, query());
    server.accept().await.answer(data(1)).await;
    answer.fails(Protocol, "handshake").await;

    let answer = call(&websocket, query());
    server.accept().await.switch_protocols("graphql-ws").await;
    answer.fails(Protocol, "graphql-transport-ws").await;
}

#[tokio::test]
async fn an_acknowledgement_or_an_answer_that_never_comes() {
    let server = Server::start();
    let websocket = server
        .websocket()
        .timeout(BRIEF * 10)
        .retry(eager_retry().max_retries(0));

    let events = call(&websocket, subscription());
    let _silent = server.accept().await.upgrade().await;
    events.fails(Timeout, "500ms").await;

    let answer = call(&websocket, query());
    let mut socket = server.accept_socket().await;
    socket.subscribed().await;
    answer.fails(Timeout, "500ms").await;
    socket.expect("complete").await;
}

#[tokio::test]
async fn a_message_outside_the_protocol_closes_the_connection() {
    let server = Server::start();
    let deep = "[".repeat(100_000);
    for text in [
        "<html>",
        r#"{"type":"next"}"#,
        r#"{"type":"next","id":"1"}"#,
        &deep,
    ] {
        let events = call(&server.websocket(), subscription());
        let mut socket = server.accept_socket().await;
        socket.subscribed().await;
        socket.0.send(Message::text(text.to_owned())).await.unwrap();
        socket.expect_close(4004).await;
        events.fails(Protocol, "not part of").await;
    }
}

#[tokio::test]
async fn a_response_past_its_limit_fails_alone() {
    let server = Server::start();
    let websocket = server.websocket();
    let small = call(&websocket, subscription().with_max_response_bytes(100));
    let mut roomy = call(&websocket, subscription());
    let mut socket = server.accept_socket().await;
    let large = data("a".repeat(200_000));
    let ids = [socket.subscribed().await, socket.subscribed().await];
    for id in &ids {
        socket.next(id, large.clone()).await;
    }
    small.fails(TooLarge, "100 bytes").await;
    assert_eq!(
        socket.expect("complete").await,
        json!({ "id": ids[0], "type": "complete" })
    );
    assert_eq!(roomy.next().await, large);
}

#[tokio::test]
async fn an_endless_message_is_refused() {
    let server = Server::start();
    let events = call(
        &server.websocket(),
        subscription().with_max_response_bytes(100_000),
    );
    let mut socket = server.accept_socket().await;
    socket.subscribed().await;
    let mut peer = socket.into_peer();
    // A text frame that is not final, then continuation frames.
    peer.write(b"\x01\x01[").await;
    peer.flood(b"\x00\x08[[[[[[[[").await;
    events.fails(TooLarge, "100000 bytes").await;
}
