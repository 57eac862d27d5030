//! Cuts a page out of a list, and says which stretch of the list it speaks for.

use std::fmt;
use std::ops::RangeInclusive;

use serde_json::Value;

use super::Server;
use crate::model::{End, Filter, RowId};

#[derive(Clone)]
pub struct Page {
    pub filter: Filter,
    pub rows: Vec<RowId>,
    /// The positions at which the list had these rows and no others.
    pub span: RangeInclusive<i64>,
    /// The end towards which it was asked for: the tail for `first`, the head for `last`.
    pub direction: End,
    pub has_cursor: bool,
    pub has_previous: bool,
    pub has_next: bool,
    /// False for the start of a page whose other rows are still to be streamed.
    pub is_complete: bool,
    /// Rows from this one on were made after the page was cut.
    pub first_later_row: RowId,
}

impl Page {
    pub fn cut(server: &Server, arguments: &Value) -> Page {
        let filter = Filter::of(arguments["starred"].as_bool());
        let after = position(&arguments["after"]);
        let before = position(&arguments["before"]);
        let first = arguments["first"].as_u64().map(|count| count as usize);
        let last = arguments["last"].as_u64().map(|count| count as usize);

        let list = server.list(filter);
        let mut low = after.map_or(i64::MIN, |after| after + 1);
        let mut high = before.map_or(i64::MAX, |before| before - 1);
        let mut rows = list.clone();
        rows.retain(|&row| (low..=high).contains(&server.position(row)));
        if let Some(count) = first.filter(|&count| count < rows.len()) {
            rows.truncate(count);
            high = rows.last().map_or(low, |&row| server.position(row));
        }
        if let Some(count) = last.filter(|&count| count < rows.len()) {
            rows.drain(..rows.len() - count);
            low = rows.first().map_or(high, |&row| server.position(row));
        }

        let has_previous = list.iter().any(|&row| server.position(row) < low);
        let has_next = list.iter().any(|&row| server.position(row) > high);
        let low = if has_previous { low } else { i64::MIN };
        let high = if has_next { high } else { i64::MAX };
        Page {
            filter,
            rows,
            span: low..=high,
            direction: if last.is_some() { End::Head } else { End::Tail },
            has_cursor: after.is_some() || before.is_some(),
            has_previous,
            has_next,
            is_complete: true,
            first_later_row: RowId(server.rows.len()),
        }
    }

    /// As much of the page as is known when `count` of its rows have been streamed.
    pub fn start(&self, server: &Server, count: usize) -> Page {
        let mut page = self.clone();
        page.is_complete = false;
        if count < page.rows.len() {
            page.rows.truncate(count);
            let high = page
                .rows
                .last()
                .map_or(i64::MIN, |&row| server.position(row));
            page.span = *self.span.start()..=high;
        }
        page
    }
}

fn position(cursor: &Value) -> Option<i64> {
    let cursor = cursor.as_str()?;
    let position = cursor.strip_prefix('c').and_then(|text| text.parse().ok());
    Some(position.unwrap_or_else(|| panic!("the server never gave the cursor {cursor}")))
}

impl fmt::Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let before = if self.has_previous { ".." } else { "" };
        let after = if self.has_next { ".." } else { "" };
        let rest = if self.is_complete { "" } else { " so far" };
        write!(f, "{:?} {before}{:?}{after}{rest}", self.filter, self.rows)
    }
}
