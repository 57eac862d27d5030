//! Where a page of a connection belongs, and how to ask for the pages around it.

use std::sync::Arc;

use serde_json::{Map, Value};

use super::tree::Arguments;
use super::{Bound, Numbers, Owner, connection_key, storage_key};
use crate::ir::{Connection, Field, Input, Linked, OperationKind, PAGING_ARGUMENTS, Site};
use crate::{Name, usage};

/// Where a page of a connection belongs.
#[derive(Clone)]
pub struct Page {
    /// The storage key of the merged connection.
    pub key: Name,
    /// The field and all but its paging arguments. With `filters: []`, two searches have one
    /// [`key`](Self::key) and differ in this.
    pub list: Name,
    /// The cursor that it follows.
    pub after: Option<Value>,
    /// The cursor that it precedes.
    pub before: Option<Value>,
    /// The way in which it runs from its cursor, or from the end of the list at which it lies.
    pub direction: Direction,
    /// How many rows it asks for.
    pub size: usize,
    /// `None` if no variable sets its cursor.
    pub pager: Option<Arc<Pager>>,
    /// Present for `@paged`, whose offset or page number stands for a cursor.
    pub numbers: Option<Arc<Numbers>>,
}

/// A way along a list.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Direction {
    /// By `first` and `after`.
    Forward,
    /// By `last` and `before`.
    Backward,
}

/// The definition whose variables choose the page of a connection.
pub struct Pager {
    linked: Arc<Linked>,
    owner: Arc<Owner>,
    arguments: Map<String, Value>,
    site: Option<Site>,
    /// How many objects lie between the definition's record and the one that has the connection.
    pub depth: usize,
    forward: PageVariables,
    backward: PageVariables,
}

struct PageVariables {
    size: Option<Name>,
    cursor: Option<Name>,
}

impl Direction {
    /// The other way.
    pub fn reversed(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }
}

impl Page {
    /// The cursor from which it runs; `None` for a page at one end of the list.
    pub fn cursor(&self) -> Option<&Value> {
        self.after.as_ref().or(self.before.as_ref())
    }

    /// The variables to change for a page of the same size that runs from `cursor`; `None` if
    /// the definition cannot page that way.
    pub fn variables_for(
        &self,
        direction: Direction,
        cursor: &Value,
    ) -> Option<Map<String, Value>> {
        let pager = self.pager.as_ref()?;
        let (this_way, other_way) = match direction {
            Direction::Forward => (&pager.forward, &pager.backward),
            Direction::Backward => (&pager.backward, &pager.forward),
        };
        let mut changes = Map::new();
        changes.insert(this_way.cursor.as_ref()?.to_string(), cursor.clone());
        if let Some(name) = &other_way.cursor {
            changes.insert(name.to_string(), Value::Null);
        }
        if direction != self.direction {
            changes.insert(other_way.size.as_ref()?.to_string(), Value::Null);
            changes.insert(this_way.size.as_ref()?.to_string(), self.size.into());
        }
        Some(changes)
    }
}

/// Pages that are equal are merged once, however many selections ask for them.
impl PartialEq for Page {
    fn eq(&self, other: &Self) -> bool {
        (&self.key, &self.after, &self.before, &self.numbers)
            == (&other.key, &other.after, &other.before, &other.numbers)
    }
}

impl Pager {
    /// The definition, with the values that it had for the page.
    pub fn bound(&self) -> Arc<Bound> {
        Bound::spread(
            &self.linked,
            self.owner.clone(),
            self.arguments.clone(),
            self.site,
        )
    }
}

/// The field and all but its paging arguments.
pub(super) fn list_key(field: &Field, given: &Arguments) -> Name {
    let arguments = given.iter().map(|(name, value)| (name.as_str(), value));
    let others = arguments.filter(|(name, _)| !PAGING_ARGUMENTS.contains(name));
    match others.clone().next() {
        None => field.name.clone(),
        Some(_) => Name::new(&storage_key(&field.name, others)),
    }
}

impl Bound {
    /// `depth` is how many objects lie above the field in this definition.
    pub(super) fn bind_page(
        &self,
        field: &Field,
        connection: &Connection,
        given: &Arguments,
        depth: usize,
    ) -> Page {
        if let Some(numbering) = usage::NUMBERED_PAGES.filter(connection.numbering.as_ref()) {
            return self.bind_numbered_page(field, (connection, numbering), given, depth);
        }
        let [first, after, last, before] = PAGING_ARGUMENTS.map(|name| [Name::new(name)]);
        let arguments = || given.iter().map(|(name, value)| (name.as_str(), value));
        let argument = |wanted| arguments().find(|a| a.0 == wanted).map(|a| a.1);
        let filters = arguments().filter(|a| connection.filters.iter().any(|f| **f == *a.0));
        let direction = match [argument("after"), argument("before"), argument("first")] {
            [None, Some(_), _] => Direction::Backward,
            [None, None, None] if argument("last").is_some() => Direction::Backward,
            _ => Direction::Forward,
        };
        let size = argument("first").or(argument("last"));
        Page {
            key: Name::new(&connection_key(&connection.key, filters)),
            list: list_key(field, given),
            after: argument("after").cloned(),
            before: argument("before").cloned(),
            direction,
            size: size.and_then(Value::as_u64).unwrap_or(1) as usize,
            pager: self.pager(field, depth, [&first, &after], [&last, &before]),
            numbers: None,
        }
    }

    /// Each way is given by the paths of the arguments for the size and the cursor.
    pub(super) fn pager(
        &self,
        field: &Field,
        depth: usize,
        forward: [&[Name]; 2],
        backward: [&[Name]; 2],
    ) -> Option<Arc<Pager>> {
        let variable = |path| match field.argument_at(path)? {
            Input::Variable(name) if self.can_fetch_with(name) => Some(name.clone()),
            _ => None,
        };
        let [forward, backward] = [forward, backward].map(|[size, cursor]| PageVariables {
            size: variable(size),
            cursor: variable(cursor),
        });
        (forward.cursor.is_some() || backward.cursor.is_some()).then(|| {
            Arc::new(Pager {
                linked: self.linked.clone(),
                owner: self.owner.clone(),
                arguments: self.arguments.clone(),
                site: self.site,
                depth,
                forward,
                backward,
            })
        })
    }

    /// Whether some query fetches these selections and takes `$name` as its own variable.
    fn can_fetch_with(&self, name: &Name) -> bool {
        let owner = self.owner.plan.as_ref().map(|plan| &plan.root.definition);
        let is_in_query = owner.is_some_and(|owner| owner.operation == Some(OperationKind::Query));
        self.definition().refetch.is_some() || (is_in_query && self.argument_named(name).is_none())
    }
}
