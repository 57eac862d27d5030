//! Checks a spread whose fragment the resolver could not see, as far as is possible with no schema.

use super::error::{LinkError, Place, title};
use super::substitute::Arguments;
use super::variables::Use;
use crate::input::excerpt;
use crate::ir::{CompositeType, Definition, Input, Spread};
use crate::type_ref;

/// A spread and where it is.
pub(super) struct Unchecked<'a, 's> {
    pub owner: &'a Definition,
    pub parent: &'s CompositeType,
    pub spread: &'s Spread,
    /// The variables in its arguments are noted here, to be checked with all the others.
    pub uses: &'s mut Vec<Use<'a>>,
}

impl<'a> Unchecked<'a, '_> {
    pub fn check(
        mut self,
        fragment: &'a Definition,
        given: &Arguments,
        errors: &mut Vec<LinkError>,
    ) {
        let mut problems = Vec::new();
        if !self.parent.overlaps(&fragment.ty) {
            let (outer, inner) = (&self.parent.name, &fragment.ty.name);
            problems.push(format!("can never apply: no `{outer}` is a `{inner}`"));
        }
        for (name, _) in &self.spread.arguments {
            if !fragment.variables.iter().any(|known| known.name == *name) {
                problems.push(format!("has no argument `{name}`"));
            }
        }
        for declared in &fragment.variables {
            let (name, ty) = (&declared.name, &declared.ty);
            match given.get(name) {
                Some(Some(value)) if !self.fits(value, ty, declared.default.is_some()) => {
                    let value = excerpt(value);
                    problems.push(format!("expects `{ty}` for `{name}`, not `{value}`"));
                }
                Some(None) | None if declared.is_required() => {
                    problems.push(format!("needs the argument `{name}` of type `{ty}`"));
                }
                _ => {}
            }
        }
        for problem in problems {
            let (fragment, owner) = (title(fragment), title(self.owner));
            let message = format!("{fragment}, spread in {owner}, {problem}");
            LinkError::at(Place::new(self.owner, self.spread.span), message).add_to(errors);
        }
    }

    /// Notes the variables in its arguments, and checks nothing.
    pub fn note_uses(mut self, fragment: &'a Definition, given: &Arguments) {
        for declared in &fragment.variables {
            if let Some(Some(value)) = given.get(&declared.name) {
                self.fits(value, &declared.ty, declared.default.is_some());
            }
        }
    }

    fn fits(&mut self, value: &Input, ty: &'a str, has_default: bool) -> bool {
        match (value, type_ref::item(ty)) {
            (Input::Variable(name), _) => {
                self.uses.push(Use {
                    name: name.clone(),
                    ty: Some(ty),
                    has_default,
                    owner: self.owner,
                    span: self.spread.span,
                });
                true
            }
            _ if value.is_null() => !type_ref::is_non_null(ty),
            (Input::List(items), Some(item)) => items.iter().all(|v| self.fits(v, item, false)),
            _ => value.fits_built_in(type_ref::named(ty)) != Some(false),
        }
    }
}
