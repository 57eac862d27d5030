//! servers/schema.graphql on async-graphql and axum.

use std::io::Read;
use std::sync::{Arc, Mutex};

use async_graphql::connection::{Connection, Edge};
use async_graphql::{
    Context, ID, Interface, Object, Result, Schema, SimpleObject, Subscription, Upload,
};
use async_graphql_axum::{GraphQL, GraphQLSubscription};
use futures_util::{Stream, StreamExt, stream};
use tasuki::network::{Http, WebSocket};

/// Starts a server that lives as long as the test's runtime, and gives both ways to it.
pub async fn start() -> (Http, WebSocket) {
    let address = listen().await;
    (
        Http::new(format!("http://{address}/graphql")).unwrap(),
        WebSocket::new(format!("ws://{address}/ws")).unwrap(),
    )
}

/// The same server's address, with HTTP at /graphql and both WebSocket subprotocols at /ws.
pub async fn listen() -> std::net::SocketAddr {
    let name: Name = Arc::new(Mutex::new("Zoë".into()));
    let schema = Schema::build(Query, Mutation, Events).data(name).finish();
    let router = axum::Router::new()
        .route_service("/graphql", GraphQL::new(schema.clone()))
        .route_service("/ws", GraphQLSubscription::new(schema));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(axum::serve(listener, router).into_future());
    address
}

type Name = Arc<Mutex<String>>;

struct User {
    id: ID,
    name: String,
}

fn me(name: &Name, new_name: Option<String>) -> User {
    let mut name = name.lock().unwrap();
    if let Some(new_name) = new_name {
        *name = new_name;
    }
    User {
        id: "u1".into(),
        name: name.clone(),
    }
}

#[Object]
impl User {
    async fn id(&self) -> &ID {
        &self.id
    }

    async fn name(&self) -> &str {
        &self.name
    }

    async fn bio(&self) -> Option<String> {
        Some(format!("About {}", *self.id))
    }

    async fn broken(&self) -> Option<Result<String>> {
        Some(Err("broken on purpose".into()))
    }

    async fn posts(&self, first: usize, after: Option<String>) -> Connection<String, Post> {
        let start: usize = after.map_or(0, |cursor| cursor[1..].parse().unwrap());
        let mut page = Connection::new(start > 0, start + first < 5);
        page.edges.extend((start + 1..=5).take(first).map(|n| {
            let (id, title) = (format!("p{n}"), format!("Post {n}"));
            Edge::new(
                id.clone(),
                Post {
                    id: id.into(),
                    title,
                },
            )
        }));
        page
    }
}

#[derive(SimpleObject)]
struct Post {
    id: ID,
    title: String,
}

#[derive(Interface)]
#[graphql(field(name = "id", ty = "&ID"))]
enum Node {
    User(User),
    Post(Post),
}

struct Query;

#[Object]
impl Query {
    async fn me(&self, context: &Context<'_>) -> User {
        me(context.data_unchecked(), None)
    }

    async fn node(&self, context: &Context<'_>, id: ID) -> Option<Node> {
        (id == "u1").then(|| me(context.data_unchecked(), None).into())
    }
}

struct Mutation;

#[Object]
impl Mutation {
    async fn rename(&self, context: &Context<'_>, name: String) -> Result<User> {
        if name.is_empty() {
            return Err("a name is needed".into());
        }
        Ok(me(context.data_unchecked(), Some(name)))
    }

    async fn attach(&self, context: &Context<'_>, files: Vec<Upload>) -> Vec<String> {
        let describe = |file: Upload| {
            let file = file.value(context).unwrap();
            let about = format!("{} {}", file.filename, file.content_type.as_ref().unwrap());
            let mut content = Vec::new();
            file.into_read().read_to_end(&mut content).unwrap();
            format!("{about} {}", super::hex(&content))
        };
        files.into_iter().map(describe).collect()
    }
}

struct Events;

#[Subscription(name = "Subscription")]
impl Events {
    async fn renamed(
        &self,
        context: &Context<'_>,
        names: Vec<String>,
    ) -> impl Stream<Item = User> + use<> {
        let name = context.data_unchecked::<Name>().clone();
        stream::iter(names).map(move |new_name| me(&name, Some(new_name)))
    }
}
