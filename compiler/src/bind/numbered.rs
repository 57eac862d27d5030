//! A page of a `@paged` list, with its variables filled in.

use std::sync::Arc;

use serde_json::Value;

use super::page::{Direction, Page};
use super::tree::Arguments;
use super::{Bound, connection_key, storage_key};
use crate::ir::{Connection, Content, Field, Numbering, SelectionKind};
use crate::{Name, json};

/// What the label of a list's paging state starts with, in a snapshot. No field's does.
pub const PAGING_LABEL: char = '#';

/// Which rows of its list a page has, and where it says so.
#[derive(Debug, PartialEq)]
pub struct Numbers {
    /// Its offset, or how many pages come before it.
    pub position: usize,
    /// The number of the first page; `None` for offsets.
    pub first_page: Option<u64>,
    /// How many rows it asks for, unless the server decides that.
    pub size: Option<usize>,
    /// The storage key of the rows, unless the field is the list itself.
    pub rows: Option<Name>,
    /// The storage keys that lead to the length of the whole list, if any do.
    pub total: Vec<Name>,
    /// The storage keys that lead to whether there are more rows, if any do.
    pub has_more: Vec<Name>,
    /// The storage key of the list's paging state, beside [`Page::key`].
    pub note: Name,
}

impl Numbers {
    /// The offset of its first row, where the server's own pages have `usual_size` rows.
    pub fn offset(&self, usual_size: usize) -> usize {
        let rows_per_step = self
            .first_page
            .map_or(1, |_| self.size.unwrap_or(usual_size));
        (self.position.saturating_mul(rows_per_step)).min(i32::MAX as usize)
    }
}

/// What to ask for, to get the row at `offset`: that offset, or the number of the page that has it.
pub fn position_of(offset: usize, first_page: Option<u64>, size: usize) -> Value {
    first_page
        .map_or(offset as u64, |first| first + (offset / size.max(1)) as u64)
        .into()
}

/// The storage key of the paging state of the list at `key`.
pub fn paging_note(key: &str) -> Name {
    Name::new(&format!("__paging{key}"))
}

impl Bound {
    pub(super) fn bind_numbered_page(
        &self,
        field: &Field,
        (connection, numbering): (&Connection, &Numbering),
        given: &Arguments,
        depth: usize,
    ) -> Page {
        let arguments = given
            .iter()
            .map(|(name, value)| (name.to_string(), value.clone()));
        let mut others: Value = json::object(arguments).into();
        let position = take_number(&mut others, &numbering.position).unwrap_or(0);
        let size = take_number(&mut others, &numbering.size);
        // In `Page(page: 2) { media(search: "a") }`, the arguments of the rows choose the list too.
        let rows = rows_field(field, numbering).map(|rows| (rows, self.arguments(rows)));
        let of_rows = || {
            let all = rows.iter().flat_map(|(_, given)| given.iter());
            all.map(|(name, value)| (name.as_str(), value))
        };
        let others = || {
            let all = others.as_object().into_iter().flatten();
            all.map(|(name, value)| (name.as_str(), value))
        };
        let filters = others().filter(|a| connection.filters.iter().any(|f| **f == *a.0));
        let key = Name::new(&connection_key(&connection.key, filters.chain(of_rows())));
        let numbers = Numbers {
            position: position.saturating_sub(numbering.first_page.unwrap_or(0) as usize),
            first_page: numbering.first_page,
            size,
            rows: (rows.as_ref()).map(|(rows, _)| Name::new(&storage_key(&rows.name, of_rows()))),
            total: numbering.total.clone(),
            has_more: numbering.has_more.clone(),
            note: paging_note(&key),
        };
        Page {
            key,
            list: Name::new(&storage_key(&field.name, others())),
            after: None,
            before: None,
            direction: Direction::Forward,
            size: size.unwrap_or(1),
            pager: self.pager(
                field,
                depth,
                [&numbering.size, &numbering.position],
                [&[], &[]],
            ),
            numbers: Some(Arc::new(numbers)),
        }
    }
}

fn rows_field<'f>(field: &'f Field, numbering: &Numbering) -> Option<&'f Field> {
    let (Content::Object(_, selections), Some(key)) = (&field.content, &numbering.rows) else {
        return None;
    };
    selections
        .iter()
        .find_map(|selection| match &selection.kind {
            SelectionKind::Field(rows) if rows.response_key == *key => Some(&**rows),
            _ => None,
        })
}

/// Removes the value at `path`, and any input object that has nothing else.
fn take_number(arguments: &mut Value, path: &[Name]) -> Option<usize> {
    let (name, rest) = path.split_first()?;
    let fields = arguments.as_object_mut()?;
    let mut value = fields.remove(name.as_str())?;
    if rest.is_empty() {
        return value
            .as_u64()
            .map(|number| number.min(u32::MAX.into()) as usize);
    }
    let number = take_number(&mut value, rest);
    if value.as_object().is_none_or(|rest| !rest.is_empty()) {
        fields.insert(name.to_string(), value);
    }
    number
}
