//! The queries with which a fragment can be fetched again.

use std::sync::{Arc, LazyLock, Weak};

use parking_lot::Mutex;
use serde_json::{Map, Value};
use tasuki_compiler::bind::Bound;
use tasuki_compiler::hash::HashMap;
use tasuki_compiler::ir::{Linked, OperationKind};
use tasuki_compiler::{Limits, Plan, json};
use tasuki_store::Selector;

use crate::{Environment, Error, ErrorKind, FieldValue};

/// The query that selections came from, with `changes` to its variables; `None` if they came from
/// a mutation, a subscription or no operation at all.
pub(crate) fn owner_query(bound: &Bound, changes: Map<String, Value>) -> Option<Arc<Bound>> {
    let plan = bound.owner.plan.as_ref()?;
    let mut variables = bound.owner.variables.clone();
    variables.extend(changes);
    let is_query = plan.root.definition.operation == Some(OperationKind::Query);
    is_query.then(|| Bound::operation(plan, variables))
}

/// A `@refetchable` fragment's own query, with its present variables and then `changes`.
pub(crate) fn refetch_query(
    env: &Environment,
    fragment: &Selector,
    changes: Map<String, Value>,
) -> Result<Arc<Bound>, Error> {
    let bound = &fragment.bound;
    let plan = refetch_plan(&bound.linked)?;
    let declared = plan.root.definition.variables.iter().map(|v| &v.name);
    let is_declared = |name: &str| declared.clone().any(|declared| **declared == *name);
    if let Some(unknown) = changes.keys().find(|name| !is_declared(name)) {
        let message = format!("{} has no variable ${unknown}", bound.name());
        return Err(Error::new(ErrorKind::Document, message));
    }
    let present = declared.filter_map(|name| Some((name.to_string(), bound.variable(name)?)));
    let mut variables = match &bound.owner.plan {
        // A spread hands on an absent variable as null, which would make this another query.
        Some(owner) if Arc::ptr_eq(owner, &plan) => bound.owner.variables.clone(),
        _ => json::object(present),
    };
    let refetch = bound.definition().refetch.as_ref();
    if let Some(name) = refetch.and_then(|refetch| refetch.id_variable.as_ref()) {
        let record = env.0.store.record(&fragment.id)?;
        let id = record.as_ref().and_then(|record| record.get("id"));
        let id = id.and_then(FieldValue::as_scalar).cloned();
        variables.insert(
            name.to_string(),
            id.unwrap_or_else(|| fragment.id.as_str().into()),
        );
    }
    variables.extend(changes);
    Ok(Bound::operation(&plan, variables))
}

/// All that use a fragment's query at one time get the same plan, so that their requests and
/// retains count as equal.
fn refetch_plan(fragment: &Arc<Linked>) -> Result<Arc<Plan>, Error> {
    static PLANS: LazyLock<Mutex<HashMap<usize, Weak<Plan>>>> = LazyLock::new(Mutex::default);
    // A plan keeps its fragment alive, so the address stands for one fragment while the plan lives.
    let address = Arc::as_ptr(fragment).addr();
    let mut plans = PLANS.lock();
    if let Some(plan) = plans.get(&address).and_then(Weak::upgrade) {
        return Ok(plan);
    }
    // The fragment has passed the limits that it was compiled under.
    let limits = Limits::default().max_selections(usize::MAX);
    let plan = Arc::new(Plan::refetch(fragment, &limits)?);
    plans.retain(|_, plan| plan.strong_count() > 0);
    plans.insert(address, Arc::downgrade(&plan));
    Ok(plan)
}
