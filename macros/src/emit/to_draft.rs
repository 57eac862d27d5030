//! `#[derive(ToDraft)]`: the way from data that was read back to data to write.

use tasuki_compiler::ir::{CatchTo, Identity, ObjectType, Span};

use super::Generator;
use super::data::{Named, Property};
use super::text::put;
use crate::input::Derive;
use crate::shape::{Kind, Member, Object, Presence};

impl Generator<'_> {
    /// The code for the type `name`, whose `value` gives the `Json` of the expression `json`.
    pub(super) fn drafting(
        &self,
        name: &str,
        named: &Named<'_, '_>,
        json: impl FnOnce() -> String,
    ) -> String {
        if !self.module.derives.has(Derive::ToDraft) {
            return String::new();
        }
        let draft = if named.name == "Data" {
            "$m::Draft".to_owned()
        } else {
            format!("$m::Draft<$m::{}>", named.name)
        };
        format!(
            "impl {name} {{
                /// A draft that sets all that this holds.
                pub fn to_draft(&self) -> {draft} {{
                    $t::Draft::from_json($t::From::from(<Self as $t::Encode>::encode(self)))
                }}
            }} {}",
            super::inputs::encoding(name, &json())
        )
    }
}

/// The calls that add a struct's fields to its `Json`.
pub(super) fn setters(properties: &[Property<'_, '_>]) -> String {
    let mut calls = String::new();
    for Property {
        member, ident, ty, ..
    } in properties
    {
        match &member.kind {
            Kind::Field(selected)
                if *selected.field.name == *"__id" || selected.field.computed.is_some() => {}
            Kind::Field(selected) => {
                // A null that `@required` or `@catch` made is not the stored value, so it is left out.
                let made_nulls = match &selected.object {
                    Some(object) if object.can_be_nulled => usize::MAX,
                    _ => usize::from(selected.catch == Some(CatchTo::Null)),
                };
                let codec = ty.codec.replacen("$t::Option<", "$t::Lenient<", made_nulls);
                put!(calls, ".set::<{codec}>(\"{}\", &value.{ident})", member.key);
            }
            Kind::Spread(spread) if spread.masked => {}
            _ => put!(calls, ".absorb::<{}>(&value.{ident})", ty.codec),
        }
    }
    calls
}

/// The first field whose data does not say which record it is. Written back, it would replace the
/// link to that record with one to a nameless copy.
pub(super) fn unidentified(object: &Object<'_>) -> Option<(Span, String)> {
    let in_member = |member: &Member<'_>| {
        if let Kind::Field(selected) = &member.kind
            && let Some(lack) = selected.object.as_ref().and_then(lack)
        {
            let message = format!(
                "`ToDraft` must know which record `{}` is; select {lack} in it",
                member.key
            );
            return Some((selected.field.span, message));
        }
        unidentified(member.object()?)
    };
    let found = object.members.iter().find_map(in_member);
    found.or_else(|| object.variants.iter().find_map(unidentified))
}

fn lack(object: &Object<'_>) -> Option<String> {
    let is_typed = !object.ty.is_abstract || !object.variants.is_empty();
    object.ty.possible.iter().find_map(|ty| {
        let mut keys = match &ty.identity {
            Identity::Path => Vec::new(),
            Identity::Id | Identity::TypeAndId => vec!["id"],
            Identity::Fields(fields) => fields.iter().map(|field| field.as_str()).collect(),
        };
        keys.extend((!is_typed).then_some("__typename"));
        let key = keys.into_iter().find(|key| !selects(object, ty, key))?;
        Some(if object.ty.is_abstract && key != "__typename" {
            format!("`{key}` for `{}`", ty.name)
        } else {
            format!("`{key}`")
        })
    })
}

/// Whether the data of an object of type `ty` always has the field.
fn selects(object: &Object<'_>, ty: &ObjectType, field: &str) -> bool {
    let within = |inner: &Object<'_>| inner.ty.includes(&ty.name) && selects(inner, ty, field);
    let is_it = |member: &Member<'_>| match &member.kind {
        Kind::Field(selected) => {
            *selected.field.name == *field
                && member.presence == Presence::Always
                && selected.catch.is_none()
        }
        Kind::Condition(inner) => within(inner),
        Kind::Spread(_) | Kind::Alias { .. } => false,
    };
    object.members.iter().any(is_it) || object.variants.iter().any(within)
}
