//! What is sent: variables, fragment arguments and input objects.

use std::collections::HashSet;

use tasuki_compiler::ir::VariableDefinition;
use tasuki_compiler::schema::{InputValue, Model, TypeDef};
use tasuki_compiler::type_ref;

use super::Module;
use super::derives::Derives;
use super::text::{put, schema_doc};
use super::types::{Direction, Type};
use crate::names::{Namespace, pascal_case};

/// A variable, an argument or an input field.
pub(super) struct Slot<'a> {
    pub(super) name: &'a str,
    pub(super) ty: &'a str,
    /// Whether it can be left out even if it refuses null.
    pub(super) has_default: bool,
    pub(super) doc: String,
    /// Whether it leads back to the input object that holds it.
    pub(super) boxed: bool,
}

impl<'a> Slot<'a> {
    pub(super) fn new(name: &'a str, ty: &'a str, has_default: bool) -> Self {
        let doc = schema_doc(&format!("`${name}: {ty}`"), None, None);
        Self {
            name,
            ty,
            has_default,
            doc,
            boxed: false,
        }
    }

    pub(super) fn of_variable(variable: &'a VariableDefinition) -> Self {
        Self::new(&variable.name, &variable.ty, variable.default.is_some())
    }

    pub(super) fn is_required(&self) -> bool {
        type_ref::is_non_null(self.ty) && !self.has_default
    }

    fn of_field(model: &Model, owner: &TypeDef, field: &'a InputValue) -> Self {
        let summary = format!("`{}: {}`", field.name, field.ty);
        Self {
            name: &field.name,
            ty: &field.ty,
            has_default: field.default.is_some(),
            doc: schema_doc(
                &summary,
                field.description.as_deref(),
                field.deprecation.as_deref(),
            ),
            boxed: holds(model, &field.ty, owner),
        }
    }
}

/// Whether a value of `ty` can hold an `owner` with no list in between.
fn holds(model: &Model, ty: &str, owner: &TypeDef) -> bool {
    let mut seen = HashSet::new();
    let mut pending = vec![ty];
    while let Some(ty) = pending.pop() {
        let name = type_ref::nullable(ty);
        if name == &*owner.name {
            return true;
        }
        if type_ref::item(ty).is_none() && seen.insert(name) {
            let fields = model.get(name).into_iter().flat_map(|ty| &ty.input_fields);
            pending.extend(fields.map(|field| &*field.ty));
        }
    }
    false
}

impl<'a> Module<'a> {
    /// The type of a value that is present and not null.
    pub(super) fn sent_type(&mut self, ty: &str) -> Type {
        self.named_type(ty, Direction::Send)
            .in_lists(ty, "Vec", false)
    }

    fn slot_type(&mut self, slot: &Slot<'_>) -> Type {
        let ty = self.sent_type(slot.ty);
        if slot.boxed { ty.inside("Box") } else { ty }
    }

