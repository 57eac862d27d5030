//! Connections in the model.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::records::{NULL, Rank, Records, Stored};
use super::selections::Field;

type Edges = Vec<Option<String>>;

const NEXT_INDEX: &str = "__connection_next_edge_index";
const START: [&str; 2] = ["startCursor", "hasPreviousPage"];
const END: [&str; 2] = ["endCursor", "hasNextPage"];

impl Records {
    fn edges(&self, connection: &str) -> Option<Edges> {
        match self.get(connection, "edges")? {
            Stored::Links(edges) => Some(edges.clone()),
            _ => None,
        }
    }

    fn scalar(&self, id: &str, key: &str) -> Value {
        match self.get(id, key) {
            Some(Stored::Scalar(value)) => value.clone(),
            _ => Value::Null,
        }
    }

    fn node(&self, edge: &Option<String>) -> Option<&str> {
        self.link(edge.as_ref()?, "node")
    }

    /// For a write that replaces nothing, which no rank keeps out.
    fn extend(&mut self, id: &str, key: &str, value: Stored, rank: Rank) {
        self.set(id, key, value, rank.max(self.rank(id, key)));
    }

    fn make_edge(&mut self, id: String, node: &str, cursor: Value, rank: Rank) -> String {
        self.create(&id, "CommentEdge", rank);
        self.extend(&id, "node", Stored::Link(node.into()), rank);
        self.extend(&id, "cursor", Stored::Scalar(cursor), rank);
        id
    }

    fn next_edge_id(&mut self, connection: &str) -> String {
        let index = self.scalar(connection, NEXT_INDEX).as_u64().unwrap();
        self.set(connection, NEXT_INDEX, Stored::Scalar(json!(index + 1)), 0);
        format!("{connection}:edges:{index}")
    }

    /// Makes what there is not yet of a connection, and gives the id of its `pageInfo`.
    fn open(&mut self, connection: &str) -> String {
        let info = format!("{connection}:pageInfo");
        if !self.is_live(connection) {
            self.create(connection, "CommentConnection", 0);
            self.set(connection, NEXT_INDEX, Stored::Scalar(json!(0)), 0);
        }
        if !self.is_live(&info) || self.link(connection, "pageInfo").is_none() {
            self.create(&info, "PageInfo", 0);
            self.set(connection, "pageInfo", Stored::Link(info.clone()), 0);
            for [cursor, has_more] in [START, END] {
                self.extend(&info, cursor, NULL, 0);
                self.extend(&info, has_more, Stored::Scalar(json!(false)), 0);
            }
        }
        info
    }

    /// Merges the stored record `page`. Gives whether it could be placed.
    pub fn merge_page(&mut self, connection: &str, field: &Field, page: &str, rank: Rank) -> bool {
        let (info, page_info) = (&self.open(connection), &format!("{page}:pageInfo"));
        let arrived = self.edges(page).unwrap().into_iter().map(|edge| {
            let (node, cursor) = (self.node(&edge)?.to_owned(), self.scalar(&edge?, "cursor"));
            let id = self.next_edge_id(connection);
            Some(self.make_edge(id, &node, cursor, rank))
        });
        let arrived = Vec::from_iter(arrived);

        let (after, before) = (field.argument("after"), field.argument("before"));
        let (Some(held), Some(from)) = (self.edges(connection), after.or(before)) else {
            // A list and its `pageInfo` are replaced together or not at all.
            if self.rank(connection, "edges") <= rank {
                self.set(connection, "edges", Stored::Links(arrived), rank);
                for key in [START, END].concat() {
                    self.set(info, key, Stored::Scalar(self.scalar(page_info, key)), rank);
                }
            }
            return true;
        };
        let cursors = held
            .iter()
            .flatten()
            .map(|edge| self.scalar(edge, "cursor"));
        let mut cursors = cursors.filter(Value::is_string);
        let (outermost, end, mut edges) = match after {
            Some(_) => (cursors.next_back(), END, [&held[..], &arrived].concat()),
            None => (cursors.next(), START, [&arrived[..], &held].concat()),
        };
        let held_end = self.scalar(info, end[0]);
        let is_last_page_again = after.is_some() && held_end == self.scalar(page_info, end[0]);
        if !(held_end == from || outermost == Some(json!(from)) || is_last_page_again) {
            return false;
        }
        let mut seen = BTreeSet::new();
        edges.retain(|edge| self.node(edge).is_some_and(|node| seen.insert(node)));
        self.extend(connection, "edges", Stored::Links(edges), rank);
        for key in end {
            self.extend(info, key, Stored::Scalar(self.scalar(page_info, key)), rank);
        }
        true
    }

    /// With a `cursor` it copies an edge; without, it makes one for the node.
    pub fn insert_edge(
        &mut self,
        connection: &str,
        node: &str,
        cursor: &Value,
        at_end: bool,
        rank: Rank,
    ) {
        let mut edges = self.edges(connection).unwrap_or_default();
        if self.is_live(connection) && !edges.iter().any(|edge| self.node(edge) == Some(node)) {
            let id = match cursor {
                Value::Null => format!("{connection}:{node}"),
                _ => self.next_edge_id(connection),
            };
            let edge = self.make_edge(id, node, cursor.clone(), rank);
            edges.insert(if at_end { edges.len() } else { 0 }, Some(edge));
            self.set(connection, "edges", Stored::Links(edges), rank);
        }
    }

    pub fn delete_edge(&mut self, connection: &str, node: &str, rank: Rank) {
        let mut edges = self.edges(connection).unwrap_or_default();
        let count = edges.len();
        edges.retain(|edge| self.node(edge) != Some(node));
        if edges.len() < count {
            self.set(connection, "edges", Stored::Links(edges), rank);
        }
    }
}
