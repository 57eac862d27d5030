//! The resolvers: what each field of the schema gives, and which facts that states.

use std::rc::Rc;

use serde_json::{Value, json};

use super::fact::Fact;
use super::page::Page;
use super::{Change, Server};
use crate::model::{BOARD, Cell, End, Filter, PersonId, Removal, RowId, SECRET};

#[derive(Clone)]
pub enum Object {
    Root,
    Board,
    Connection(Rc<Page>),
    PageInfo(Rc<Page>),
    Edge(RowId),
    Row(RowId),
    Size(RowId),
    Person(PersonId),
    Bin(usize),
    Change(Change),
}

pub enum Resolved {
    Scalar(Value),
    Object(Object),
    List(Vec<Object>),
}

const NULL: Resolved = Resolved::Scalar(Value::Null);

impl Object {
    pub fn type_name(&self) -> &'static str {
        match self {
            Object::Root => "Query",
            Object::Board => "Board",
            Object::Connection(_) => "RowConnection",
            Object::PageInfo(_) => "PageInfo",
            Object::Edge(_) => "RowEdge",
            Object::Row(_) => "Row",
            Object::Size(_) => "Size",
            Object::Person(_) => "Person",
            Object::Bin(_) => "Bin",
            Object::Change(_) => "Change",
        }
    }

    pub fn is_a(&self, type_name: &str) -> bool {
        let is_node = matches!(self, Object::Board | Object::Row(_) | Object::Person(_));
        type_name == self.type_name() || (type_name == "Node" && is_node)
    }
}

pub struct Resolver<'a> {
    pub server: &'a mut Server,
    /// The change that the event is about, or that the mutation has made.
    pub change: Option<Change>,
    /// What the part that is being built has said so far.
    pub facts: Vec<Fact>,
}

