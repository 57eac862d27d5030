//! The paging state of a `@paged` list.
//!
//! Its rows are those prepended, those that pages have brought, and those appended. The server's
//! offsets are kept as differences from the number of paged rows, so that a removal moves them too.

use tasuki_compiler::Name;
use tasuki_compiler::bind::Page;

use super::View;
use super::{Scalar, Slot, Value};
use crate::Str;

/// Kept in one field, beside the list on its parent.
#[derive(Clone, Default)]
pub(crate) struct Paging {
    /// The `Page::list` of its rows.
    pub list: Str,
    /// The storage key of the rows in the list's own record; empty if they are in the parent.
    pub rows_key: Str,
    pub prepended: usize,
    pub appended: usize,
    /// The offset of the page that started it.
    pub start: usize,
    /// The size of its pages.
    pub size: usize,
    /// The offset of the next page, less the number of paged rows.
    pub shift: i64,
    /// How many paged rows have been renewed since the first page last came.
    pub renewed: usize,
    /// The offset of the page after those, less their number.
    pub renewed_shift: i64,
    /// Whether the rows after those may be gone, or have others before them.
    pub is_in_doubt: bool,
    pub has_more: bool,
}

impl Paging {
    pub fn from_value(value: &Value) -> Option<Self> {
        let [list, rows_key, numbers @ ..] = &**value.list()? else {
            return None;
        };
        let mut numbers = numbers.iter();
        // An import may say anything, and the sums of these must not overflow.
        let mut number = || match numbers.next()? {
            Value::Scalar(Scalar::Int(number)) => i32::try_from(*number).ok().map(i64::from),
            _ => None,
        };
        Some(Self {
            list: list.text()?.clone(),
            rows_key: rows_key.text()?.clone(),
            prepended: number()?.try_into().ok()?,
            appended: number()?.try_into().ok()?,
            start: number()?.try_into().ok()?,
            size: number()?.try_into().ok()?,
            shift: number()?,
            renewed: number()?.try_into().ok()?,
            renewed_shift: number()?,
            is_in_doubt: number()? != 0,
            has_more: number()? != 0,
        })
    }

    pub fn to_value(&self) -> Value {
        let texts = [&self.list, &self.rows_key].map(|text| Scalar::Text(text.clone()));
        let numbers = [
            self.prepended as i64,
            self.appended as i64,
            self.start as i64,
            self.size as i64,
            self.shift,
            self.renewed as i64,
            self.renewed_shift,
            self.is_in_doubt.into(),
            self.has_more.into(),
        ];
        let within = |number: i64| Scalar::Int(number.clamp(i32::MIN.into(), i32::MAX.into()));
        let all = texts.into_iter().chain(numbers.map(within));
        Value::List(all.map(Value::Scalar).collect())
    }

    /// Whether `page` does not lie before the rows, as page one does if page three started the list.
    pub fn may_have(&self, page: &Page) -> bool {
        (page.numbers.as_ref()).is_some_and(|numbers| numbers.offset(self.size) >= self.start)
    }

    /// The offset of the next page, less the number of all rows.
    pub fn shift_of_all(&self) -> i64 {
        self.shift - self.prepended as i64 - self.appended as i64
    }
}

/// `shift` and so many rows, as an offset.
pub(crate) fn offset_after(shift: i64, rows: usize) -> usize {
    (shift + rows as i64).try_into().unwrap_or(0)
}

/// The field that has the rows of a list.
pub(crate) struct RowsField {
    pub slot: Slot,
    pub key: Name,
}

impl<'a> View<'a> {
    /// `None` if the list of `page` has no record yet, or is not `@paged`.
    pub fn rows_field(&self, parent: Slot, page: &Page) -> Option<RowsField> {
        let (slot, key) = match &page.numbers.as_ref()?.rows {
            Some(rows) => (self.field(parent, &page.key).link()?, rows.clone()),
            None => (parent, page.key.clone()),
        };
        Some(RowsField { slot, key })
    }

    #[inline(always)]
    pub fn paging(&self, parent: Slot, page: &Page) -> Option<Paging> {
        let numbers = tasuki_compiler::usage::NUMBERED_PAGES.filter(page.numbers.as_ref())?;
        Paging::from_value(self.field(parent, &numbers.note))
    }
}
