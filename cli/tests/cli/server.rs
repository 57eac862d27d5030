//! async-graphql on a loopback socket, beside routes with answers that it cannot give.

use std::net::{SocketAddr, TcpListener};
use std::sync::LazyLock;

use async_graphql::{
    Error, ID, InputObject, Object, OneofObject, Result, Schema, SimpleObject, Subscription,
};
use async_graphql_axum::{GraphQL, GraphQLRequest, GraphQLSubscription};
use axum::http::{HeaderMap, StatusCode};
use axum::routing::post;
use futures_util::{Stream, StreamExt, stream};

#[derive(SimpleObject)]
struct User {
    id: ID,
    name: String,
}

fn user(name: String) -> Result<User> {
    match name.is_empty() {
        true => Err(Error::new("a name is needed")),
        false => Ok(User {
            id: "u1".into(),
            name,
        }),
    }
}

#[derive(InputObject)]
struct Filter {
    name: Option<String>,
    #[graphql(deprecation = "use name")]
    nick: Option<String>,
}

#[derive(OneofObject)]
enum Key {
    Id(ID),
    Name(String),
}

struct Query;

#[Object]
impl Query {
    async fn me(&self) -> Result<User> {
        user("Zoë".into())
    }

    async fn given(
        &self,
        #[graphql(deprecation = "use key")] id: Option<ID>,
        filter: Option<Filter>,
        key: Option<Key>,
    ) -> [bool; 3] {
        [id.is_some(), filter.is_some(), key.is_some()]
    }

    async fn broken(&self) -> Option<Result<i32>> {
        Some(Err("broken on purpose".into()))
    }
}

struct Mutation;

#[Object]
impl Mutation {
    async fn rename(&self, name: String) -> Result<User> {
        user(name)
    }
}

struct Events;

#[Subscription]
impl Events {
    async fn renamed(&self, names: Vec<String>) -> impl Stream<Item = Result<User>> + use<> {
        stream::iter(names).map(user)
    }
}

fn schema() -> Schema<Query, Mutation, Events> {
    Schema::new(Query, Mutation, Events)
}

async fn events(request: GraphQLRequest) -> String {
    let schema = schema();
    let events = schema.execute_stream(request.into_inner());
    let events = events.map(|event| {
        format!(
            "event: next\ndata: {}\n\n",
            serde_json::to_string(&event).unwrap()
        )
    });
    events.collect::<String>().await + "event: complete\ndata:\n\n"
}

/// Serves those who have the token. To the others it repeats what they sent, as careless servers do.
async fn private(headers: HeaderMap, request: GraphQLRequest) -> (StatusCode, String) {
    match headers
        .get("authorization")
        .map(|value| value.to_str().unwrap())
    {
        Some("Bearer right-token") => {
            let response = schema().execute(request.into_inner()).await;
            (StatusCode::OK, serde_json::to_string(&response).unwrap())
        }
        other => (StatusCode::UNAUTHORIZED, format!("refused {other:?}")),
    }
}

/// Refuses a query with any of the `unknown` words, as a server of an older specification does.
async fn dated(unknown: &[&str], request: GraphQLRequest) -> (StatusCode, String) {
    let request = request.into_inner();
    if unknown.iter().any(|word| request.query.contains(word)) {
        let refusal = r#"{"errors": [{"message": "unknown field"}]}"#;
        return (StatusCode::BAD_REQUEST, refusal.into());
    }
    let response = schema().execute(request).await;
    (StatusCode::OK, serde_json::to_string(&response).unwrap())
}

fn multipart(parts: &[&str]) -> String {
    let parts = parts
        .iter()
        .map(|part| format!("\r\n---\r\ncontent-type: application/json\r\n\r\n{part}"));
    parts.collect::<String>() + "\r\n-----\r\n"
}

const DEFERRED: [&str; 2] = [
    r#"{"data": {"me": {"id": "u1"}}, "hasNext": true}"#,
    r#"{"incremental": [{"path": ["me"], "label": "Q$defer$Name", "data": {"id": "u1", "name": "Zoë"}}], "hasNext": false}"#,
];
const STREAMED: [&str; 3] = [
    r#"{"data": {"all": []}, "pending": [{"id": "0", "path": ["all"], "label": "Q$stream$all"}], "hasNext": true}"#,
    r#"{"incremental": [{"id": "0", "items": [{"id": "u1"}]}], "hasNext": true}"#,
    r#"{"incremental": [{"id": "0", "items": [{"id": "u2"}]}], "completed": [{"id": "0"}], "hasNext": false}"#,
];

fn router() -> axum::Router {
    const JSON: [(&str, &str); 1] = [("content-type", "application/json")];
    const PARTS: [(&str, &str); 1] = [("content-type", r#"multipart/mixed; boundary="-""#)];
    const EVENTS: [(&str, &str); 1] = [("content-type", "text/event-stream")];
    axum::Router::new()
        .route_service("/graphql", GraphQL::new(schema()))
        .route_service("/ws", GraphQLSubscription::new(schema()))
        .route(
            "/sse",
            post(async |request| (EVENTS, events(request).await)),
        )
        .route(
            "/private",
            post(async |headers, request| (JSON, private(headers, request).await)),
        )
        .route(
            "/2021",
            post(async |request| (JSON, dated(&["isOneOf"], request).await)),
        )
        .route(
            "/2018",
            post(async |request| (JSON, dated(&["isOneOf", "args("], request).await)),
        )
        .route("/deferred", post(async || (PARTS, multipart(&DEFERRED))))
        .route("/streamed", post(async || (PARTS, multipart(&STREAMED))))
        .route(
            "/cut-short",
            post(async || (PARTS, multipart(&DEFERRED[..1]))),
        )
        .route(
            "/gap",
            post(async || (JSON, r#"{"data": {"me": {"id": "u1"}}}"#)),
        )
        .route(
            "/shy",
            post(async || (JSON, r#"{"errors": [{"message": "no introspection"}]}"#)),
        )
        .route("/silent", post(std::future::pending::<()>))
}

/// The address of a server that all tests share.
pub fn address() -> SocketAddr {
    static ADDRESS: LazyLock<SocketAddr> = LazyLock::new(|| serve(router()));
    *ADDRESS
}

/// Starts a server that lasts as long as the process.
pub fn serve(router: axum::Router) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let address = listener.local_addr().unwrap();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap();
    let serve = async { axum::serve(tokio::net::TcpListener::from_std(listener)?, router).await };
    std::thread::spawn(move || runtime.block_on(serve));
    address
}
