//! `Retry` and the replies with which GitHub reports its rate limits.

use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tasuki::network::NetworkErrorKind::Status;
use tasuki::network::NetworkExt;

use crate::support::scripted::{JSON, Server};
use crate::support::{call, data, eager_retry, mutation, query};

/// The headers of a spent quota, from a server whose clock is decades behind ours.
fn spent(seconds_to_reset: u64) -> String {
    let reset = 784_111_777 + seconds_to_reset;
    format!(
        "{JSON}\r\ndate: Sun, 06 Nov 1994 08:49:37 GMT\r\n\
         x-ratelimit-remaining: 0\r\nx-ratelimit-reset: {reset}"
    )
}

fn primary() -> Value {
    json!({ "errors": [{ "type": "RATE_LIMITED", "message": "API rate limit exceeded for user ID 1." }] })
}

fn secondary() -> Value {
    json!({ "message": "You have exceeded a secondary rate limit." })
}

#[tokio::test]
async fn each_kind_of_limit_is_waited_out() {
    let one_second = format!("{JSON}\r\nretry-after: 1");
    let replies = [
        (200, spent(1), primary()),
        (403, spent(1), secondary()),
        (429, spent(1), secondary()),
        (403, one_second.clone(), secondary()),
        (200, one_second, json!({ "errors": [secondary()] })),
    ];
    let waits = replies.map(async |(status, headers, body)| {
        let server = Server::start();
        let answer = call(&server.http().with_retry(eager_retry()), query());
        let peer = server.accept().await;
        let refused_at = Instant::now();
        peer.respond(status, &headers, body.to_string()).await;
        server.accept().await.answer(data(1)).await;
        assert!(refused_at.elapsed() >= Duration::from_secs(1), "{headers}");
        assert_eq!(answer.rest().await, [data(1)]);
    });
    futures_util::future::join_all(waits).await;
}

#[tokio::test]
async fn a_limit_past_the_longest_wait_says_how_long_it_lasts() {
    let server = Server::start();
    for (headers, seconds) in [(spent(900), 900), (JSON.into(), 60)] {
        let answer = call(&server.http().with_retry(eager_retry()), query());
        let peer = server.accept().await;
        peer.respond(403, &headers, secondary().to_string()).await;
        let error = answer.fails(Status, "secondary rate limit").await;
        assert_eq!(error.retry_after(), Some(Duration::from_secs(seconds)));
        assert!(error.is_transient());
    }
}

#[tokio::test]
async fn what_is_not_retried_reaches_the_caller_as_it_came() {
    let server = Server::start();
    let invalid = json!({ "errors": [{ "message": "no such field" }] });
    let cases = [
        (query(), spent(900), primary()),
        (mutation(), spent(0), primary()),
        // The last request of a quota has these headers too.
        (query(), spent(0), data(1)),
        (query(), spent(0), invalid),
    ];
    for (request, headers, body) in cases {
        let answer = call(&server.http().with_retry(eager_retry()), request);
        let peer = server.accept().await;
        peer.respond(200, &headers, body.to_string()).await;
        assert_eq!(answer.rest().await, [body]);
    }

    let answer = call(&server.http().with_retry(eager_retry()), query());
    let headers = spent(0).replace("remaining: 0", "remaining: 7");
    server.accept().await.respond(403, &headers, "no").await;
    assert!(!answer.fails(Status, "403").await.is_transient());
}
