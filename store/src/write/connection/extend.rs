//! Joining a page to one end of its list.

use tasuki_compiler::bind::Direction;
use tasuki_compiler::hash::HashSet;

use super::fetched::{Fetched, Row};
use crate::FAVOURS_SPEED;
use crate::freshness::Dating;
use crate::records::{DistinctEdges, KEYS, Slot, SlotSet, Value};
use crate::shared::{Shared, fill};
use crate::write::{Intent, Writer};

impl Writer<'_> {
    pub(super) fn extend(
        &mut self,
        connection: Slot,
        fetched: &Fetched<'_>,
        rows: &[Row],
        intent: &Intent,
    ) {
        if self.has_newer_end(connection, fetched.page.direction) {
            return;
        }
        let held = self.field(connection, &KEYS.edges).list().cloned();
        let mut held = held.unwrap_or_default();
        let new = self.adopt_rows(connection, fetched, rows);
        let known_nodes = self.nodes_if_all_new(&held, &new);
        if *intent != Intent::Plain && known_nodes.is_none() {
            self.remove_stand_ins(&mut held, &new);
        }
        let is_collected = |edge: Slot| !self.is_live(edge);
        let has_gaps = || held.iter().filter_map(Value::link).any(is_collected);
        let is_stale = *intent != Intent::Plain
            && (self.is_list_stale(connection, fetched) || (known_nodes.is_none() && has_gaps()));
        let direction = fetched.page.direction;
        self.pass_on_doubt(&held, &new, direction, is_stale);
        let place = match direction {
            Direction::Forward => {
                held.len() - self.count_newer_insertions(connection, held.iter().rev(), direction)
            }
            Direction::Backward => self.count_newer_insertions(connection, held.iter(), direction),
        };
        let (before, after) = held.split_at(place);
        let lists = [before, &new, after];
        let joined = match known_nodes {
            Some(nodes) => DistinctEdges {
                edges: concatenate(lists),
                nodes,
            },
            None => self.distinct_edges(lists),
        };
        self.store(connection, &KEYS.edges, Value::Links(joined.edges.clone()));
        if FAVOURS_SPEED && !self.is_layer() {
            self.table.distinct_edges = Some(joined);
        }
        self.sync_nodes(connection, fetched.list_field(&KEYS.nodes).is_some());
        self.date(connection, || Dating::Extended(KEYS.edges.clone()));
        self.move_end(connection, fetched);
        self.store(connection, &KEYS.pageable, Value::TRUE);
        self.note_growth(connection, fetched);
    }

    /// How many of the outermost rows were inserted since the page was asked for. They stay outermost.
    fn count_newer_insertions<'v>(
        &self,
        connection: Slot,
        rows: impl Iterator<Item = &'v Value>,
        direction: Direction,
    ) -> usize {
        let (view, newer) = (self.view(), self.inserted_since(connection, direction));
        let is_newer = |edge: Slot| {
            view.is_inserted(edge) && view.node_of(edge).is_some_and(|node| newer.contains(&node))
        };
        rows.take_while(|row| row.link().is_some_and(is_newer))
            .count()
    }

    /// A row that was appended after row 20 takes its true place when the page with row 500 comes.
    fn remove_stand_ins(&self, held: &mut Shared<Value>, new: &[Value]) {
        let view = self.view();
        let nodes = new.iter().filter_map(|edge| view.node_of(edge.link()?));
        let nodes: HashSet<Slot> = nodes.collect();
        let stands_in = |edge: &Value| {
            let inserted = edge.link().filter(|edge| view.is_inserted(*edge));
            (inserted.and_then(|edge| view.node_of(edge))).is_some_and(|node| nodes.contains(&node))
        };
        if held.iter().any(stands_in) {
            *held = held
                .iter()
                .filter(|edge| !stands_in(edge))
                .cloned()
                .collect();
        }
    }

    /// While the list is stale, partly collected, or ends in an unconfirmed row, the stretch from its
    /// last row to the end cursor is in doubt. That stretch now lies before the first new row.
    fn pass_on_doubt(
        &mut self,
        held: &[Value],
        new: &[Value],
        direction: Direction,
        is_stale: bool,
    ) {
        let view = self.view();
        let mut paged = held
            .iter()
            .filter_map(Value::link)
            .filter(|edge| !view.is_inserted(*edge));
        let mut new = new.iter().filter_map(Value::link);
        let (last, first) = match direction {
            Direction::Forward => (paged.next_back(), new.next()),
            Direction::Backward => (paged.next(), new.next_back()),
        };
        if let Some(first) =
            first.filter(|_| is_stale || last.is_some_and(|last| view.is_unconfirmed(last)))
        {
            self.doubt(first);
        }
    }

    /// Notes if the list now reaches behind the cursor from which it was started.
    pub(super) fn note_growth(&mut self, connection: Slot, fetched: &Fetched<'_>) {
        let origin = KEYS.origin(fetched.page.direction.reversed());
        if self.field(connection, origin).is_something() {
            self.store(connection, &KEYS.grown_back, Value::TRUE);
        }
    }

    /// The nodes of both lists, if `held` is as the last page has left it and `new` repeats none.
    #[inline]
    fn nodes_if_all_new(&mut self, held: &Shared<Value>, new: &[Value]) -> Option<SlotSet> {
        if !FAVOURS_SPEED || self.is_layer() {
            return None;
        }
        let known = (self.table.distinct_edges).take_if(|known| known.edges.is(held));
        let mut nodes = known?.nodes;
        for edge in new {
            if !nodes.insert(self.view().node_of(edge.link()?)?) {
                return None;
            }
        }
        Some(nodes)
    }

    /// The lists in turn, with one edge for each node.
    fn distinct_edges(&self, lists: [&[Value]; 3]) -> DistinctEdges {
        let mut nodes = SlotSet::default();
        let mut edges = Vec::with_capacity(lists.iter().map(|list| list.len()).sum());
        let (view, mut committed_node) = (self.view(), self.table.column(&KEYS.node));
        for list in lists {
            for edge in list.iter().filter_map(Value::link) {
                let node = match self.is_layer() {
                    true => view.record(edge).map(|record| record.get(&KEYS.node)),
                    false => committed_node(edge),
                };
                if node.is_some_and(|node| node.link().is_none_or(|node| nodes.insert(node))) {
                    edges.push(edge);
                }
            }
        }
        let edges = Shared::new(edges.into_iter().map(Value::Link));
        DistinctEdges { edges, nodes }
    }
}

/// Lists of nothing but links, in turn.
fn concatenate(lists: [&[Value]; 3]) -> Shared<Value> {
    let length = lists.iter().map(|list| list.len()).sum();
    Shared::filled(length, |mut rest| {
        for list in lists {
            let places = rest.split_off_mut(..list.len()).unwrap_or_default();
            for (place, edge) in places.iter_mut().zip(list) {
                if let Value::Link(edge) = edge {
                    fill(place, Value::Link(*edge));
                }
            }
        }
    })
}
