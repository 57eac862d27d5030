//! Insertions and removals. Each is a write of its own: while an older query is in flight it is
//! logged, and laid over that query's page when it comes.

use std::collections::VecDeque;

use smallvec::SmallVec;
use tasuki_compiler::bind::Direction;
use tasuki_compiler::hash::{HashMap, HashSet};
use tasuki_compiler::{Name, sort_by, usage};

use super::fetched::{Fetched, Row};
use crate::flat::Cell;
use crate::ranks::{Insertion, ListEdit, Stamped};
use crate::records::{KEYS, Scalar, Slot, Value};
use crate::write::{Precedence, Writer};
use crate::{DataId, Error, Str};

/// A list that is being edited. It goes back into its record when something reads that, so that
/// editing `m` of `n` edges costs `m + n`.
#[derive(Default)]
pub(crate) struct OpenList {
    /// `None` where an edge was removed.
    rows: VecDeque<Option<Value>>,
    /// How many rows were prepended. An index less this is a *position*, which prepending leaves alone.
    prepended: isize,
    positions: HashMap<Slot, SmallVec<[isize; 1]>>,
    /// The nodes whose `id` field is not their data id, as `7` is not `User:7`.
    by_own_id: HashMap<Str, SmallVec<[Slot; 1]>>,
    /// The positions of the removed edges that were unconfirmed.
    doubts: Vec<isize>,
    is_changed: bool,
}

impl OpenList {
    fn add(&mut self, edge: Value, node: Option<(Slot, Option<Str>)>, append: bool) {
        let position = if append {
            self.rows.push_back(Some(edge));
            self.rows.len() as isize - 1 - self.prepended
        } else {
            self.rows.push_front(Some(edge));
            self.prepended += 1;
            -self.prepended
        };
        if let Some((node, own_id)) = node {
            self.positions.entry(node).or_default().push(position);
            if let Some(own_id) = own_id {
                self.by_own_id.entry(own_id).or_default().push(node);
            }
        }
    }

    fn index(&self, position: isize) -> usize {
        (position + self.prepended) as usize
    }

    /// The edges next to removed ones that were unconfirmed. A row may be missing beside those, and
    /// the list must stay stale until that is known.
    fn heirs_of_doubt(&self) -> Vec<Slot> {
        let doubts: HashSet<usize> = self.doubts.iter().map(|at| self.index(*at)).collect();
        let (mut heirs, mut previous, mut is_in_doubt) = (Vec::new(), None, false);
        for (index, row) in self.rows.iter().enumerate().filter(|_| !doubts.is_empty()) {
            if doubts.contains(&index) {
                heirs.extend(previous.take());
                is_in_doubt = true;
            } else if let Some(Value::Link(edge)) = row {
                heirs.extend(Some(*edge).filter(|_| is_in_doubt));
                (previous, is_in_doubt) = (Some(*edge), false);
            }
        }
        heirs
    }
}

