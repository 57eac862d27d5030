//! The documents and responses of the Dioxus and egui tests: a post with a list of comments.

use std::ops::Range;

use serde_json::{Value, json};
use tasuki::{Environment, Mutation, Ref, graphql};

graphql! {
    fragment CommentRow on Comment { body }

    fragment Thread on Post @refetchable(queryName: "ThreadPage")
    @argumentDefinitions(first: {type: "Int", defaultValue: 2}, after: {type: "String"}) {
        comments(first: $first, after: $after) @connection(key: "Thread_comments") {
            edges { node { ...CommentRow } }
        }
    }

    query PostPage($id: ID!) { node(id: $id) { ...Thread } }

    mutation Remove($id: ID!) { removeComment(id: $id) { removedId @deleteRecord } }

    mutation Add($list: ID!) {
        addComment(postId: "p1", body: "new") { edge @appendEdge(connections: [$list]) { node { id body } } }
    }

    subscription Added($id: ID!) { commentAdded(postId: $id) { comment { id body } } }
}

pub fn thread_of(page: &post_page::Data) -> Ref<Thread> {
    page.node
        .as_ref()
        .and_then(|node| node.thread.clone())
        .expect("a post")
}

pub fn rows_of(thread: &Thread) -> impl Iterator<Item = &Ref<CommentRow>> {
    let edges = thread
        .comments
        .iter()
        .flat_map(|list| &list.edges)
        .flatten();
    edges.filter_map(|edge| Some(&edge.as_ref()?.node.as_ref()?.comment_row))
}

/// The answer to `PostPage` or `ThreadPage`. Comment 3 has the id and the body `c3`.
pub fn page(post: &str, comments: Range<usize>, has_next: bool) -> Value {
    let info = json!({"endCursor": format!("c{}", comments.end - 1), "hasNextPage": has_next});
    let edge = |id| json!({"cursor": id, "node": {"__typename": "Comment", "id": id, "body": id}});
    let edges = Value::from_iter(comments.map(|number| edge(format!("c{number}"))));
    let comments = json!({"edges": edges, "pageInfo": info});
    json!({"data": {"node": {"__typename": "Post", "id": post, "comments": comments}}})
}

pub fn added(id: &str, body: &str) -> Value {
    json!({"data": {"commentAdded": {"comment": {"id": id, "body": body}}}})
}

pub fn removed(id: &str) -> Value {
    json!({"data": {"removeComment": {"removedId": id}}})
}

pub fn refusal() -> Value {
    json!({"errors": [{"message": "refused"}]})
}

pub fn remove(env: &Environment, id: &str) -> Mutation<remove::Data> {
    let guess = Remove::draft().remove_comment(|payload| payload.removed_id(id));
    env.mutate(Remove::new(id)).optimistic(guess)
}

/// Adds a comment to `p1`, which shows as `guess` under a temporary id until it is answered.
pub fn add(env: &Environment) -> Mutation<add::Data> {
    let guess = Add::draft().add_comment(|payload| {
        payload.edge(|edge| edge.node(|node| node.id(env.temporary_id()).body("guess")))
    });
    let list = "client:p1:__Thread_comments_connection";
    env.mutate(Add::new(list)).optimistic(guess)
}

/// The answer to `Add`.
pub fn created(id: &str) -> Value {
    json!({"data": {"addComment": {"edge": {"node": {"id": id, "body": id}}}}})
}

pub fn set_body(env: &Environment, id: &str, body: &str) {
    env.update(|tx| tx.write(CommentRow::on(id), CommentRow::draft().body(body)))
        .unwrap();
}

#[track_caller]
pub fn assert_released(env: &Environment) {
    let stats = env.stats().unwrap();
    assert_eq!(
        (stats.subscribers, stats.retains, stats.optimistic_updates),
        (0, 0, 0)
    );
}
