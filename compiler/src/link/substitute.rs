//! Copies values with a fragment's arguments in place of its variables.

use serde_json::Value;

use super::CHECKS;
use super::error::{LinkError, Place, title};
use crate::hash::HashMap;
use crate::ir::{Definition, Directive, Input};
use crate::{Limits, Name, usage};

/// The deepest that a value may nest once arguments are substituted into it.
const MAX_VALUE_DEPTH: usize = 128;
/// What a value costs of the budget, beside its text.
pub(super) const VALUE_COST: usize = 8;
/// What a selection or a directive costs.
pub(super) const SELECTION_COST: usize = 32;

/// The values of a fragment's arguments, `None` where one is unset.
pub(super) type Arguments = HashMap<Name, Option<Input>>;

/// Counts what is copied, since arguments can double at each spread while the selections stay few.
pub(super) struct Budget<'a> {
    root: &'a Definition,
    spent: usize,
    limit: usize,
}

impl<'a> Budget<'a> {
    pub fn new(root: &'a Definition, limits: &Limits) -> Self {
        let for_selections = limits.selections.saturating_mul(SELECTION_COST);
        let limit = limits.document_bytes.max(for_selections).saturating_mul(8);
        Self {
            root,
            spent: 0,
            limit,
        }
    }

    pub fn directives(
        &mut self,
        arguments: &Arguments,
        directives: &[Directive],
    ) -> Result<Vec<Directive>, LinkError> {
        let mut copied = Vec::new();
        for directive in directives.iter().take_while(|_| usage::has_directives()) {
            self.spend(SELECTION_COST)?;
            copied.push(Directive {
                name: directive.name.clone(),
                arguments: self.pairs(Some(arguments), &directive.arguments, 0)?,
            });
        }
        Ok(copied)
    }

    /// Leaves out the pairs whose value is unset.
    pub fn pairs(
        &mut self,
        arguments: Option<&Arguments>,
        pairs: &[(Name, Input)],
        depth: usize,
    ) -> Result<Vec<(Name, Input)>, LinkError> {
        let mut copied = Vec::with_capacity(pairs.len());
        for (name, value) in pairs {
            self.spend(name.len())?;
            if let Some(value) = self.value(arguments, value, depth)? {
                copied.push((name.clone(), value));
            }
        }
        Ok(copied)
    }

    /// `None` if the value is an unset argument.
    pub fn value(
        &mut self,
        arguments: Option<&Arguments>,
        value: &Input,
        depth: usize,
    ) -> Result<Option<Input>, LinkError> {
        if !CHECKS && !usage::FRAGMENT_ARGUMENTS.is_possible() {
            return Ok(Some(value.clone()));
        }
        if CHECKS && depth > MAX_VALUE_DEPTH {
            return Err(self.past(&format!("{MAX_VALUE_DEPTH} levels in one value")));
        }
        let text = match value {
            Input::Scalar(Value::String(text)) => text.as_str(),
            Input::BigInt(text) | Input::Enum(text) | Input::Variable(text) => text,
            _ => "",
        };
        self.spend(VALUE_COST + text.len())?;
        Ok(Some(match value {
            Input::Variable(name) => match arguments.and_then(|arguments| arguments.get(name)) {
                // The variables in an argument's value are the operation's.
                Some(Some(value)) => return self.value(None, value, depth),
                Some(None) => return Ok(None),
                None => value.clone(),
            },
            Input::List(items) => {
                let mut copied = Vec::with_capacity(items.len());
                for item in items {
                    let item = self.value(arguments, item, depth + 1)?;
                    copied.push(item.unwrap_or(Input::Scalar(Value::Null)));
                }
                Input::List(copied)
            }
            Input::Object(fields) => Input::Object(self.pairs(arguments, fields, depth + 1)?),
            _ => value.clone(),
        }))
    }

    pub fn spend(&mut self, cost: usize) -> Result<(), LinkError> {
        self.spent = self.spent.saturating_add(cost);
        if CHECKS && self.spent > self.limit {
            return Err(self.past(&format!("{} bytes", self.limit)));
        }
        Ok(())
    }

    fn past(&self, limit: &str) -> LinkError {
        let message = format!(
            "{} grows past the limit of {limit} when its fragments' arguments are substituted",
            title(self.root)
        );
        LinkError::at(Place::of(self.root), message)
    }
}
