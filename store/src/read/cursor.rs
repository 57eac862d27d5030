//! Finding the fields of an object by key, mostly in the order of their selections.

use std::cell::Cell;

use tasuki_compiler::bind::ReadField;

use super::Data;

/// The properties of an object, and the one that is likely to be asked for next.
pub(super) struct Cursor<'a> {
    fields: &'a [ReadField],
    next: Cell<usize>,
}

/// The fields of an object in a snapshot.
pub struct Fields<'a> {
    cursor: Cursor<'a>,
    values: &'a [Data],
}

impl<'a> Cursor<'a> {
    #[inline]
    pub fn of_fields(fields: &'a [ReadField]) -> Self {
        let next = Cell::new(0);
        Self { fields, next }
    }

    /// The index of the field with this response key.
    #[inline]
    pub fn find(&self, key: &str) -> Option<usize> {
        let index = match self.fields.get(self.next.get()) {
            Some(field) if is_field(field, key) => self.next.get(),
            _ => search(self.fields, key)?,
        };
        self.next.set(index + 1);
        Some(index)
    }
}

impl<'a> Fields<'a> {
    /// What is missing.
    pub const NO_DATA: &'static Data = Data::MISSING;

    /// Anything but an object has none.
    #[inline]
    pub fn of(data: &'a Data) -> Self {
        let (fields, values) = data.fields_and_values();
        let cursor = Cursor::of_fields(fields);
        Self { cursor, values }
    }

    /// The value of the field with this response key.
    #[inline]
    pub fn get(&self, key: &str) -> &'a Data {
        let value = (self.cursor.find(key)).and_then(|index| self.values.get(index));
        value.unwrap_or(Data::MISSING)
    }
}

#[inline(never)]
fn search(fields: &[ReadField], key: &str) -> Option<usize> {
    fields.iter().position(|field| is_field(field, key))
}

/// A fragment may have the name of a field.
#[inline]
fn is_field(field: &ReadField, key: &str) -> bool {
    *field.label == *key && field.fragment().is_none()
}
