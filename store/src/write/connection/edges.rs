//! The edge records that a connection owns, and which row each stands for.

use tasuki_compiler::bind::Handle;
use tasuki_compiler::hash::HashMap;

use super::fetched::{Fetched, Row};
use crate::flat::Cell;
use crate::ranks::Stamped;
use crate::records::{KEYS, OwnedRecord, Scalar, Slot, StoredRecord, Value};
use crate::write::Writer;
use crate::write::incoming::Incoming;

impl Writer<'_> {
    pub(super) fn edges(&self, connection: Slot) -> Vec<Slot> {
        let edges = self.field(connection, &KEYS.edges).list();
        edges
            .iter()
            .flat_map(|all| all.iter())
            .filter_map(Value::link)
            .collect()
    }

    pub(super) fn set_edges(&mut self, connection: Slot, edges: impl Iterator<Item = Value>) {
        self.store(connection, &KEYS.edges, Value::Links(edges.collect()));
        self.sync_nodes(connection, false);
    }

    /// Makes `nodes` the same list as `edges`, if the connection has it or `is_selected` now.
    pub(super) fn sync_nodes(&mut self, connection: Slot, is_selected: bool) {
        let is_held = !self.field(connection, &KEYS.nodes).is_missing();
        let Some(edges) = self
            .field(connection, &KEYS.edges)
            .list()
            .filter(|_| is_held || is_selected)
        else {
            return;
        };
        let view = self.view();
        let items = edges
            .iter()
            .map(|edge| edge.link().map_or(edge, |e| view.item_of(e)).clone());
        let nodes = Value::Links(items.collect());
        if is_held {
            self.store(connection, &KEYS.nodes, nodes);
        } else {
            self.force(connection, &KEYS.nodes, nodes);
        }
    }

    /// The edges for the rows of a page.
    pub(super) fn adopt_rows(
        &mut self,
        connection: Slot,
        fetched: &Fetched<'_>,
        rows: &[Row],
    ) -> Vec<Value> {
        rows.iter()
            .map(|row| self.adopt_row(connection, fetched, row))
            .collect()
    }

    pub(super) fn adopt_row(
        &mut self,
        connection: Slot,
        fetched: &Fetched<'_>,
        row: &Row,
    ) -> Value {
        let incoming = fetched.incoming;
        let Some(entry) = row.entry() else {
            return incoming.value(row.edge);
        };
        let edge = if incoming.entry(entry).keyed {
            // Later responses will speak of it by its id, so it is not copied.
            self.confirm(incoming.slot(entry));
            incoming.slot(entry)
        } else {
            let record = self.record_of_row(incoming, entry);
            let edge = self.new_edge(connection, record);
            // A cursor that was not sent is the connection's own null.
            let is_copied =
                |key: &_| *key != KEYS.cursor && incoming.cell(entry, key) == Cell::Missing;
            self.note_copies(incoming.slot(entry), edge, is_copied);
            edge
        };
        self.note_item(edge, incoming, row);
        Value::Link(edge)
    }

    /// The stored edge of the page, which may have fields from other queries, unless a newer page
    /// has another row there.
    fn record_of_row(&self, incoming: &Incoming<'_>, entry: u32) -> OwnedRecord {
        let slot = incoming.slot(entry);
        let stored = self.view().record(slot);
        if let Some(stored) = stored.filter(|_| self.is_same_edge(incoming, entry) != Some(false)) {
            let mut record = stored.to_owned_record();
            if self.must_date(slot) {
                let is_sent = |key| incoming.cell(entry, key) != Cell::Missing;
                let keys = stored.layout.keys().iter().zip(&mut record.values);
                for (_, value) in
                    keys.filter(|(key, _)| !is_sent(key) && self.predates_invalidation(slot, key))
                {
                    *value = Value::Missing;
                }
            }
            return record;
        }
        let entry = incoming.entry(entry);
        let values = incoming
            .source
            .cells_of(entry)
            .iter()
            .map(|cell| match cell {
                // What is stored beneath it is the other row's.
                Cell::Link(part) if !incoming.entry(*part).keyed => Value::Missing,
                cell => incoming.value(*cell),
            });
        OwnedRecord {
            layout: incoming.source.layout(entry).clone(),
            values: values.collect(),
        }
    }

    /// Puts an edge under an id of the connection's own, as fetching its page again reuses the old id.
    pub(super) fn new_edge(&mut self, connection: Slot, record: OwnedRecord) -> Slot {
        let index = match self.field(connection, &KEYS.next_edge_index) {
            Value::Scalar(Scalar::Int(index)) => *index,
            _ => 0,
        };
        let next = Value::Scalar(Scalar::Int(index.wrapping_add(1)));
        self.store(connection, &KEYS.next_edge_index, next);
        let id = self
            .table
            .id(connection)
            .child(format_args!("edges:{index}"));
        let edge = self.intern(&id);
        self.create_record(edge, record);
        self.default_cursor(edge);
        self.stamp(edge, || Stamped::Field(KEYS.unconfirmed.clone()));
        edge
    }

    pub(super) fn default_cursor(&mut self, edge: Slot) {
        if self.field(edge, &KEYS.cursor).is_missing() {
            self.force(edge, &KEYS.cursor, Value::NULL);
        }
    }

    /// An id-less node is one record under `edges` and another under `nodes`, and either may fail alone.
    fn note_item(&mut self, edge: Slot, incoming: &Incoming<'_>, row: &Row) {
        if row.item != Cell::Missing {
            let is_node = incoming.is_held(row.item, self.field(edge, &KEYS.node));
            let item = if is_node {
                Value::Missing
            } else {
                incoming.value(row.item)
            };
            self.store(edge, &KEYS.item, item);
        }
    }

    /// Notes that a page has put an edge where it is.
    pub(super) fn confirm(&mut self, edge: Slot) {
        self.store(edge, &KEYS.unconfirmed, Value::Missing);
        self.store(edge, &KEYS.inserted, Value::Missing);
        self.stamp(edge, || Stamped::Field(KEYS.unconfirmed.clone()));
    }

    pub(super) fn doubt(&mut self, edge: Slot) {
        self.store(edge, &KEYS.unconfirmed, Value::TRUE);
    }

    /// Whether a newer page has put an edge where it is.
    pub(super) fn is_placed_later(&self, edge: Slot) -> bool {
        self.is_outranked(edge, &KEYS.unconfirmed) && !self.view().is_inserted(edge)
    }

    /// For each row of a page, the index of the held edge for the same row. Rows are known by
    /// their nodes, or where those have no id or have failed, by their cursors.
    pub(super) fn find_rows(
        &self,
        held: &[Slot],
        fetched: &Fetched<'_>,
        rows: &[Row],
    ) -> Vec<Option<usize>> {
        let (view, incoming) = (self.view(), fetched.incoming);
        let mut by_node = HashMap::default();
        let mut by_cursor = HashMap::default();
        let text = |cursor: &Value| match cursor {
            Value::Scalar(cursor) => Some(tasuki_compiler::json::to_text(&cursor.to_json())),
            _ => None,
        };
        for (index, entry) in rows
            .iter()
            .enumerate()
            .filter_map(|(i, row)| Some((i, row.entry()?)))
        {
            match incoming.cell(entry, &KEYS.node) {
                Cell::Link(node) if incoming.entry(node).keyed => {
                    _ = by_node.entry(incoming.slot(node)).or_insert(index)
                }
                _ => by_cursor.extend(
                    text(&incoming.value(incoming.cell(entry, &KEYS.cursor))).map(|c| (c, index)),
                ),
            }
        }
        let mut found = vec![None; rows.len()];
        for (position, &edge) in held.iter().enumerate() {
            let by_node = view.node_of(edge).and_then(|node| by_node.get(&node));
            let by_cursor = || {
                let cursor = view.cursor_of(edge).filter(|_| !by_cursor.is_empty())?;
                by_cursor.get(&text(cursor)?)
            };
            if let Some(&index) = by_node.or_else(by_cursor) {
                found[index].get_or_insert(position);
            }
        }
        // A row whose node had failed is held without one.
        for (index, row) in rows.iter().enumerate() {
            let Some(entry) = row.entry().filter(|_| found[index].is_none()) else {
                continue;
            };
            let cursor = incoming.cell(entry, &KEYS.cursor);
            found[index] = held.iter().position(|&edge| {
                view.node_of(edge).is_none()
                    && view
                        .cursor_of(edge)
                        .is_some_and(|held| incoming.is_held(cursor, held))
            });
        }
        found
    }

    /// Gives a held edge the fields that a page has for its row.
    pub(super) fn update_edge(&mut self, edge: Slot, fetched: &Fetched<'_>, row: &Row) {
        let incoming = fetched.incoming;
        let Some(entry) = row.entry().filter(|entry| incoming.slot(*entry) != edge) else {
            return;
        };
        let is_overwritten = self.is_same_edge(incoming, entry) == Some(false);
        for (key, cell) in incoming.fields(entry) {
            let is_part = matches!(cell, Cell::Link(part) if !incoming.entry(part).keyed);
            if !(is_part && is_overwritten) {
                self.put(edge, key, incoming.value(cell));
            }
        }
        if !self.is_placed_later(edge) {
            self.note_item(edge, incoming, row);
        }
    }

    /// Takes what a page alone knows of the rows that the list has.
    pub(super) fn add_fields_to_rows(
        &mut self,
        connection: Slot,
        fetched: &Fetched<'_>,
        rows: &[Row],
    ) {
        let held = self.edges(connection);
        for (row, position) in rows.iter().zip(self.find_rows(&held, fetched, rows)) {
            if let Some(position) = position {
                self.update_edge(held[position], fetched, row);
            }
        }
        self.sync_nodes(connection, fetched.list_field(&KEYS.nodes).is_some());
    }

    /// Gives held rows their own copies of the id-less objects that a page is about to overwrite.
    /// A row that a poll has pushed off page one still leads to `tools(first:2):edges:1:reason`,
    /// which is another row's from now on.
    pub(in crate::write) fn detach_rows(&mut self, incoming: &Incoming<'_>) {
        for handled in &incoming.source.handled {
            let field = &handled.variant.fields[handled.field];
            let Cell::Link(page) = incoming.cell(handled.entry, &field.storage_key) else {
                continue;
            };
            let page = incoming.slot(page);
            if !self.is_live(page) {
                continue;
            }
            for handle in &field.handles {
                if let Handle::Page(of) = handle
                    && let Some(connection) = self.linked(incoming.slot(handled.entry), &of.key)
                {
                    for edge in self.edges(connection) {
                        self.copy_parts(edge, page);
                    }
                    self.sync_nodes(connection, false);
                }
            }
        }
    }

    /// Makes `owner` lead to copies of its own, where it leads to something beneath `page`.
    fn copy_parts(&mut self, owner: Slot, page: Slot) {
        let is_borrowed = |writer: &Self, value: &Value| {
            let mut found = false;
            value.for_each_link(&mut |to| {
                found |= writer.table.id(to).is_part_of(writer.table.id(page))
            });
            found
        };
        let fields = self
            .view()
            .record(owner)
            .into_iter()
            .flat_map(StoredRecord::fields);
        let borrowed = fields.filter(|(_, value)| is_borrowed(self, value));
        let borrowed: Vec<_> = borrowed
            .map(|(key, value)| (key.clone(), value.clone()))
            .collect();
        for (key, value) in borrowed {
            let copy = self.copy_part(&self.table.id(owner).child(&key), &value, page);
            self.store(owner, &key, copy);
        }
    }

    fn copy_part(&mut self, id: &crate::DataId, value: &Value, page: Slot) -> Value {
        match value {
            Value::Link(part) if self.table.id(*part).is_part_of(self.table.id(page)) => {
                let Some(record) = self.view().copy_of(*part) else {
                    return value.clone();
                };
                let copy = self.intern(id);
                self.create_record(copy, record);
                self.note_copies(*part, copy, |_| true);
                self.copy_parts(copy, page);
                Value::Link(copy)
            }
            Value::Links(items) => {
                let items = items.iter().enumerate();
                Value::Links(
                    items
                        .map(|(n, item)| self.copy_part(&id.child(n), item, page))
                        .collect(),
                )
            }
            _ => value.clone(),
        }
    }
}
