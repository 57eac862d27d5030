//! What is known of a query's loads, and whether another would help.
//!
//! A *load* is the query's request, followed by one for each stretch of a paginated list that its
//! answer has left stale or incomplete.

use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_store::{Moment, Need, Repairs};

use crate::{Committed, Error, GraphqlError};

/// How often one query is repaired in a row, with no news in between. Once would be too few, as
/// the server may change during a repair; two queries that undo each other stop here.
const MOST_REPAIRS: usize = 3;

/// How much of its query a request asks for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    Whole,
    /// What is missing or stale, if the query's policy allows that, and otherwise the whole.
    Missing,
    /// The whole, of a query that only adds a page to another's list.
    Page,
}

/// What a load has come to, as far as a watch shows it.
#[derive(Clone, Default)]
pub(crate) struct Outcome {
    pub failure: Option<Error>,
    /// The errors beside the data.
    pub errors: Option<Arc<Vec<GraphqlError>>>,
}

impl Outcome {
    pub fn of(result: Result<&Committed, &Error>) -> Self {
        match result {
            Ok(committed) => Self {
                failure: committed.unplaced.first().cloned(),
                errors: (!committed.errors.is_empty()).then(|| Arc::new(committed.errors.clone())),
            },
            Err(error) => Self {
                failure: Some(error.clone()),
                errors: None,
            },
        }
    }
}

/// A load that is in flight.
#[derive(Clone, Default)]
pub(crate) struct Underway {
    /// Whether its lists have their ends, and all that is still to come is deferred or streamed.
    pub are_lists_settled: bool,
    pub so_far: Outcome,
}

/// A load that is over.
#[derive(Clone)]
pub(crate) struct Ended {
    pub sent: Moment,
    pub at: Moment,
    pub outcome: Outcome,
    /// The repairs that led to it, itself included.
    pub(super) repairs: Repairs,
    /// Whether anything else was committed meanwhile, which may have outranked its answer.
    pub(super) was_disturbed: bool,
    /// Whether a newer write had the place of one of its pages.
    pub was_in_vain: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Status {
    pub underway: Option<Underway>,
    pub last: Option<Ended>,
    /// When a load last wrote data.
    pub answered: Moment,
    /// When a load that starts its lists over was last sent.
    pub restarted: Moment,
}

impl Status {
    /// The last load, if it ended after `moment`.
    pub fn ended_after(&self, moment: Moment) -> Option<&Ended> {
        self.last.as_ref().filter(|last| last.at > moment)
    }

    /// The repairs that a load for `need` would end, or `None` if there is no reason to think that
    /// it would do better than the last.
    pub(super) fn next_repair(&self, query: &Name, need: &Need) -> Option<Repairs> {
        let before = match &self.last {
            None => &need.repairs,
            Some(last) if need.prompted > last.sent => &Repairs::default(),
            Some(last) if need.changed > last.at => &need.repairs,
            Some(last) if last.was_disturbed && last.outcome.failure.is_none() => &last.repairs,
            Some(_) => return None,
        };
        one_more(before, query)
    }
}

/// `None` if `query` has been repaired as often as it may be.
pub(super) fn one_more(repairs: &Repairs, query: &Name) -> Option<Repairs> {
    (repairs.count(query) < MOST_REPAIRS).then(|| repairs.then(query))
}
