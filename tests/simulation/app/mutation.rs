//! Builds the app's mutations, with their optimistic responses and updaters.

use std::fmt;

use serde_json::{Value, json};
use tasuki::{DataId, Transaction};

use crate::model::{BOARD, End, Filter, Removal, RowId, SECRET, Scope};
use crate::script::{Intent, Mutation, Optimism, Setup};

/// What the checks need to know of a mutation that has not settled.
#[derive(Clone, Debug)]
pub struct Write {
    /// An argument that is unique to it.
    pub token: String,
    pub guess: Option<Guess>,
    pub invalidates: Option<Scope>,
}

impl fmt::Display for Write {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.token)?;
        if let Some(guess) = &self.guess {
            write!(f, ", guessing {guess:?}")?;
        }
        if let Some(scope) = self.invalidates {
            write!(f, ", which will invalidate {scope:?}")?;
        }
        Ok(())
    }
}

#[derive(Clone, Debug)]
pub enum Guess {
    Added(Optimism),
    Removed(RowId),
    Renamed(RowId, String),
}

impl Guess {
    pub fn row(&self) -> Option<RowId> {
        match self {
            Guess::Added(_) => None,
            Guess::Removed(row) | Guess::Renamed(row, _) => Some(*row),
        }
    }
}

/// A mutation that is ready to be handed to the environment.
pub struct Draft {
    pub name: &'static str,
    pub variables: Value,
    pub optimistic: Option<Value>,
    pub write: Write,
}

impl Draft {
    /// `number` is unique to the mutation. `None` if it needs a row and there are no `rows`.
    pub fn new(mutation: Mutation, number: usize, rows: &[RowId], setup: &Setup) -> Option<Draft> {
        let token = format!("{SECRET}{number}");
        let mut variables = change_variables(setup);
        variables["token"] = json!(token);
        let mut change = json!({
            "first": null, "last": null, "firstStarred": null, "lastStarred": null,
            "renamed": null, "unlisted": null, "deleted": null, "receipt": null,
        });
        let (name, guess) = match mutation.intent {
            Intent::Add(end, filter) => {
                variables["atEnd"] = json!(end == End::Tail);
                variables["starred"] = json!(filter == Filter::Starred);
                let field = if end == End::Tail { "last" } else { "first" };
                change[field] = guessed_edge(number, mutation.optimism);
                if filter == Filter::Starred {
                    change[format!("{field}Starred")] = change[field].clone();
                }
                ("Add", Guess::Added(mutation.optimism))
            }
            Intent::Remove(pick, removal) => {
                let row = pick.among(rows)?;
                let for_good = removal == Removal::DeleteRecord;
                variables["id"] = json!(format!("{row:?}"));
                variables["forGood"] = json!(for_good);
                let field = if for_good { "deleted" } else { "unlisted" };
                change[field] = variables["id"].clone();
                ("Remove", Guess::Removed(row))
            }
            Intent::Rename(pick) => {
                let row = pick.among(rows)?;
                let name = format!("mine{number}");
                variables["id"] = json!(format!("{row:?}"));
                variables["name"] = json!(name);
                change["renamed"] = json!({ "id": variables["id"], "name": name });
                ("Rename", Guess::Renamed(row, name))
            }
        };
        let is_optimistic = mutation.optimism != Optimism::None;
        Some(Draft {
            name,
            variables,
            optimistic: is_optimistic.then(|| json!({ "change": change })),
            write: Write {
                token,
                guess: is_optimistic.then_some(guess),
                invalidates: mutation.invalidates,
            },
        })
    }
}

fn guessed_edge(number: usize, optimism: Optimism) -> Value {
    let mut node = json!({ "__typename": "Row", "id": format!("guess{number}") });
    if optimism != Optimism::OnlyId {
        node["name"] = json!("guess");
    }
    if optimism == Optimism::Whole {
        node["note"] = json!("guess");
        node["owner"] = json!({ "id": "nobody", "name": "guess" });
        node["size"] = json!({ "weight": 0 });
    }
    json!({ "cursor": null, "node": node })
}

/// The variables that every mutation and the subscription take.
pub fn change_variables(setup: &Setup) -> Value {
    let list = |filters| DataId::connection(BOARD, "Board_rows", &filters).expect("an object");
    let all = list(Value::Null);
    let starred = list(json!({ "starred": true }));
    json!({
        "allList": [all],
        "starredList": [starred],
        "bothLists": [all, starred],
        "whole": setup.inserts_whole_rows,
    })
}

pub fn invalidate(tx: &mut Transaction<'_>, scope: Scope) {
    match scope {
        Scope::Board => tx.invalidate(BOARD),
        Scope::Row(row) => tx.invalidate(format!("{row:?}")),
        Scope::Person(person) => tx.invalidate(format!("{person:?}")),
        Scope::RowType => tx.invalidate_type("Row"),
        Scope::PersonType => tx.invalidate_type("Person"),
        Scope::Everything => tx.invalidate_all(),
    }
}
