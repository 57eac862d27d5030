//! Connections in the model.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::records::{Moment, NULL, Records, Stored, When, is_beneath};
use super::selections::{CONNECTIONS, Field};

pub const START: [&str; 2] = ["startCursor", "hasPreviousPage"];
pub const END: [&str; 2] = ["endCursor", "hasNextPage"];

/// All that has happened to a connection, kept for good.
#[derive(Clone, Default)]
pub struct ListHistory {
    /// With their ranks, oldest first.
    pub edits: Vec<(Moment, ListEdit)>,
    /// For each edge that a page has placed, the rank of that page.
    pub placed: BTreeMap<String, Moment>,
    /// Whether it has had a [`Placement::Contested`] page since it last started over.
    pub is_contested: bool,
    newest_page: Moment,
    /// The storage key of the page that started it.
    first_page: String,
    edges_made: usize,
}

#[derive(Clone)]
pub enum ListEdit {
    Insert {
        node: String,
        /// Null if a node is inserted, and not an edge.
        cursor: Value,
        at_end: bool,
    },
    Remove(String),
}

/// One page, as a response has it.
#[derive(Clone)]
pub struct Page {
    pub connection: String,
    pub field: Field,
    /// As the edges are stored in the page's own record.
    pub items: Vec<Stored>,
    pub data: Value,
    pub when: When,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Placement {
    Merged,
    Unplaced,
    /// It would start over a list that a newer page has extended. The rules leave open how the two
    /// are joined, so the model leaves its list alone.
    Contested,
}

impl Page {
    pub fn nodes(&self) -> impl Iterator<Item = &str> {
        let edges = self.data["edges"].as_array().unwrap().iter();
        edges.filter_map(|edge| edge["node"]["id"].as_str())
    }

    fn cursor(&self) -> Option<&str> {
        (self.field.argument("after")).or(self.field.argument("before"))
    }

    fn is_forward(&self) -> bool {
        self.field.argument("first").is_some()
    }

    fn far_end(&self) -> [&'static str; 2] {
        if self.is_forward() { END } else { START }
    }

    fn info(&self, key: &str) -> &Value {
        &self.data["pageInfo"][key]
    }

    pub fn merged_info(&self) -> String {
        format!("{}:pageInfo", self.connection)
    }
}

/// Whether a record is an edge that a connection owns. It shows only through its place in the list.
pub fn is_own_edge(id: &str) -> bool {
    CONNECTIONS.iter().any(|owner| is_beneath(id, owner)) && !id.ends_with(":pageInfo")
}

/// The store and the model each number these edges in their own way.
pub fn is_numbered_edge(id: &str) -> bool {
    is_own_edge(id) && id.contains(":edges:")
}

impl Records {
    pub fn edges(&self, connection: &str) -> Vec<Stored> {
        let edges = self.get(connection, "edges");
        edges.map_or(Vec::new(), |edges| edges.items().to_vec())
    }

    pub fn node(&self, edge: &Stored) -> Option<&str> {
        self.link(edge.link()?, "node")
    }

