//! The legacy `graphql-ws` subprotocol.

use serde_json::json;
use tasuki::network::NetworkErrorKind::{Protocol, Timeout};
use tasuki::network::{Retry, WebSocket};

use crate::support::app::App;
use crate::support::scripted::Server;
use crate::support::{BRIEF, call, data, graphql, subscription};

#[tokio::test]
async fn on_async_graphql() {
    let address = graphql::listen().await;
    let app = App::new(WebSocket::legacy(format!("ws://{address}/ws")).unwrap());
    app.queries_mutates_and_paginates().await;
    app.subscribes().await;
}

#[tokio::test]
async fn an_operation_is_started_and_stopped() {
    let server = Server::start();
    let mut events = call(&WebSocket::legacy(server.url()).unwrap(), subscription());
    let mut socket = server.accept_socket().await;
    let id = socket.expect("start").await["id"].take();
    (socket.send(json!({ "type": "data", "id": id, "payload": data(1) }))).await;
    assert_eq!(events.next().await, data(1));
    drop(events);
    assert_eq!(socket.expect("stop").await["id"], id);
}

#[tokio::test]
async fn silence_counts_only_from_a_server_that_sends_keep_alives() {
    let server = Server::start();
    let websocket = WebSocket::legacy(server.url()).unwrap().keep_alive(BRIEF);
    let mut events = call(
        &websocket.retry(Retry::new().max_retries(0)),
        subscription(),
    );
    let mut socket = server.accept_socket().await;
    let id = socket.expect("start").await["id"].take();
    tokio::time::sleep(BRIEF * 4).await;
    (socket.send(json!({ "type": "data", "id": id, "payload": data(1) }))).await;
    assert_eq!(events.next().await, data(1));

    socket.send(json!({ "type": "ka" })).await;
    events.fails(Timeout, "keep-alive").await;
    // No ping came before it.
    socket.expect_close(1000).await;
}

#[tokio::test]
async fn a_server_that_has_only_the_newer_subprotocol() {
    let server = Server::start();
    let events = call(&WebSocket::legacy(server.url()).unwrap(), subscription());
    let mut peer = server.accept().await;
    peer.switch_protocols("graphql-transport-ws").await;
    events.fails(Protocol, "subprotocol graphql-ws").await;
}
