//! Lets the `graphql!` calls of a crate be compiled as one document, though their names are Rust's:
//! two modules may each have a `Row`, and `use` may give one another name.

use hashbrown::{HashMap, HashSet};

use crate::Name;
use crate::diagnostics::Report;
use crate::syntax::ast::{Definition, DefinitionKind, Selection, Spread};

/// What the names in each source refer to.
pub trait Scopes {
    /// The name with which the fragment was defined that `source` knows as `name`.
    fn original<'a>(&'a self, source: usize, name: &'a str) -> &'a str;

    /// Which of the `candidates`, which each define a fragment of that original name, `source` means by `name`.
    fn choose(&self, source: usize, name: &str, candidates: &[usize]) -> Option<usize>;
}

/// Renames the later of two fragments called `Row` to `Row_2`, and each spread after its fragment.
pub(crate) fn make_names_unique(
    written: &mut [(usize, Definition)],
    scopes: &dyn Scopes,
    report: &mut Report<'_>,
) {
    let names = written
        .iter()
        .filter_map(|(_, definition)| definition.name.as_ref());
    let mut taken: HashSet<Name> = names.map(|name| name.name.clone()).collect();
    let mut definers: HashMap<Name, Vec<usize>> = HashMap::new();
    let mut unique: HashMap<(usize, Name), Name> = HashMap::new();
    for (source, definition) in written.iter_mut() {
        let (DefinitionKind::Fragment(_), Some(name)) = (&definition.kind, &mut definition.name)
        else {
            continue;
        };
        let renamed = unique
            .entry((*source, name.name.clone()))
            .or_insert_with(|| {
                let sources = definers.entry(name.name.clone()).or_default();
                sources.push(*source);
                match sources.len() {
                    1 => name.name.clone(),
                    count => numbered(&name.name, count, &mut taken),
                }
            });
        name.name = renamed.clone();
    }
    for (source, definition) in written {
        report.file = *source;
        each_spread(
            &mut definition.selections,
            &mut |Spread { name, .. }| {
                let elsewhere = || {
                    let original = Name::new(scopes.original(*source, &name.name));
                    let chosen = scopes.choose(*source, &name.name, definers.get(&original)?)?;
                    unique.get(&(chosen, original))
                };
                let found = unique.get(&(*source, name.name.clone())).or_else(elsewhere);
                name.name = found.cloned().unwrap_or_else(|| {
                    let problem = if definers.contains_key(&name.name) {
                        "could be one of several fragments"
                    } else {
                        "is in none of the files"
                    };
                    report.warn(
                        name.span,
                        format!("`{}` {problem}, so this spread is not checked", name.name),
                    );
                    numbered(&name.name, 2, &mut taken)
                });
            },
        );
    }
}

fn numbered(name: &str, mut number: usize, taken: &mut HashSet<Name>) -> Name {
    loop {
        let candidate = Name::new(&format!("{name}_{number}"));
        if taken.insert(candidate.clone()) {
            return candidate;
        }
        number += taken.len();
    }
}

fn each_spread(selections: &mut [Selection], visit: &mut dyn FnMut(&mut Spread)) {
    for selection in selections {
        match selection {
            Selection::Field(field) => each_spread(&mut field.selections, visit),
            Selection::Inline(inline) => each_spread(&mut inline.selections, visit),
            Selection::Spread(spread) => visit(spread),
        }
    }
}
