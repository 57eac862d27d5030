//! The data id of each object. It is settled last, as an `id` may be the last key of its object
//! and a path id needs its parent's.

use std::ops::Range;

use serde_json::Value;
use tasuki_compiler::Cut;
use tasuki_compiler::bind::{WriteSet, WriteVariant, print_json};
use tasuki_compiler::ir::{Family, Identity};
use tasuki_compiler::usage::IDENTITY_OPTIONS;
use tasuki_compiler::{Name, json};
use tasuki_store::Scratch;
use tasuki_store::flat::{Cell, FlatSource, Span};
use tasuki_store::{DataId, Error, ErrorKind, FieldValue};

use crate::TypeOf;
use crate::path::Path;
use crate::scanner::Result;

const VIEWER_TYPE: &str = "Viewer";
const VIEWER_ID: &str = "client:root:viewer";

#[inline]
pub(crate) fn append(text: &mut String, write: impl FnOnce(&mut String)) -> Span {
    let start = text.len();
    write(text);
    Span::new(start..text.len())
}

/// The id that an object's own fields give it, if they give one.
#[inline]
pub(crate) fn own_id(
    source: &mut FlatSource,
    variant: &WriteVariant,
    first_cell: usize,
    path: &Path<'_>,
) -> Result<Option<Span>> {
    let first = variant.identity_positions.first();
    match (
        &variant.identity,
        first.map(|p| source.cells[first_cell + p]),
    ) {
        (Identity::Id, Some(Cell::Text(id))) if !id.range().is_empty() => Ok(Some(id)),
        (_, None | Some(Cell::Missing)) if *variant.layout.type_name != *VIEWER_TYPE => Ok(None),
        _ => composed_id(source, variant, first_cell, path),
    }
}

fn composed_id(
    source: &mut FlatSource,
    variant: &WriteVariant,
    first_cell: usize,
    path: &Path<'_>,
) -> Result<Option<Span>> {
    let values = variant.identity_positions.iter().map(|position| {
        let value = source.field_value(source.cells[first_cell + position])?;
        Some(plain(value)).filter(|value| !value.is_null())
    });
    let values = values.collect::<Option<_>>().unwrap_or_default();
    let (type_name, family) = (&variant.layout.type_name, variant.layout.family.as_deref());
    let id = compose(type_name, family, &variant.identity, values).map_err(|unfit| {
        let unfit = json::to_text(&unfit);
        let message = format!("{path}.id is {unfit}, but an id is a string or an integer");
        Error::new(ErrorKind::Response, message)
    })?;
    Ok(id.map(|id| append(&mut source.text, |text| text.push_str(&id))))
}

/// The id from the values of an object's identifying fields. The error is a value that is no id.
fn compose(
    type_name: &Name,
    family: Option<&Family>,
    identity: &Identity,
    mut values: Vec<Value>,
) -> std::result::Result<Option<String>, Value> {
    // An object that changes its type within a family must keep its id.
    let type_name = family.map_or(type_name, |family| &family.name);
    let id = match (identity, values.as_mut_slice()) {
        (_, []) => None,
        (Identity::Fields(names), _) if IDENTITY_OPTIONS.is_possible() => {
            let key = json::object(names.iter().map(ToString::to_string).zip(values));
            let mut id = format!("{type_name}:");
            print_json(&key.into(), &mut id);
            Some(id)
        }
        (_, [Value::String(id), ..]) => Some(id.clone()).filter(|id| !id.is_empty()),
        (_, [id, ..]) if id.is_i64() || id.is_u64() => Some(json::to_text(id)),
        (_, [other, ..]) => return Err(other.take()),
    };
    Ok(match (identity, id) {
        (Identity::TypeAndId, Some(id)) if IDENTITY_OPTIONS.is_possible() => {
            Some(format!("{type_name}:{id}"))
        }
        (_, None) if **type_name == *VIEWER_TYPE => Some(VIEWER_ID.into()),
        (_, id) => id,
    })
}

/// The type of the stored record that `object` stands for. With ids for each type, the store may
/// have both a `User:7` and a `Bot:7`, and then it cannot tell.
pub(crate) fn stored_type(set: &WriteSet, object: &Value, type_of: TypeOf<'_>) -> Option<Name> {
    let id_field = [Name::new("id")];
    let mut held = set.ty.possible.iter().filter(|ty| {
        let names = match &ty.identity {
            Identity::Path => &[][..],
            Identity::Id | Identity::TypeAndId => &id_field,
            Identity::Fields(names) => names,
        };
        let values = names.iter().map(|name| object.get(name.as_str()).cloned());
        let values = values.collect::<Option<_>>().unwrap_or_default();
        let id = compose(&ty.name, ty.family.as_deref(), &ty.identity, values);
        (id.ok().flatten()).is_some_and(|id| type_of(&id).as_ref() == Some(&ty.name))
    });
    let only = held.next().filter(|_| held.next().is_none());
    only.map(|ty| ty.name.clone())
}

fn plain(value: FieldValue) -> Value {
    match value {
        FieldValue::Scalar(json) => json,
        FieldValue::List(items) => items.into_iter().map(plain).collect(),
        _ => Value::Null,
    }
}

/// The objects that wait for their parent's id.
#[derive(Default)]
pub(crate) struct PathIds {
    suffixes: String,
    /// Entry, parent and suffix, children before their parents.
    waiting: Scratch<(u32, u32, Range<usize>), 4>,
}

impl PathIds {
    #[inline]
    pub fn push(&mut self, entry: u32, parent: u32, path: &Path<'_>, limit: usize) -> Result<()> {
        let start = self.suffixes.len();
        self.suffixes.reserve(32);
        path.push_id_suffix(&mut self.suffixes);
        self.waiting
            .push((entry, parent, start..self.suffixes.len()));
        within(self.suffixes.len(), limit)
    }

    /// `limit` bounds the text of all ids, which long ids or arguments multiply.
    pub fn settle(&self, source: &mut FlatSource, limit: usize) -> Result<()> {
        let start = source.text.len();
        for (entry, parent, suffix) in self.waiting.iter().rev() {
            let parent = source.entries[*parent as usize].id.range();
            within(
                source.text.len() - start + parent.len() + suffix.len(),
                limit,
            )?;
            source.entries[*entry as usize].id = append(&mut source.text, |text| {
                text.push_str(DataId::path_prefix(text.cut(parent.clone())));
                text.extend_from_within(parent);
                text.push_str(self.suffixes.cut(suffix.clone()));
            });
        }
        Ok(())
    }
}

#[inline]
fn within(size: usize, limit: usize) -> Result<()> {
    if size <= limit {
        return Ok(());
    }
    let message = format!("the ids of the response's records are past the limit of {limit} bytes");
    Err(Error::new(ErrorKind::Limit, message))
}
