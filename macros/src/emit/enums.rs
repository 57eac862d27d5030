//! The enums of the schema.

use tasuki_compiler::schema::TypeDef;

use super::text::{put, schema_doc};
use crate::names::{Namespace, pascal_case};

pub(super) fn enumeration(name: &str, declared: &TypeDef) -> String {
    let mut names = Namespace::reserving(&["Unrecognized"]);
    let (mut variants, mut to_text, mut from_text) = <(String, String, String)>::default();
    for value in &declared.values {
        let (text, variant) = (&value.name, names.claim(&pascal_case(&value.name)));
        let doc = schema_doc(
            &format!("`{text}`"),
            value.description.as_deref(),
            value.deprecation.as_deref(),
        );
        put!(variants, "{doc} {variant},");
        put!(to_text, "Self::{variant} => \"{text}\",");
        put!(from_text, "\"{text}\" => Self::{variant},");
    }
    let summary = format!("The enum `{}`.", declared.name);
    let doc = schema_doc(&summary, declared.description.as_deref(), None);
    format!(
        "{doc} #[derive(Clone, Debug, PartialEq, Eq, Hash)]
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
        impl $t::fmt::Display for {name} {{
            fn fmt(&self, f: &mut $t::fmt::Formatter<'_>) -> $t::fmt::Result {{ f.pad(self.as_str()) }}
        }}"
    )
}
