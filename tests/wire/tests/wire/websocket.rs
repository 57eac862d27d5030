//! The life of a healthy WebSocket connection.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use futures_util::SinkExt;
use serde_json::json;
use tasuki::network::NetworkError;
use tasuki::network::NetworkErrorKind::Other;
use tokio_websockets::Message;

use crate::support::scripted::Server;
use crate::support::{BRIEF, call, data, mutation, query, subscription};

#[tokio::test]
async fn one_lazy_connection_carries_every_operation_and_closes_when_idle() {
    let server = Server::start();
    let websocket = server.websocket().linger(BRIEF);
    for _ in 0..2 {
        server.assert_no_connection().await;
        let mut events = call(&websocket, subscription());
        let answer = call(&websocket.clone(), mutation());
        let mut socket = server.accept_socket().await;
        let (events_id, answer_id) = (socket.subscribed().await, socket.subscribed().await);
        socket.next(&answer_id, data(1)).await;
        socket.next(&events_id, data(2)).await;
        socket.complete(&answer_id).await;
        assert_eq!(answer.rest().await, [data(1)]);
        assert_eq!(events.next().await, data(2));

        drop(events);
        assert_eq!(socket.expect("complete").await["id"], events_id);
        socket.expect_close(1000).await;
    }
}

#[tokio::test]
async fn dropping_the_transport_closes_a_lingering_connection() {
    let server = Server::start();
    let answer = call(&server.websocket().linger(Duration::MAX), query());
    let mut socket = server.accept_socket().await;
    let id = socket.subscribed().await;
    socket.complete(&id).await;
    assert!(answer.rest().await.is_empty());
    socket.expect_close(1000).await;
}

#[tokio::test]
async fn each_connection_gets_the_headers_and_a_fresh_init_payload() {
    let server = Server::start();
    let issued = AtomicU32::new(0);
    let websocket = server
        .websocket()
        .header("X-Team", "a")
        .init_payload(move || {
            let token = issued.fetch_add(1, SeqCst);
            async move { Ok(json!({ "token": token })) }
        });
    let _events = call(&websocket, subscription());
    for token in 0..2 {
        let peer = server.accept().await;
        assert_eq!(peer.header("x-team"), Some("a"));
        let mut socket = peer.upgrade().await;
        assert_eq!(
            socket.expect("connection_init").await["payload"]["token"],
            token
        );
        // The pong coming next shows that nothing is subscribed before the acknowledgement.
        socket.send(json!({ "type": "ping" })).await;
        socket.expect("pong").await;
        socket.send(json!({ "type": "connection_ack" })).await;
        assert_eq!(
            socket.expect("subscribe").await["payload"]["query"],
            "subscription { n }"
        );
        websocket.reconnect();
        socket.expect_close(1000).await;
    }
}

#[tokio::test]
async fn a_failed_init_payload_fails_the_operation() {
    let server = Server::start();
    let websocket = server
        .websocket()
        .init_payload(async || Err(NetworkError::other("logged out")));
    call(&websocket, query()).fails(Other, "logged out").await;
    server.assert_no_connection().await;
}

#[tokio::test]
async fn an_error_ends_one_operation_and_strays_are_ignored() {
    let server = Server::start();
    let websocket = server.websocket();
    let (refused, mut events) = (call(&websocket, query()), call(&websocket, subscription()));
    let mut socket = server.accept_socket().await;
    let (refused_id, events_id) = (socket.subscribed().await, socket.subscribed().await);
    let errors = json!([{ "message": "no" }]);
    socket
        .send(json!({ "id": refused_id, "type": "error", "payload": errors }))
        .await;
    assert_eq!(refused.rest().await, [json!({ "errors": errors })]);

    socket.next(&refused_id, data(0)).await;
    socket.next(&json!("unknown"), data(0)).await;
    socket.send(json!({ "type": "pong" })).await;
    socket.0.send(Message::ping("frame")).await.unwrap();
    assert!(socket.frame().await.is_pong());
    socket.next(&events_id, data(1)).await;
    assert_eq!(events.next().await, data(1));
}

#[tokio::test]
async fn a_server_that_stops_answering_pings_is_replaced() {
    let server = Server::start();
    let _events = call(&server.websocket().keep_alive(BRIEF * 6), subscription());
    let mut socket = server.accept_socket().await;
    socket.subscribed().await;
    for _ in 0..2 {
        socket.expect("ping").await;
        socket.send(json!({ "type": "pong" })).await;
    }
    socket.expect("ping").await;
    socket.expect_close(1000).await;
    server.accept_socket().await.subscribed().await;
}

#[test]
fn the_transport_outlives_the_runtime_it_started_on() {
    let runtime = || {
        tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap()
    };
    let server_runtime = runtime();
    let server = server_runtime.block_on(async { Server::start() });
    let websocket = server.websocket();
    let client = std::thread::spawn(move || {
        [(), ()].map(|()| runtime().block_on(async { call(&websocket, query()).next().await }))
    });
    let _open = [1, 2].map(|n| {
        server_runtime.block_on(async {
            let mut socket = server.accept_socket().await;
            let id = socket.subscribed().await;
            socket.next(&id, data(n)).await;
            socket
        })
    });
    assert_eq!(client.join().unwrap(), [data(1), data(2)]);
}
