//! A definition as the literal that the application decodes on first use.

use tasuki_compiler::ir::{CompositeType, Content, Definition, Selection, SelectionKind};

pub(super) fn literal(definition: &Definition) -> String {
    let mut definition = definition.clone();
    reveal_types(&definition.ty, &mut definition.selections);
    let literal = proc_macro::Literal::byte_string(&tasuki_compiler::encode(&definition));
    literal.to_string().replace('$', "\\x24")
}

/// The parts of the runtime that it needs. Those that no definition names stay out of an app's wasm.
pub(super) fn usage(definition: &Definition) -> String {
    let names = tasuki_compiler::usage::needed_by(definition).into_iter();
    names.map(|name| format!("&$t::usage::{name},")).collect()
}

/// A subscriber is told when what it reads changes. Where a typed value depends on an object's
/// type, the `__typename` that is sent anyway must therefore be read too.
fn reveal_types(ty: &CompositeType, selections: &mut [Selection]) {
    let is_fragment = |selection: &Selection| !matches!(selection.kind, SelectionKind::Field(_));
    let depends = ty.is_abstract && selections.iter().any(|s| !s.generated && is_fragment(s));
    for selection in selections {
        match &mut selection.kind {
            SelectionKind::Field(field) => {
                selection.generated &= !(depends && *field.name == *"__typename");
                if let Content::Object(ty, selections) = &mut field.content {
                    reveal_types(ty, selections);
                }
            }
            SelectionKind::Inline(inline) => reveal_types(ty, &mut inline.selections),
            SelectionKind::Spread(_) => {}
        }
    }
}
