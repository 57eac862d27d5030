//! Joining a page to one end of its list.

use tasuki_compiler::bind::Direction;
use tasuki_compiler::hash::HashSet;

use super::fetched::{Fetched, Row};
use crate::freshness::Dating;
use crate::records::{KEYS, Slot, Value};
use crate::shared::Shared;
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
        if *intent != Intent::Plain {
            self.remove_stand_ins(&mut held, &new);
        }
        let is_collected = |edge: Slot| !self.is_live(edge);
        let is_stale = *intent != Intent::Plain
            && (self.is_list_stale(connection, fetched)
                || held.iter().filter_map(Value::link).any(is_collected));
        self.pass_on_doubt(&held, &new, fetched.page.direction, is_stale);
        let joined = match fetched.page.direction {
            Direction::Forward => {
                let (held, outer) = held.split_at(
                    held.len()
                        - self.count_newer_insertions(
                            connection,
                            held.iter().rev(),
                            Direction::Forward,
                        ),
                );
                self.distinct_edges([held, &new, outer])
            }
            Direction::Backward => {
                let (outer, held) = held.split_at(self.count_newer_insertions(
                    connection,
                    held.iter(),
                    Direction::Backward,
                ));
                self.distinct_edges([outer, &new, held])
            }
        };
        self.store(connection, &KEYS.edges, Value::Links(joined));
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

    /// The lists in turn, with one edge for each node.
    fn distinct_edges(&self, lists: [&[Value]; 3]) -> Shared<Value> {
        // One bit for each slot is cleared in less time than a long list is hashed.
        let mut nodes = vec![0u64; self.table.slots().div_ceil(64)];
        let mut is_new = |node: Slot| {
            let (word, bit) = (&mut nodes[node.index() / 64], 1 << (node.index() % 64));
            let was_set = *word & bit != 0;
            *word |= bit;
            !was_set
        };
        let mut edges = Vec::with_capacity(lists.iter().map(|list| list.len()).sum());
        let (view, mut committed_node) = (self.view(), self.table.column(&KEYS.node));
        for list in lists {
            for edge in list.iter().filter_map(Value::link) {
                let node = match self.is_layer() {
                    true => view.record(edge).map(|record| record.get(&KEYS.node)),
                    false => committed_node(edge),
                };
                if node.is_some_and(|node| node.link().is_none_or(&mut is_new)) {
                    edges.push(edge);
                }
            }
        }
        Shared::new(edges.into_iter().map(Value::Link))
    }
}
