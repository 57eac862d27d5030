//! What can go wrong between definitions that are each valid alone.

use std::fmt;

use crate::Name;
use crate::input::shorten;
use crate::ir::{Definition, OperationKind, Span};

/// The most errors that one run collects.
pub(crate) const MAX_ERRORS: usize = 1000;

/// A message quotes names, and a name can be as long as its document.
pub(crate) const MAX_MESSAGE_BYTES: usize = 1000;

/// Why an operation and its fragments do not make a plan.
#[derive(Debug, Clone, PartialEq)]
pub struct LinkError(pub(crate) Box<Details>);

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Details {
    pub message: String,
    pub place: Place,
    /// The other of two fields that cannot merge.
    pub other: Option<Place>,
    /// The variable that the operation does not define.
    pub undefined: Option<Name>,
}

/// A span in the text of a fragment, or of the operation if there is no name.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Place {
    pub fragment: Option<Name>,
    pub span: Span,
}

impl Place {
    pub fn new(definition: &Definition, span: Span) -> Self {
        let is_fragment = definition.operation.is_none();
        let fragment = definition.name.clone().filter(|_| is_fragment);
        Self { fragment, span }
    }

    pub fn of(definition: &Definition) -> Self {
        Self::new(definition, definition.span)
    }
}

impl LinkError {
    pub(crate) fn at(place: Place, message: String) -> Self {
        Self(Box::new(Details {
            message: shorten(message, MAX_MESSAGE_BYTES),
            place,
            other: None,
            undefined: None,
        }))
    }

    pub(crate) fn add_to(self, errors: &mut Vec<Self>) {
        if errors.len() < MAX_ERRORS && !errors.contains(&self) {
            errors.push(self);
        }
    }
}

impl fmt::Display for LinkError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for LinkError {}

/// A definition as a message names it.
pub(super) fn title(definition: &Definition) -> String {
    let keyword = definition
        .operation
        .map_or("fragment", OperationKind::keyword);
    match &definition.name {
        Some(name) => format!("{keyword} `{name}`"),
        None => format!("the {keyword}"),
    }
}
