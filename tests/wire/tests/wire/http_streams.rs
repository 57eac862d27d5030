//! Multipart responses and server-sent events.

use serde_json::{Value, json};
use tasuki::network::NetworkErrorKind::{Interrupted, Timeout, TooLarge};
use tasuki::network::{NetworkExt, Request};

use crate::support::scripted::{EVENTS, MULTIPART, Peer, Server};
use crate::support::{BRIEF, call, data, eager_retry, query, subscription};

/// One way to stream responses in an HTTP body.
pub struct Format {
    headers: &'static str,
    request: fn() -> Request,
    opening: &'static str,
    part: fn(&str) -> String,
    heartbeat: &'static str,
    ending: &'static str,
}

pub const PARTS: Format = Format {
    headers: MULTIPART,
    request: || query().with_incremental(true),
    opening: "\r\n---",
    part: |json| format!("\r\ncontent-type: application/json\r\n\r\n{json}\r\n---"),
    heartbeat: "\r\n\r\n{}\r\n---",
    ending: "--\r\n",
};

pub const SSE: Format = Format {
    headers: EVENTS,
    request: subscription,
    opening: ":\n\n",
    part: |json| format!("event: next\r\ndata: {json}\r\n\r\n"),
    heartbeat: ":\n\n",
    ending: "event: complete\ndata:\n\n",
};

impl Format {
    /// Takes a request and answers it with `first`, leaving the stream open.
    pub async fn begin(&self, server: &Server, first: &Value) -> Peer {
        let mut peer = server.accept().await;
        peer.write_head(200, self.headers).await;
        peer.write(self.opening).await;
        peer.write((self.part)(&first.to_string())).await;
        peer
    }

    /// Takes a request and answers it with `responses`, each byte in a chunk of its own.
    pub async fn trickle(&self, server: &Server, responses: &[Value]) {
        let parts = responses
            .iter()
            .map(|json| (self.part)(&json.to_string()) + self.heartbeat);
        let body = [self.opening, &String::from_iter(parts), self.ending].concat();
        let mut peer = server.accept().await;
        let headers = format!("{}\r\ntransfer-encoding: chunked", self.headers);
        peer.write_head(200, &headers).await;
        for byte in body.bytes() {
            peer.write([b'1', b'\r', b'\n', byte, b'\r', b'\n']).await;
            tokio::task::yield_now().await;
        }
    }
}

#[tokio::test]
async fn a_stream_split_at_every_byte() {
    for format in [PARTS, SSE] {
        let server = Server::start();
        let responses = [data("é🎽\r\n---"), data(2)];
        let answer = call(&server.http(), (format.request)());
        format.trickle(&server, &responses).await;
        assert_eq!(answer.rest().await, responses);
    }
}

#[tokio::test]
async fn a_part_arrives_before_the_next_begins_and_dropping_hangs_up() {
    for format in [PARTS, SSE] {
        let server = Server::start();
        let mut answer = call(&server.http(), (format.request)());
        let peer = format.begin(&server, &data(1)).await;
        assert_eq!(answer.next().await, data(1));
        drop(answer);
        peer.assert_hung_up().await;
    }
}

#[tokio::test]
async fn a_stream_that_ends_early_fails_and_is_not_retried() {
    for format in [PARTS, SSE] {
        let server = Server::start();
        let mut answer = call(&server.http().with_retry(eager_retry()), (format.request)());
        drop(format.begin(&server, &data(1)).await);
        assert_eq!(answer.next().await, data(1));
        answer.fails(Interrupted, "before completing").await;
        server.assert_no_connection().await;
    }
}

#[tokio::test]
async fn only_framing_is_missing_after_the_last_part() {
    let server = Server::start();
    let last = json!({ "data": { "n": 1 }, "hasNext": false });
    let answer = call(&server.http(), (PARTS.request)());
    drop(PARTS.begin(&server, &last).await);
    assert_eq!(answer.rest().await, [last]);
}

#[tokio::test]
async fn an_endless_part_is_refused() {
    for (format, start) in [(PARTS, "\r\n\r\n"), (SSE, "data: ")] {
        let server = Server::start();
        let mut answer = call(
            &server.http(),
            (format.request)().with_max_response_bytes(100),
        );
        let mut peer = format.begin(&server, &data(1)).await;
        peer.write(start).await;
        peer.flood("[").await;
        assert_eq!(answer.next().await, data(1));
        answer.fails(TooLarge, "100 bytes").await;
    }
}

#[tokio::test]
async fn a_healthy_stream_outlives_the_timeout_and_the_size_limit() {
    let server = Server::start();
    let http = server.http().timeout(BRIEF * 10);
    let answer = call(&http, subscription().with_max_response_bytes(100));
    let mut peer = SSE.begin(&server, &data(1)).await;
    tokio::time::sleep(BRIEF * 15).await;
    peer.write((SSE.part)(&data(1).to_string()).repeat(999) + SSE.ending)
        .await;
    assert_eq!(answer.rest().await.len(), 1000);
}

#[tokio::test]
async fn a_silent_stream_times_out() {
    let server = Server::start();
    let transports = [
        (PARTS, server.http().timeout(BRIEF * 10)),
        (SSE, server.http().idle_timeout(BRIEF * 10)),
    ];
    for (format, http) in transports {
        let mut answer = call(&http, (format.request)());
        let peer = format.begin(&server, &data(1)).await;
        assert_eq!(answer.next().await, data(1));
        answer.fails(Timeout, "silent").await;
        peer.assert_hung_up().await;
    }
}

#[tokio::test]
async fn a_subscription_waits_for_headers_that_come_with_its_first_event() {
    let server = Server::start();
    let mut events = call(&server.http().timeout(BRIEF * 4), subscription());
    tokio::time::sleep(BRIEF * 6).await;
    let _peer = SSE.begin(&server, &data(1)).await;
    assert_eq!(events.next().await, data(1));

    let impatient = server.http().timeout(BRIEF).idle_timeout(BRIEF);
    call(&impatient, subscription())
        .fails(Timeout, "timed out")
        .await;
}

#[tokio::test]
async fn absinthe_sends_events_as_bare_lines() {
    let server = Server::start();
    let mut events = call(&server.http(), subscription());
    let body = format!("{}\n\n:ping\n\n{}\n\n", data(1), data(2));
    server.accept().await.respond(200, EVENTS, body).await;
    assert_eq!(
        [events.next().await, events.next().await],
        [data(1), data(2)]
    );
}

#[tokio::test]
async fn apollo_router_events_are_unwrapped() {
    let server = Server::start();
    let answer = call(&server.http().multipart_subscriptions(true), subscription());
    let fatal = json!({ "payload": null, "errors": [{ "message": "subgraph is gone" }] });
    let parts = [
        json!({ "payload": data(1) }),
        fatal.clone(),
        json!({ "payload": null }),
    ];
    PARTS.trickle(&server, &parts).await;
    assert_eq!(answer.rest().await, [data(1), fatal]);
}
