//! One text for a query that can ask for any subset of its parts.
//!
//! Each part is *guarded* by an `@include` with a variable of its own. `guard` adds those to a copy
//! of the query, the store finds the [`Gaps`], and `choose` works out the guards that these need.

mod choose;
mod gaps;
mod guard;

use std::sync::Arc;

use serde_json::{Map, Value};

pub use gaps::Gaps;

use crate::bind::Bound;
use crate::hash::HashSet;
use crate::ir::{CompositeType, Content, Field, Identity};
use crate::{Limits, Name, Plan};

/// A query with guards.
pub struct Guarded {
    plan: Arc<Plan>,
    guards: HashSet<Name>,
}

impl Guarded {
    /// A query that guards would take past a limit gets none, and so is always sent whole.
    pub fn new(query: &Arc<Plan>) -> Self {
        let (root, guards) = guard::query(&query.root);
        // The query has passed the limits that it was compiled under.
        match Plan::new(root, &Limits::default().max_selections(usize::MAX)) {
            Ok(plan) => Self {
                guards: guards.into_iter().collect(),
                plan: Arc::new(plan),
            },
            Err(_) => Self {
                plan: query.clone(),
                guards: HashSet::default(),
            },
        }
    }

    /// The text that is sent, whatever is asked for.
    pub fn text(&self) -> &str {
        &self.plan.text
    }

    /// The whole query, with these values for its own variables.
    pub fn whole(&self, variables: &Map<String, Value>) -> Arc<Bound> {
        Bound::operation(&self.plan, variables.clone())
    }

    /// As little of the query as fills `gaps`; `None` if that is all or nothing.
    pub fn part(&self, variables: &Map<String, Value>, gaps: Gaps) -> Option<Arc<Bound>> {
        let open = choose::guards(&self.whole(variables), &self.guards, gaps);
        let closed = self.plan.variables.iter();
        let closed = closed.filter(|name| self.guards.contains(*name) && !open.contains(*name));
        let mut given = variables.clone();
        given.extend(closed.map(|name| (name.to_string(), Value::Bool(false))));
        let is_proper = !open.is_empty() && given.len() > variables.len();
        is_proper.then(|| Bound::operation(&self.plan, given))
    }

    /// Whether some of `gaps` lie in what a [`part`](Self::part) has skipped.
    pub fn has_skipped(&self, part: &Bound, gaps: Gaps) -> bool {
        let is_closed = |guard: &Name| part.variable(guard) == Some(Value::Bool(false));
        let mut variables = part.owner.variables.clone();
        variables.retain(|name, _| !self.guards.contains(&Name::new(name)));
        let needed = choose::guards(&self.whole(&variables), &self.guards, gaps);
        needed.iter().any(is_closed)
    }
}

fn has_ids(ty: &CompositeType) -> bool {
    !ty.possible.is_empty() && ty.possible.iter().all(|ty| ty.identity != Identity::Path)
}

/// Its rows, cursors and counts only make sense together, with `@connection` or without.
fn is_connection(field: &Field) -> bool {
    field.connection.is_some()
        || matches!(&field.content, Content::Object(ty, _) if ty.name.ends_with("Connection"))
}

/// Nothing shows whether the third item of such a list is still the same object.
fn has_idless_items(field: &Field) -> bool {
    field.list_depth > 0 && matches!(&field.content, Content::Object(ty, _) if !has_ids(ty))
}
