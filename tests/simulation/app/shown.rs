//! Reads a view's data into the cells and rows that the checks speak of.

use std::fmt;

use serde_json::Value;
use tasuki::{Data, Snapshot};

use crate::model::{Cell, End, Filter, PersonId, RowId};

#[derive(Default, PartialEq)]
pub struct Shown {
    pub cells: Vec<(Cell, Value)>,
    pub list: Option<ShownList>,
    /// Whether deferred data is still to come.
    pub is_pending: bool,
    /// Whether some bin has the label of one and the weight of another.
    pub has_mixed_bin: bool,
}

#[derive(PartialEq)]
pub struct ShownList {
    pub filter: Filter,
    /// The server's rows, without those that are only guesses.
    pub rows: Vec<RowId>,
    pub guesses: usize,
    pub has_previous: bool,
    pub has_next: bool,
}

impl ShownList {
    pub fn has_more(&self, end: End) -> bool {
        match end {
            End::Head => self.has_previous,
            End::Tail => self.has_next,
        }
    }
}

/// The rows of the connection on `board`, however they were selected.
pub fn nodes(board: &Data) -> impl Iterator<Item = &Data> {
    // A snapshot may also hold the edges that the client adds to a selection of `nodes`.
    let nodes = board["rows"]["nodes"].as_list();
    let edges = if nodes.is_some() {
        &[]
    } else {
        items(&board["rows"]["edges"])
    };
    edges
        .iter()
        .map(|edge| &edge["node"])
        .chain(nodes.unwrap_or_default())
}

pub fn items(list: &Data) -> &[Data] {
    list.as_list().unwrap_or_default()
}

impl Shown {
    /// Adds what a query's or a fragment's snapshot holds.
    pub fn read(&mut self, snapshot: &Snapshot) {
        self.is_pending |= snapshot.has_pending_data();
        self.board(&snapshot["board"]);
        // A fragment's snapshot is the board or the row itself.
        self.board(snapshot);
        self.row(snapshot);
    }

    fn cell(&mut self, cell: Cell, data: &Data) {
        if !data.is_missing() {
            self.cells.push((cell, data.to_json()));
        }
    }

    fn board(&mut self, board: &Data) {
        if !board.is_object() {
            return;
        }
        self.cell(Cell::Title, &board["title"]);
        if let Some(pinned) = board["pinned"].as_list() {
            let ids = pinned.iter().map(|row| row["id"].to_json());
            self.cells.push((Cell::Pinned, ids.collect()));
            pinned.iter().for_each(|row| self.row(row));
        }
        if let Some(bins) = board["bins"].as_list() {
            let labels = bins.iter().map(|bin| bin["label"].to_json());
            self.cells.push((Cell::Bins, labels.collect()));
            self.has_mixed_bin = bins.iter().any(is_mixed);
        }
        if board["rows"].is_object() {
            self.connection(board);
        }
    }

    fn connection(&mut self, board: &Data) {
        let connection = &board["rows"];
        let filter = Filter::of(connection["starred"].as_bool());
        self.cell(Cell::Count(filter), &connection["totalCount"]);
        nodes(board).for_each(|row| self.row(row));
        let rows = Vec::from_iter(nodes(board).filter_map(row_id));
        self.list = Some(ShownList {
            filter,
            guesses: nodes(board).count() - rows.len(),
            rows,
            has_previous: connection["pageInfo"]["hasPreviousPage"].as_bool() == Some(true),
            has_next: connection["pageInfo"]["hasNextPage"].as_bool() == Some(true),
        });
    }

    fn row(&mut self, row: &Data) {
        let Some(id) = row_id(row) else { return };
        self.cell(Cell::Name(id), &row["name"]);
        self.cell(Cell::Note(id), &row["note"]);
        if let Some(weight) = row["size"]["weight"].as_i64() {
            self.cells.push((Cell::Weight(id), weight.into()));
        }
        let owner = &row["owner"];
        if let Some(person) = owner["id"].as_str().and_then(PersonId::parse) {
            self.cell(Cell::Owner(id), &owner["id"]);
            self.cell(Cell::Person(person), &owner["name"]);
        }
    }
}

fn row_id(row: &Data) -> Option<RowId> {
    RowId::parse(row["id"].as_str()?)
}

fn is_mixed(bin: &Data) -> bool {
    let label = bin["weight"].as_i64().map(|weight| format!("bin{weight}"));
    label.is_some_and(|label| bin["label"].as_str() != Some(&label))
}

impl fmt::Display for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(list) = &self.list {
            write!(f, " {list}")?;
        }
        for (cell, value) in &self.cells {
            let value = value.to_string().replace('"', "");
            match cell {
                Cell::Count(_) => write!(f, " count={value}")?,
                Cell::Pinned => write!(f, " pinned={value}")?,
                Cell::Weight(_) => write!(f, " weight{value}")?,
                Cell::Owner(_) => {}
                _ => write!(f, " {value}")?,
            }
        }
        Ok(())
    }
}

impl fmt::Display for ShownList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let before = if self.has_previous { ".." } else { "" };
        let after = if self.has_next { ".." } else { "" };
        write!(f, "{:?} {before}{:?}{after}", self.filter, self.rows)?;
        if self.guesses > 0 {
            write!(f, " and {} guessed", self.guesses)?;
        }
        Ok(())
    }
}
