//! The server's data, and the changes that can be made to it.
//!
//! A row keeps its position for good, and its cursor is that position, so a cursor still works when
//! its row is gone. No value is ever written twice, so a value shows which write it came from.

mod document;
mod edit;
mod execute;
mod fact;
mod page;
mod resolve;

pub use execute::{Part, execute};
pub use fact::Fact;
pub use page::Page;

use crate::model::{End, Filter, PEOPLE, PersonId, Removal, RowId};

/// The distance between rows that are added at an end, which leaves room for more between them.
const SPACING: i64 = 100;

/// The cursor after which a screen that is anchored at neither end begins.
pub const MIDDLE_CURSOR: &str = "c200";

pub struct Server {
    rows: Vec<Row>,
    people: Vec<String>,
    title: String,
    pinned: Vec<RowId>,
    /// Bins are only added, at the front. Two versions of the list thus differ in length and in
    /// every place, which is when a client can tell that its id-less objects are others.
    bins: usize,
    writes: usize,
}

struct Row {
    position: i64,
    is_starred: bool,
    is_gone: bool,
    name: String,
    note: String,
    weight: usize,
    owner: PersonId,
}

/// A change that a mutation's payload or an event can describe.
#[derive(Clone, Copy, Debug)]
pub enum Change {
    Added(RowId, End),
    Removed(RowId, Removal),
    Renamed(RowId),
}

impl Server {
    pub fn new(rows: usize) -> Server {
        let mut server = Server {
            rows: Vec::new(),
            people: Vec::from_iter((0..PEOPLE).map(|number| format!("person{number}"))),
            title: "title".into(),
            pinned: Vec::from_iter((0..rows).skip(1).step_by(6).map(RowId)),
            bins: 1,
            writes: 0,
        };
        for number in 0..rows {
            server.add(End::Tail, Filter::of(Some(number % 3 != 1)));
        }
        server
    }

    pub fn position(&self, row: RowId) -> i64 {
        self.rows[row.0].position
    }

    pub fn cursor(&self, row: RowId) -> String {
        format!("c{}", self.position(row))
    }

    pub fn is_gone(&self, row: RowId) -> bool {
        self.rows[row.0].is_gone
    }

    /// Every row that there has ever been.
    pub fn all_rows(&self) -> impl Iterator<Item = RowId> + use<> {
        (0..self.rows.len()).map(RowId)
    }

    /// The rows that a list has now, in order.
    pub fn list(&self, filter: Filter) -> Vec<RowId> {
        let mut rows = Vec::from_iter(self.all_rows().filter(|&row| !self.is_gone(row)));
        rows.retain(|row| filter == Filter::All || self.rows[row.0].is_starred);
        rows.sort_by_key(|&row| self.position(row));
        rows
    }

    fn new_text(&mut self, prefix: &str) -> String {
        self.writes += 1;
        format!("{prefix}{}", self.writes)
    }

    fn add(&mut self, end: End, filter: Filter) -> RowId {
        let positions = self.rows.iter().map(|row| row.position);
        let position = match end {
            End::Head => positions.min().map_or(0, |first| first - SPACING),
            End::Tail => positions.max().map_or(0, |last| last + SPACING),
        };
        self.add_at(position, filter)
    }

    fn add_after(&mut self, row: RowId, filter: Filter) -> Option<RowId> {
        let before = self.position(row);
        let positions = self.rows.iter().map(|row| row.position);
        let after = positions.filter(|&position| position > before).min()?;
        let has_room = after - before > 1;
        has_room.then(|| self.add_at(before.midpoint(after), filter))
    }

    fn add_at(&mut self, position: i64, filter: Filter) -> RowId {
        let row = Row {
            position,
            is_starred: filter == Filter::Starred,
            is_gone: false,
            name: self.new_text("name"),
            note: format!("note{}", self.writes),
            weight: self.writes,
            owner: PersonId(self.writes % PEOPLE),
        };
        self.rows.push(row);
        RowId(self.rows.len() - 1)
    }

    fn remove(&mut self, row: RowId) {
        self.rows[row.0].is_gone = true;
        self.pinned.retain(|&pinned| pinned != row);
    }

    fn revise(&mut self, row: RowId) {
        let note = self.new_text("note");
        let row = &mut self.rows[row.0];
        row.note = note;
        row.weight = self.writes;
        row.owner = PersonId((row.owner.0 + 1) % PEOPLE);
    }

    fn toggle_pin(&mut self, row: RowId) {
        if self.pinned.contains(&row) {
            self.pinned.retain(|&pinned| pinned != row);
        } else {
            self.pinned.insert(0, row);
        }
    }
}
