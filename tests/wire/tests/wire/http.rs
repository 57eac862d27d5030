//! Plain HTTP exchanges and their faults.

use std::io::Write;
use std::time::{Duration, SystemTime};

use futures_util::StreamExt;
use serde_json::json;
use tasuki::network::NetworkErrorKind::{
    Config, Connect, Interrupted, Protocol, Status, Timeout, TooLarge,
};
use tasuki::network::{Http, Network, NetworkExt, WebSocket};

use crate::support::scripted::{JSON, Server, closed_port};
use crate::support::{BRIEF, call, data, eager_retry, query};

const HTML: &str = "content-type: text/html";
const GRAPHQL: &str = "content-type: application/graphql-response+json; charset=utf-8";

#[tokio::test]
async fn a_request_is_graphql_over_http() {
    let server = Server::start();
    let http = server.http().header("X-Team", "a").header("x-user", "old");
    let request = query()
        .with_name("N")
        .with_variables(json!({ "id": 7 }).as_object().unwrap().clone())
        .with_extension("trace", true)
        .with_header("X-User", "new");
    let answer = call(&http, request);
    let peer = server.accept().await;
    assert!(peer.head.starts_with("POST /graphql "));
    let accept = "application/graphql-response+json, application/json;q=0.9";
    assert_eq!(peer.header("accept"), Some(accept));
    assert_eq!(peer.header("content-type"), Some("application/json"));
    assert_eq!(peer.header("x-team"), Some("a"));
    assert_eq!(peer.header("x-user"), Some("new"));
    let (variables, extensions) = (json!({ "id": 7 }), json!({ "trace": true }));
    assert_eq!(
        peer.body,
        json!({ "query": "{ n }", "operationName": "N", "variables": variables, "extensions": extensions })
    );
    peer.respond(200, JSON, format!("\u{feff}{}\n", data(1)))
        .await;
    assert_eq!(answer.rest().await, [data(1)]);
}

#[tokio::test]
async fn bad_settings_are_named() {
    for url in [
        "",
        "/graphql",
        "localhost:4000",
        "ftp://localhost",
        "http://",
    ] {
        assert_eq!(Http::new(url).unwrap_err().kind(), Config, "{url}");
        assert_eq!(WebSocket::new(url).unwrap_err().kind(), Config, "{url}");
    }
    let server = Server::start();
    let http = server.http().header("x-name", "a\r\nx-other: b");
    call(&http, query()).fails(Config, "x-name").await;
    server.assert_no_connection().await;
}

#[tokio::test]
async fn a_refused_connection() {
    let (_held, address) = closed_port();
    let http = Http::new(format!("http://{address}/graphql")).unwrap();
    let error = call(&http, query()).fails(Connect, "refused").await;
    assert!(error.to_string().contains(&address.to_string()));
    assert!(error.is_transient());
}

#[tokio::test]
async fn a_timeout_covers_the_head_and_the_body() {
    let server = Server::start();
    let http = server.http().timeout(BRIEF * 10);
    for sent in ["", "HTTP/1.1 200 OK\r\ncontent-length: 99\r\n\r\n{"] {
        let answer = call(&http, query());
        let mut peer = server.accept().await;
        peer.write(sent).await;
        answer.fails(Timeout, "no answer within 500ms").await;
        peer.assert_hung_up().await;
    }
}

#[tokio::test]
async fn dropping_the_stream_hangs_up() {
    let server = Server::start();
    let answer = call(&server.http(), query());
    let peer = server.accept().await;
    drop(answer);
    peer.assert_hung_up().await;
}

#[tokio::test]
async fn graphql_errors_are_a_response_whatever_the_status() {
    let server = Server::start();
    let errors = json!({ "errors": [{ "message": "no" }] });
    for (status, headers) in [
        (400, JSON),
        (404, JSON),
        (401, GRAPHQL),
        (422, GRAPHQL),
        (500, JSON),
    ] {
        let answer = call(&server.http(), query());
        server
            .accept()
            .await
            .respond(status, headers, errors.to_string())
            .await;
        assert_eq!(answer.rest().await, std::slice::from_ref(&errors));
    }
}

