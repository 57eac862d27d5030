//! A late first page that meets the rows of a newer page. The rules say what must survive, but not
//! in what order. So the model judges the list that the store has made, and then takes it over.

use std::collections::BTreeSet;

use serde_json::Value;
use tasuki::{FieldValue, RecordSource};

use super::connections::{END, ListEdit, Page, START, is_numbered_edge};
use super::records::{NULL, Records, Stored, When};

impl Records {
    pub fn settle_contest(&mut self, page: &Page, source: &RecordSource) {
        let store = source.to_relay_json();
        let ids = store[&page.connection]["edges"]["__refs"].as_array();
        let ids = ids.unwrap().iter().filter_map(Value::as_str);
        let nodes = ids.filter_map(|id| store[id]["node"]["__ref"].as_str());
        self.judge_rows(page, &nodes.collect());
        self.take_over_rows(page, source);
        for key in [START, END].concat() {
            let info = page.merged_info();
            let (held, value) = (self.scalar(&info, key), &store[&info][key]);
            assert!(
                *value == held || *value == page.data["pageInfo"][key],
                "{key} is neither the list's nor the page's"
            );
            let when = self.latest(&info, key, page.when);
            self.put(&info, key, Stored::Scalar(value.clone()), when);
            self.touch(&info, page.when.rank);
        }
        for key in ["edges", "pageInfo"] {
            let value = self.get(&page.connection, key).unwrap().clone();
            let when = self.latest(&page.connection, key, page.when);
            self.put(&page.connection, key, value, when);
        }
        self.history(&page.connection).is_contested = true;
    }

    fn judge_rows(&self, page: &Page, shown: &BTreeSet<&str>) {
        let edges = self.edges(&page.connection);
        let held = BTreeSet::from_iter(edges.iter().filter_map(|edge| self.node(edge)));
        let placed = &self.lists[&page.connection].placed;
        let is_newer = |edge: &&Stored| {
            let rank = edge.link().and_then(|id| placed.get(id));
            rank.is_some_and(|rank| *rank > page.when.rank)
        };
        let newer = edges.iter().filter(is_newer).filter_map(|e| self.node(e));
        let mut must_stay = BTreeSet::from_iter(newer);
        let mut offered = BTreeSet::from_iter(page.nodes());
        let edits = self.edits_since(page);
        for edit in &edits {
            match edit {
                ListEdit::Insert { node, .. } => must_stay.extend(held.get(node.as_str())),
                ListEdit::Remove(node) => _ = offered.remove(node.as_str()),
            }
        }
        for node in must_stay.into_iter().filter(|node| self.is_live(node)) {
            assert!(shown.contains(node), "a late page has dropped {node}");
        }
        for node in shown {
            let is_known = held.contains(node) || offered.contains(node);
            assert!(is_known, "a late page has brought back {node}");
        }
        assert!(
            shown.is_superset(&offered) || *shown == held,
            "only a part of a late page was taken"
        );
    }

    fn take_over_rows(&mut self, page: &Page, source: &RecordSource) {
        let (connection, store) = (&page.connection, source.to_relay_json());
        let held = self.edges(connection);
        let Some(FieldValue::Links(edges)) = source.get(connection).unwrap().get("edges") else {
            panic!("{connection} has lost its list");
        };
        let edges = edges.iter().map(|edge| match edge {
            FieldValue::Link(id) => {
                Stored::Link(self.take_over_edge(page, id, &store[id.as_str()], &held))
            }
            FieldValue::Failed(_) => Stored::Failed,
            _ => NULL,
        });
        let edges = edges.collect();
        self.rearrange(connection, edges);
    }

    fn take_over_edge(&mut self, page: &Page, id: &str, edge: &Value, held: &[Stored]) -> String {
        let id = match is_numbered_edge(id) {
            true => self.next_edge_id(&page.connection),
            false => id.into(),
        };
        if let Some(node) = edge["node"]["__ref"].as_str() {
            let mut when = page.when;
            for old in held.iter().filter_map(Stored::link) {
                if self.link(old, "node") == Some(node) {
                    when = self.latest(old, "node", when);
                    let placed = &mut self.history(&page.connection).placed;
                    placed.extend(placed.get(old).map(|rank| (id.clone(), *rank)));
                }
            }
            self.make_edge(&id, node, edge["cursor"].clone(), when);
        }
        id
    }

    /// The store may or may not have renewed a field, so it is no fresher than this.
    fn latest(&self, id: &str, key: &str, page: When) -> When {
        let held = self.written(id, key).unwrap_or_default();
        When {
            rank: held.rank,
            date: held.date.max(page.date),
        }
    }
}
