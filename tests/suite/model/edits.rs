//! The edits of an updater, on a transaction and on the model.

use fastrand::Rng;
use serde_json::{Value, json};
use tasuki::{Error, FieldValue, Transaction};

use super::catalog::{CATALOG, COMMENTS, Target, USERS, pick};
use super::connections::ListEdit;
use super::reading::read;
use super::records::{NULL, ROOT, Records, Stored, When};
use super::selections::CONNECTIONS;

type Id = &'static str;

#[derive(Debug, Clone)]
pub enum Edit {
    /// Does nothing if there is no such record.
    Set(Id, &'static str, Stored),
    /// Fails if there is no such record.
    Birthday(Id),
    /// Reads through a query, and gives the user the name of the best friend of `me`.
    NameAfterFriend(Id),
    /// Writes through a fragment.
    WriteCard(Id, Value),
    /// Fails if the record exists.
    Create(Id),
    Delete(Id),
    Insert {
        connection: Id,
        node: Id,
        at_end: bool,
        is_edge: bool,
    },
    DeleteEdge(Id, Id),
    Invalidate(Scope),
    Fail,
    Panic,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    Record(String),
    Type(String),
    All,
}

pub fn random(rng: &mut Rng) -> Vec<Edit> {
    (0..rng.usize(1..4)).map(|_| random_edit(rng)).collect()
}

fn random_edit(rng: &mut Rng) -> Edit {
    let [user, other, third] = [(); 3].map(|()| *pick(rng, &USERS));
    let (connection, node) = (*pick(rng, &CONNECTIONS), *pick(rng, &COMMENTS));
    let name = json!(pick(rng, &["a", "b", "c"]));
    match rng.u8(..30) {
        0..3 => Edit::Set(user, "name", Stored::Scalar(name)),
        3..6 => Edit::Set(user, "bestFriend", Stored::Link(other.into())),
        6 => Edit::Set(user, "address", NULL),
        7..9 => Edit::Set(
            user,
            "friends",
            Stored::Links([other, third].map(|id| Stored::Link(id.into())).into()),
        ),
        9..11 => Edit::Set(ROOT, "me", Stored::Link(user.into())),
        11..14 => Edit::Birthday(user),
        14..16 => Edit::NameAfterFriend(user),
        16 => Edit::WriteCard(user, json!({"name": name, "address": {"city": name}})),
        17 => Edit::Create(user),
        18..21 => Edit::Delete(pick::<&str>(
            rng,
            &[user, other, node, node, "p0", "client:u1:address"],
        )),
        21..24 => Edit::Insert {
            connection,
            node,
            at_end: rng.bool(),
            is_edge: rng.bool(),
        },
        24..26 => Edit::DeleteEdge(connection, node),
        26..28 => Edit::Invalidate(Scope::Record(
            pick(rng, &[user, other, node, "p0"]).to_string(),
        )),
        28 => Edit::Invalidate(
            match rng.choice(["Post", "Address", "Comment", "User", ""]) {
                Some("") | None => Scope::All,
                Some(name) => Scope::Type(name.into()),
            },
        ),
        _ => pick(rng, &[Edit::Fail, Edit::Panic]).clone(),
    }
}

pub fn on_store(edits: &[Edit], tx: &mut Transaction<'_>) -> Result<(), Error> {
    edits.iter().try_for_each(|edit| edit.on_store(tx))
}

/// Gives what was invalidated, or `None` if an edit fails, when `records` is to be thrown away.
pub fn on_model(edits: &[Edit], records: &mut Records, when: When) -> Option<Vec<Scope>> {
    let mut invalidated = Vec::new();
    for edit in edits {
        match edit {
            Edit::Invalidate(scope) => invalidated.push(scope.clone()),
            _ => edit.on_model(records, when)?,
        }
    }
    Some(invalidated)
}

impl Edit {
    fn on_store(&self, tx: &mut Transaction<'_>) -> Result<(), Error> {
        match *self {
            Self::Set(id, key, ref value) if tx.contains(id) => match value {
                Stored::Link(target) => tx.set(id, key, FieldValue::link(target))?,
                Stored::Links(ids) => tx.set(
                    id,
                    key,
                    FieldValue::links(ids.iter().filter_map(Stored::link)),
                )?,
                Stored::Scalar(scalar) => tx.set(id, key, scalar.clone())?,
                Stored::Failed => unreachable!("only responses fail fields"),
            },
            Self::Birthday(id) => {
                let age = tx.get(id, "age").and_then(|age| age.as_scalar()?.as_i64());
                tx.set(id, "age", age.unwrap_or(0) + 1)?;
            }
            Self::NameAfterFriend(id) if tx.contains(id) => {
                let data = tx.read(&CATALOG.queries[3].compiled)?;
                tx.set(id, "name", data["me"]["bestFriend"]["name"].as_str())?;
            }
            Self::WriteCard(id, ref data) => {
                tx.write(CATALOG.fragments[0].compiled.on(id), data.clone())?
            }
            Self::Create(id) => tx.create(id, "User")?,
            Self::Delete(id) => tx.delete(id)?,
            Self::Insert {
                connection,
                node,
                at_end,
                is_edge,
            } if tx.contains(node) => {
                let edge = &format!("client:local:edge:{node}");
                if is_edge && !tx.contains(edge) {
                    tx.create(edge, "CommentEdge")?;
                    tx.set(edge, "node", FieldValue::link(node))?;
                    tx.set(edge, "cursor", format!("at-{node}"))?;
                }
                match (at_end, is_edge) {
                    (true, true) => tx.append_edge(connection, edge)?,
                    (false, true) => tx.prepend_edge(connection, edge)?,
                    (true, false) => tx.append_node(connection, node, "CommentEdge")?,
                    (false, false) => tx.prepend_node(connection, node, "CommentEdge")?,
                };
            }
            Self::DeleteEdge(connection, node) => _ = tx.delete_edge(connection, node)?,
            Self::Invalidate(Scope::Record(ref id)) => tx.invalidate(id),
            Self::Invalidate(Scope::Type(ref name)) => tx.invalidate_type(name),
            Self::Invalidate(Scope::All) => tx.invalidate_all(),
            Self::Fail => return Err(Error::abort("on purpose")),
            // Unlike `panic!`, this prints nothing.
            Self::Panic => std::panic::resume_unwind(Box::new("on purpose")),
            _ => {}
        }
        Ok(())
    }

