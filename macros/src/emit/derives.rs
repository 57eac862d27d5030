//! The traits that `#[derive(..)]` asks for.

use tasuki_compiler::ir::Span;

use super::text::put;
use super::{Generator, to_draft};
use crate::input::Derive;
use crate::shape::Object;

#[derive(Clone, Copy, Default)]
pub(super) struct Derives<'a>(pub(super) &'a [Derive]);

impl Derives<'_> {
    pub(super) fn has(self, derive: Derive) -> bool {
        self.0.contains(&derive)
    }

    pub(super) fn has_serde(self) -> bool {
        self.has(Derive::Serialize) || self.has(Derive::Deserialize)
    }

    /// The attributes of a struct, or of an enum whose variants hold values.
    pub(super) fn of_type(self) -> String {
        let mut list = String::new();
        for (derive, path) in [
            (Derive::Eq, "Eq"),
            (Derive::Hash, "Hash"),
            (Derive::PartialOrd, "PartialOrd"),
            (Derive::Ord, "Ord"),
            (Derive::Serialize, "$t::serde::Serialize"),
            (Derive::Deserialize, "$t::serde::Deserialize"),
        ] {
            if self.has(derive) {
                put!(list, ", {path}");
            }
        }
        let serde = self.serde("crate = \"$t::serde\"");
        format!("#[derive(Clone, Debug, PartialEq {list})] {serde}")
    }

    /// The attribute that gives a field or a variant its GraphQL name.
    pub(super) fn rename(self, key: &str) -> String {
        self.serde(&format!("rename = \"{key}\""))
    }

    /// `#[serde(..)]`, if anything is there to read it.
    pub(super) fn serde(self, options: &str) -> String {
        if self.has_serde() {
            format!("#[serde({options})]")
        } else {
            String::new()
        }
    }
}

impl<'a> Generator<'a> {
    /// The first place that keeps the data from having what was asked for, and why.
    pub(super) fn underivable(&self, root: &Object<'a>) -> Option<(Span, String)> {
        let derives = self.module.derives;
        let needs_values = [
            (Derive::Serialize, "Serialize"),
            (Derive::Deserialize, "Deserialize"),
            (Derive::Ord, "Ord"),
            (Derive::PartialOrd, "PartialOrd"),
        ];
        if let Some((_, name)) = needs_values.iter().find(|(derive, _)| derives.has(*derive))
            && let Some((_, spread)) = self.spreads().iter().find(|(_, spread)| spread.masked)
        {
            let message = format!(
                "`{name}` cannot be derived, as this spread is a reference and not data; add `@relay(mask: false)` to it"
            );
            return Some((spread.span, message));
        }
        derives
            .has(Derive::ToDraft)
            .then(|| to_draft::unidentified(root))?
    }
}
