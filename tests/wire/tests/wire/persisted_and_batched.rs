//! What goes over the wire for persisted queries and batches.

use std::time::Duration;

use serde_json::{Value, json};
use tasuki::network::NetworkErrorKind::{Interrupted, Protocol, Status, TooLarge};
use tasuki::network::PersistedQueries;

use crate::http_streams::PARTS;
use crate::support::scripted::{JSON, Server};
use crate::support::{BRIEF, call, data, hex, mutation, query};

/// A window that only a full batch ends.
const ENDLESS: Duration = Duration::MAX;

fn refusal(message: &str) -> Value {
    json!({ "errors": [{ "message": message }] })
}

fn hash_extension() -> Value {
    let digest = ring::digest::digest(&ring::digest::SHA256, query().text().as_bytes());
    let hash = hex(digest.as_ref());
    json!({ "persistedQuery": { "version": 1, "sha256Hash": hash } })
}

#[tokio::test]
async fn an_automatic_query_sends_its_text_only_after_a_miss() {
    let server = Server::start();
    let http = server
        .http()
        .persisted_queries(PersistedQueries::automatic());
    let answer = call(&http, query());
    let peer = server.accept().await;
    assert_eq!(peer.body, json!({ "extensions": hash_extension() }));
    peer.respond(404, JSON, refusal("PersistedQueryNotFound").to_string())
        .await;
    let peer = server.accept().await;
    assert_eq!(
        peer.body,
        json!({ "query": "{ n }", "extensions": hash_extension() })
    );
    peer.answer(data(1)).await;
    assert_eq!(answer.rest().await, [data(1)]);
}

#[tokio::test]
async fn a_mutation_that_ran_is_not_taken_for_a_miss() {
    let server = Server::start();
    let http = server
        .http()
        .persisted_queries(PersistedQueries::automatic());
    let mut response = refusal("PersistedQueryNotFound");
    response["data"] = json!({ "n": null });
    let answer = call(&http, mutation());
    server.accept().await.answer(response.clone()).await;
    assert_eq!(answer.rest().await, [response]);
}

#[tokio::test]
async fn a_server_without_persisted_queries_is_asked_once() {
    let server = Server::start();
    let http = server
        .http()
        .persisted_queries(PersistedQueries::automatic());
    for first in [true, false] {
        let answer = call(&http, query());
        if first {
            server
                .accept()
                .await
                .answer(refusal("PersistedQueryNotSupported"))
                .await;
        }
        let peer = server.accept().await;
        assert_eq!(peer.body, json!({ "query": "{ n }" }));
        peer.answer(data(1)).await;
        assert_eq!(answer.rest().await, [data(1)]);
    }
}

#[tokio::test]
async fn a_fixed_list_never_gets_the_text() {
    let server = Server::start();
    let answer = call(
        &server.http().persisted_queries(PersistedQueries::by_hash()),
        query(),
    );
    let peer = server.accept().await;
    assert_eq!(peer.body, json!({ "extensions": hash_extension() }));
    peer.answer(refusal("PersistedQueryNotFound")).await;
    assert_eq!(answer.rest().await, [refusal("PersistedQueryNotFound")]);
}

#[tokio::test]
async fn only_short_persisted_queries_use_get() {
    let server = Server::start();
    let ids = PersistedQueries::by_id("doc_id", |request| Some(format!("{}&1", request.name()?)));
    let http = server.http().persisted_queries(ids.use_get(true));
    let long = "a".repeat(3000);
    let cases = [
        (
            query().with_name("Q"),
            "GET /graphql?doc_id=Q%261&operationName=Q ",
            Value::Null,
        ),
        (
            mutation().with_name("M"),
            "POST",
            json!({ "doc_id": "M&1", "operationName": "M" }),
        ),
        (query(), "POST", json!({ "query": "{ n }" })),
        (
            query().with_name(&*long),
            "POST",
            json!({ "doc_id": format!("{long}&1"), "operationName": long }),
        ),
    ];
    for (request, line, body) in cases {
        let _answer = call(&http, request);
        let peer = server.accept().await;
        assert!(peer.head.starts_with(line), "{}", peer.head);
        assert_eq!(peer.body, body);
    }
}

#[tokio::test]
async fn a_get_has_only_headers_that_need_no_preflight() {
    let server = Server::start();
    let http = (server.http()).persisted_queries(PersistedQueries::by_hash().use_get(true));
    for request in [query(), query().with_incremental(true)] {
        let _answer = call(&http, request);
        let peer = server.accept().await;
        let names = (peer.head.lines()).filter_map(|line| Some(line.split_once(": ")?.0));
        let set_by_browsers = ["accept-encoding", "host", "user-agent"];
        let ours = Vec::from_iter(names.filter(|name| !set_by_browsers.contains(name)));
        assert_eq!(ours, ["accept"]);
        assert!(peer.header("accept").unwrap().len() <= 128);
    }
}

#[tokio::test]
async fn a_preflight_header_is_sent_once_the_server_asks_for_it() {
    let cases = [
        (
            "apollo-require-preflight",
            "blocked as a potential Cross-Site Request Forgery (CSRF)",
        ),
        (
            "graphql-preflight",
            "Get requests must include a GraphQL preflight header.",
        ),
    ];
    for (header, words) in cases {
        let server = Server::start();
        let http = (server.http()).persisted_queries(PersistedQueries::by_hash().use_get(true));
        let answer = call(&http, query());
        // A server that is not content with the header is not asked a third time.
        for expected in [None, Some("1")] {
            let peer = server.accept().await;
            assert_eq!(peer.header(header), expected);
            peer.respond(400, JSON, refusal(words).to_string()).await;
        }
        assert_eq!(answer.rest().await, [refusal(words)]);

        let _next = call(&http, query());
        assert_eq!(server.accept().await.header(header), Some("1"));
    }
}

