//! A normalized response in the form that is quickest to make and to merge: a few flat buffers,
//! with no allocation per record or string.

use std::ops::Range;
use std::sync::Arc;

use serde_json::Value as Json;
use tasuki_compiler::Cut;
use tasuki_compiler::Name;
use tasuki_compiler::bind::{Layout, WriteVariant};
use tasuki_compiler::ir::Family;

use super::{FieldValue, Record, RecordSource};
use crate::GraphqlError;
use crate::records::Scalar;

/// A range of [`FlatSource::text`] or [`FlatSource::cells`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// A span over `range`, which the normalizer's size limit keeps within 32 bits.
    #[inline]
    pub fn new(range: Range<usize>) -> Self {
        Self {
            start: range.start as u32,
            end: range.end as u32,
        }
    }

    /// The range.
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// One value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cell {
    /// The response does not have the field.
    Missing,
    /// Null.
    Null,
    /// A Boolean.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// Any other number.
    Float(f64),
    /// A string in [`FlatSource::text`].
    Text(Span),
    /// An index into [`FlatSource::json`].
    Json(u32),
    /// An index into [`FlatSource::entries`].
    Link(u32),
    /// Leaves in [`FlatSource::cells`].
    List(Span),
    /// Links in [`FlatSource::cells`].
    Links(Span),
    /// An index into [`FlatSource::failures`].
    Failed(u32),
}

/// One object of the response. An object that the response holds twice has two entries.
#[derive(Debug, Clone)]
pub struct Entry {
    /// Its data id.
    pub id: Span,
    /// Whether the id comes from the object's own fields, so that it cannot change its type.
    pub keyed: bool,
    /// Its type and keys, as an index into [`FlatSource::layouts`].
    pub layout: u32,
    /// Its cells, one for each key.
    pub cells: Span,
}

/// A field whose handles run once the records are merged.
#[derive(Clone)]
pub struct HandledField {
    /// An index into [`FlatSource::entries`].
    pub entry: u32,
    /// The selections of that entry.
    pub variant: Arc<WriteVariant>,
    /// An index into the variant's fields.
    pub field: usize,
    /// For a page, its value under this very response key. The entry's cell may be another alias's,
    /// which selects only `totalCount`.
    pub page: Cell,
}

/// A connection that was selected without `@connection`, as a mutation does for its `totalCount`.
#[derive(Clone)]
pub struct Count {
    /// The entry that has the field.
    pub parent: u32,
    /// The entry of the connection.
    pub entry: u32,
    /// The list that it speaks of, as an index into [`FlatSource::lists`].
    pub list: u32,
}

/// The records of one response.
#[derive(Clone, Default)]
pub struct FlatSource {
    /// All strings and ids.
    pub text: String,
    /// The objects, each after its parent.
    pub entries: Vec<Entry>,
    /// Their layouts.
    pub layouts: Vec<Arc<Layout>>,
    /// All values.
    pub cells: Vec<Cell>,
    /// The values of custom scalars that no other cell can hold.
    pub json: Vec<Arc<Json>>,
    /// The errors that nulls stand for.
    pub failures: Vec<Arc<[GraphqlError]>>,
    /// In the order in which they run.
    pub handled: Vec<HandledField>,
    /// What it says of lists that the store may have merged pages of.
    pub counts: Vec<Count>,
    /// The names of those lists.
    pub lists: Vec<Name>,
    /// Whether a list in it may have more items to come.
    pub is_partial: bool,
    /// For a later part of a response: how many entries are only there to lead to it, and are not
    /// stored. Its lists may have missing items, which stand for those that the store holds.
    pub context: Option<usize>,
}

impl FlatSource {
    /// Whether it only repeats the pages of a response whose streams have ended, and stores nothing else.
    pub fn closes_streams(&self) -> bool {
        !self.is_partial && self.context.is_some()
    }