impl Writer<'_> {
    /// Adds the edge `item`, or with an `edge_type` a new edge to the node `item`.
    /// Gives whether the connection exists and did not have the node.
    pub fn insert_edge(
        &mut self,
        connection: &str,
        item: &str,
        edge_type: Option<&str>,
        append: bool,
    ) -> Result<bool, Error> {
        usage::LIST_EDITS.note();
        let insertion = self.insertion(self.existing(item)?, edge_type.map(Name::new), append);
        Ok(insertion.is_some_and(|insertion| self.insert(connection, &insertion)))
    }

    /// That of the edge `item`, or with an `edge_type` of the node `item`; `None` if there is no node.
    pub(in crate::write) fn insertion(
        &self,
        item: Slot,
        edge_type: Option<Name>,
        append: bool,
    ) -> Option<Insertion> {
        let own_type = self.view().record(item)?.type_name();
        let (node, edge) = match edge_type {
            Some(_) => (item, None),
            None => (self.linked(item, &KEYS.node)?, Some(item)),
        };
        Some(Insertion {
            node,
            edge,
            edge_type: edge_type.unwrap_or_else(|| own_type.clone()),
            append,
        })
    }

    pub(in crate::write) fn insert(&mut self, id: &str, insertion: &Insertion) -> bool {
        for slot in insertion.edge.into_iter().chain([insertion.node]) {
            self.stamp(slot, || Stamped::Presence);
        }
        self.edit_list(id, ListEdit::Insert(insertion.clone()))
    }

    /// Gives whether the list is held, and has changed.
    fn edit_list(&mut self, id: &str, edit: ListEdit) -> bool {
        if self.stamps {
            self.journal.list_edits.push((id.into(), edit.clone()));
        }
        if let Some(notes) = self.notes_for_storage() {
            notes.edited_lists.push(id.into());
        }
        let record = self.find_live(id);
        if record.is_none_or(|record| self.field(record, &KEYS.next_edge_index).is_missing())
            && let Some(has_changed) = self.edit_rows(id, &edit)
        {
            return has_changed;
        }
        record.is_some_and(|connection| match &edit {
            ListEdit::Insert(insertion) => self.insert_node(connection, insertion, None),
            ListEdit::Remove(node) => self.remove_node(connection, node),
        })
    }

    /// Adds `edge`, or else a new one, unless the list has its node.
    fn insert_node(&mut self, connection: Slot, insertion: &Insertion, edge: Option<Slot>) -> bool {
        let node = insertion.node;
        if self.open_list(connection).positions.contains_key(&node) {
            return false;
        }
        let edge = edge.unwrap_or_else(|| self.edge_for(connection, insertion));
        self.store(
            edge,
            &KEYS.inserted,
            Value::Scalar(Scalar::Bool(insertion.append)),
        );
        let own_id = self.own_id(node);
        let list = self.open_list(connection);
        list.add(Value::Link(edge), Some((node, own_id)), insertion.append);
        list.is_changed = true;
        true
    }

    fn edge_for(&mut self, connection: Slot, insertion: &Insertion) -> Slot {
        let node = insertion.node;
        if let Some(edge) = insertion
            .edge
            .filter(|edge| self.view().node_of(*edge) == Some(node))
        {
            let record = self
                .view()
                .record(edge)
                .filter(|_| self.table.id(edge).is_path());
            return match record.map(|record| record.to_owned_record()) {
                Some(record) => self.new_edge(connection, record),
                None => edge,
            };
        }
        let edge = self.intern(&self.table.id(connection).child(self.table.id(node)));
        if !self.is_live(edge) {
            self.create_empty(edge, insertion.edge_type.clone());
        }
        self.force(edge, &KEYS.node, Value::Link(node));
        self.force(edge, &KEYS.cursor, Value::NULL);
        self.store(edge, &KEYS.unconfirmed, Value::Missing);
        edge
    }

    /// Removes the edges to the node that has this data id or `id` field. Gives whether there were any.
    pub fn delete_edge(&mut self, id: &str, node_id: &str) -> bool {
        usage::LIST_EDITS.note();
        self.remove_edges(id, node_id)
    }

    pub(in crate::write) fn remove_edges(&mut self, id: &str, node_id: &str) -> bool {
        self.edit_list(id, ListEdit::Remove(node_id.into()))
    }

    fn remove_node(&mut self, connection: Slot, node_id: &str) -> bool {
        let by_data_id = self.table.find(node_id);
        let list = self.open_list(connection);
        let nodes = list
            .by_own_id
            .remove(node_id)
            .into_iter()
            .flatten()
            .chain(by_data_id);
        let positions: SmallVec<[isize; 2]> = nodes
            .filter_map(|node| list.positions.remove(&node))
            .flatten()
            .collect();
        for &position in &positions {
            let list = self.open_list(connection);
            let index = list.index(position);
            let edge = list.rows[index].take().and_then(|edge| edge.link());
            list.is_changed = true;
            if edge.is_some_and(|edge| self.view().is_unconfirmed(edge)) {
                self.open_list(connection).doubts.push(position);
            }
        }
        !positions.is_empty()
    }

    /// The `id` field of a node, if that is not its data id.
    pub(in crate::write) fn own_id(&self, node: Slot) -> Option<Str> {
        let own_id = match self.field(node, &KEYS.id) {
            Value::Scalar(Scalar::Text(id)) => id.clone(),
            Value::Scalar(Scalar::Int(id)) => id.to_string().into(),
            _ => return None,
        };
        Some(own_id).filter(|own_id| **own_id != **self.table.id(node))
    }

    fn open_list(&mut self, connection: Slot) -> &mut OpenList {
        let is_open = self.journal.open_lists.get().contains_key(&connection);
        let opened = (!is_open).then(|| self.read_list(connection));
        let all = self.journal.open_lists.get();
        all.entry(connection)
            .or_insert_with(|| opened.unwrap_or_default())
    }

    fn read_list(&self, connection: Slot) -> OpenList {
        let edges = self
            .field(connection, &KEYS.edges)
            .list()
            .map_or(&[][..], |all| all);
        let mut list = OpenList::default();
        list.positions.reserve(edges.len());
        for edge in edges {
            let node = edge.link().and_then(|edge| self.view().node_of(edge));
            list.add(
                edge.clone(),
                node.map(|node| (node, self.own_id(node))),
                true,
            );
        }
        list
    }

    /// Puts every list that is being edited back into its record.
    #[inline]
    pub(in crate::write) fn close_lists(&mut self) {
        if !usage::LIST_EDITS.is_possible() {
            return;
        }
        self.close_rows();
        if let Some(all) = self.journal.open_lists.take() {
            // The order of a hash map must not decide the order of notifications.
            let mut all: Vec<_> = all.into_iter().collect();
            sort_by(&mut all, |a, b| a.0.cmp(&b.0));
            for (connection, list) in all {
                self.write_list(connection, list);
            }
        }
    }

    #[inline]
    pub(in crate::write) fn close_list(&mut self, connection: Slot) {
        if !usage::LIST_EDITS.is_possible() {
            return;
        }
        self.close_rows();
        if let Some(list) =
            (self.journal.open_lists.existing()).and_then(|all| all.remove(&connection))
        {
            self.write_list(connection, list);
        }
    }

    fn write_list(&mut self, connection: Slot, list: OpenList) {
        if list.is_changed {
            list.heirs_of_doubt()
                .into_iter()
                .for_each(|edge| self.doubt(edge));
            self.set_edges(connection, list.rows.into_iter().flatten());
        }
    }

    /// The edits to a connection that are newer than this write, oldest first.
    pub(in crate::write) fn newer_edits(&self, connection: &DataId) -> Vec<ListEdit> {
        let (Precedence::Below(rank), Some(standing)) = (self.precedence, self.standing) else {
            return Vec::new();
        };
        standing
            .ranks
            .edits_after(connection, rank)
            .cloned()
            .collect()
    }

    /// The nodes that newer writes than this have inserted at the end to which `direction` leads.
    pub(super) fn inserted_since(&self, connection: Slot, direction: Direction) -> HashSet<Slot> {
        let at_that_end = |edit| match edit {
            ListEdit::Insert(new) if new.append == (direction == Direction::Forward) => {
                Some(new.node)
            }
            _ => None,
        };
        self.newer_edits(self.table.id(connection))
            .into_iter()
            .filter_map(at_that_end)
            .collect()
    }

    /// A test of whether some of these edits remove a node.
    pub(in crate::write) fn removed_by(&self, edits: &[ListEdit]) -> impl Fn(Slot) -> bool {
        let removals = edits.iter().filter_map(|edit| match edit {
            ListEdit::Remove(id) => Some(id.as_str()),
            ListEdit::Insert(_) => None,
        });
        let removed: HashSet<&str> = removals.collect();
        move |node| {
            removed.contains(self.table.id(node).as_str())
                || self
                    .own_id(node)
                    .is_some_and(|id| removed.contains(id.as_str()))
        }
    }

    /// The rows of a page, less those that were removed since it was asked for.
    pub(super) fn without_removed(
        &self,
        connection: Slot,
        fetched: &Fetched<'_>,
        mut rows: Vec<Row>,
    ) -> Vec<Row> {
        let edits = self.newer_edits(self.table.id(connection));
        let is_removed = self.removed_by(&edits);
        if !edits.is_empty() {
            rows.retain(|row| {
                match row
                    .entry()
                    .map(|edge| fetched.incoming.cell(edge, &KEYS.node))
                {
                    Some(Cell::Link(node)) => !is_removed(fetched.incoming.slot(node)),
                    _ => true,
                }
            });
        }
        rows
    }

    /// Puts back the rows that were inserted since a page was asked for, and that it has displaced
    /// from the list `before`. If there was no list, they have had nowhere to go until now.
    pub(super) fn insert_again(&mut self, connection: Slot, before: Option<&[Value]>) {
        let edits = self.newer_edits(self.table.id(connection));
        if !usage::LIST_EDITS.is_possible() || edits.is_empty() {
            return;
        }
        let edges = before.into_iter().flatten().filter_map(Value::link);
        let held: HashMap<Slot, Slot> = edges
            .filter_map(|edge| Some((self.view().node_of(edge)?, edge)))
            .collect();
        for edit in edits {
            match edit {
                ListEdit::Insert(insertion) => {
                    let edge = held.get(&insertion.node).copied();
                    if self.is_live(insertion.node) && (before.is_none() || edge.is_some()) {
                        self.insert_node(connection, &insertion, edge);
                    }
                }
                // A row that was removed and inserted again is put back by that later insertion.
                ListEdit::Remove(node) => _ = self.remove_node(connection, &node),
            }
        }
        self.close_list(connection);
    }
}
