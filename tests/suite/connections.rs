//! Connections beyond what the scenarios show: updaters, rank and errors.

use std::ops::Range;

use serde_json::{Value, json};
use tasuki::{DataId, Documents, Environment, ErrorKind, FieldValue};
use tasuki_tests::documents;

use crate::support::{manual, response, set};

pub const FEED: &str = r#"
    query Feed($after: String, $order: Order) {
        node(id: "p1") { ... on Post {
            comments(first: 2, after: $after, order: $order) @connection(key: "Feed_comments") {
                edges { node { id } }
            }
        } }
    }
    mutation Move($connections: [ID!]!) {
        removeComment(id: "c0") { removedId @deleteEdge(connections: $connections) }
        addComment(postId: "p1", body: "") {
            comment @appendNode(connections: $connections, edgeTypeName: "CommentEdge") { id }
        }
    }"#;
pub const CONNECTION: &str = "client:p1:__Feed_comments_connection";

pub fn comments(range: Range<usize>) -> Value {
    let edge = |n| json!({"cursor": format!("at{n}"), "node": {"__typename": "Comment", "id": format!("c{n}")}});
    let info = json!({"endCursor": format!("at{}", range.end - 1), "hasNextPage": range.end < 6});
    json!({"edges": range.map(edge).collect::<Value>(), "pageInfo": info})
}

pub fn page(range: Range<usize>) -> Value {
    response(json!({"node": {"__typename": "Post", "id": "p1", "comments": comments(range)}}))
}

pub struct Feed(pub Environment, Documents);

impl Feed {
    pub fn new() -> Self {
        let feed = Self(manual(), documents(FEED));
        feed.0.commit(feed.query(json!({})), page(0..2)).unwrap();
        feed
    }

    pub fn query(&self, variables: Value) -> tasuki::Operation {
        self.1.operation("Feed", variables).unwrap()
    }

    /// Commits the page that follows the row before `rows`.
    pub fn add_page(&self, rows: Range<usize>) {
        let query = self.query(json!({"after": format!("at{}", rows.start - 1)}));
        self.0.commit(query, page(rows)).unwrap();
    }

    pub fn nodes(&self) -> String {
        let feed = self.0.read(self.query(json!({}))).unwrap();
        let edges = feed["node"]["comments"]["edges"].as_list().unwrap().iter();
        edges
            .map(|edge| edge["node"]["id"].as_str().unwrap())
            .collect::<Vec<_>>()
            .join(" ")
    }

    pub fn append(&self, id: &str) {
        let append = self.0.update(|tx| {
            tx.create(id, "Comment")?;
            tx.set(id, "id", id)?;
            tx.append_node(CONNECTION, id, "CommentEdge")
        });
        assert!(append.unwrap());
    }
}

#[test]
fn an_updater_inserts_and_removes_edges() {
    let feed = Feed::new();
    feed.append("new");
    let edited = feed.0.update(|tx| {
        let edge = "client:p1:comments(first:2):edges:1";
        Ok([
            tx.prepend_edge(CONNECTION, edge)?,
            tx.delete_edge(CONNECTION, "c1")?,
            tx.prepend_edge(CONNECTION, edge)?,
            tx.append_edge("client:never-fetched", edge)?,
            tx.delete_edge(CONNECTION, "c9")?,
        ])
    });
    assert_eq!(edited.unwrap(), [false, true, true, false, false]);
    assert_eq!(feed.nodes(), "c1 c0 new");
    let absent = feed
        .0
        .update(|tx| tx.prepend_node(CONNECTION, "c9", "CommentEdge"));
    assert_eq!(
        absent.unwrap_err().to_string(),
        r#"there is no record "c9""#
    );
}

#[test]
fn a_parent_lists_each_filter_variant() {
    let feed = Feed::new();
    let filters = json!({"order": "OLDEST"});
    feed.0
        .commit(feed.query(filters.clone()), page(4..6))
        .unwrap();
    let id = |filters| DataId::connection("p1", "Feed_comments", filters).unwrap();
    let variants = feed.0.update(|tx| {
        Ok((
            tx.connections("p1", "Feed_comments"),
            tx.connections("p1", "Feed"),
        ))
    });
    assert_eq!(
        variants.unwrap(),
        (vec![id(&Value::Null), id(&filters)], vec![])
    );
}

