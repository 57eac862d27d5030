//! What a read learns about a subtree besides its data.

use std::sync::Arc;

use tasuki_compiler::bind::Absence;
use tasuki_compiler::ir::{CatchTo, RequiredAction};

use super::data::{Data, Repr};
use crate::GraphqlError;

#[derive(Clone, PartialEq)]
pub(super) enum Cause {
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
    pub cause: Cause,
    pub caught: bool,
}

#[derive(Clone, Default)]
pub(super) struct Findings {
    /// One bit for each kind of [`Absence`].
    absences: u8,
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

    #[inline]
    pub fn problems(&self) -> &[Problem] {
        self.problems.as_deref().map_or(&[], Vec::as_slice)
    }

    pub fn report(&mut self, cause: Cause, error: GraphqlError) {
        let problem = Problem {
            error,
            cause,
            caught: false,
        };
        Arc::make_mut(self.problems.get_or_insert_default()).push(problem);
    }

    /// Notes missing data that the value at `path` will not show.
    pub fn report_missing(&mut self, path: &str) -> GraphqlError {
        let error = GraphqlError::at("data is missing".into(), path);
        self.report(Cause::Missing, error.clone());
        error
    }

    #[inline]
    pub fn absorb(&mut self, inner: &Self) {
        self.absences |= inner.absences;
        if let Some(problems) = &inner.problems {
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
            if problem.cause != Cause::Missing {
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
        match (to, &hint.0) {
            (CatchTo::Null, _) => result.unwrap_or(Data::NULL),
            (CatchTo::Result, Repr::Caught(held)) if **held == result => hint.clone(),
            (CatchTo::Result, _) => Data(Repr::Caught(Arc::new(result))),
        }
    }
}