impl Resolver<'_> {
    pub fn field(&mut self, object: &Object, name: &str, arguments: &Value) -> Resolved {
        if name == "__typename" {
            return scalar(object.type_name());
        }
        let resolved = match object {
            Object::Root => self.root(name, arguments),
            Object::Board => self.board(name, arguments),
            Object::Connection(page) => self.connection(page, name),
            Object::PageInfo(page) => self.page_info(page, name),
            Object::Edge(row) => self.edge(*row, name),
            Object::Row(row) => self.row(*row, name),
            Object::Size(row) => Some(self.say(Cell::Weight(*row), self.server.rows[row.0].weight)),
            Object::Person(person) => self.person(*person, name),
            Object::Bin(number) => bin(*number, name),
            Object::Change(change) => Some(self.payload(*change, name)),
        };
        resolved.unwrap_or_else(|| panic!("{} has no field {name}", object.type_name()))
    }

    fn say(&mut self, cell: Cell, value: impl Into<Value>) -> Resolved {
        let value = value.into();
        self.facts.push(Fact::Value(cell, value.clone()));
        Resolved::Scalar(value)
    }

    fn root(&mut self, name: &str, arguments: &Value) -> Option<Resolved> {
        let object = match name {
            "board" => Some(Object::Board),
            "node" => self.node(arguments["id"].as_str()?),
            "changed" => self.change.map(Object::Change),
            _ => {
                self.change = self.mutate(name, arguments);
                self.change.map(Object::Change)
            }
        };
        Some(object.map_or(NULL, Resolved::Object))
    }

    fn node(&self, id: &str) -> Option<Object> {
        if id == BOARD {
            return Some(Object::Board);
        }
        let row = RowId::parse(id).filter(|&row| !self.server.is_gone(row));
        row.map(Object::Row)
            .or(PersonId::parse(id).map(Object::Person))
    }

    /// `None` if the row that the mutation is about is gone.
    fn mutate(&mut self, name: &str, arguments: &Value) -> Option<Change> {
        if name == "add" {
            let end = if arguments["atEnd"] == true {
                End::Tail
            } else {
                End::Head
            };
            let row = self
                .server
                .add(end, Filter::of(arguments["starred"].as_bool()));
            return Some(Change::Added(row, end));
        }
        let row = RowId::parse(arguments["id"].as_str()?)?;
        if self.server.is_gone(row) {
            return None;
        }
        if name == "rename" {
            self.server.rows[row.0].name = arguments["name"].as_str()?.into();
            return Some(Change::Renamed(row));
        }
        self.server.remove(row);
        if arguments["forGood"] == true {
            return Some(Change::Removed(row, Removal::DeleteRecord));
        }
        Some(Change::Removed(row, Removal::DeleteEdge))
    }

    fn board(&mut self, name: &str, arguments: &Value) -> Option<Resolved> {
        Some(match name {
            "id" => scalar(BOARD),
            "title" => self.say(Cell::Title, self.server.title.clone()),
            "rows" => {
                Resolved::Object(Object::Connection(Page::cut(self.server, arguments).into()))
            }
            "pinned" => {
                let rows = self.server.pinned.clone();
                self.say(
                    Cell::Pinned,
                    Value::from_iter(rows.iter().map(|row| format!("{row:?}"))),
                );
                Resolved::List(rows.into_iter().map(Object::Row).collect())
            }
            "bins" => {
                let bins = (0..self.server.bins).rev();
                self.say(Cell::Bins, Value::from_iter(bins.clone().map(label)));
                Resolved::List(bins.map(Object::Bin).collect())
            }
            _ => return None,
        })
    }

    fn connection(&mut self, page: &Rc<Page>, name: &str) -> Option<Resolved> {
        let rows = page.rows.iter().copied();
        Some(match name {
            "starred" => scalar(page.filter == Filter::Starred),
            "totalCount" => self.say(
                Cell::Count(page.filter),
                self.server.list(page.filter).len(),
            ),
            "edges" => Resolved::List(rows.map(Object::Edge).collect()),
            "nodes" => Resolved::List(rows.map(Object::Row).collect()),
            "pageInfo" => Resolved::Object(Object::PageInfo(page.clone())),
            _ => return None,
        })
    }

    fn page_info(&self, page: &Page, name: &str) -> Option<Resolved> {
        let cursor = |row: Option<&RowId>| scalar(json!(row.map(|&row| self.server.cursor(row))));
        Some(match name {
            "hasNextPage" => scalar(page.has_next),
            "hasPreviousPage" => scalar(page.has_previous),
            "startCursor" => cursor(page.rows.first()),
            "endCursor" => cursor(page.rows.last()),
            _ => return None,
        })
    }

    fn edge(&self, row: RowId, name: &str) -> Option<Resolved> {
        match name {
            "cursor" => Some(scalar(self.server.cursor(row))),
            "node" => Some(Resolved::Object(Object::Row(row))),
            _ => None,
        }
    }

    fn row(&mut self, id: RowId, name: &str) -> Option<Resolved> {
        let row = &self.server.rows[id.0];
        Some(match name {
            "id" => scalar(format!("{id:?}")),
            "name" => self.say(Cell::Name(id), row.name.clone()),
            "note" => self.say(Cell::Note(id), row.note.clone()),
            "size" => Resolved::Object(Object::Size(id)),
            "owner" => {
                let owner = row.owner;
                self.say(Cell::Owner(id), format!("{owner:?}"));
                Resolved::Object(Object::Person(owner))
            }
            _ => return None,
        })
    }

    fn person(&mut self, person: PersonId, name: &str) -> Option<Resolved> {
        match name {
            "id" => Some(scalar(format!("{person:?}"))),
            "name" => Some(self.say(Cell::Person(person), self.server.people[person.0].clone())),
            _ => None,
        }
    }

    fn payload(&mut self, change: Change, name: &str) -> Resolved {
        match (name, change) {
            ("first", Change::Added(row, End::Head)) | ("last", Change::Added(row, End::Tail)) => {
                self.insertion(Filter::All, row)
            }
            ("firstStarred", Change::Added(row, End::Head))
            | ("lastStarred", Change::Added(row, End::Tail))
                if self.server.rows[row.0].is_starred =>
            {
                self.insertion(Filter::Starred, row)
            }
            ("unlisted", Change::Removed(row, removal @ Removal::DeleteEdge))
            | ("deleted", Change::Removed(row, removal @ Removal::DeleteRecord)) => {
                self.facts.push(Fact::Removed(row, removal));
                scalar(format!("{row:?}"))
            }
            ("renamed", Change::Renamed(row)) => Resolved::Object(Object::Row(row)),
            ("receipt", _) => scalar(format!("{SECRET}-receipt")),
            _ => NULL,
        }
    }

    fn insertion(&mut self, filter: Filter, row: RowId) -> Resolved {
        self.facts.push(Fact::Inserted(filter, row));
        Resolved::Object(Object::Edge(row))
    }
}

/// A bin's label names its weight, so a view that mixes two bins gives itself away.
fn bin(number: usize, name: &str) -> Option<Resolved> {
    match name {
        "label" => Some(scalar(label(number))),
        "weight" => Some(scalar(number)),
        _ => None,
    }
}

fn label(bin: usize) -> String {
    format!("bin{bin}")
}

fn scalar(value: impl Into<Value>) -> Resolved {
    Resolved::Scalar(value.into())
}
