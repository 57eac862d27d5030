//! Connections: pages merge into one client-side record per key and filters, with Relay's ids.

use std::sync::{Arc, LazyLock};

use serde_json::Value as Json;
use tasuki_compiler::Name;
use tasuki_compiler::bind::{Page, connection_key};

use super::Writer;
use super::merge::Incoming;
use crate::flat::Cell;
use crate::records::{Body, Scalar, Slot, Value};
use crate::source::checked_arguments;
use crate::{DataId, Error, ErrorKind};

struct Keys {
    edges: Name,
    node: Name,
    id: Name,
    cursor: Name,
    page_info: Name,
    next_edge_index: Name,
    start: End,
    end: End,
}

/// The fields of `pageInfo` that describe one end of a list.
struct End {
    cursor: Name,
    has_more: Name,
}

static KEYS: LazyLock<Keys> = LazyLock::new(|| Keys {
    edges: "edges".into(),
    node: "node".into(),
    id: "id".into(),
    cursor: "cursor".into(),
    page_info: "pageInfo".into(),
    next_edge_index: "__connection_next_edge_index".into(),
    start: End {
        cursor: "startCursor".into(),
        has_more: "hasPreviousPage".into(),
    },
    end: End {
        cursor: "endCursor".into(),
        has_more: "hasNextPage".into(),
    },
});

impl DataId {
    /// The id of the connection that `@connection(key:)` keeps on the record `parent`, for the
    /// filter arguments in a JSON object (null for none).
    ///
    /// ```
    /// # use tasuki_store::DataId;
    /// let id = DataId::connection("p1", "Feed_comments", &serde_json::json!({"order": "OLDEST"}))?;
    /// assert_eq!(id, r#"client:p1:__Feed_comments_connection(order:"OLDEST")"#);
    /// # Ok::<(), tasuki_store::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `filters` is not an object of arguments.
    pub fn connection(parent: impl Into<DataId>, key: &str, filters: &Json) -> Result<Self, Error> {
        Ok(parent
            .into()
            .child(connection_key(key, checked_arguments(filters)?)))
    }
}

