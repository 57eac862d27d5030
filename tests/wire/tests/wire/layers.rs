//! Layers over networks made of closures.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use tasuki::network::NetworkErrorKind::{Other, Status};
use tasuki::network::{self, Network, NetworkError, NetworkExt};

use crate::support::{call, data, eager_retry, mutation, query, subscription};

fn failing_with(status: u16) -> (Arc<dyn Network>, Arc<AtomicU32>) {
    let tries = Arc::new(AtomicU32::new(0));
    let counter = tries.clone();
    let network = network::from_fn(move |_| {
        counter.fetch_add(1, SeqCst);
        async move { Err(NetworkError::new(Status, "no").with_status(status)) }
    });
    (network, tries)
}

#[tokio::test]
async fn only_queries_with_transient_errors_are_retried() {
    let cases = [
        (query(), 503, 4),
        (query(), 500, 1),
        (mutation(), 503, 1),
        (subscription(), 503, 1),
    ];
    for (request, status, expected) in cases {
        let (network, tries) = failing_with(status);
        call(&network.with_retry(eager_retry()), request)
            .fails(Status, "no")
            .await;
        assert_eq!(tries.load(SeqCst), expected);
    }
}

#[tokio::test]
async fn each_try_asks_for_a_fresh_token() {
    let issued = AtomicU32::new(0);
    let network = network::from_fn(async |request| match request.header("Authorization") {
        Some("token 2") => Ok(data(1).into()),
        _ => Err(NetworkError::new(Status, "expired").with_status(401)),
    })
    .with_headers(move |_| {
        let token = format!("token {}", issued.fetch_add(1, SeqCst));
        async { Ok([("authorization", token)]) }
    })
    .with_retry(eager_retry().when(|_, error| error.status() == Some(401)));
    assert_eq!(call(&network, mutation()).rest().await, [data(1)]);
}

#[tokio::test]
async fn nothing_is_sent_without_its_headers() {
    let (network, tries) = failing_with(500);
    let network = network
        .with_headers(async |_| Err::<[(&str, &str); 0], _>(NetworkError::other("logged out")));
    call(&network, query()).fails(Other, "logged out").await;
    assert_eq!(tries.load(SeqCst), 0);
}

#[tokio::test]
async fn subscriptions_can_take_another_way() {
    let answering =
        |name: &'static str| network::from_fn(move |_| async move { Ok(data(name).into()) });
    let network = answering("http").with_subscriptions(answering("ws"));
    for (request, way) in [
        (query(), "http"),
        (mutation(), "http"),
        (subscription(), "ws"),
    ] {
        assert_eq!(call(&network, request).rest().await, [data(way)]);
    }
}
