//! A computed field with values for its arguments.

use std::sync::Arc;

use serde_json::Value;

use super::tree::constant;
use super::{Bound, print_json};
use crate::ir::{Field, Input, VariableDefinition};
use crate::{Name, json, type_ref};

/// All that it takes to compute a field, but for the record.
pub struct Computation {
    /// The fragment that the function reads. Its [`Linked`](crate::ir::Linked) has that function.
    pub inputs: Arc<Bound>,
    /// An object with every argument of the field, null where it has no value.
    pub arguments: Value,
    /// Equal for equal arguments.
    pub key: Name,
    /// Whether it is null only when it has failed.
    pub is_non_null: bool,
}

impl Bound {
    /// `None` for a field that is not computed.
    pub(super) fn bind_computed(&self, field: &Field) -> Option<Arc<Computation>> {
        let computed = field.computed?;
        let inputs = self.bind_fragment(computed.fragment, &field.arguments, None)?;
        let declared = inputs.definition().variables.iter();
        let values = declared.map(|it| (it.name.to_string(), self.argument_of(field, it)));
        let (arguments, mut key) = (json::object(values).into(), String::new());
        print_json(&arguments, &mut key);
        Some(Arc::new(Computation {
            inputs,
            arguments,
            key: Name::new(&key),
            is_non_null: computed.is_non_null,
        }))
    }

    /// The value as a server would give it to a resolver.
    fn argument_of(&self, field: &Field, declared: &VariableDefinition) -> Value {
        let given = field.argument_at(std::slice::from_ref(&declared.name));
        let given = given.and_then(|input| match input {
            Input::Variable(name) => self.variable(name),
            literal => Some(self.value(literal)),
        });
        // A spread hands on an absent variable as null.
        let given = given.filter(|value| !value.is_null() || !type_ref::is_non_null(&declared.ty));
        let value = given.or_else(|| declared.default.as_ref().map(constant));
        in_lists(value.unwrap_or_default(), &declared.ty)
    }
}

/// GraphQL takes a lone value for a list of one.
fn in_lists(value: Value, ty: &str) -> Value {
    match (value, type_ref::item(ty)) {
        (value @ Value::Null, _) | (value, None) => value,
        (Value::Array(items), Some(item)) => items.into_iter().map(|v| in_lists(v, item)).collect(),
        (lone, Some(item)) => Value::Array(vec![in_lists(lone, item)]),
    }
}