    pub fn edge_to<'a>(&self, node: &str, edges: &'a [Stored]) -> Option<&'a str> {
        let edge = edges.iter().find(|edge| self.node(edge) == Some(node));
        edge?.link()
    }

    pub fn history(&mut self, connection: &str) -> &mut ListHistory {
        self.lists.entry(connection.into()).or_default()
    }

    /// Changes the rows of a list, which stays as old as it was.
    pub fn rearrange(&mut self, connection: &str, edges: Vec<Stored>) {
        let when = self.written(connection, "edges").unwrap();
        self.put(connection, "edges", Stored::Links(edges), when);
    }

    pub fn next_edge_id(&mut self, connection: &str) -> String {
        let history = self.history(connection);
        history.edges_made += 1;
        format!("{connection}:edges:{}", history.edges_made)
    }

    pub fn make_edge(&mut self, id: &str, node: &str, cursor: Value, when: When) {
        self.create(id, "CommentEdge");
        self.overwrite(id, "node", Stored::Link(node.into()), when);
        self.overwrite(id, "cursor", Stored::Scalar(cursor), when);
    }

    pub fn merge_page(&mut self, page: &Page) -> Placement {
        let (connection, rank) = (&page.connection, page.when.rank);
        let is_held = self.is_live(connection);
        self.open(page);
        let history = self.history(connection).clone();
        let is_first = !is_held || page.cursor().is_none();
        let is_next = !is_first && self.continues(page);
        let is_first_again = history.first_page == page.field.storage_key() && !self.repeats(page);
        let starts_over = is_first || (!is_next && is_first_again);
        if !starts_over && !is_next && !self.is_last_page_again(page) {
            return Placement::Unplaced;
        }
        self.history(connection).newest_page = rank.max(history.newest_page);

        let edges = self.edges(connection);
        let mut placed = edges.iter().filter_map(|e| history.placed.get(e.link()?));
        if is_held && history.is_contested && rank < history.newest_page {
            return Placement::Contested;
        } else if !starts_over {
            self.extend(page);
        } else if self.was_set_after(connection, "edges", rank) {
            self.add_to_rows(page);
        } else if placed.any(|placed| *placed > rank) {
            return Placement::Contested;
        } else {
            self.start_over(page);
        }
        Placement::Merged
    }

    /// Makes what there is not yet of a connection.
    fn open(&mut self, page: &Page) {
        let (connection, info) = (&page.connection, page.merged_info());
        if !self.is_live(&info) || !self.is_live(connection) {
            self.create(connection, "CommentConnection");
            self.by_id.remove(&info);
            self.create(&info, "PageInfo");
            let link = Stored::Link(info.clone());
            self.overwrite(connection, "pageInfo", link, page.when);
            let unranked = When {
                rank: 0,
                ..page.when
            };
            for [cursor, has_more] in [START, END] {
                self.put(&info, cursor, NULL, unranked);
                self.put(&info, has_more, Stored::Scalar(json!(false)), unranked);
            }
        }
    }

    fn continues(&self, page: &Page) -> bool {
        let edges = self.edges(&page.connection);
        let cursors = edges.iter().filter_map(Stored::link);
        let mut cursors = (cursors.map(|e| self.scalar(e, "cursor"))).filter(Value::is_string);
        let outermost = match page.is_forward() {
            true => cursors.next_back(),
            false => cursors.next(),
        };
        let from = json!(page.cursor());
        self.scalar(&page.merged_info(), page.far_end()[0]) == from || outermost == Some(from)
    }

    fn is_last_page_again(&self, page: &Page) -> bool {
        page.is_forward()
            && self.scalar(&page.merged_info(), "endCursor") == *page.info("endCursor")
    }

    /// Whether the list has the rows of the page already, one after another.
    fn repeats(&self, page: &Page) -> bool {
        let mut edges = self.edges(&page.connection);
        edges.retain(|edge| edge.link().is_some());
        let position = |node| edges.iter().position(|edge| self.node(edge) == Some(node));
        let positions: Option<Vec<_>> = page.nodes().map(position).collect();
        positions.is_some_and(|all| all.windows(2).all(|pair| pair[0] + 1 == pair[1]))
    }

    /// The connection's own copies of the edges of a page.
    fn copy_edges(&mut self, page: &Page) -> Vec<Stored> {
        let edges = page.data["edges"].as_array().unwrap();
        let copies = edges.iter().zip(&page.items).map(|(edge, item)| {
            let Some(node) = edge["node"]["id"].as_str() else {
                return item.clone();
            };
            let id = self.next_edge_id(&page.connection);
            self.make_edge(&id, node, edge["cursor"].clone(), page.when);
            let placed = &mut self.history(&page.connection).placed;
            placed.insert(id.clone(), page.when.rank);
            Stored::Link(id)
        });
        copies.collect()
    }

    fn copy_info(&mut self, page: &Page, keys: [&str; 2]) {
        for key in keys {
            let value = Stored::Scalar(page.info(key).clone());
            self.overwrite(&page.merged_info(), key, value, page.when);
        }
    }

    pub fn edits_since(&self, page: &Page) -> Vec<ListEdit> {
        let edits = self.lists[&page.connection].edits.iter();
        let newer = edits.filter(|(rank, _)| *rank > page.when.rank);
        newer.map(|(_, edit)| edit.clone()).collect()
    }

    fn start_over(&mut self, page: &Page) {
        let connection = &page.connection;
        let (before, edges) = (self.edges(connection), self.copy_edges(page));
        self.overwrite(connection, "edges", Stored::Links(edges), page.when);
        let info = Stored::Link(page.merged_info());
        self.overwrite(connection, "pageInfo", info, page.when);
        self.copy_info(page, START);
        self.copy_info(page, END);
        let history = self.history(connection);
        history.first_page = page.field.storage_key();
        history.is_contested = false;
        for edit in self.edits_since(page) {
            self.apply(connection, &edit, &before, page.when);
        }
    }

    fn extend(&mut self, page: &Page) {
        let (connection, info) = (&page.connection, page.merged_info());
        let has_more = page.far_end()[1];
        if self.was_set_after(&info, has_more, page.when.rank)
            && self.scalar(&info, has_more) == false
        {
            return;
        }
        let (mut held, mut new) = (self.edges(connection), self.copy_edges(page));
        for edit in self.edits_since(page) {
            if let ListEdit::Remove(node) = edit {
                new.retain(|edge| self.node(edge) != Some(&node));
            }
        }
        // What was inserted at that end since the page was asked for is laid over it.
        let is_newer = |edge: &&Stored| {
            let is_its_insertion = |edit: &ListEdit| {
                matches!(edit, ListEdit::Insert { node, at_end, .. }
                if *at_end == page.is_forward() && self.node(edge) == Some(node))
            };
            let is_paged = edge
                .link()
                .is_some_and(|id| self.lists[connection].placed.contains_key(id));
            !is_paged && self.edits_since(page).iter().any(is_its_insertion)
        };
        let mut edges = if page.is_forward() {
            let outer = held.split_off(held.len() - held.iter().rev().take_while(is_newer).count());
            [held, new, outer].concat()
        } else {
            let inner = held.split_off(held.iter().take_while(is_newer).count());
            [held, new, inner].concat()
        };
        let mut seen = BTreeSet::new();
        edges.retain(|edge| self.node(edge).is_some_and(|node| seen.insert(node)));

        // A list is as old as its oldest page.
        let mut when = self.written(connection, "edges").unwrap();
        when.date = when.date.min(page.when.date);
        self.put(connection, "edges", Stored::Links(edges), when);
        self.copy_info(page, page.far_end());
    }

    /// A newer first page has made the list, but this one may know more of the rows that both have.
    fn add_to_rows(&mut self, page: &Page) {
        let held = self.edges(&page.connection);
        for edge in page.data["edges"].as_array().unwrap() {
            if let Some(node) = edge["node"]["id"].as_str()
                && let Some(id) = self.edge_to(node, &held)
            {
                let cursor = Stored::Scalar(edge["cursor"].clone());
                self.set(id, "cursor", cursor, page.when);
                self.set(id, "node", Stored::Link(node.into()), page.when);
            }
        }
    }

    pub fn edit_list(&mut self, connection: &str, edit: ListEdit, when: When) {
        if let ListEdit::Insert { node, .. } = &edit {
            self.touch(node, when.rank);
        }
        if self.is_live(connection) {
            self.apply(connection, &edit, &[], when);
        }
        self.history(connection).edits.push((when.rank, edit));
    }

    /// A row that is inserted again keeps the edge that it had `before`.
    fn apply(&mut self, connection: &str, edit: &ListEdit, before: &[Stored], when: When) {
        let mut edges = self.edges(connection);
        match edit {
            ListEdit::Remove(node) => edges.retain(|edge| self.node(edge) != Some(node)),
            ListEdit::Insert { node, .. }
                if !self.is_live(node) || self.edge_to(node, &edges).is_some() => {}
            ListEdit::Insert {
                node,
                cursor,
                at_end,
            } => {
                let id = match self.edge_to(node, before) {
                    Some(held) => held.to_owned(),
                    None => self.inserted_edge(connection, node, cursor, when),
                };
                self.history(connection).placed.remove(&id);
                edges.insert(if *at_end { edges.len() } else { 0 }, Stored::Link(id));
            }
        }
        self.rearrange(connection, edges);
    }

    fn inserted_edge(
        &mut self,
        connection: &str,
        node: &str,
        cursor: &Value,
        when: When,
    ) -> String {
        let id = match cursor {
            Value::Null => format!("{connection}:{node}"),
            _ => self.next_edge_id(connection),
        };
        self.make_edge(&id, node, cursor.clone(), when);
        id
    }
}
