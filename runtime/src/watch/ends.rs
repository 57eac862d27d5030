//! Where a watched list goes on, and the variables that fetch a page from there.

use serde_json::{Map, Value};
use tasuki_compiler::bind::{Direction, position_of};
use tasuki_compiler::ir::{Paging, PagingVariables};
use tasuki_store::{ListParts, NextPage};

use crate::{Data, Error, ErrorKind, Snapshot};

/// The place from which a list has more to load.
#[derive(Clone, PartialEq)]
pub(super) enum Onward {
    Cursor(Data),
    Numbered(NextPage),
}

#[inline]
fn paging(snapshot: &Snapshot) -> Option<&Paging> {
    let refetch = snapshot.bound().definition().refetchable();
    refetch?.paging.as_ref()
}

/// The variables for paging this way, and those for the other.
fn cursor_variables(paging: &Paging, direction: Direction) -> [Option<&PagingVariables>; 2] {
    match direction {
        Direction::Forward => [paging.forward.as_ref(), paging.backward.as_ref()],
        Direction::Backward => [paging.backward.as_ref(), paging.forward.as_ref()],
    }
}

pub(super) fn can_page(snapshot: &Snapshot, direction: Direction) -> bool {
    paging(snapshot).is_some_and(|paging| match paging.numbered {
        Some(_) => direction == Direction::Forward,
        None => cursor_variables(paging, direction)[0].is_some(),
    })
}

pub(super) fn cannot_page(direction: Direction) -> Error {
    let names = match direction {
        Direction::Forward => "`first` and `after`",
        Direction::Backward => "`last` and `before`",
    };
    let message = format!(
        "paging needs a @refetchable fragment whose @connection takes {names} from variables"
    );
    Error::new(ErrorKind::Document, message)
}

impl Onward {
    #[inline]
    pub fn of(snapshot: &Snapshot, direction: Direction) -> Option<Self> {
        let paging = paging(snapshot).filter(|_| can_page(snapshot, direction))?;
        let (key, steps) = paging.path.split_last()?;
        let parent = (steps.iter()).fold(uncaught(snapshot), |data, key| {
            uncaught(&data[key.as_str()])
        });
        let list = uncaught(&parent[key.as_str()]);
        if let Some(numbered) = &paging.numbered {
            let rows = (numbered.rows.as_ref()).map_or(list, |rows| uncaught(&list[rows.as_str()]));
            return NextPage::of(parent, key, rows.list_length()?).map(Self::Numbered);
        }
        let (has_more, cursor) = match direction {
            Direction::Forward => ("hasNextPage", "endCursor"),
            Direction::Backward => ("hasPreviousPage", "startCursor"),
        };
        let info = uncaught(&list["pageInfo"]);
        let cursor = uncaught(&info[cursor]);
        let is_open = uncaught(&info[has_more]).as_bool() == Some(true);
        (is_open && !cursor.is_null() && !cursor.is_missing()).then(|| Self::Cursor(cursor.clone()))
    }

    /// The changes to the fragment's variables that fetch `count` rows from here.
    pub fn variables(
        &self,
        snapshot: &Snapshot,
        direction: Direction,
        count: u32,
    ) -> Map<String, Value> {
        let mut changes = Map::new();
        let mut set = |name: &str, value: Value| changes.insert(name.to_owned(), value);
        match (self, paging(snapshot)) {
            (
                Self::Numbered(next),
                Some(Paging {
                    numbered: Some(names),
                    ..
                }),
            ) => {
                set(
                    &names.position,
                    position_of(next.offset, names.first_page, next.size),
                );
                // Page numbers mean nothing unless all pages are of one size.
                if let Some(size) = names.size.as_ref().filter(|_| names.first_page.is_none()) {
                    set(size, count.into());
                }
            }
            (Self::Cursor(cursor), Some(paging)) => {
                let [this_way, other_way] = cursor_variables(paging, direction);
                if let Some(names) = other_way {
                    set(&names.count, Value::Null);
                    set(&names.cursor, Value::Null);
                }
                if let Some(names) = this_way {
                    set(&names.count, count.into());
                    set(&names.cursor, cursor.to_json());
                }
            }
            _ => {}
        }
        changes
    }

    /// Whether the page from here is one that the list has most of. After a removal, the first row
    /// of page three has moved to the end of page two.
    pub fn repeats_a_page(&self, snapshot: &Snapshot) -> bool {
        let numbered = paging(snapshot).and_then(|paging| paging.numbered.as_ref());
        numbered.is_some_and(|names| names.first_page.is_some())
            && matches!(self, Self::Numbered(next) if next.offset % next.size.max(1) != 0)
    }
}

/// Looks through `@catch`.
fn uncaught(data: &Data) -> &Data {
    data.as_result().and_then(Result::ok).unwrap_or(data)
}
