//! The names by which the server, the ledger and the checks speak of the same data.

use std::fmt;
use std::time::Duration;

/// The id of the one board, which holds every list.
pub const BOARD: &str = "board";

/// How many people there are to own the rows.
pub const PEOPLE: usize = 3;

/// Begins every mutation's `token` argument and its `receipt`, neither of which may be exported.
pub const SECRET: &str = "secret";

/// The age of whatever has one.
pub const MAX_AGE: Duration = Duration::from_secs(100);

/// A moment of a history. Every step has one, and the requests that it causes share the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tick(u64);

impl Tick {
    pub fn next(self) -> Tick {
        Tick(self.0 + 1)
    }
}

/// A row of the server. They are numbered in the order in which they were made.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct RowId(pub usize);

impl RowId {
    /// `None` for the id of a row that is only a guess.
    pub fn parse(id: &str) -> Option<RowId> {
        id.strip_prefix('r')?.parse().ok().map(RowId)
    }
}

impl fmt::Debug for RowId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "r{}", self.0)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct PersonId(pub usize);

impl PersonId {
    pub fn parse(id: &str) -> Option<PersonId> {
        id.strip_prefix('p')?.parse().ok().map(PersonId)
    }
}

impl fmt::Debug for PersonId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "p{}", self.0)
    }
}

/// Which of the board's two connections is meant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Filter {
    #[default]
    All,
    Starred,
}

impl Filter {
    /// The list that a value of the `starred` argument stands for.
    pub fn of(starred: Option<bool>) -> Filter {
        match starred {
            Some(true) => Filter::Starred,
            _ => Filter::All,
        }
    }

    pub fn argument(self) -> Option<bool> {
        (self == Filter::Starred).then_some(true)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Head,
    Tail,
}

/// How the app is told that a row is gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Removal {
    DeleteEdge,
    DeleteRecord,
}

/// One value that a response can give and a view can show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cell {
    Title,
    /// The ids of the plain list.
    Pinned,
    /// The labels of the id-less list.
    Bins,
    /// A connection's `totalCount`. Every page has it, so it also stands for the list as a whole.
    Count(Filter),
    Name(RowId),
    Note(RowId),
    Weight(RowId),
    Owner(RowId),
    Person(PersonId),
}

impl Cell {
    /// Whether its field is among these types and fields.
    pub fn is_among(self, names: &[&str]) -> bool {
        let field = match self {
            Cell::Title => "Board.title",
            Cell::Pinned => "Board.pinned",
            Cell::Bins => "Board.bins",
            Cell::Count(_) => "RowConnection.totalCount",
            Cell::Name(_) => "Row.name",
            Cell::Note(_) => "Row.note",
            Cell::Weight(_) => "Size.weight",
            Cell::Owner(_) => "Row.owner",
            Cell::Person(_) => "Person.name",
        };
        let ty = field.split('.').next();
        names.iter().any(|name| *name == field || Some(*name) == ty)
    }

    pub fn row(self) -> Option<RowId> {
        match self {
            Cell::Name(row) | Cell::Note(row) | Cell::Weight(row) | Cell::Owner(row) => Some(row),
            _ => None,
        }
    }
}

/// What an invalidation names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Board,
    Row(RowId),
    Person(PersonId),
    RowType,
    PersonType,
    Everything,
}

impl Scope {
    pub fn reaches(self, cell: Cell) -> bool {
        let is_list_of_rows = matches!(cell, Cell::Pinned | Cell::Count(_));
        match self {
            Scope::Board => is_list_of_rows || matches!(cell, Cell::Title | Cell::Bins),
            Scope::Row(row) => cell.row() == Some(row),
            Scope::Person(person) => cell == Cell::Person(person),
            Scope::RowType => is_list_of_rows || cell.row().is_some(),
            Scope::PersonType => matches!(cell, Cell::Person(_)),
            Scope::Everything => true,
        }
    }
}