impl Writer<'_> {
    pub(super) fn merge_page(
        &mut self,
        incoming: &Incoming<'_>,
        parent: Slot,
        cell: Cell,
        page: &Page,
    ) -> Result<(), Error> {
        let Cell::Link(entry) = cell else {
            if cell != Cell::Missing {
                self.put(parent, &page.key, incoming.value(cell));
            }
            return Ok(());
        };
        let fetched = incoming.slots[entry as usize];
        let Some(connection) = self.connection_for(parent, &page.key, fetched) else {
            return Ok(());
        };
        let info = self.page_info_of(connection);
        self.copy_fields(incoming, entry, connection, &[&KEYS.edges, &KEYS.page_info]);
        if let failed @ Cell::Failed(_) = incoming.cell(entry, &KEYS.edges) {
            self.put(connection, &KEYS.edges, incoming.value(failed));
            return Ok(());
        }

        let fetched_info = self.linked(fetched, &KEYS.page_info);
        let held = self.field(connection, &KEYS.edges).list().cloned();
        let fetched_edges = self.field(fetched, &KEYS.edges).clone();
        let new: Option<Arc<[Value]>> = fetched_edges.list().map(|edges| {
            let adopted = edges.iter().map(|edge| self.adopt_edge(connection, edge));
            adopted.collect()
        });
        let side = (page.after.as_ref().map(|cursor| (cursor, true)))
            .or_else(|| page.before.as_ref().map(|cursor| (cursor, false)));

        let (Some((cursor, forward)), Some(held)) = (side, &held) else {
            // The list starts over, unless a newer write has been at it.
            if !self.is_outranked(connection, Some(&KEYS.edges)) {
                match new {
                    Some(edges) => self.force(connection, &KEYS.edges, Value::Links(edges)),
                    None if held.is_none() => self.put(connection, &KEYS.edges, fetched_edges),
                    None => {}
                }
                if let Cell::Link(fetched_info) = incoming.cell(entry, &KEYS.page_info) {
                    self.copy_fields(incoming, fetched_info, info, &[]);
                }
            }
            return Ok(());
        };
        if let Some(new) = new {
            if !self.continues(held, info, fetched_info, cursor, forward) {
                return Err(unplaced(self.table.id(connection), cursor, forward));
            }
            let joined = match forward {
                true => self.distinct_edges(held, &new),
                false => self.distinct_edges(&new, held),
            };
            self.force(connection, &KEYS.edges, Value::Links(joined));
        }
        if let Some(fetched_info) = fetched_info {
            let end = if page.before.is_some() {
                &KEYS.start
            } else {
                &KEYS.end
            };
            self.move_end(fetched_info, info, end);
        }
        Ok(())
    }

    /// The merged connection that `parent` has under `key`, made if need be.
    fn connection_for(&mut self, parent: Slot, key: &Name, fetched: Slot) -> Option<Slot> {
        let type_name = self.view().record(fetched)?.type_name().clone();
        if !self.is_live(parent) || self.is_outranked(parent, None) {
            return None;
        }
        let held = self.linked(parent, key);
        let connection = held.unwrap_or_else(|| self.intern(&self.table.id(parent).child(key)));
        if self.is_outranked(connection, None) {
            return None;
        }
        if !self.is_live(connection) {
            self.create_empty(connection, type_name);
            self.force(
                connection,
                &KEYS.next_edge_index,
                Value::Scalar(Scalar::Int(0)),
            );
        }
        self.put(parent, key, Value::Link(connection));
        Some(connection)
    }

    fn page_info_of(&mut self, connection: Slot) -> Slot {
        self.linked(connection, &KEYS.page_info).unwrap_or_else(|| {
            let info = self.intern(&self.table.id(connection).child(&KEYS.page_info));
            self.create_empty(info, "PageInfo".into());
            for end in [&KEYS.start, &KEYS.end] {
                self.force(info, &end.has_more, Value::Scalar(Scalar::Bool(false)));
                self.force(info, &end.cursor, Value::NULL);
            }
            self.force(connection, &KEYS.page_info, Value::Link(info));
            info
        })
    }

    fn copy_fields(&mut self, incoming: &Incoming<'_>, entry: u32, to: Slot, except: &[&Name]) {
        let Some(record) = self.view().record(incoming.slots[entry as usize]).cloned() else {
            return;
        };
        for (key, value) in record.fields().filter(|(key, _)| !except.contains(key)) {
            // Where this response has an error, the page's record still has an older value.
            match incoming.cell(entry, key) {
                failed @ Cell::Failed(_) => self.put(to, key, incoming.value(failed)),
                _ => self.put(to, key, value.clone()),
            }
        }
    }

    fn move_end(&mut self, from: Slot, to: Slot, end: &End) {
        let has_more = *self.field(from, &end.has_more) == Value::Scalar(Scalar::Bool(true));
        self.force(to, &end.has_more, Value::Scalar(Scalar::Bool(has_more)));
        let cursor = self.field(from, &end.cursor).clone();
        if cursor.is_answer() && cursor != Value::NULL {
            self.force(to, &end.cursor, cursor);
        }
    }

    /// Whether a page fetched from `cursor` starts where the held edges end.
    fn continues(
        &self,
        held: &[Value],
        info: Slot,
        fetched_info: Option<Slot>,
        cursor: &Json,
        forward: bool,
    ) -> bool {
        let cursor = Value::Scalar(cursor.into());
        let end = if forward { &KEYS.end } else { &KEYS.start };
        let held_cursor = self.field(info, &end.cursor);
        let mut edge_cursors = (held.iter().filter_map(Value::link))
            .map(|edge| self.field(edge, &KEYS.cursor))
            .filter(|cursor| cursor.is_answer() && **cursor != Value::NULL);
        let outermost = if forward {
            edge_cursors.next_back()
        } else {
            edge_cursors.next()
        };
        let is_last_page_again =
            forward && fetched_info.is_some_and(|f| self.field(f, &end.cursor) == held_cursor);
        *held_cursor == cursor || outermost == Some(&cursor) || is_last_page_again
    }

    /// Both lists in turn, with one edge for each node.
    fn distinct_edges(&self, first: &[Value], second: &[Value]) -> Arc<[Value]> {
        // One bit for each slot is cleared in less time than a long list is hashed.
        let mut nodes = vec![0u64; self.table.slots().div_ceil(64)];
        let mut is_new = |node: Slot| {
            let (word, bit) = (&mut nodes[node.index() / 64], 1 << (node.index() % 64));
            std::mem::replace(word, *word | bit) & bit == 0
        };
        let mut edges = Vec::with_capacity(first.len() + second.len());
        let view = self.view();
        for edge in first.iter().chain(second).filter_map(Value::link) {
            if let Some(record) = view.record(edge)
                && (record.get(&KEYS.node).link()).is_none_or(&mut is_new)
            {
                edges.push(edge);
            }
        }
        edges.into_iter().map(Value::Link).collect()
    }

    /// Copies an edge to an id of the connection's own, as fetching its page again reuses the old id.
    fn adopt_edge(&mut self, connection: Slot, edge: &Value) -> Value {
        let Some(record) = edge
            .link()
            .and_then(|edge| self.view().record(edge).cloned())
        else {
            return if edge.link().is_some() {
                Value::NULL
            } else {
                edge.clone()
            };
        };
        let index = match self.field(connection, &KEYS.next_edge_index) {
            Value::Scalar(Scalar::Int(index)) => *index,
            _ => 0,
        };
        let next = Value::Scalar(Scalar::Int(index.wrapping_add(1)));
        self.force(connection, &KEYS.next_edge_index, next);
        let copy = self.intern(
            &self
                .table
                .id(connection)
                .child(format_args!("edges:{index}")),
        );
        self.replace(copy, Body::Live(record));
        self.default_cursor(copy);
        Value::Link(copy)
    }

    fn default_cursor(&mut self, edge: Slot) {
        if self.field(edge, &KEYS.cursor).is_missing() {
            self.force(edge, &KEYS.cursor, Value::NULL);
        }
    }

    fn edges(&self, connection: Slot) -> Arc<[Value]> {
        let edges = self.field(connection, &KEYS.edges).list();
        edges.cloned().unwrap_or_default()
    }

    fn node_of(&self, edge: &Value) -> Option<Slot> {
        self.field(edge.link()?, &KEYS.node).link()
    }

    /// Adds `item`, an edge or else a node for a new edge of `edge_type`, unless its node is there.
    pub(super) fn insert(
        &mut self,
        id: &str,
        item: Slot,
        edge_type: Option<&Name>,
        append: bool,
    ) -> bool {
        let Some(connection) = self.find_live(id) else {
            tracing::debug!(connection = id, "nothing to insert into");
            return false;
        };
        let node = match edge_type {
            Some(_) => Some(item).filter(|node| self.is_live(*node)),
            None => self.linked(item, &KEYS.node),
        };
        let held = self.edges(connection);
        let Some(node) = node.filter(|_| held.iter().all(|edge| self.node_of(edge) != node)) else {
            return false;
        };
        let edge = match edge_type {
            None => self.adopt_edge(connection, &Value::Link(item)),
            Some(edge_type) => {
                let edge = self.intern(&self.table.id(connection).child(self.table.id(node)));
                if !self.is_live(edge) {
                    self.create_empty(edge, edge_type.clone());
                }
                self.force(edge, &KEYS.node, Value::Link(node));
                self.default_cursor(edge);
                Value::Link(edge)
            }
        };
        let edges = match append {
            true => held.iter().cloned().chain([edge]).collect(),
            false => [edge].into_iter().chain(held.iter().cloned()).collect(),
        };
        self.force(connection, &KEYS.edges, Value::Links(edges));
        true
    }

    /// Adds the edge `item`, or with an `edge_type` a new edge to the node `item`.
    /// Gives whether the connection exists and did not have the node.
    pub fn insert_edge(
        &mut self,
        connection: &str,
        item: &str,
        edge_type: Option<&str>,
        append: bool,
    ) -> Result<bool, Error> {
        let item = self.existing(item)?;
        Ok(self.insert(connection, item, edge_type.map(Name::new).as_ref(), append))
    }

    /// Removes the edges to the node that has this data id or `id` field. Gives whether there were any.
    pub fn delete_edge(&mut self, connection: &str, node_id: &str) -> bool {
        let Some(connection) = self.find_live(connection) else {
            return false;
        };
        let is_wanted = |node: Slot| {
            *self.table.id(node) == *node_id
                || match self.field(node, &KEYS.id) {
                    Value::Scalar(Scalar::Text(id)) => *id == *node_id,
                    Value::Scalar(Scalar::Int(id)) => node_id.parse() == Ok(*id),
                    _ => false,
                }
        };
        let held = self.edges(connection);
        let kept = held
            .iter()
            .filter(|e| !self.node_of(e).is_some_and(is_wanted));
        let kept: Arc<[Value]> = kept.cloned().collect();
        let found = kept.len() < held.len();
        if found {
            self.force(connection, &KEYS.edges, Value::Links(kept));
        }
        found
    }

    /// The connections that `parent` holds under `key`, one for each set of filters.
    pub fn connections(&self, parent: &str, key: &str) -> Vec<DataId> {
        let name = connection_key(key, []);
        let record = self.find(parent).and_then(|slot| self.view().record(slot));
        let fields = record.into_iter().flat_map(|record| record.fields());
        let variants = fields.filter(|(held, _)| {
            (held.strip_prefix(&name)).is_some_and(|rest| rest.is_empty() || rest.starts_with('('))
        });
        let live = variants.filter_map(|(_, value)| value.link().filter(|s| self.is_live(*s)));
        live.map(|slot| self.table.id(slot).clone()).collect()
    }
}

fn unplaced(connection: &DataId, cursor: &Json, forward: bool) -> Error {
    let (side, end) = if forward {
        ("after", "ends")
    } else {
        ("before", "starts")
    };
    let message =
        format!("the page {side} {cursor} was not merged: that is not where {connection} {end}");
    Error::new(ErrorKind::UnplacedPage, message)
}
