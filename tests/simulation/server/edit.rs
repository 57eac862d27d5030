//! The changes that others make to the server's data.

use super::{Change, Server};
use crate::model::{Filter, PEOPLE, PersonId, RowId, Scope};
use crate::script::Edit;

/// What an outside edit did, and the ways in which an app could hear of it.
pub struct Edited {
    pub description: String,
    pub event: Option<Change>,
    pub record: Scope,
    pub type_of_record: Scope,
}

impl Server {
    /// Makes an outside change. `None` if there is nothing to make it to.
    pub fn edit(&mut self, edit: Edit) -> Option<Edited> {
        let rows = self.list(Filter::All);
        let edited = match edit {
            Edit::Add(end, filter) => {
                let row = self.add(end, filter);
                let description = format!("adds {row:?} ({filter:?}) at the {end:?}");
                Edited::board(description).with_event(Change::Added(row, end))
            }
            Edit::AddAfter(pick, filter) => {
                let before = pick.among(&rows)?;
                let row = self.add_after(before, filter)?;
                Edited::board(format!("adds {row:?} ({filter:?}) after {before:?}"))
            }
            Edit::Remove(pick, removal) => {
                let row = pick.among(&rows)?;
                self.remove(row);
                Edited::row(row, "removes").with_event(Change::Removed(row, removal))
            }
            Edit::Rename(pick) => {
                let row = pick.among(&rows)?;
                self.rows[row.0].name = self.new_text("name");
                Edited::row(row, "renames").with_event(Change::Renamed(row))
            }
            Edit::Revise(pick) => {
                let row = pick.among(&rows)?;
                self.revise(row);
                Edited::row(row, "changes the note, weight and owner of")
            }
            Edit::RenamePerson(pick) => {
                let person = PersonId(pick.index(PEOPLE)?);
                self.people[person.0] = self.new_text("renamed");
                Edited::person(person)
            }
            Edit::Retitle => {
                self.title = self.new_text("title");
                Edited::board("changes the title".into())
            }
            Edit::TogglePin(pick) => {
                self.toggle_pin(pick.among(&rows)?);
                Edited::board(format!("makes the pinned rows {:?}", self.pinned))
            }
            Edit::AddBin => {
                self.bins += 1;
                Edited::board("adds a bin at the front".into())
            }
        };
        Some(edited)
    }
}

impl Edited {
    fn board(description: String) -> Edited {
        Edited {
            description,
            event: None,
            record: Scope::Board,
            type_of_record: Scope::RowType,
        }
    }

    fn row(row: RowId, verb: &str) -> Edited {
        Edited {
            record: Scope::Row(row),
            ..Edited::board(format!("{verb} {row:?}"))
        }
    }

    fn person(person: PersonId) -> Edited {
        Edited {
            description: format!("renames {person:?}"),
            event: None,
            record: Scope::Person(person),
            type_of_record: Scope::PersonType,
        }
    }

    fn with_event(mut self, event: Change) -> Edited {
        self.event = Some(event);
        self
    }
}
