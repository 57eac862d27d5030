//! The builders for data that is written: optimistic responses and edits.

use tasuki_compiler::ir::Field;
use tasuki_compiler::type_ref;

use super::Generator;
use super::data::Named;
use super::inputs::serialization;
use super::text::{doc, put};
use crate::names::Namespace;
use crate::shape::{Kind, Member};

/// A method of a draft, before it has a name.
struct Setter {
    label: String,
    doc: String,
    /// Its parameters, bounds and body.
    rest: String,
}

/// One generic type serves all of a definition's objects, so that rustc checks its impls once.
pub(super) fn draft_type() -> String {
    let declaration = "
        /// Data to write, for the root or for the object `Of`. What is not set stays as it is.
        #[derive(Clone, Debug, Default)] #[must_use]
        pub struct Draft<Of = ()>($t::Json, $t::PhantomData<Of>);
        impl<Of> $t::Draft for Draft<Of> {
            fn from_json(json: $t::Json) -> Self { Self(json, $t::PhantomData) }
            fn into_json(self) -> $t::Json { self.0 }
        }";
    declaration.to_owned() + &serialization("Draft", "self.0")
}

fn draft_of(object: &str) -> String {
    format!("Draft<{object}>")
}

impl<'a> Generator<'a> {
    /// The setters for one object.
    pub(super) fn setters(&mut self, named: &Named<'_, 'a>, is_root: bool) -> String {
        let Named { name, object, .. } = named;
        let mut setters = Vec::new();
        for (member, child) in object.members.iter().zip(&named.children) {
            setters.extend(self.member_setter(member, &draft_of(child)));
        }
        for (variant, child) in object.variants.iter().zip(&named.variants) {
            let ty = &variant.ty.name;
            let doc = doc(&format!(
                "Makes it a `{ty}`, and sets what was selected on that type."
            ));
            setters.push(nested(
                format!("on_{ty}"),
                doc,
                &draft_of(child),
                &format!("on_type(self, \"{ty}\", build)"),
            ));
        }
        let mut keys: Vec<_> = object.members.iter().map(|member| member.key).collect();
        for field in &object.identity {
            if !keys.contains(&&field.response_key) && *field.name != *"__typename" {
                keys.push(&field.response_key);
                let doc = doc("Says which record this is.");
                setters.push(self.leaf_setter(
                    field.response_key.trim_start_matches("__").to_owned(),
                    doc,
                    field,
                ));
            }
        }
        if object.ty.is_abstract {
            setters.push(Setter {
                label: "typename".to_owned(),
                doc: doc("Names its object type."),
                rest: "(self, name: &str) -> Self { $t::setters::of_type(self, name) }".to_owned(),
            });
        }
        if named.nullable {
            setters.push(Setter {
                label: "null".to_owned(),
                doc: doc("Null, in place of the object."),
                rest: "(self) -> Self { $t::setters::null(self) }".to_owned(),
            });
        }
        let labels: Vec<_> = setters.iter().map(|setter| setter.label.as_str()).collect();
        let idents = Namespace::reserving(&[]).claim_snake_case(&labels);
        let mut methods = String::new();
        for (Setter { doc, rest, .. }, ident) in setters.iter().zip(idents) {
            put!(methods, "{doc} pub fn {ident}{rest}");
        }
        let draft = if is_root {
            "Draft".to_owned()
        } else {
            draft_of(name)
        };
        format!("impl {draft} {{ {methods} }}")
    }

    fn member_setter(&mut self, member: &Member<'a>, child: &str) -> Option<Setter> {
        let (label, doc, key) = (member.label(), member.doc(), member.key);
        Some(match &member.kind {
            Kind::Field(selected) if matches!(&*selected.field.name, "__id" | "__typename") => {
                return None;
            }
            Kind::Field(selected) if selected.field.computed.is_some() => return None,
            Kind::Field(selected) if selected.object.is_none() => {
                self.leaf_setter(label, doc, selected.field)
            }
            Kind::Field(selected) => {
                let depth = usize::from(selected.field.list_depth);
                let draft = format!(
                    "{}{child}{}",
                    "$t::ListDraft<".repeat(depth),
                    ">".repeat(depth)
                );
                nested(label, doc, &draft, &format!("nest(self, \"{key}\", build)"))
            }
            Kind::Spread(spread) => {
                let fragment = &self.fragments[spread.fragment];
                nested(
                    label,
                    doc,
                    &format!("$t::DraftOf<{fragment}>"),
                    &format!("spread::<{fragment}, Self>(self, build)"),
                )
            }
            Kind::Alias { object, .. } if !object.ty.is_abstract => nested(
                label,
                doc,
                child,
                &format!("on_type(self, \"{}\", build)", object.ty.name),
            ),
            Kind::Alias { .. } | Kind::Condition(_) => {
                nested(label, doc, child, "merge(self, build)")
            }
        })
    }

    fn leaf_setter(&mut self, label: String, doc: String, field: &Field) -> Setter {
        let mut ty = self.module.sent_type(&field.ty);
        if !type_ref::is_non_null(&field.ty) {
            ty = ty.inside("Maybe");
        }
        // Quantified, the bound is checked at the call: a scalar that is only read need not serialize.
        let scalar = self.module.project.scalars.get(type_ref::named(&field.ty));
        let bound = scalar.map_or_else(String::new, |rust| {
            format!("where for<'any> {rust}: $t::Serialize")
        });
        let (given, convert) = self.module.conversion(&ty.value);
        let rest = format!(
            "(self, value: impl {given}) -> Self {bound} {{
                $t::setters::set::<{}, Self>(self, \"{}\", {convert}(value))
            }}",
            ty.codec, field.response_key
        );
        Setter { label, doc, rest }
    }
}

/// A setter that takes a closure, so that the user need not name the inner draft's type.
fn nested(label: String, doc: String, draft: &str, call: &str) -> Setter {
    let rest = format!(
        "(self, build: impl $t::FnOnce({draft}) -> {draft}) -> Self {{ $t::setters::{call} }}"
    );
    Setter { label, doc, rest }
}
