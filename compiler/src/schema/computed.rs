//! The fields that a client schema declares with `@computed(from:)`.

use super::{FieldDef, Model};
use crate::diagnostics::Report;
use crate::ir::VariableDefinition;
use crate::syntax::is_name;
use crate::{Name, type_ref};

/// How a field is computed.
#[derive(Debug, Clone)]
pub struct ComputedDef {
    /// The name of the fragment of its inputs, or the Rust path to that.
    pub path: String,
    /// The type that was declared. The field's own is nullable, as any function may fail.
    pub returns: Name,
    /// The field's arguments, which the fragment takes as its own.
    pub arguments: Vec<VariableDefinition>,
    pub(crate) file: usize,
}

impl ComputedDef {
    /// The name of the fragment of its inputs.
    pub fn fragment(&self) -> Name {
        Name::new(self.path.rsplit("::").next().unwrap_or_default())
    }
}

impl Model {
    /// The field that is computed from the fragment of this name, after the name of its type.
    pub fn computed_from(&self, fragment: &Name) -> Option<(&Name, &FieldDef)> {
        let (ty, field) = self.computed_from.get(fragment)?;
        Some((ty, self.field(ty, field)?))
    }

    /// Checks the computed fields, and gives those of an interface to the types that implement it.
    pub(super) fn settle_computed_fields(&mut self, report: &mut Report<'_>) {
        let mut all = Vec::new();
        for ty in &mut self.types {
            for field in ty.fields.iter_mut().filter(|f| f.computed.is_some()) {
                field.ty = Name::new(type_ref::nullable(&field.ty));
                all.push((ty.name.clone(), field.clone()));
            }
        }
        for (owner, field) in all {
            let Some(computed) = &field.computed else {
                continue;
            };
            if let Some(problem) = self.problem_of(&field, computed) {
                report.file = computed.file;
                report.error(field.span, format!("`{owner}.{}` {problem}", field.name));
            }
            (self.computed_from).insert(computed.fragment(), (owner.clone(), field.name.clone()));
            for ty in (self.types.iter_mut()).filter(|ty| ty.interfaces.contains(&owner)) {
                let key = (ty.name.clone(), field.name.clone());
                if *self.member_index.entry(key).or_insert(ty.fields.len()) == ty.fields.len() {
                    ty.fields.push(field.clone());
                }
            }
        }
    }

    fn problem_of(&self, field: &FieldDef, computed: &ComputedDef) -> Option<String> {
        if !computed.path.split("::").all(is_name) {
            let example = r#"`@computed(from: "FullName")`"#;
            return Some(format!(
                "must name the fragment of its inputs, as in {example}"
            ));
        }
        if self.get(&field.ty).is_some_and(|ty| !ty.kind.is_leaf()) {
            return Some("is computed, so it must be a scalar, an enum or a list of those".into());
        }
        let fragment = computed.fragment();
        let (ty, other) = self.computed_from.get(&fragment)?;
        Some(format!(
            "needs a fragment of its own: `{fragment}` already computes `{ty}.{other}`"
        ))
    }
}
