//! A response on its way into the store, and what its request has to say about it.

use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::bind::Layout;
use tasuki_compiler::hash::{HashMap, HashSet};

use crate::DataId;
use crate::Scratch;
use crate::flat::{Cell, Entry, FlatSource};
use crate::records::{Scalar, Slot, Value};
use crate::shared::{Shared, fill};

/// What the pages of a response are meant to do to their connections.
#[derive(Debug, Clone, Default, PartialEq)]
pub enum Intent {
    /// A commit by hand, a mutation or an event: as in Relay, a first page starts its list over.
    #[default]
    Plain,
    /// A refetch that the user asked for. Any page that does not extend its list starts it over.
    Restart,
    /// A fetch, or the start of a watch. It renews a watched list in place, and starts over any
    /// other, or one that has the rows for other variables.
    Load,
    /// A poll, a repair or a next page: the same, but it leaves the rows for other variables alone.
    Refresh,
    /// A page for rows that the first page of a refresh did not reach.
    Renew {
        /// The list that has them.
        connection: DataId,
        /// What becomes of the rows that it does not reach.
        goal: Goal,
    },
}

/// What a page that renews a list is fetched for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// To reach a row that needs renewing. The rows beyond it wait for further pages.
    Search,
    /// The same, but if it meets no held row, those beyond it are given up.
    LastSearch,
    /// To drop the rows beyond it, which no watch could ever fetch again.
    Truncate,
}

impl Intent {
    /// `None` unless this renews that very connection.
    pub(super) fn goal_for(&self, list: &DataId) -> Option<Goal> {
        match self {
            Self::Renew { connection, goal } if connection == list => Some(*goal),
            _ => None,
        }
    }
}

/// The circumstances in which a response is merged.
pub struct Arrival<'a> {
    /// What its pages are for.
    pub intent: &'a Intent,
    /// Whether it answers a mutation or a subscription.
    pub is_payload: bool,
    /// What its earlier parts have done.
    pub progress: &'a mut Progress,
}

/// What the parts of one response have done so far.
#[derive(Default)]
pub struct Progress {
    /// Whether more parts are to come after those that are being merged.
    pub has_next: bool,
    /// By the id of the connection and the storage key of the page.
    pub(super) pages: HashMap<(DataId, Name), PageProgress>,
    /// The lists that may have more items to come, each by its record and its key.
    pub(super) open_lists: HashSet<(DataId, Name)>,
    /// The id-less objects whose place a newer write had taken. Their later parts are not for that one.
    pub(super) left_out: HashSet<DataId>,
}

#[derive(Clone, Copy)]
pub(super) enum PageProgress {
    /// This many of its rows have been placed.
    Placed(usize),
    /// It is being streamed over rows that are on screen, and is merged once it is whole.
    Withheld,
    /// It could not be placed, or a newer page has its place.
    Refused,
}

impl Progress {
    /// Whether some list would be left incomplete if the response ended now.
    pub fn has_open_lists(&self) -> bool {
        !self.open_lists.is_empty()
    }

    pub(crate) fn into_open_lists(self) -> impl Iterator<Item = (DataId, Name)> {
        self.open_lists.into_iter()
    }
}

/// A source whose entries have been given slots.
pub(super) struct Incoming<'a> {
    pub source: &'a FlatSource,
    pub slots: Scratch<Slot, 16>,
    /// Whether each has brought its id to the table, with its strings behind that.
    pub is_new: Scratch<bool, 16>,
}

