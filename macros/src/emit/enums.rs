//! The enums of the schema.

use tasuki_compiler::schema::TypeDef;

use super::derives::Derives;
use super::inputs::serialization;
use super::text::{put, schema_doc};
use crate::input::Derive;
use crate::names::{Namespace, pascal_case};

pub(super) fn enumeration(name: &str, declared: &TypeDef, derives: Derives<'_>) -> String {
    let mut names = Namespace::reserving(&["Unrecognized"]);
    let (mut variants, mut to_text, mut from_text, mut all) =
        <(String, String, String, String)>::default();
    for value in &declared.values {
        let (text, variant) = (&value.name, names.claim(&pascal_case(&value.name)));
        let doc = schema_doc(
            &format!("`{text}`"),
            value.description.as_deref(),
            value.deprecation.as_deref(),
        );
        put!(variants, "{doc} {variant},");
        put!(all, "Self::{variant},");
        put!(to_text, "Self::{variant} => \"{text}\",");
        put!(from_text, "\"{text}\" => Self::{variant},");
    }
    let summary = format!("The enum `{}`.", declared.name);
    let doc = schema_doc(&summary, declared.description.as_deref(), None);
    let (order, requested) = (order(derives), requested(name, derives));
    format!(
        "{doc} #[derive(Clone, Debug, PartialEq, Eq, Hash, {order})]
        pub enum {name} {{
            {variants}
            /// A value that the schema did not have when this was compiled.
            Unrecognized($t::Str),
        }}
        impl {name} {{
            /// The value as GraphQL spells it.
            pub fn as_str(&self) -> &str {{
                match self {{ {to_text} Self::Unrecognized(text) => text.as_str() }}
            }}
        }}
        impl $t::From<&str> for {name} {{
            fn from(text: &str) -> Self {{
                match text {{ {from_text} _ => Self::Unrecognized($t::From::from(text)) }}
            }}
        }}
        impl $t::SchemaEnum for {name} {{ const VALUES: &'static [Self] = &[{all}]; }}
        {requested}
        impl $t::fmt::Display for {name} {{
            fn fmt(&self, f: &mut $t::fmt::Formatter<'_>) -> $t::fmt::Result {{ f.pad(self.as_str()) }}
        }}"
    )
}

fn order(derives: Derives<'_>) -> &'static str {
    if derives.has(Derive::Ord) {
        "PartialOrd, Ord"
    } else if derives.has(Derive::PartialOrd) {
        "PartialOrd"
    } else {
        ""
    }
}

/// The opt-in traits, which all go by the value's text.
fn requested(name: &str, derives: Derives<'_>) -> String {
    let mut code = String::new();
    if derives.has(Derive::Serialize) {
        code += &serialization(name, "self.as_str()");
    }
    if derives.has(Derive::Deserialize) {
        put!(
            code,
            "impl<'de> $t::serde::Deserialize<'de> for {name} {{
                fn deserialize<__D: $t::serde::Deserializer<'de>>(from: __D) -> $t::Result<Self, __D::Error> {{
                    let text = <$t::Str as $t::serde::Deserialize>::deserialize(from)?;
                    $t::Ok($t::From::from(text.as_str()))
                }}
            }}"
        );
    }
    if derives.has(Derive::FromStr) {
        put!(
            code,
            "impl $t::FromStr for {name} {{
                type Err = $t::Error;
                fn from_str(text: &str) -> $t::Result<Self, $t::Error> {{ $t::SchemaEnum::parse(text) }}
            }}"
        );
    }
    code
}
