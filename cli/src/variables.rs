//! Noticing variables that were forgotten or mistyped, which would otherwise only show as records
//! under other keys. The server has the last word on them, so these are warnings.

use serde_json::{Map, Value};
use tasuki_compiler::ir::{Input, VariableDefinition};
use tasuki_compiler::type_ref;

/// What looks wrong with `given`. No value is quoted, as it may be a password.
pub fn doubts(declared: &[VariableDefinition], given: &Map<String, Value>) -> Vec<String> {
    let mut doubts = Vec::new();
    for variable in declared {
        let (name, ty) = (variable.name.as_str(), variable.ty.as_str());
        match given.get(name) {
            None if variable.is_required() => {
                doubts.push(format!(
                    "${name} is required, and --variables does not give it"
                ));
            }
            Some(value) if !fits(value, ty) => {
                doubts.push(format!("${name} is not a value of {ty}"))
            }
            _ => {}
        }
    }
    let is_declared = |name: &str| {
        declared
            .iter()
            .any(|variable| variable.name.as_str() == name)
    };
    let unknown = given.keys().filter(|name| !is_declared(name));
    doubts.extend(unknown.map(|name| format!("the operation has no ${name}")));
    doubts
}

/// Only nulls, lists and built-in scalars are judged.
fn fits(value: &Value, ty: &str) -> bool {
    match (value, type_ref::item(ty)) {
        (Value::Null, _) => !type_ref::is_non_null(ty),
        (Value::Array(values), Some(item)) => values.iter().all(|value| fits(value, item)),
        // One value stands for a list of one.
        _ => Input::Scalar(value.clone()).fits_built_in(type_ref::named(ty)) != Some(false),
    }
}
