//! Servers to test against, and short ways to call them.

pub mod app;
pub mod graphql;
#[cfg(feature = "node-servers")]
pub mod node;
pub mod scripted;

use std::time::Duration;

use futures_util::StreamExt;
use serde_json::{Value, json};
use tasuki::network::{
    Network, NetworkError, NetworkErrorKind, OperationKind, Request, Response, Retry,
};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

/// A timeout or interval that a test means to run out.
pub const BRIEF: Duration = Duration::from_millis(50);

/// Fails a test that would otherwise hang.
pub async fn soon<T>(future: impl IntoFuture<Output = T>) -> T {
    let output = tokio::time::timeout(Duration::from_secs(60), future).await;
    output.expect("the test is stuck")
}

pub fn eager_retry() -> Retry {
    Retry::new().initial_delay(Duration::from_millis(1))
}

pub fn query() -> Request {
    Request::new(OperationKind::Query, "{ n }")
}

pub fn mutation() -> Request {
    Request::new(OperationKind::Mutation, "mutation { n }")
}

pub fn subscription() -> Request {
    Request::new(OperationKind::Subscription, "subscription { n }")
}

/// A response to any of the requests above.
pub fn data(n: impl Into<Value>) -> Value {
    json!({ "data": { "n": n.into() } })
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A request that runs in the background while the test plays the server. Dropping it cancels.
pub struct Call {
    items: mpsc::UnboundedReceiver<Result<Response, NetworkError>>,
    task: JoinHandle<()>,
}

pub fn call(network: &impl Network, request: Request) -> Call {
    let mut responses = network.execute(request);
    let (sender, items) = mpsc::unbounded_channel();
    let task = tokio::spawn(async move {
        while let Some(item) = responses.next().await {
            let _ = sender.send(item);
        }
    });
    Call { items, task }
}

impl Call {
    async fn item(&mut self) -> Option<Result<Value, NetworkError>> {
        let item = soon(self.items.recv()).await?;
        Some(item.map(|response| serde_json::from_slice(response.as_bytes()).unwrap()))
    }

    pub async fn next(&mut self) -> Value {
        self.item().await.expect("the stream ended").unwrap()
    }

    /// Every response until the stream ends well.
    pub async fn rest(mut self) -> Vec<Value> {
        let mut responses = Vec::new();
        while let Some(item) = self.item().await {
            responses.push(item.unwrap());
        }
        responses
    }

    /// Expects the stream to end now with an error of `kind` that mentions `words`.
    pub async fn fails(mut self, kind: NetworkErrorKind, words: &str) -> NetworkError {
        let error = self.item().await.expect("the stream ended").unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        assert!(error.to_string().contains(words), "{error}");
        assert_eq!(self.item().await, None);
        error
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.task.abort();
    }
}
