//! Tokens stay out of `Debug` output, logs and errors.

use std::io::Write;
use std::net::SocketAddr;
use std::sync::Mutex;

use serde_json::json;
use tasuki::network::NetworkErrorKind::{Closed, Config, Connect, Status};
use tasuki::network::{Http, NetworkExt, Request, Response, WebSocket};

use crate::support::scripted::{JSON, Server, closed_port};
use crate::support::{call, data, eager_retry, query};

fn url(address: SocketAddr) -> String {
    format!("http://SECRET1:SECRET2@{address}/SECRET3-0123456789abcdef/graphql?key=SECRET4#SECRET5")
}

fn transports(address: SocketAddr) -> (Http, WebSocket) {
    let http = Http::new(url(address)).unwrap();
    let websocket = WebSocket::new(url(address)).unwrap();
    let websocket = websocket.init_payload(async || Ok(json!({ "auth": ["Bearer SECRET7"] })));
    (
        http.header("x-key", "SECRET6"),
        websocket.header("x-key", "SECRET6"),
    )
}

fn request() -> Request {
    query()
        .with_name("LogIn")
        .with_header("x-session", "Bearer SECRET7")
        .with_extension("token", "SECRET8")
        .with_variables(
            json!({ "password": "SECRET9" })
                .as_object()
                .unwrap()
                .clone(),
        )
}

#[track_caller]
fn assert_clean(value: impl std::fmt::Debug) {
    let text = format!("{value:?}");
    assert!(!text.to_uppercase().contains("SECRET"), "{text}");
}

#[tokio::test]
async fn debug_output_and_errors_of_our_own() {
    let (_held, address) = closed_port();
    let (http, websocket) = transports(address);
    assert_clean((&http, &websocket, request(), Response::from(data("SECRET"))));
    assert_clean(Http::new(url(address).replace("http", "ftp")));
    assert_clean(Http::new("SECRET1:SECRET2@localhost"));
    assert_clean(call(&http, request()).fails(Connect, "/***/graphql").await);
    assert_clean(call(&websocket, request()).fails(Connect, "refused").await);
    for (name, value) in [("Authorization: SECRET", ""), ("authorization", "SECRET\n")] {
        let answer = call(&http, query().with_header(name, value));
        assert_clean(answer.fails(Config, "header").await);
    }
}

#[tokio::test]
async fn what_a_server_repeats() {
    let server = Server::start();
    let (http, websocket) = transports(server.address);
    let echo = "bad SECRET2 SECRET3-0123456789abcdef (SECRET4) SECRET6 SECRET7.";
    let scrubbed = "bad *** *** (***) *** ***.";

    let answer = call(&http, request());
    let peer = server.accept().await;
    assert_eq!(
        peer.header("authorization"),
        Some("Basic U0VDUkVUMTpTRUNSRVQy")
    );
    peer.respond(401, JSON, json!({ "message": echo }).to_string())
        .await;
    answer.fails(Status, scrubbed).await;

    let answer = call(&http, request());
    server
        .accept()
        .await
        .respond(302, "location: /login?next=SECRET0", "")
        .await;
    assert_clean(answer.fails(Status, "/login").await);

    let answer = call(&websocket, request());
    server.accept_socket().await.close(4401, echo).await;
    answer.fails(Closed, scrubbed).await;
}

static LOG: Mutex<Vec<u8>> = Mutex::new(Vec::new());

struct LogWriter;

impl Write for LogWriter {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        LOG.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// Listens at the finest level to `tracing` and `log` alike, so dependencies are covered too.
#[tokio::test]
async fn logs() {
    let subscriber = tracing_subscriber::fmt().with_max_level(tracing::Level::TRACE);
    subscriber.with_writer(|| LogWriter).init();
    let server = Server::start();
    let (http, websocket) = transports(server.address);

    let answer = call(&http.with_logging().with_retry(eager_retry()), request());
    server.accept().await.respond(503, JSON, "").await;
    server.accept().await.answer(data("SECRET")).await;
    answer.rest().await;

    let mut answer = call(&websocket.retry(eager_retry()).with_logging(), request());
    server.accept_socket().await.close(4403, "SECRET7").await;
    let mut socket = server.accept_socket().await;
    let id = socket.subscribed().await;
    socket.next(&id, data("SECRET")).await;
    answer.next().await;

    let log = String::from_utf8(LOG.lock().unwrap().clone()).unwrap();
    for words in [
        "LogIn",
        "request failed",
        "retrying",
        "response received",
        "reconnecting",
    ] {
        assert!(log.contains(words), "{words} is not in {log}");
    }
    assert_eq!(log.lines().find(|line| line.contains("SECRET")), None);
}
