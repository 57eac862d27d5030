//! One page of a connection, as a response has it.

use tasuki_compiler::Name;
use tasuki_compiler::bind::{Handle, Page, WriteContent, WriteField};

use crate::flat::Cell;
use crate::records::{KEYS, Value};
use crate::renewal::list_field;
use crate::write::incoming::Incoming;
use crate::write::likeness::Place;

pub(in crate::write) struct Fetched<'a> {
    pub incoming: &'a Incoming<'a>,
    pub field: &'a WriteField,
    pub page: &'a Page,
    /// The value of the field, which may be null or an error.
    pub cell: Cell,
    /// The place of the object that has the field.
    pub place: Place,
}

/// One item of a page's `edges`.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub edge: Cell,
    /// The item of `nodes` at the same index.
    pub item: Cell,
}

impl Row {
    pub fn entry(&self) -> Option<u32> {
        match self.edge {
            Cell::Link(entry) => Some(entry),
            _ => None,
        }
    }
}

impl<'a> Fetched<'a> {
    pub fn new(
        incoming: &'a Incoming<'a>,
        field: &'a WriteField,
        page: &'a Page,
        cell: Cell,
        place: Place,
    ) -> Self {
        Self {
            incoming,
            field,
            page,
            cell,
            place,
        }
    }

    pub(super) fn entry(&self) -> Option<u32> {
        match self.cell {
            Cell::Link(entry) => Some(entry),
            _ => None,
        }
    }

    pub(super) fn cell(&self, key: &Name) -> Cell {
        (self.entry()).map_or(Cell::Missing, |entry| self.incoming.cell(entry, key))
    }

    /// The entry of its `pageInfo`.
    pub(super) fn info(&self) -> Option<u32> {
        match self.cell(&KEYS.page_info) {
            Cell::Link(entry) => Some(entry),
            _ => None,
        }
    }

    /// A field of its `pageInfo`.
    pub(super) fn info_value(&self, key: &Name) -> Value {
        let cell = self.info().map(|info| self.incoming.cell(info, key));
        self.incoming.value(cell.unwrap_or(Cell::Missing))
    }

    pub(super) fn cursor(&self) -> Option<Value> {
        (self.page.cursor()).map(|cursor| Value::Scalar(cursor.into()))
    }

    /// `None` unless `edges` is a list.
    pub(super) fn rows(&self) -> Option<Vec<Row>> {
        let edges = self.incoming.items(self.cell(&KEYS.edges))?;
        let nodes = self.incoming.items(self.cell(&KEYS.nodes));
        // With `nodes @stream`, an edge is of no use until its item has come.
        let whole = nodes
            .filter(|_| self.is_open())
            .map_or(usize::MAX, <[_]>::len);
        let item = |index| nodes.and_then(|nodes| nodes.get(index).copied());
        let rows = edges.iter().enumerate().map(|(index, &edge)| Row {
            edge,
            item: item(index).unwrap_or(Cell::Missing),
        });
        Some(rows.take(whole).collect())
    }

    /// The selections of its `edges` or its `nodes`.
    pub fn list_field(&self, key: &Name) -> Option<&'a WriteField> {
        let WriteContent::Object(set) = &self.field.content else {
            return None;
        };
        let type_name = &self.incoming.layout(self.entry()?).type_name;
        list_field(set.cached(|name| name == type_name)?, key)
    }

    /// Whether it may have more rows to come.
    pub(super) fn is_open(&self) -> bool {
        let is_streamed =
            |key| (self.list_field(key)).is_some_and(|f| f.handles.contains(&Handle::Stream));
        self.incoming.source.is_partial && (is_streamed(&KEYS.edges) || is_streamed(&KEYS.nodes))
    }
}
