//! Builds the query that fetches a `@refetchable` fragment alone.

use std::sync::Arc;

use super::error::{LinkError, Place, title};
use super::variables::Use;
use super::{CHECKS, expand, measure};
use crate::hash::{HashMap, HashSet};
use crate::ir::{
    Content, Definition, Input, Linked, OperationKind, Selection, SelectionKind, Spread,
    VariableDefinition,
};
use crate::{Limits, Name, type_ref};

pub(crate) fn query(fragment: &Arc<Linked>, limits: &Limits) -> Result<Arc<Linked>, LinkError> {
    let definition = &fragment.definition;
    let (Some(refetch), Some(name)) = (&definition.refetch, &definition.name) else {
        let message = format!("{} is not `@refetchable`", title(definition));
        return Err(LinkError::at(Place::of(definition), message));
    };
    if CHECKS {
        measure::check(fragment, limits)?;
    }
    // Whatever is wrong with the spreads is found again when the query is linked.
    let uses = expand::expand(fragment, limits, &mut Vec::new())?.uses;
    let mut variables = definition.variables.clone();
    let id = refetch.id_variable.as_ref().map(|id| variable(id, "ID!"));
    let taken = variables.iter().chain(&id).map(|v| &v.name).collect();
    let inferred = infer(&uses, taken, definition)?;
    variables.extend(inferred.into_iter().chain(id));

    let pass = |v: &VariableDefinition| (v.name.clone(), Input::Variable(v.name.clone()));
    let mut selection = Selection::written(SelectionKind::Spread(Spread {
        fragment: 0,
        arguments: definition.variables.iter().map(pass).collect(),
        masked: true,
        alias: None,
        defer: None,
        site: None,
        checked: true,
        span: definition.span,
        argument_spans: Vec::new(),
    }));
    if let Some(mut via) = refetch.via.clone() {
        if let Content::Object(_, selections) = &mut via.content {
            selections.push(selection);
        }
        selection = Selection::written(SelectionKind::Field(via));
    }
    let mut query = Definition::empty(Some(OperationKind::Query), refetch.query_type.clone());
    query.name = Some(refetch.query_name.clone());
    query.variables = variables;
    query.selections = vec![selection];
    query.spreads = vec![name.clone()];
    query.span = definition.span;
    Ok(Linked::new(query, vec![fragment.clone()]))
}

/// Declares each operation variable with the loosest type that fits all its uses.
fn infer(
    uses: &[Use<'_>],
    taken: HashSet<&Name>,
    fragment: &Definition,
) -> Result<Vec<VariableDefinition>, LinkError> {
    let uses = || uses.iter().filter(|used| !taken.contains(&used.name));
    let mut types: HashMap<&Name, &str> = HashMap::default();
    for used in uses() {
        let Some(mut ty) = used.ty else { continue };
        if used.has_default {
            ty = type_ref::nullable(ty);
        }
        let strictest = types.entry(&used.name).or_insert(ty);
        if type_ref::fits(ty, strictest) {
            *strictest = ty;
        }
    }
    let mut seen = HashSet::default();
    let declare = |used: &Use<'_>| match types.get(&used.name) {
        Some(ty) => Ok(variable(&used.name, ty)),
        None => Err(used.error(format!(
            "the query that refetches {} cannot tell the type of `${}`; \
             declare it in `@argumentDefinitions`",
            title(fragment),
            used.name
        ))),
    };
    let first_uses = uses().filter(|used| seen.insert(&used.name));
    first_uses.map(declare).collect()
}

fn variable(name: &Name, ty: &str) -> VariableDefinition {
    VariableDefinition {
        name: name.clone(),
        ty: Name::new(ty),
        default: None,
        directives: Vec::new(),
        span: Default::default(),
    }
}