#[test]
fn a_page_that_cannot_be_placed_is_reported() {
    let feed = Feed::new();
    let committed = feed
        .0
        .commit(feed.query(json!({"after": "at3"})), page(4..6))
        .unwrap();
    let [error] = committed.unplaced_pages() else {
        panic!("{committed:?}");
    };
    assert_eq!(error.kind(), ErrorKind::UnplacedPage);
    assert!(error.to_string().contains(r#"after "at3""#) && error.to_string().contains(CONNECTION));
    assert_eq!(feed.nodes(), "c0 c1");
}

#[test]
fn a_late_first_page_starts_over_beneath_a_newer_insertion() {
    let feed = Feed::new();
    let next = feed.0.begin(feed.query(json!({"after": "at1"}))).unwrap();
    let first = feed.0.begin(feed.query(json!({}))).unwrap();
    feed.append("new");
    first.commit(page(0..1)).unwrap();
    assert_eq!(feed.nodes(), "c0 new");

    // The row that it was to follow is gone.
    let committed = next.commit(page(2..4)).unwrap();
    assert_eq!(committed.unplaced_pages().len(), 1);
    assert_eq!(feed.nodes(), "c0 new");
    assert_eq!(feed.0.stats().unwrap().ranked_records, 0);
}

#[test]
fn a_late_page_joins_a_list_that_still_ends_at_its_cursor() {
    let feed = Feed::new();
    let next = feed.0.begin(feed.query(json!({"after": "at1"}))).unwrap();
    feed.0.commit(feed.query(json!({})), page(0..2)).unwrap();
    next.commit(page(2..4)).unwrap();
    assert_eq!(feed.nodes(), "c0 c1 c2 c3");
}

#[test]
fn a_refetch_that_fails_keeps_all_pages() {
    let feed = Feed::new();
    feed.0
        .commit(feed.query(json!({"after": "at1"})), page(2..4))
        .unwrap();
    for (path, comments) in [
        (json!(["node", "comments"]), json!(null)),
        (json!(["node", "comments", "edges"]), json!({"edges": null})),
    ] {
        let data = json!({"node": {"__typename": "Post", "id": "p1", "comments": comments}});
        let failed = json!({"data": data, "errors": [{"message": "down", "path": path}]});
        feed.0.commit(feed.query(json!({})), failed).unwrap();
        assert_eq!(feed.nodes(), "c0 c1 c2 c3");
    }
}

#[test]
fn directives_run_in_the_order_of_the_selections() {
    let feed = Feed::new();
    let mutation = feed
        .1
        .operation("Move", json!({"connections": [CONNECTION]}))
        .unwrap();
    let reversed = r#"{"data": {"addComment": {"comment": {"id": "c0"}}, "removeComment": {"removedId": "c0"}}}"#;
    feed.0.commit(mutation, reversed).unwrap();
    assert_eq!(feed.nodes(), "c1 c0");
}

#[test]
fn a_page_repeats_no_node_whatever_has_become_of_the_edges_since_the_last() {
    let feed = Feed::new();
    let edge = |index: usize| format!("{CONNECTION}:edges:{index}");
    feed.add_page(2..4);
    set(&feed.0, &edge(1), "node", FieldValue::link("c4"));
    feed.add_page(4..6);
    assert_eq!(feed.nodes(), "c0 c4 c2 c3 c5");

    feed.0.update(|tx| tx.delete(edge(0))).unwrap();
    for (after, rows) in [("at5", 0..1), ("at0", 5..7)] {
        let query = feed.query(json!({"after": after}));
        feed.0.commit(query, page(rows)).unwrap();
    }
    assert_eq!(feed.nodes(), "c4 c2 c3 c5 c0 c6");
}
