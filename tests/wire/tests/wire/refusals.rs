//! Whatever a server says of a failure reaches the caller, in any shape and under any status.

use futures_util::StreamExt;
use serde_json::json;
use tasuki::ErrorKind;
use tasuki::network::Network;
use tasuki::network::NetworkErrorKind::{Closed, Interrupted, Protocol, Status};

use crate::http_streams::PARTS;
use crate::support::app::{App, operation, rename, renamed, user};
use crate::support::scripted::{EVENTS, JSON, MULTIPART, Server};
use crate::support::{call, data, query, soon, subscription};

#[tokio::test]
async fn the_reason_for_an_error_status() {
    let server = Server::start();
    let (text, html) = ("content-type: text/plain", "content-type: text/html");
    #[rustfmt::skip]
    let cases = [
        (401, JSON, r#"{"errors":"bad access token"}"#, ": bad access token"),
        (400, JSON, r#"{"errors":["bad thing","worse"]}"#, ": bad thing; worse"),
        (400, JSON, r#"{"errors":{"query":"is missing"}}"#, r#": {"query":"is missing"}"#),
        (401, JSON, r#"{"error":"invalid_token","error_description":"expired"}"#, ": invalid_token: expired"),
        (403, JSON, r#"{"error":{"code":403,"message":"no access"}}"#, ": no access"),
        (409, JSON, r#"{"title":"Conflict","detail":"try later"}"#, ": Conflict: try later"),
        (400, JSON, r#"{"error":true,"errors":[],"message":"no"}"#, "Request: no"),
        (500, JSON, r#"{"oops":1}"#, r#": {"oops":1}"#),
        (503, JSON, r#"[{"errors":[{"message":"a"},{"message":"b"}]}]"#, ": a; b"),
        (413, text, "body too large\n", ": body too large"),
        (502, html, "<html><title> Origin is down </title></html>", ": Origin is down"),
        (401, "www-authenticate: Bearer error=\"invalid_token\"", "", "invalid_token"),
        (401, EVENTS, "event: next\ndata: {\"errors\":[{\"message\":\"sign in\"}]}\n\nevent: complete\n\n", ": sign in"),
        (401, MULTIPART, "---\r\n\r\n{\"errors\":[{\"message\":\"sign in\"}]}\r\n-----", ": sign in"),
        (400, EVENTS, r#"{"errors":[{"message":"nope"}]}"#, "400 Bad Request: nope"),
    ];
    for (status, headers, body, words) in cases {
        let answer = call(&server.http(), subscription());
        server.accept().await.respond(status, headers, body).await;
        let error = answer.fails(Status, words).await;
        assert_eq!(error.head().unwrap().status(), status);
        assert_eq!(error.body(), body.as_bytes());
    }
}

#[tokio::test]
async fn an_error_keeps_its_headers_and_graphql_errors() {
    let server = Server::start();
    let answer = call(&server.http(), query());
    let body = json!({ "errors": [{ "message": "busy", "extensions": { "code": "THROTTLED" } }] });
    let peer = server.accept().await;
    (peer.respond(429, "X-Request-Id: 7", body.to_string())).await;
    let error = answer.fails(Status, "busy").await;
    assert_eq!(error.head().unwrap().header("x-request-ID"), Some("7"));
    assert_eq!(
        error.graphql_errors()[0].extension("code").unwrap(),
        "THROTTLED"
    );
}

#[tokio::test]
async fn a_success_in_plain_words() {
    let server = Server::start();
    let answer = call(&server.http(), query());
    server
        .accept()
        .await
        .respond(200, JSON, "down for upkeep")
        .await;
    let error = answer.fails(Protocol, "down for upkeep").await;
    assert_eq!(
        (error.status(), error.head().unwrap().status()),
        (None, 200)
    );
}

#[tokio::test]
async fn plain_errors_that_are_labelled_as_a_stream() {
    let server = Server::start();
    for label in [EVENTS, MULTIPART] {
        let events = call(&server.http(), subscription());
        let body = r#"{"errors":[{"message":"nope"}]}"#;
        server.accept().await.respond(200, label, body).await;
        events.fails(Interrupted, "nope").await;
    }
}

#[tokio::test]
async fn a_gateways_refusal_under_status_200() {
    let server = Server::start();
    let reply = App::new(server.http()).env.fetch(operation("Me"));
    server
        .accept()
        .await
        .answer(json!({ "message": "quota spent" }))
        .await;
    let error = soon(reply).await.unwrap_err();
    assert!(error.to_string().contains("quota spent"), "{error}");
}

#[tokio::test]
async fn every_response_has_its_head_even_in_a_batch_or_a_stream() {
    let server = Server::start();
    let batching = server.http().batch(std::time::Duration::MAX, 2);
    let errors = json!({ "errors": [{ "message": "no" }] });
    let cases = [
        (server.http(), vec![query()], 422, JSON, errors.to_string()),
        (
            server.http(),
            vec![subscription()],
            400,
            EVENTS,
            format!("data: {errors}\n\n"),
        ),
        (
            server.http(),
            vec![subscription()],
            200,
            EVENTS,
            format!("data: {errors}\n\n"),
        ),
        (
            batching,
            vec![query(), query()],
            200,
            JSON,
            json!([errors, errors]).to_string(),
        ),
    ];
    for (http, requests, status, headers, body) in cases {
        let firsts = (requests.into_iter()).map(|request| http.execute(request).into_future());
        let headers = format!("{headers}\r\nx-cost: 1\r\nx-cost: 2");
        let serve = async { server.accept().await.respond(status, &headers, body).await };
        let (firsts, ()) = tokio::join!(soon(futures_util::future::join_all(firsts)), serve);
        for (first, _) in firsts {
            let response = first.unwrap().unwrap();
            assert_eq!(response, errors.clone().into());
            let head = response.head().unwrap();
            assert_eq!(head.status(), status);
            let costs = head.headers().filter(|(name, _)| *name == "x-cost");
            assert!(costs.eq([("x-cost", "1"), ("x-cost", "2")]));
        }
    }
}

#[tokio::test]
async fn the_head_reaches_the_caller_of_each_kind_of_operation() {
    let server = Server::start();
    let headers = format!("{JSON}\r\nx-cost: 3");
    let data = json!({ "data": { "me": user("A"), "rename": user("A"), "renamed": user("A") } });
    let errors = json!({ "errors": [{ "message": "no" }] });
    for (status, body, failure) in [
        (200, &data, None),
        (422, &errors, Some(ErrorKind::Request)),
        (503, &errors, Some(ErrorKind::Network)),
    ] {
        let env = App::new(server.http()).env;
        let mut events = env.listen(renamed(&["A"])).stream();
        let serve = async {
            for _ in 0..3 {
                server
                    .accept()
                    .await
                    .respond(status, &headers, body.to_string())
                    .await;
            }
        };
        let (query, mutation) = (env.fetch(operation("Me")), env.mutate(rename("A")));
        let (query, mutation, event, ()) =
            tokio::join!(soon(query), soon(mutation), soon(events.next()), serve);
        for outcome in [query, mutation, event.unwrap()] {
            assert_eq!(outcome.as_ref().err().map(|error| error.kind()), failure);
            let head = match &outcome {
                Ok(fetched) => fetched.response().head().unwrap(),
                Err(error) => error.head().unwrap(),
            };
            assert_eq!((head.status(), head.header("x-cost")), (status, Some("3")));
        }
    }
}

#[tokio::test]
async fn an_error_event_or_message_of_any_shape() {
    let server = Server::start();
    let errors = json!({ "errors": [{ "message": "expired" }] });
    let shapes = [
        &errors,
        &errors["errors"],
        &errors["errors"][0],
        &json!("expired"),
    ];
    for data in shapes
        .map(|shape| shape.to_string())
        .into_iter()
        .chain(["expired".into()])
    {
        let events = call(&server.http(), subscription());
        let body = format!("event: error\ndata: {data}\n\nevent: complete\n\n");
        server.accept().await.respond(200, EVENTS, body).await;
        assert_eq!(events.rest().await, std::slice::from_ref(&errors));
    }
    for payload in shapes {
        let events = call(&server.websocket(), subscription());
        let mut socket = server.accept_socket().await;
        let id = socket.subscribed().await;
        (socket.send(json!({ "type": "error", "id": id, "payload": payload }))).await;
        assert_eq!(events.rest().await, std::slice::from_ref(&errors));
    }
}

#[tokio::test]
async fn apollo_routers_closing_errors_follow_the_event_beside_them() {
    let server = Server::start();
    let events = call(&server.http(), subscription());
    let errors = json!([{ "message": "fatal" }]);
    (PARTS.trickle(&server, &[json!({ "payload": data(1), "errors": errors })])).await;
    assert_eq!(events.rest().await, [data(1), json!({ "errors": errors })]);
}

#[tokio::test]
async fn a_refusal_of_the_whole_socket() {
    let server = Server::start();
    for (kind, is_acknowledged) in [
        ("connection_error", false),
        ("connection_error", true),
        ("error", true),
    ] {
        let events = call(&server.websocket(), subscription());
        let mut socket = server.accept().await.upgrade().await;
        if is_acknowledged {
            socket.send(json!({ "type": "connection_ack" })).await;
        }
        (socket.send(json!({ "type": kind, "payload": { "message": "Forbidden" } }))).await;
        events
            .fails(Closed, "refused the WebSocket connection: Forbidden")
            .await;
    }
    server.assert_no_connection().await;
}
