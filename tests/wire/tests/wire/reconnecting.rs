//! An environment hears of each reconnection, and fetches what it missed.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use futures_util::{StreamExt, stream};
use serde_json::json;
use tasuki::Environment;
use tasuki::network::{self, Network, NetworkExt};
use tokio::sync::mpsc;

use crate::support::app::{operation, renamed, user};
use crate::support::scripted::{EVENTS, JSON, Server};
use crate::support::{BRIEF, eager_retry, soon};

/// An environment, and a message for each reconnection that it hears of.
fn listening(network: impl Network) -> (Environment, mpsc::UnboundedReceiver<()>) {
    let (sender, heard) = mpsc::unbounded_channel();
    let builder = Environment::builder().network(network);
    let env = builder
        .on_reconnect(move |_| sender.send(()).unwrap())
        .build();
    (env, heard)
}

async fn assert_quiet(heard: &mut mpsc::UnboundedReceiver<()>) {
    assert!(tokio::time::timeout(BRIEF, heard.recv()).await.is_err());
}

#[tokio::test]
async fn a_socket_is_heard_of_once_for_all_its_subscriptions() {
    let server = Server::start();
    let websocket = server.websocket();
    let (env, mut heard) = listening(websocket.clone().with_logging());
    let _guards = ["a", "b"].map(|name| env.listen(renamed(&[name])).spawn(drop));
    let accept = async || {
        let mut socket = server.accept_socket().await;
        socket.subscribed().await;
        socket.subscribed().await;
        socket
    };
    let first = accept().await;
    assert_quiet(&mut heard).await;

    drop(first);
    let _second = accept().await;
    soon(heard.recv()).await;
    assert_quiet(&mut heard).await;

    websocket.reconnect();
    let _third = accept().await;
    soon(heard.recv()).await;
}

#[tokio::test]
async fn a_socket_that_a_layer_makes_again_is_heard_of_before_its_first_event() {
    let server = Server::start();
    let websocket = server.websocket().retry(eager_retry().max_retries(0));
    let (env, mut heard) = listening(websocket.with_retry(eager_retry().resubscribe(true)));
    let _guard = env.listen(renamed(&["a"])).spawn(drop);
    server.accept_socket().await.subscribed().await;
    let _second = server.accept_socket().await;
    soon(heard.recv()).await;
    assert_quiet(&mut heard).await;
}

#[tokio::test]
async fn an_event_stream_is_heard_of_when_it_is_accepted_again() {
    let server = Server::start();
    let (env, mut heard) = listening(server.http().with_retry(eager_retry().resubscribe(true)));
    let mut events = env.listen(renamed(&["a"])).stream();
    let serve = async {
        server.accept().await.write_head(200, EVENTS).await;
        server.accept().await.respond(503, JSON, "").await;
        let mut peer = server.accept().await;
        assert_quiet(&mut heard).await;

        peer.write_head(200, EVENTS).await;
        soon(heard.recv()).await;
        let event = json!({ "data": { "renamed": user("a") } });
        peer.write(format!("data: {event}\n\n")).await;
        peer
    };
    let (event, _peer) = tokio::join!(soon(events.next()), serve);
    event.unwrap().unwrap();
    assert_quiet(&mut heard).await;
}

#[tokio::test]
async fn a_network_of_your_own_reports_for_itself() {
    let queries = AtomicU32::new(0);
    let answers = network::from_fn(move |_| {
        let name = queries.fetch_add(1, SeqCst).to_string();
        async move { Ok(json!({ "data": { "me": user(&name) } }).into()) }
    });
    let network = answers.with_subscriptions(network::from_stream_fn(|request| {
        request.report_reconnect();
        stream::pending()
    }));
    let builder = Environment::builder().network(network);
    let env = builder.refresh_on_reconnect(true).build();
    let me = env.watch(operation("Me").unmasked());
    assert_eq!(
        soon(me.ready()).await.unwrap()["me"]["name"].as_str(),
        Some("0")
    );
    let _guard = env.listen(renamed(&["a"])).spawn(drop);
    shows(&me, "1").await;
}

#[tokio::test]
async fn a_watch_that_failed_during_the_gap_tries_again() {
    let server = Server::start();
    let network = server
        .http()
        .with_subscriptions(network::from_stream_fn(|request| {
            request.report_reconnect();
            stream::pending()
        }));
    let env = Environment::builder()
        .network(network)
        .refresh_on_reconnect(true)
        .build();
    let me = env.watch(operation("Me").unmasked());
    drop(server.accept().await);
    soon(me.ready()).await.unwrap_err();

    let _guard = env.listen(renamed(&["a"])).spawn(drop);
    let answer = json!({ "data": { "me": user("back") } });
    server.accept().await.answer(answer).await;
    shows(&me, "back").await;
}

async fn shows(me: &tasuki::Watch, name: &str) {
    let is_shown = |data: &tasuki::Snapshot| data["me"]["name"].as_str() == Some(name);
    crate::support::app::until(me, |state| state.data().is_some_and(is_shown)).await;
}

#[cfg(feature = "node-servers")]
#[tokio::test]
async fn a_change_that_was_missed_shows_after_a_real_server_is_back() {
    use std::sync::Arc;

    use tasuki::network::WebSocket;

    use crate::support::app::{App, rename};
    use crate::support::node::NodeServer;

    let (yoga, mercurius) = (NodeServer::start("yoga"), NodeServer::start("mercurius"));
    let events = |path| yoga.http(path).with_retry(eager_retry().resubscribe(true));
    let socket = |socket: WebSocket| Arc::new(socket.retry(eager_retry())) as Arc<dyn Network>;
    let legacy = WebSocket::legacy(yoga.url("/legacy")).unwrap();
    let ways = [
        ("Yoga", &yoga, events("/graphql")),
        ("graphql-sse", &yoga, events("/sse")),
        ("graphql-ws", &yoga, socket(yoga.websocket())),
        ("subscriptions-transport-ws", &yoga, socket(legacy)),
        ("Mercurius", &mercurius, socket(mercurius.websocket())),
    ];
    for (name, server, subscriptions) in ways {
        let http = server.http("/graphql").with_retry(eager_retry());
        let builder = Environment::builder().network(http.with_subscriptions(subscriptions));
        let env = builder.refresh_on_reconnect(true).build();
        let me = env.watch(operation("Me").unmasked());
        soon(me.ready()).await.unwrap();
        let mut events = env.listen(operation("Present")).stream();
        soon(events.next()).await.unwrap().unwrap();

        let someone_else = App::new(server.http("/graphql"));
        soon(someone_else.env.mutate(rename(name))).await.unwrap();
        server.cut_connections();
        soon(events.next()).await.unwrap().unwrap();
        shows(&me, name).await;
    }
}
