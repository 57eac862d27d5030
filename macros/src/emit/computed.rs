//! The code that ties a computed field to its fragment, and that to its `compute`.

use proc_macro::{Span, TokenStream};
use tasuki_compiler::schema::{ComputedDef, TypeKind};
use tasuki_compiler::{Name, type_ref};

use super::Generator;
use super::text::put;
use super::types::{Direction, Type};
use crate::error::respan;

impl<'a> Generator<'a> {
    fn computed_from(&self, fragment: &Name) -> Option<&'a ComputedDef> {
        let (_, field) = self.module.project.model().computed_from(fragment)?;
        field.computed.as_deref()
    }

    /// Where the client schema says that a fragment is, if a field is computed from it.
    pub(super) fn path_of_inputs(&self, fragment: &Name, span: Span) -> Option<TokenStream> {
        let path = self.computed_from(fragment)?.path.parse().ok()?;
        // Under the user's own span, a path to what is in scope would draw `unused_qualifications`.
        Some(respan(path, span.resolved_at(Span::call_site())))
    }

    /// The call that gives the fragment `ident` its function; nothing if it computes no field.
    pub(super) fn computing(&mut self, ident: &str) -> String {
        let name = self.definition.name.as_ref();
        let Some(computed) = name.and_then(|name| self.computed_from(name)) else {
            return String::new();
        };
        let mut arguments = String::new();
        for argument in &computed.arguments {
            let (codec, name) = (self.argument_type(&argument.ty).codec, &argument.name);
            put!(
                arguments,
                "$t::computed::argument::<{codec}>(__arguments, \"{name}\")?,"
            );
        }
        let returns = &computed.returns;
        let leaf = self.module.named_type(returns, Direction::Send);
        let result = wrapped(leaf.inside("computed::Leaf"), returns, "Vec").codec;
        format!(
            ".computing(|__inputs, __arguments| {{
                let __inputs = $t::computed::inputs::<{ident}>(__inputs)?;
                $t::computed::Returned::<{result}, _>::finish({ident}::compute(&__inputs, {arguments}))
            }})"
        )
    }

    fn argument_type(&mut self, ty: &str) -> Type {
        let declared = self.module.project.model().get(ty);
        // The struct of an input object can only be sent.
        let leaf = match declared.map(|declared| declared.kind) {
            Some(TypeKind::InputObject) => Type::opaque(),
            _ => self.module.named_type(ty, Direction::Read),
        };
        wrapped(leaf, ty, "List")
    }
}

/// `leaf` in the lists and options of `ty`.
fn wrapped(leaf: Type, ty: &str, list: &str) -> Type {
    let is_nulled = false;
    (leaf.in_lists(ty, list, is_nulled)).optional_if(!type_ref::is_non_null(ty))
}
