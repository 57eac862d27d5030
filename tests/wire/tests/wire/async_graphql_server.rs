//! An environment against async-graphql.

use tasuki::network::NetworkExt;

use crate::support::app::{App, operation};
use crate::support::{BRIEF, graphql, soon};

#[tokio::test]
async fn over_http_with_multipart_subscriptions() {
    let app = App::new(graphql::start().await.0.multipart_subscriptions(true));
    app.queries_mutates_and_paginates().await;
    app.subscribes().await;
}

#[tokio::test]
async fn over_a_websocket() {
    let app = App::new(graphql::start().await.1);
    app.queries_mutates_and_paginates().await;
    app.subscribes().await;
}

#[tokio::test]
async fn over_both() {
    let (http, websocket) = graphql::start().await;
    let app = App::new(
        http.batch(BRIEF / 10, 10)
            .with_subscriptions(websocket)
            .with_logging(),
    );
    app.queries_mutates_and_paginates().await;
    app.subscribes().await;
}

#[tokio::test]
async fn with_no_tokio_runtime() {
    let (http, websocket) = graphql::start().await;
    let on_a_plain_thread = std::thread::spawn(|| {
        [App::new(http), App::new(websocket)].map(|app| {
            let user = futures_executor::block_on(app.env.fetch(operation("Broken"))).unwrap();
            assert_eq!(user["me"]["name"].as_str(), Some("Zoë"));
        })
    });
    let joined = tokio::task::spawn_blocking(|| on_a_plain_thread.join().unwrap());
    soon(joined).await.unwrap();
}