impl Incoming<'_> {
    #[inline]
    pub fn value(&self, cell: Cell) -> Value {
        match cell {
            Cell::Link(index) => Value::Link(self.slot(index)),
            Cell::Int(value) => Value::Scalar(Scalar::Int(value)),
            other => self.any_value(other),
        }
    }

    #[inline(never)]
    fn any_value(&self, cell: Cell) -> Value {
        let source = self.source;
        let items = |cells: &[Cell]| {
            Shared::filled(cells.len(), |items| {
                for (cell, item) in cells.iter().zip(items) {
                    match *cell {
                        Cell::Link(entry) => fill(item, Value::Link(self.slot(entry))),
                        other => *item = self.any_value(other),
                    }
                }
            })
        };
        match cell {
            Cell::Missing => Value::Missing,
            Cell::Null => Value::NULL,
            Cell::Bool(value) => Value::Scalar(Scalar::Bool(value)),
            Cell::Int(value) => Value::Scalar(Scalar::Int(value)),
            Cell::Float(value) => Value::Scalar(Scalar::Float(value)),
            Cell::Text(span) => Value::Scalar(Scalar::Text(source.text(span).into())),
            Cell::Json(index) => Value::Scalar(Scalar::Json(source.json[index as usize].clone())),
            Cell::Link(index) => Value::Link(self.slot(index)),
            Cell::List(span) => Value::List(items(&source.cells[span.range()])),
            Cell::Links(span) => Value::Links(items(&source.cells[span.range()])),
            Cell::Failed(index) => Value::Failed(source.failures[index as usize].to_vec().into()),
        }
    }

    #[inline]
    pub fn slot(&self, entry: u32) -> Slot {
        self.slots[entry as usize]
    }

    #[inline]
    pub fn entry(&self, entry: u32) -> &Entry {
        &self.source.entries[entry as usize]
    }

    #[inline]
    pub fn layout(&self, entry: u32) -> &Arc<Layout> {
        self.source.layout(self.entry(entry))
    }

    /// Compares without allocating, as most of a response is usually known already.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn is_held(&self, cell: Cell, held: &Value) -> bool {
        match (cell, held) {
            (Cell::Text(span), Value::Scalar(Scalar::Text(text))) => {
                self.source.text.as_bytes()[span.range()] == *text.0.as_bytes()
            }
            (Cell::Link(index), Value::Link(slot)) => self.slot(index) == *slot,
            (Cell::Int(int), Value::Scalar(Scalar::Int(held))) => int == *held,
            (Cell::List(span), Value::List(items)) | (Cell::Links(span), Value::Links(items)) => {
                self.are_held(&self.source.cells[span.range()], items)
            }
            (Cell::Text(_) | Cell::List(_) | Cell::Links(_), _) => false,
            _ => self.value(cell) == *held,
        }
    }

    #[inline(never)]
    fn are_held(&self, cells: &[Cell], items: &[Value]) -> bool {
        cells.len() == items.len() && (cells.iter().zip(items)).all(|(c, v)| self.is_held(*c, v))
    }

    /// The cell that an entry has under `key`.
    pub fn cell(&self, entry: u32, key: &Name) -> Cell {
        let entry = self.entry(entry);
        let position = self.source.layout(entry).position(key);
        position.map_or(Cell::Missing, |p| self.source.cells_of(entry)[p])
    }

    /// The fields that the response has for an entry.
    pub fn fields(&self, entry: u32) -> impl Iterator<Item = (&Name, Cell)> {
        let entry = self.entry(entry);
        let cells = self.source.cells_of(entry).iter().copied();
        (self.source.layout(entry).keys().iter().zip(cells))
            .filter(|(_, cell)| *cell != Cell::Missing)
    }

    /// The items of a list of links.
    pub fn items(&self, cell: Cell) -> Option<&[Cell]> {
        match cell {
            Cell::Links(span) => Some(&self.source.cells[span.range()]),
            _ => None,
        }
    }

    /// Calls `visit` on each id-less entry that a cell leads to.
    pub fn for_each_idless(&self, cell: Cell, visit: &mut impl FnMut(u32)) {
        match cell {
            Cell::Link(entry) if !self.entry(entry).keyed => visit(entry),
            _ => (self.items(cell).into_iter().flatten())
                .for_each(|c| self.for_each_idless(*c, visit)),
        }
    }
}
