//! Why data does not make a typed value.

use std::fmt::Display;

use crate::{Data, Error, ErrorKind};

/// The outcome of building a typed value.
pub type Decoded<T> = Result<T, Fault>;

/// A value that is missing or does not fit. Its path is filled in on the way back to the root.
#[derive(Debug)]
pub struct Fault(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    problem: String,
    path: Vec<String>,
}

impl Fault {
    fn new(kind: ErrorKind, problem: String) -> Self {
        Self(Box::new(Details {
            kind,
            problem,
            path: Vec::new(),
        }))
    }

    #[cold]
    pub(super) fn missing() -> Self {
        Self::new(ErrorKind::Missing, "is not in the store".to_owned())
    }

    /// A direct read has given up. Nobody sees this one.
    #[cold]
    pub(super) fn needs_snapshot() -> Self {
        Self::new(ErrorKind::Decode, String::new())
    }

    /// `data` is not the `expected` sort of value. The value itself may be private, so it is not shown.
    #[cold]
    pub(super) fn unexpected(data: &Data, expected: impl Display) -> Self {
        if data.is_missing() {
            Self::missing()
        } else if data.is_null() {
            Self::new(ErrorKind::Null, "is null".to_owned())
        } else {
            Self::new(ErrorKind::Decode, format!("is not {expected}"))
        }
    }

    #[cold]
    pub(super) fn at(mut self, step: impl Display) -> Self {
        self.0.path.push(step.to_string());
        self
    }

    pub(super) fn is_missing(&self) -> bool {
        self.0.kind == ErrorKind::Missing
    }

    #[cold]
    pub(super) fn into_error(self, definition: &str) -> Error {
        let Details {
            kind,
            problem,
            mut path,
        } = *self.0;
        path.reverse();
        let place = if path.is_empty() {
            "its record".to_owned()
        } else {
            format!("`{}`", tasuki_compiler::join(path, "."))
        };
        Error::new(
            kind,
            format!("cannot read `{definition}`: {place} {problem}"),
        )
    }
}
