//! Checks the variables that an operation and its fragments use against those that it defines.

use super::error::{LinkError, MAX_ERRORS, Place, title};
use crate::hash::HashMap;
use crate::ir::{Definition, Input, Span};
use crate::{Name, type_ref};

/// A place that an operation variable reaches, directly or through fragment arguments.
pub(super) struct Use<'a> {
    pub name: Name,
    pub ty: Option<&'a str>,
    pub has_default: bool,
    pub owner: &'a Definition,
    pub span: Span,
}

impl Use<'_> {
    pub fn error(&self, message: String) -> LinkError {
        LinkError::at(Place::new(self.owner, self.span), message)
    }

    /// A default lets a nullable argument fill a non-null place, but a spread can still pass null.
    pub fn check_not_null(&self, value: Option<&Input>, errors: &mut Vec<LinkError>) {
        let is_null = value.map_or(!self.has_default, Input::is_null);

        let Some(ty) = self.ty.filter(|ty| is_null && type_ref::is_non_null(ty)) else {
            return;
        };
        let declared = self.owner.variables.iter().find(|v| v.name == self.name);
        // Any other declaration has been reported already, here or at the spread.
        if declared.is_some_and(|v| !v.is_required() && v.fits(ty, self.has_default)) {
            let (name, owner) = (&self.name, title(self.owner));
            let message = format!("{owner} is given null for `${name}`, where `{ty}` is expected");
            self.error(message).add_to(errors);
        }
    }
}

pub(super) fn check(operation: &Definition, uses: &[Use<'_>], errors: &mut Vec<LinkError>) {
    let variables = operation.variables.iter();
    let defined: HashMap<_, _> = variables.map(|v| (&v.name, v)).collect();
    let mut reported = 0;
    for used in uses {
        let name = &used.name;
        let within = || match used.owner.operation {
            Some(_) => String::new(),
            None => format!(" in {}", title(used.owner)),
        };
        let error = match (defined.get(name), used.ty) {
            (None, _) => {
                let (within, operation) = (within(), title(operation));
                let message = format!("variable `${name}`{within} is not defined by {operation}");
                let mut error = used.error(message);
                error.0.undefined = Some(name.clone());
                error
            }
            (Some(variable), Some(ty)) if !variable.fits(ty, used.has_default) => {
                used.error(format!(
                    "variable `${name}` of {} has type `{}`, but `{ty}` is expected{}",
                    title(operation),
                    variable.ty,
                    within()
                ))
            }
            _ => continue,
        };
        error.add_to(errors);
        reported += 1;
        if reported == MAX_ERRORS {
            return;
        }
    }
}
