//! A real async-graphql server.

use tasuki::network::{OperationKind, Request};

use crate::support::{call, graphql};

#[tokio::test]
async fn a_subscription_over_each_transport() {
    let (http, websocket) = graphql::start().await;
    let text = r#"subscription { renamed(names: ["a", "b"]) { name } }"#;
    let request = Request::new(OperationKind::Subscription, text);
    let events = call(&websocket, request.clone()).rest().await;
    assert_eq!(events[1]["data"]["renamed"]["name"], "b");
    assert_eq!(
        call(&http.multipart_subscriptions(true), request)
            .rest()
            .await,
        events
    );
}
