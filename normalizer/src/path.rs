//! Where in a response the normalizer is. It lives on the call stack, and costs nothing until asked.

use std::fmt;

use tasuki_compiler::bind::WriteField;

use crate::failures::Failures;

#[derive(Clone, Copy)]
pub(crate) struct Path<'a> {
    pub parent: Option<&'a Path<'a>>,
    /// The field, or `None` for an item of a list and for the root.
    pub field: Option<&'a WriteField>,
    /// The index of the field in its variant, or of the item in its list.
    pub index: usize,
    /// The errors that the server reported here or beneath.
    pub failures: Option<&'a Failures>,
}

impl<'a> Path<'a> {
    pub fn root(failures: Option<&'a Failures>) -> Self {
        Self {
            parent: None,
            field: None,
            index: 0,
            failures,
        }
    }

    #[inline]
    pub fn field(&'a self, index: usize, field: &'a WriteField) -> Self {
        Self {
            parent: Some(self),
            field: Some(field),
            index,
            failures: self.failures.and_then(|f| f.child(&field.response_key)),
        }
    }

    #[inline]
    pub fn item(&'a self, index: usize) -> Self {
        Self {
            parent: Some(self),
            field: None,
            index,
            failures: self.failures.and_then(|f| f.child(&index.to_string())),
        }
    }

    /// Appends the steps from the nearest object, as a path id spells them: `:friends(limit:2):0`.
    #[inline]
    pub fn push_id_suffix(&self, out: &mut String) {
        match (self.field, self.parent) {
            (Some(field), _) => {
                out.push(':');
                out.push_str(&field.storage_key);
            }
            (None, Some(list)) => {
                list.push_id_suffix(out);
                out.extend([":", itoa::Buffer::new().format(self.index)]);
            }
            (None, None) => {}
        }
    }

    /// Sorts places as the selections order them, whatever the order of the response's keys.
    pub fn order(&self) -> Vec<usize> {
        let mut order = self.parent.map(Path::order).unwrap_or_default();
        order.push(self.index);
        order
    }
}

impl fmt::Display for Path<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.parent, self.field) {
            (None, _) => f.write_str("data"),
            (Some(parent), Some(field)) => write!(f, "{parent}.{}", field.response_key),
            (Some(parent), None) => write!(f, "{parent}.{}", self.index),
        }
    }
}