#[tokio::test]
async fn other_error_statuses_are_explained() {
    let server = Server::start();
    let cases = [
        (
            502,
            HTML,
            "<html>Bad Gateway</html>",
            "502 Bad Gateway (text/html)",
        ),
        (
            401,
            JSON,
            r#"{"message":"Bad credentials"}"#,
            "Unauthorized: Bad credentials",
        ),
        (
            429,
            GRAPHQL,
            r#"{"errors":[{"message":"slow\ndown"}]}"#,
            "Requests: slow down",
        ),
        (400, JSON, r#"{"error":"from a proxy"}"#, "400 Bad Request"),
        (406, "x-empty: 1", "", "406 Not Acceptable"),
    ];
    for (status, headers, body, words) in cases {
        let answer = call(&server.http(), query());
        server.accept().await.respond(status, headers, body).await;
        assert_eq!(answer.fails(Status, words).await.status(), Some(status));
    }
}

#[tokio::test]
async fn a_success_that_is_not_json() {
    let server = Server::start();
    for (body, words) in [("<html>Log in</html>", "text/html"), ("", "empty body")] {
        let answer = call(&server.http(), query());
        server.accept().await.respond(200, HTML, body).await;
        answer.fails(Protocol, words).await;
    }
}

#[tokio::test]
async fn retry_after_is_seconds_or_a_date() {
    let server = Server::start();
    let in_an_hour = httpdate::fmt_http_date(SystemTime::now() + Duration::from_secs(3600));
    let cases = [
        ("120", Some(2)),
        (&in_an_hour, Some(60)),
        ("Sun, 06 Nov 1994 08:49:37 GMT", Some(0)),
        ("soon", None),
    ];
    for (value, minutes) in cases {
        let answer = call(&server.http(), query());
        server
            .accept()
            .await
            .respond(429, &format!("retry-after: {value}"), "")
            .await;
        let wait = answer.fails(Status, "429").await.retry_after();
        assert_eq!(wait.map(|wait| wait.as_secs().div_ceil(60)), minutes);
    }
}

#[tokio::test]
async fn a_retry_outlasts_a_run_of_faults() {
    let server = Server::start();
    let answer = call(&server.http().with_retry(eager_retry()), query());
    server
        .accept()
        .await
        .respond(429, "retry-after: 0", "")
        .await;
    server.accept().await.respond(502, HTML, "<html>").await;
    drop(server.accept().await);
    server.accept().await.answer(data(1)).await;
    assert_eq!(answer.rest().await, [data(1)]);
}

#[tokio::test]
async fn a_body_cut_short() {
    let server = Server::start();
    for (headers, body) in [
        ("content-length: 99", r#"{"data":{}"#),
        ("transfer-encoding: chunked", "a\r\n{\"data\":{}\r\n"),
        (JSON, r#"{"data":{"n"#),
    ] {
        let answer = call(&server.http(), query());
        let mut peer = server.accept().await;
        peer.write_head(200, headers).await;
        peer.write(body).await;
        drop(peer);
        answer.fails(Interrupted, "cut short").await;
    }
}

#[tokio::test]
async fn the_size_limit_is_exact_and_holds_while_receiving() {
    let server = Server::start();
    let size = data(1).to_string().len();
    let limited = |limit| call(&server.http(), query().with_max_response_bytes(limit));

    let answer = limited(size);
    server.accept().await.answer(data(1)).await;
    assert_eq!(answer.rest().await, [data(1)]);

    let answer = limited(size - 1);
    server.accept().await.answer(data(1)).await;
    answer.fails(TooLarge, "max_response_bytes").await;

    let answer = limited(1000);
    let mut peer = server.accept().await;
    peer.write_head(200, JSON).await;
    peer.flood("[").await;
    answer.fails(TooLarge, "1000 bytes").await;
}

#[tokio::test]
async fn an_endless_error_page_is_not_read() {
    let server = Server::start();
    let answer = call(&server.http(), query());
    let mut peer = server.accept().await;
    peer.write_head(502, HTML).await;
    peer.flood("<p>").await;
    answer.fails(Status, "502").await;
}

#[tokio::test]
async fn gzip_is_unpacked_within_the_limit() {
    let server = Server::start();
    let response = data("a".repeat(100_000));
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(response.to_string().as_bytes()).unwrap();
    let packed = packer.finish().unwrap();

    let answer = call(&server.http(), query());
    server
        .accept()
        .await
        .respond(200, "content-encoding: gzip", &packed)
        .await;
    assert_eq!(answer.rest().await, [response]);

    let answer = call(&server.http(), query().with_max_response_bytes(50_000));
    server
        .accept()
        .await
        .respond(200, "content-encoding: gzip", &packed)
        .await;
    answer.fails(TooLarge, "50000").await;
}

#[tokio::test]
async fn redirects_stay_on_the_origin() {
    let (server, other) = (Server::start(), Server::start());
    let answer = call(&server.http(), query());
    server
        .accept()
        .await
        .respond(308, "location: /v2", "")
        .await;
    let peer = server.accept().await;
    assert!(peer.head.starts_with("POST /v2 "));
    assert_eq!(peer.body["query"], "{ n }");
    peer.respond(307, &format!("location: {}", other.url()), "")
        .await;
    answer
        .fails(Status, &format!("redirect to {}", other.url()))
        .await;
    other.assert_no_connection().await;
}

#[tokio::test]
async fn both_transports_work_with_no_tokio_runtime() {
    let server = Server::start();
    let on_a_plain_thread = |network: &dyn Network| {
        let responses = network.execute(query());
        std::thread::spawn(|| futures_executor::block_on(responses.collect::<Vec<_>>()))
    };
    let over_http = on_a_plain_thread(&server.http().batch(Duration::ZERO, 2));
    server.accept().await.answer(data(1)).await;
    assert_eq!(over_http.join().unwrap(), [Ok(data(1).into())]);

    let over_websocket = on_a_plain_thread(&server.websocket());
    let mut socket = server.accept_socket().await;
    let id = socket.subscribed().await;
    socket.next(&id, data(2)).await;
    socket.complete(&id).await;
    assert_eq!(over_websocket.join().unwrap(), [Ok(data(2).into())]);
}
