//! GraphQL Yoga, graphql-ws, graphql-sse and Apollo Server.

use tasuki::network::{OperationKind, Request};

use crate::support::call;
use crate::support::node::NodeServer;

#[tokio::test]
async fn a_query_over_each_transport() {
    let (yoga, apollo) = (NodeServer::start("yoga"), NodeServer::start("apollo"));
    let request = Request::new(OperationKind::Query, "{ me { id } }");
    let responses = call(&yoga.websocket(), request.clone()).rest().await;
    assert_eq!(responses[0]["data"]["me"]["id"], "u1");
    for http in [yoga.http("/graphql"), apollo.http("/")] {
        assert_eq!(call(&http, request.clone()).rest().await, responses);
    }
}