    fn on_model(&self, records: &mut Records, when: When) -> Option<()> {
        match *self {
            Self::Set(id, key, ref value) => records.set(id, key, value.clone(), when),
            Self::Birthday(id) => {
                records.type_of(id)?;
                let age = match records.get(id, "age") {
                    Some(Stored::Scalar(age)) => age.as_i64().unwrap_or(0),
                    _ => 0,
                };
                records.set(id, "age", Stored::Scalar((age + 1).into()), when);
            }
            Self::NameAfterFriend(id) => {
                let data = read(records, Target::Query(&CATALOG.queries[3])).0.data;
                records.set(
                    id,
                    "name",
                    Stored::Scalar(data["me"]["bestFriend"]["name"].clone()),
                    when,
                );
            }
            Self::WriteCard(id, ref data) => {
                let (selections, response) =
                    (&CATALOG.fragments[0].selections, json!({"data": data}));
                super::writing::write(records, (id, "User"), selections, &response, when);
            }
            Self::Create(id) if !records.is_live(id) => records.create(id, "User"),
            Self::Delete(id) => records.delete(id, when.rank),
            Self::Insert {
                connection,
                node,
                at_end,
                is_edge,
            } if records.is_live(node) => {
                let cursor = json!(is_edge.then(|| format!("at-{node}")));
                let node = node.into();
                records.edit_list(
                    connection,
                    ListEdit::Insert {
                        node,
                        cursor,
                        at_end,
                    },
                    when,
                );
            }
            Self::DeleteEdge(connection, node) => {
                records.edit_list(connection, ListEdit::Remove(node.into()), when)
            }
            Self::Create(_) | Self::Fail | Self::Panic => return None,
            Self::Insert { .. } | Self::Invalidate(_) => {}
        }
        Some(())
    }
}