    /// What follows `pub struct Name`: the fields, a constructor, setters and the encoding.
    pub(super) fn input_struct(
        &mut self,
        name: &str,
        slots: &[Slot<'_>],
        derives: Derives<'_>,
    ) -> String {
        let keys: Vec<_> = slots.iter().map(|slot| slot.name).collect();
        let idents = Namespace::reserving(&[]).claim_snake_case(&keys);
        let setter_names =
            Namespace::reserving(&["new", "draft", "default", "clone"]).claim_snake_case(&keys);
        let (mut fields, mut parameters, mut initial, mut setters, mut puts) =
            <(String, String, String, String, String)>::default();
        for ((slot, ident), setter) in slots.iter().zip(&idents).zip(setter_names) {
            let (Slot { name: key, doc, .. }, present) = (slot, self.slot_type(slot));
            let (held, given, stored) = match (type_ref::is_non_null(slot.ty), slot.has_default) {
                (true, false) => {
                    let (given, convert) = self.conversion(&present.value);
                    put!(parameters, "{ident}: impl {given},");
                    put!(initial, "{ident}: {convert}({ident}),");
                    (present, None, "")
                }
                (true, true) => {
                    let held = present.clone().inside_with_codec("Option", "Omissible");
                    (held, Some(present.value), "$t::Some")
                }
                (false, _) => {
                    let held = present.inside("Maybe");
                    (held.clone(), Some(held.value), "")
                }
            };
            if let Some(given) = given {
                let (given, convert) = self.conversion(&given);
                fields +=
                    &derives.serde("default, skip_serializing_if = \"$t::Absent::is_absent\"");
                put!(initial, "{ident}: $t::Default::default(),");
                put!(
                    setters,
                    "{doc} #[must_use] pub fn {setter}(mut self, value: impl {given}) -> Self {{
                    self.{ident} = {stored}({convert}(value)); self
                }}"
                );
            }
            put!(
                fields,
                "{doc} {} pub {ident}: {},",
                derives.rename(key),
                held.value
            );
            put!(puts, ".set::<{}>(\"{key}\", &value.{ident})", held.codec);
        }
        let mut code = if slots.is_empty() {
            ";".to_owned()
        } else {
            format!("{{ {fields} }}")
        };
        if parameters.is_empty() {
            put!(
                code,
                "impl $t::Default for {name} {{ fn default() -> Self {{ Self {{ {initial} }} }} }}"
            );
        }
        if !slots.is_empty() {
            put!(
                code,
                "impl {name} {{
                /// Takes what is required, and leaves the rest absent.
                pub fn new({parameters}) -> Self {{ Self {{ {initial} }} }}
                {setters}
            }}"
            );
        }
        code + &encoding(name, &format!("$t::Json::default(){puts}"))
    }

    pub(super) fn input_object(&mut self, name: &str, declared: &'a TypeDef) -> String {
        let model = self.project.model();
        let fields = declared.input_fields.iter();
        let slots: Vec<_> = fields
            .map(|field| Slot::of_field(model, declared, field))
            .collect();
        let summary = format!("The input object `{}`.", declared.name);
        let doc = schema_doc(&summary, declared.description.as_deref(), None);
        let (keyword, body) = match declared.one_of {
            true => ("enum", self.one_of(name, &slots)),
            false => ("struct", self.input_struct(name, &slots, self.derives)),
        };
        format!(
            "{doc} {} pub {keyword} {name} {body}",
            self.derives.of_type()
        )
    }

    fn one_of(&mut self, name: &str, slots: &[Slot<'_>]) -> String {
        let mut names = Namespace::reserving(&[]);
        let (mut variants, mut arms) = <(String, String)>::default();
        for slot in slots {
            let (variant, ty) = (names.claim(&pascal_case(slot.name)), self.slot_type(slot));
            let rename = self.derives.rename(slot.name);
            put!(variants, "{} {rename} {variant}({}),", slot.doc, ty.value);
            put!(
                arms,
                "Self::{variant}(value) => $t::Json::default().set::<{}>(\"{}\", value),",
                ty.codec,
                slot.name
            );
        }
        format!("{{ {variants} }}") + &encoding(name, &format!("match value {{ {arms} }}"))
    }
}

/// `Encode` by way of an expression that makes `Json` of `value`.
pub(super) fn encoding(name: &str, json: &str) -> String {
    format!(
        "impl $t::Encode for {name} {{
            type Value = Self;
            #[allow(unused_variables)]
            fn encode(value: &Self) -> $t::Encoded {{ ({json}).finish() }}
        }}"
    )
}

/// `Serialize` by way of an expression that has it.
pub(super) fn serialization(name: &str, json: &str) -> String {
    format!(
        "impl $t::Serialize for {name} {{
            fn serialize<__S: $t::Serializer>(&self, to: __S) -> $t::Result<__S::Ok, __S::Error> {{
                $t::Serialize::serialize(&{json}, to)
            }}
        }}"
    )
}
