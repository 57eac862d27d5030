//! What may stand before a definition: a `///` comment, `#[derive(..)]` and `#[allow(deprecated)]`.

use proc_macro::Span;
use tasuki_compiler::rust::string_value;

use crate::error::Error;
use crate::project::did_you_mean;

/// What generated types have only on request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Derive {
    Eq,
    Hash,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    FromStr,
    ToDraft,
}

/// Each name, with all that it brings. The first three are always derived.
const DERIVES: [(&str, &[Derive]); 11] = [
    ("Clone", &[]),
    ("Debug", &[]),
    ("PartialEq", &[]),
    ("Eq", &[Derive::Eq]),
    ("Hash", &[Derive::Hash]),
    ("PartialOrd", &[Derive::PartialOrd]),
    ("Ord", &[Derive::Eq, Derive::PartialOrd, Derive::Ord]),
    ("Serialize", &[Derive::Serialize]),
    ("Deserialize", &[Derive::Deserialize]),
    ("FromStr", &[Derive::FromStr]),
    ("ToDraft", &[Derive::ToDraft]),
];

/// All the attributes of one definition.
#[derive(Clone, Default)]
pub(crate) struct Attributes {
    /// The lines of its comment.
    pub(crate) docs: Vec<String>,
    pub(crate) derives: Vec<Derive>,
    pub(crate) allows_warnings: bool,
}

impl Attributes {
    /// Takes in one attribute, given as the tokens between its brackets.
    pub(super) fn add(&mut self, tokens: &[&str], span: Span) -> Result<(), Error> {
        match tokens {
            ["doc", "=", line] => self.docs.push(string_value(line).unwrap_or_default()),
            ["allow", "(", "deprecated", ")"] => self.allows_warnings = true,
            ["derive", "(", paths @ .., ")"] => {
                let paths = paths.split(|token| *token == ",");
                for name in paths.filter_map(<[_]>::last) {
                    self.derives.extend(derives_named(name, span)?);
                }
            }
            _ => {
                let message = "`graphql!` takes no attributes but `derive` and `allow(deprecated)`; \
                               `#[cfg]` goes on the macro call";
                return Err(Error::new(span, message));
            }
        }
        Ok(())
    }
}

fn derives_named(name: &str, span: Span) -> Result<&'static [Derive], Error> {
    let found = DERIVES.iter().find(|(known, _)| *known == name);
    found.map(|(_, derives)| *derives).ok_or_else(|| {
        let known = DERIVES.map(|(known, _)| known);
        let (all, hint) = (known.join(", "), did_you_mean(name, known));
        Error::new(
            span,
            format!("`graphql!` cannot derive `{name}`, only {all}{hint}"),
        )
    })
}
