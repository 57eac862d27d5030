//! A post whose comments can be added and liked.

use serde_json::{Value, json};
use tasuki::network::{NetworkError, NetworkErrorKind};
use tasuki::{DataId, Environment, Mutation, Ref, Str, graphql};

graphql! {
    fragment Row on Comment { body likes }

    query Thread {
        me { pinned { comments(first: 9) @connection(key: "Thread_comments") { edges { node { ...Row } } } } }
    }

    query One($id: ID!) { node(id: $id) { ... on Comment { body } } }

    mutation Add($body: String!, $lists: [ID!]!) {
        addComment(postId: "p1", body: $body) {
            edge @appendEdge(connections: $lists) { cursor node { ...Row } }
        }
    }

    mutation Remove($id: ID!) { removeComment(id: $id) { removedId @deleteRecord } }

    mutation Like($id: ID!) { like(id: $id) { likes } }
}

pub const LIST: &str = "client:p1:__Thread_comments_connection";

fn edge(id: &str, body: &str) -> Value {
    let node = json!({"__typename": "Comment", "id": id, "body": body, "likes": 0});
    json!({"cursor": id, "node": node})
}

/// The answer to `Thread`: one comment, `c1`.
pub fn thread() -> Value {
    thread_of(&["first".into()])
}

/// The same with these bodies, for `c1` and up.
pub fn thread_of(bodies: &[String]) -> Value {
    let edges = (1..)
        .zip(bodies)
        .map(|(n, body)| edge(&format!("c{n}"), body));
    let info = json!({"endCursor": format!("c{}", bodies.len()), "hasNextPage": false});
    let comments = json!({"edges": Value::from_iter(edges), "pageInfo": info});
    json!({"data": {"me": {"id": "u1", "pinned": {"id": "p1", "comments": comments}}}})
}

pub fn added(id: &str, body: &str) -> Value {
    json!({"data": {"addComment": {"edge": edge(id, body)}}})
}

pub fn removed(id: &str) -> Value {
    json!({"data": {"removeComment": {"removedId": id}}})
}

pub fn refusal() -> Value {
    json!({"errors": [{"message": "refused"}]})
}

pub fn offline() -> NetworkError {
    NetworkError::new(NetworkErrorKind::Connect, "no network")
}

pub fn add(env: &Environment, id: &Str, body: &str) -> Mutation<add::Data> {
    let guess = Add::draft().add_comment(|added| {
        added.edge(|edge| {
            let edge = edge.cursor(id.clone());
            edge.node(|node| node.id(id.clone()).row(|row| row.body(body).likes(0)))
        })
    });
    let lists = vec![LIST.into()];
    let body = body.into();
    env.mutate(Add { body, lists }).optimistic(guess)
}

pub fn remove(env: &Environment, id: &str) -> Mutation<remove::Data> {
    let guess = Remove::draft().remove_comment(|payload| payload.removed_id(id));
    env.mutate(Remove::new(id)).optimistic(guess)
}

pub fn rows(thread: &thread::Data) -> Vec<Ref<Row>> {
    let comments = (thread.me.iter().flat_map(|me| &me.pinned)).flat_map(|post| &post.comments);
    let edges = comments.flat_map(|list| &list.edges).flatten().flatten();
    let nodes = edges.flat_map(|edge| &edge.node);
    nodes.map(|node| node.row.clone()).collect()
}

pub fn row_ids(env: &Environment) -> Vec<DataId> {
    let rows = rows(&env.read(Thread).unwrap());
    rows.iter().map(|row| row.id().clone()).collect()
}