#[tokio::test]
async fn absinthe_wraps_each_answer_of_a_batch() {
    let server = Server::start();
    let http = server.http().batch(ENDLESS, 2);
    let [a, b] = [query(), query()].map(|request| call(&http, request));
    let wrapped = json!([{ "payload": data(1) }, { "id": "b", "payload": refusal("no") }]);
    server.accept().await.answer(wrapped).await;
    assert_eq!(a.rest().await, [data(1)]);
    assert_eq!(b.rest().await, [refusal("no")]);
}

#[tokio::test]
async fn hot_chocolate_streams_a_batch_in_any_order() {
    let server = Server::start();
    let http = server.http().batch(ENDLESS, 2);
    let pair = || [query(), query()].map(|request| call(&http, request));
    let part = |index: usize| json!({ "requestIndex": index, "data": { "n": index } });

    // The quick answer does not wait for the slow one, nor share its fate.
    let [a, b] = pair();
    let peer = PARTS.begin(&server, &part(1)).await;
    assert!(peer.header("accept").unwrap().contains("multipart/mixed"));
    assert_eq!(b.rest().await, [part(1)]);
    drop(peer);
    a.fails(Interrupted, "before completing").await;

    // Before version 14 the parts had no index, and came in order.
    for (sent, expected) in [
        ([part(1), part(0)], [part(0), part(1)]),
        ([refusal("no"), data(1)], [refusal("no"), data(1)]),
    ] {
        let [a, b] = pair();
        PARTS.trickle(&server, &sent).await;
        assert_eq!([a.rest().await, b.rest().await].concat(), expected);
    }

    for sent in [vec![part(1)], vec![part(1), part(1)], vec![part(7)]] {
        let [a, _b] = pair();
        PARTS.trickle(&server, &sent).await;
        a.fails(Protocol, "batch of 2").await;
    }
}

#[tokio::test]
async fn queries_with_the_same_headers_share_a_request() {
    let server = Server::start();
    let http = server.http().batch(ENDLESS, 2);
    let named =
        |user: &str, name: &str| call(&http, query().with_header("user", user).with_name(name));
    let calls = [
        named("a", "1"),
        named("b", "2"),
        named("a", "3"),
        named("b", "4"),
    ];
    for _ in 0..2 {
        let peer = server.accept().await;
        let user = peer.header("user").unwrap();
        let names = peer
            .body
            .as_array()
            .unwrap()
            .iter()
            .map(|body| &body["operationName"]);
        let echo = names
            .map(|name| data(format!("{user}{}", name.as_str().unwrap())))
            .collect();
        peer.answer(echo).await;
    }
    for (answer, expected) in calls.into_iter().zip(["a1", "b2", "a3", "b4"]) {
        assert_eq!(answer.rest().await, [data(expected)]);
    }
}

#[tokio::test]
async fn what_cannot_join_or_has_no_company_goes_alone() {
    let server = Server::start();
    let cases = [
        (ENDLESS, mutation()),
        (ENDLESS, query().with_incremental(true)),
        (BRIEF, query()),
    ];
    for (window, request) in cases {
        let answer = call(&server.http().batch(window, 9), request);
        let peer = server.accept().await;
        assert!(peer.body.is_object());
        peer.answer(data(1)).await;
        assert_eq!(answer.rest().await, [data(1)]);
    }
}

#[tokio::test]
async fn a_batch_fails_as_a_whole_but_is_limited_by_member() {
    let server = Server::start();
    let http = server.http().batch(ENDLESS, 2);
    let pair = || [100, 1000].map(|limit| call(&http, query().with_max_response_bytes(limit)));

    let [a, b] = pair();
    server.accept().await.respond(503, JSON, "").await;
    assert_eq!(a.fails(Status, "503").await, b.fails(Status, "503").await);

    let [a, _b] = pair();
    server.accept().await.answer(json!([data(1)])).await;
    a.fails(Protocol, "batch of 2").await;

    let [a, _b] = pair();
    server
        .accept()
        .await
        .answer(json!({ "error": "one at a time" }))
        .await;
    a.fails(Protocol, "responses: one at a time").await;

    let [_a, b] = pair();
    server
        .accept()
        .await
        .answer(refusal("no batches here"))
        .await;
    assert_eq!(b.rest().await, [refusal("no batches here")]);

    let [a, b] = pair();
    let large = data("a".repeat(500));
    server.accept().await.answer(json!([large, large])).await;
    a.fails(TooLarge, "100 bytes").await;
    assert_eq!(b.rest().await, [large]);
}

#[tokio::test]
async fn a_batch_is_cancelled_when_its_last_member_is() {
    let server = Server::start();
    let http = server.http().batch(ENDLESS, 2);
    let [a, b] = [query(), query()].map(|request| call(&http, request));
    let peer = server.accept().await;
    drop(a);
    peer.answer(json!([data(1), data(2)])).await;
    assert_eq!(b.rest().await, [data(2)]);

    let both = [query(), query()].map(|request| call(&http, request));
    let peer = server.accept().await;
    drop(both);
    peer.assert_hung_up().await;
}
