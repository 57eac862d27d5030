//! Files, by the GraphQL multipart request specification.

use serde_json::json;
use tasuki::network::NetworkErrorKind::Config;
use tasuki::network::{Network, OperationKind, Request, Upload};

use crate::support::app::{App, attach_one};
use crate::support::scripted::Server;
use crate::support::{call, graphql, hex, soon};

fn attach() -> Request {
    let text = "mutation Attach($files: [Upload!]!) { attach(files: $files) }";
    let variables = json!({ "files": ["", ""] }).as_object().unwrap().clone();
    Request::new(OperationKind::Mutation, text).with_variables(variables)
}

/// Sends every byte value in one file, and nothing in another.
pub async fn assert_files_arrive(network: impl Network) {
    let bytes = Vec::from_iter((0..=255).chain(*b"\r\n--\r\n"));
    let request = attach()
        .with_upload("files.1", Upload::new("empty", "", ""))
        .with_upload(
            "files.0",
            Upload::new("Zoë.png", "image/png", bytes.clone()),
        );
    let files = [
        format!("Zoë.png image/png {}", hex(&bytes)),
        "empty application/octet-stream ".into(),
    ];
    let answer = call(&network, request).rest().await;
    assert_eq!(answer, [json!({ "data": { "attach": files } })]);
}

#[tokio::test]
async fn on_async_graphql() {
    let (http, _) = graphql::start().await;
    assert_files_arrive(http.header("content-type", "application/json")).await;
}

#[tokio::test]
async fn with_a_mutation() {
    let (http, _) = graphql::start().await;
    let mutation = App::new(http).env.mutate(attach_one());
    let answer = soon(mutation.upload("files.0", Upload::new("a.txt", "text/plain", "!"))).await;
    assert_eq!(
        answer.unwrap()["attach"].to_json(),
        json!(["a.txt text/plain 21"])
    );
}

#[tokio::test]
async fn a_name_cannot_break_out_of_its_header() {
    let (http, _) = graphql::start().await;
    let file = Upload::new("a\"\r\n\r\nb\\", "text/plain", "!");
    let request = (attach().with_upload("files.0", file.clone())).with_upload("files.1", file);
    let answer = call(&http, request).next().await;
    assert_eq!(
        answer["data"]["attach"][1],
        "a%22%0D%0A%0D%0Ab%5C text/plain 21"
    );
}

#[tokio::test]
async fn a_file_with_no_place_or_no_way_is_an_error() {
    let server = Server::start();
    let with_file = |path| attach().with_upload(path, Upload::new("a", "text/plain", "a"));
    for path in ["file", "files.2", "files.first", ""] {
        let answer = call(&server.http(), with_file(path));
        answer.fails(Config, &format!("`{path}`")).await;
    }
    let answer = call(&server.websocket(), with_file("files.0"));
    answer.fails(Config, "over HTTP").await;
    server.assert_no_connection().await;
}