    /// Whether, as the payload of a mutation, it reaches beyond its own root, which no query reads.
    pub fn reaches_shared_records(&self) -> bool {
        let is_set =
            |entry: &Entry, position: usize| self.cells_of(entry)[position] != Cell::Missing;
        let says_more_than_its_id = |entry: &Entry| {
            let mut keys = self.layout(entry).keys().iter().enumerate();
            entry.keyed && keys.any(|(position, key)| **key != *"id" && is_set(entry, position))
        };
        let has_a_value = |handled: &HandledField| {
            let position = handled.variant.fields[handled.field].position;
            is_set(&self.entries[handled.entry as usize], position)
        };
        self.entries.iter().any(says_more_than_its_id) || self.handled.iter().any(has_a_value)
    }

    /// The string at `span`.
    #[inline]
    pub fn text(&self, span: Span) -> &str {
        self.text.cut(span.range())
    }

    /// The type and keys of an entry.
    #[inline]
    pub fn layout(&self, entry: &Entry) -> &Arc<Layout> {
        &self.layouts[entry.layout as usize]
    }

    /// The values of an entry, in the order of its layout.
    #[inline]
    pub fn cells_of(&self, entry: &Entry) -> &[Cell] {
        &self.cells[entry.cells.range()]
    }

    /// The cell for a JSON value.
    pub fn push_json(&mut self, json: &Json) -> Cell {
        match json {
            Json::Array(items) => {
                let items: Vec<_> = items.iter().map(|item| self.push_json(item)).collect();
                self.cells.extend_from_slice(&items);
                Cell::List(Span::new(self.cells.len() - items.len()..self.cells.len()))
            }
            Json::String(text) => {
                self.text.push_str(text);
                Cell::Text(Span::new(self.text.len() - text.len()..self.text.len()))
            }
            other => match Scalar::from(other) {
                Scalar::Bool(value) => Cell::Bool(value),
                Scalar::Int(value) => Cell::Int(value),
                Scalar::Float(value) => Cell::Float(value),
                Scalar::Json(json) => {
                    self.json.push(json);
                    Cell::Json(self.json.len() as u32 - 1)
                }
                Scalar::Null | Scalar::Text(_) => Cell::Null,
            },
        }
    }

    /// A cell as users see it; `None` if it is missing.
    pub fn field_value(&self, cell: Cell) -> Option<FieldValue> {
        let items = |span: Span| {
            let items = self.cells[span.range()].iter();
            items.filter_map(|item| self.field_value(*item)).collect()
        };
        Some(match cell {
            Cell::Missing => return None,
            Cell::Null => FieldValue::NULL,
            Cell::Bool(value) => value.into(),
            Cell::Int(value) => value.into(),
            Cell::Float(value) => value.into(),
            Cell::Text(span) => self.text(span).into(),
            Cell::Json(index) => FieldValue::Scalar(Json::clone(&self.json[index as usize])),
            Cell::Link(index) => FieldValue::link(self.text(self.entries[index as usize].id)),
            Cell::Failed(index) => FieldValue::Failed(self.failures[index as usize].to_vec()),
            Cell::List(span) => FieldValue::List(items(span)),
            Cell::Links(span) => FieldValue::Links(items(span)),
        })
    }

    /// The records, each stored once.
    ///
    /// # Errors
    /// If one id is on two types.
    pub fn to_records(&self) -> Result<RecordSource, crate::Error> {
        let mut source = RecordSource::new();
        for entry in &self.entries {
            let (id, type_name) = (self.text(entry.id), self.layout(entry).type_name.as_str());
            let body = source.records.entry(id.into()).or_default();
            let record = body.get_or_insert_with(|| Record::new(type_name));
            if record.type_name != type_name {
                let is_kin =
                    |family: &Family| family.members.iter().any(|m| **m == *record.type_name);
                if entry.keyed && !self.layout(entry).family.as_deref().is_some_and(is_kin) {
                    return Err(crate::write::id_conflict(id, &record.type_name, type_name));
                }
                record.type_name = type_name.into();
            }
            for (key, cell) in self.layout(entry).keys().iter().zip(self.cells_of(entry)) {
                let yields = matches!(cell, Cell::Failed(_)) && record.get(key.as_str()).is_some();
                if let Some(value) = self.field_value(*cell).filter(|_| !yields) {
                    record.set(key.as_str(), value);
                }
            }
        }
        Ok(source)
    }
}
