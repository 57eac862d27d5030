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

#[derive(Clone, Default)]
pub(super) struct Findings {
    /// One bit for each kind of [`Absence`].
    absences: u8,
    is_stale: bool,
    /// See [`Lack`].
    signature: u32,
    invalidated: Moment,
    problems: Option<Arc<Vec<Problem>>>,
}

impl Findings {
    #[inline]
    pub fn note(&mut self, absence: Absence) {
        self.absences |= 1 << absence as u8;
    }

    #[inline]
    pub fn has(&self, absence: Absence) -> bool {
        self.absences & (1 << absence as u8) != 0
    }

    /// Notes a place that has no data: a record, or the field with this index.
    pub fn note_gap(&mut self, slot: Slot, field: Option<u32>) {
        self.sign(slot, field.map_or(0, |index| u64::from(index) + 1));
    }

    /// Notes that something of a record is stale by the invalidation at `invalidated`.
    pub fn note_stale(&mut self, slot: Slot, invalidated: Moment) {
        self.is_stale = true;
        self.invalidated = self.invalidated.max(invalidated);
        self.sign(slot, !invalidated.to_bits());
    }

    /// The signature is a sum, so that it does not depend on the order of the rows.
    fn sign(&mut self, slot: Slot, detail: u64) {
        let digest = RandomState::with_seeds(0, 0, 0, 0).hash_one((slot, detail));
        self.signature = self.signature.wrapping_add(digest as u32);
    }

    /// `None` if the data is fresh and, as `has_gap` says, complete.
    #[inline]
    pub fn lack(&self, has_gap: bool) -> Option<Lack> {
        (has_gap || self.is_stale).then(|| Lack {
            invalidated: self.is_stale.then_some(self.invalidated),
            signature: self.signature,
        })
    }

    /// Notes that the server's errors in here are why a `@required` field throws.
    pub fn explain_throw(&mut self) {
        for problem in self.problems.iter_mut().flat_map(Arc::make_mut) {
            problem.explains_throw |= problem.reason == Reason::Field && !problem.caught;
        }
    }

    #[inline]
    pub fn problems(&self) -> &[Problem] {
        FIELD_GUARDS
            .filter(self.problems.as_deref())
            .map_or(&[], Vec::as_slice)
    }

    pub fn report(&mut self, reason: Reason, error: GraphqlError) {
        let problem = Problem {
            error,
            reason,
            caught: false,
            explains_throw: false,
        };
        Arc::make_mut(self.problems.get_or_insert_default()).push(problem);
    }

    /// Notes missing data that the value at `path` will not show.
    pub fn report_missing(&mut self, path: &str) -> GraphqlError {
        let error = GraphqlError::at("data is missing".into(), path);
        self.report(Reason::Missing, error.clone());
        error
    }

    #[inline]
    pub fn absorb(&mut self, inner: &Self) {
        self.absences |= inner.absences;
        self.is_stale |= inner.is_stale;
        self.signature = self.signature.wrapping_add(inner.signature);
        self.invalidated = self.invalidated.max(inner.invalidated);
        if let Some(problems) = FIELD_GUARDS.filter(inner.problems.as_ref()) {
            self.add_all(problems);
        }
    }

    #[cold]
    fn add_all(&mut self, problems: &[Problem]) {
        Arc::make_mut(self.problems.get_or_insert_default()).extend_from_slice(problems);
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
        for problem in self.problems.iter_mut().flat_map(Arc::make_mut) {
            problem.caught = true;
            if problem.reason != Reason::Missing {
                errors.push(problem.error.clone());
            }
        }
        if self.has(Absence::Missing) {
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
