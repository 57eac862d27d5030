//! What a read learns about a subtree besides its data.

use std::sync::Arc;

use ahash::RandomState;
use tasuki_compiler::bind::Absence;
use tasuki_compiler::ir::{CatchTo, RequiredAction};
use tasuki_compiler::usage::FIELD_GUARDS;

use super::data::{Data, Repr};
use crate::records::Slot;
use crate::{GraphqlError, Moment};

#[derive(Clone, PartialEq)]
pub(super) enum Reason {
    /// The server reported it.
    Field,
    /// A `@required` field is null.
    Required(RequiredAction),
    /// Data is missing where `@required` or `@catch` hides the gap.
    Missing,
}

#[derive(Clone, PartialEq)]
pub(super) struct Problem {
    pub error: GraphqlError,
    pub reason: Reason,
    pub caught: bool,
    /// Whether it is why a field under `@required(action: THROW)` is null.
    pub explains_throw: bool,
}

/// What one read found wanting.
pub(super) struct Lack {
    /// The latest invalidation by which something is stale.
    pub invalidated: Option<Moment>,
    /// A digest of the places that are missing or stale. A write that changes a title beside a gap
    /// leaves it as it is, and so is no reason to ask the server about that gap again.
    pub signature: u32,
}

/// Nearly all subtrees have none, and those take one word. It is an `Arc`, which is never shared,
/// because the code that drops one is small enough to be inlined.
#[derive(Default)]
pub(super) struct Findings(Option<Arc<Details>>);

#[derive(Clone, Default)]
struct Details {
    is_missing: bool,
    is_pending: bool,
    is_stale: bool,
    /// See [`Lack`].
    signature: u32,
    invalidated: Moment,
    problems: Vec<Problem>,
}

impl Findings {
    #[cold]
    fn details(&mut self) -> &mut Details {
        Arc::make_mut(self.0.get_or_insert_default())
    }

    pub fn note(&mut self, absence: Absence) {
        match absence {
            Absence::Missing => self.details().is_missing = true,
            Absence::Pending => self.details().is_pending = true,
            Absence::Unset => {}
        }
    }

    #[inline]
    pub fn is_missing(&self) -> bool {
        self.0.as_ref().is_some_and(|found| found.is_missing)
    }

    #[inline]
    pub fn is_pending(&self) -> bool {
        self.0.as_ref().is_some_and(|found| found.is_pending)
    }

    /// Notes a place that has no data: a record, or the field with this index.
    pub fn note_gap(&mut self, slot: Slot, field: Option<u32>) {
        self.sign(slot, field.map_or(0, |index| u64::from(index) + 1));
    }

    /// Notes that something of a record is stale by the invalidation at `invalidated`.
    pub fn note_stale(&mut self, slot: Slot, invalidated: Moment) {
        let found = self.details();
        found.is_stale = true;
        found.invalidated = found.invalidated.max(invalidated);
        self.sign(slot, !invalidated.to_bits());
    }

    /// The signature is a sum, so that it does not depend on the order of the rows.
    fn sign(&mut self, slot: Slot, detail: u64) {
        let digest = RandomState::with_seeds(0, 0, 0, 0).hash_one((slot, detail));
        let found = self.details();
        found.signature = found.signature.wrapping_add(digest as u32);
    }

    /// `None` if the data is fresh and, as `has_gap` says, complete.
    #[inline]
    pub fn lack(&self, has_gap: bool) -> Option<Lack> {
        let found = self.0.as_ref()?;
        (has_gap || found.is_stale).then(|| Lack {
            invalidated: found.is_stale.then_some(found.invalidated),
            signature: found.signature,
        })
    }

    /// Notes that the server's errors in here are why a `@required` field throws.
    pub fn explain_throw(&mut self) {
        for problem in self.problems_mut() {
            problem.explains_throw |= problem.reason == Reason::Field && !problem.caught;
        }
    }

    #[inline(always)]
    pub fn problems(&self) -> &[Problem] {
        match &self.0 {
            Some(found) if FIELD_GUARDS.is_possible() => &found.problems,
            _ => &[],
        }
    }

    fn problems_mut(&mut self) -> &mut [Problem] {
        (self.0.as_mut()).map_or(&mut [], |found| &mut Arc::make_mut(found).problems)
    }

    pub fn report(&mut self, reason: Reason, error: GraphqlError) {
        let problem = Problem {
            error,
            reason,
            caught: false,
            explains_throw: false,
        };
        self.details().problems.push(problem);
    }

    /// Notes missing data that the value at `path` will not show.
    pub fn report_missing(&mut self, path: &str) -> GraphqlError {
        let error = GraphqlError::at("data is missing".into(), path);
        self.report(Reason::Missing, error.clone());
        error
    }

    #[inline]
    pub fn absorb(&mut self, inner: &Self) {
        if let Some(inner) = &inner.0 {
            self.add(inner);
        }
    }

    /// Takes in whether the inputs of a computed field are stale or deferred, and where.
    pub fn absorb_freshness(&mut self, inputs: &Self) {
        if let Some(inputs) = &inputs.0 {
            self.add(&Details {
                is_missing: false,
                problems: Vec::new(),
                ..**inputs
            });
        }
    }

    /// The errors that nothing has caught, and that would fail a `@throwOnFieldError`.
    pub fn failures(&self) -> impl Iterator<Item = &GraphqlError> {
        let fails = |problem: &&Problem| {
            let is_thrown = problem.reason == Reason::Required(RequiredAction::Throw);
            !problem.caught && (is_thrown || problem.reason == Reason::Field)
        };
        let failures = self.problems().iter().filter(fails);
        failures.map(|problem| &problem.error)
    }

    #[cold]
    fn add(&mut self, inner: &Details) {
        let found = self.details();
        found.is_missing |= inner.is_missing;
        found.is_pending |= inner.is_pending;
        found.is_stale |= inner.is_stale;
        found.signature = found.signature.wrapping_add(inner.signature);
        found.invalidated = found.invalidated.max(inner.invalidated);
        if FIELD_GUARDS.is_possible() {
            found.problems.extend_from_slice(&inner.problems);
        }
    }

    /// Applies `@catch` to the value that these findings are about. Missing data counts as an error.
    pub fn catch(
        &mut self,
        to: CatchTo,
        value: Data,
        path: impl Fn() -> String,
        hint: &Data,
    ) -> Data {
        let mut errors = Vec::new();
        for problem in self.problems_mut() {
            problem.caught = true;
            if problem.reason != Reason::Missing {
                errors.push(problem.error.clone());
            }
        }
        if self.is_missing() {
            errors.push(self.report_missing(&path()));
        }
        let result = if errors.is_empty() {
            Ok(value)
        } else {
            Err(errors)
        };
        match to {
            CatchTo::Null => result.unwrap_or(Data::NULL),
            CatchTo::Result => Data(Repr::Caught(Arc::new(result))).or_recycled(hint),
        }
    }
}
