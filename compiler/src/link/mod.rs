//! Joins an operation and its fragments into a plan and the text to send. It needs no schema.
//!
//! The steps, in order: `measure` holds the graph to the limits, so that the rest may recurse;
//! `expand` makes one copy of each fragment for each set of arguments; `variables` and `merge`
//! check what only shows across fragments; `print` writes the text. Where there is a parser, and so
//! someone to tell, `strict` adds warnings about that text.

mod error;
mod expand;
mod measure;
mod merge;
mod print;
mod refetch;
mod spread;
#[cfg(feature = "parser")]
mod strict;
mod substitute;
mod variables;

use std::sync::Arc;

pub use error::LinkError;
pub(crate) use error::Place;
#[cfg(feature = "parser")]
pub(crate) use error::{MAX_ERRORS, MAX_MESSAGE_BYTES};
pub(crate) use refetch::query as refetch_query;
#[cfg(feature = "parser")]
pub(crate) use strict::Findings;

use crate::ir::{Linked, OperationKind};
use crate::{Limits, Name};
use expand::Expansion;

/// Whether linking looks for mistakes. Without a parser every document is a constant, and rustc has
/// checked its spreads and variables. What is left, such as fields of two fragments that cannot
/// merge, shows in any debug build, and else the server refuses it. So release wasm goes without.
const CHECKS: bool = cfg!(any(
    debug_assertions,
    feature = "parser",
    not(target_arch = "wasm32")
));

/// An operation that has been checked together with its fragments.
#[derive(Debug)]
pub struct Plan {
    /// The operation.
    pub root: Arc<Linked>,
    /// What to send; empty if the operation selects only client fields.
    pub text: String,
    /// The variables that the text declares, which are the only ones to send.
    pub variables: Vec<Name>,
    /// Whether the text has `@defer` or `@stream`.
    pub incremental: bool,
}

impl Plan {
    /// Checks an operation with its fragments and prints it.
    pub fn new(root: Arc<Linked>, limits: &Limits) -> Result<Self, LinkError> {
        first_error(|errors| {
            let expansion = check(&root, limits, errors, &mut |_| {})?;
            plan(&root, &expansion, errors)
        })
    }

    /// The query that fetches a `@refetchable` fragment alone.
    ///
    /// Its variables are the fragment's arguments, the operation variables that the fragment
    /// uses, and the one that takes the id.
    pub fn refetch(fragment: &Arc<Linked>, limits: &Limits) -> Result<Self, LinkError> {
        Self::new(refetch_query(fragment, limits)?, limits)
    }
}

/// Checks a fragment that is used with no operation: the limits, its spreads and its fields.
pub fn check_fragment(fragment: &Linked, limits: &Limits) -> Result<(), LinkError> {
    first_error(|errors| check(fragment, limits, errors, &mut |_| {}).map(drop))
}

/// Runs a step that notes the errors that it can go on from, and returns the one that it cannot.
fn first_error<T>(
    step: impl FnOnce(&mut Vec<LinkError>) -> Result<T, LinkError>,
) -> Result<T, LinkError> {
    let mut errors = Vec::new();
    let outcome = step(&mut errors);
    if !CHECKS {
        return outcome;
    }
    errors.into_iter().next().map_or(outcome, Err)
}

/// The plan, which is sound only if nothing was added to `errors`.
fn plan(
    root: &Arc<Linked>,
    expansion: &Expansion<'_>,
    errors: &mut Vec<LinkError>,
) -> Result<Plan, LinkError> {
    // Generated code links nothing but operations.
    let Some(kind) = root
        .definition
        .operation
        .or((!CHECKS).then_some(OperationKind::Query))
    else {
        let message = format!("{} is not an operation", error::title(&root.definition));
        return Err(LinkError::at(Place::of(&root.definition), message));
    };
    if CHECKS {
        variables::check(&root.definition, &expansion.uses, errors);
    }
    let printed = print::operation(kind, expansion);
    Ok(Plan {
        root: root.clone(),
        text: printed.text,
        variables: printed.variables,
        incremental: printed.incremental,
    })
}

fn check<'a>(
    root: &'a Linked,
    limits: &Limits,
    errors: &mut Vec<LinkError>,
    on_overlap: merge::OnOverlap<'_>,
) -> Result<Expansion<'a>, LinkError> {
    if !CHECKS {
        return expand::expand(root, limits, errors);
    }
    measure::check(root, limits)?;
    let expansion = expand::expand(root, limits, errors)?;
    merge::check(&expansion, limits, errors, on_overlap)?;
    Ok(expansion)
}
