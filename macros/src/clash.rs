//! Finds the names that would be defined twice. Left to rustc, each is an error for every path
//! into the module, and none of them says what to do.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use proc_macro::Span;
use tasuki_compiler::rust::{self, Token};

use crate::error::Error;
use crate::names::{module_of, unescape};
use crate::project::files::File;

/// Each source file is split into tokens once, however many calls it has.
static OUTLINES: Mutex<BTreeMap<PathBuf, (File, Outline)>> = Mutex::new(BTreeMap::new());

/// The modules that one call has made.
#[derive(Default)]
pub(crate) struct Modules(HashSet<String>);

impl Modules {
    /// The module of the item `name`. If that is taken, it is a spare name with an error, so that
    /// the item is still there for the code that uses it.
    pub(crate) fn claim(&mut self, name: &str, span: Span) -> (String, Option<Error>) {
        let module = module_of(name);
        let plain = unescape(&module);
        let (holder, remedy) = if !self.0.insert(module.clone()) {
            ("another definition here", "rename one of them".to_owned())
        } else if is_declared_beside(plain, span) {
            (
                "a `mod` beside this call",
                format!("rename one of them, or move the call into `{plain}`"),
            )
        } else {
            return (module, None);
        };
        let message = format!(
            "`{name}` needs the module name `{plain}` for its types, which {holder} has; {remedy}"
        );
        (
            format!("__types_of_{name}"),
            Some(Error::new(span, message)),
        )
    }
}

/// Whether the scope of the call at `span` has `mod name`. In any doubt, it is left to rustc.
fn is_declared_beside(name: &str, span: Span) -> bool {
    let Some(path) = span.local_file() else {
        return false;
    };
    let mut outlines = OUTLINES.lock().unwrap_or_else(PoisonError::into_inner);
    if !outlines
        .get(&path)
        .is_some_and(|(file, _)| file.is_unchanged())
    {
        let Ok((file, text)) = File::read(&path) else {
            return false;
        };
        outlines.insert(path.clone(), (file, Outline::of(text)));
    }
    outlines[&path]
        .1
        .has_module_beside(name, span.line(), span.column())
}

/// Where a file's modules and calls are, each with the bracket that it is within.
struct Outline {
    text: String,
    modules: Vec<(String, Option<usize>)>,
    calls: Vec<(Range<usize>, Option<usize>)>,
}

impl Outline {
    fn of(text: String) -> Self {
        let tokens = rust::tokens(&text);
        let pairs = tokens.windows(2).enumerate();
        let modules = pairs
            .filter(|(at, pair)| pair[0].text == "mod" && !may_be_removed(&tokens, *at))
            .map(|(_, pair)| (unescape(pair[1].text).to_owned(), pair[0].within));
        let calls = rust::calls(&tokens).into_iter();
        Self {
            modules: modules.collect(),
            calls: calls
                .map(|call| (call.open.start..call.end, call.open.within))
                .collect(),
            text,
        }
    }

    /// The line and column count from 1.
    fn has_module_beside(&self, name: &str, line: usize, column: usize) -> bool {
        let mut namesakes = self.modules.iter().filter(|(module, _)| module == name);
        namesakes.any(|(_, scope)| {
            let mut lines = self.text.split_inclusive('\n');
            let above: usize = lines
                .by_ref()
                .take(line.saturating_sub(1))
                .map(str::len)
                .sum();
            let before = lines
                .next()
                .unwrap_or("")
                .chars()
                .take(column.saturating_sub(1));
            let offset = above + before.map(char::len_utf8).sum::<usize>();
            let mut calls = self.calls.iter();
            calls.any(|(bytes, within)| within == scope && bytes.contains(&offset))
        })
    }
}

/// Whether the `mod` at `index` has an attribute before or inside it, which may be a `cfg`.
fn may_be_removed(tokens: &[Token<'_>], index: usize) -> bool {
    let mut before = tokens[..index].iter().rev().map(|token| token.text);
    let inside = tokens.iter().skip(index + 2).map(|token| token.text);
    before.find(|text| matches!(*text, "]" | ";" | "{" | "}")) == Some("]")
        || inside.take(3).eq(["{", "#", "!"])
}

#[cfg(test)]
mod tests {
    use super::Outline;

    #[test]
    fn only_a_module_that_is_surely_in_the_same_scope_counts() {
        let has_clash = |rest: &str| {
            let text = format!("// é\ngraphql! {{ query Me {{ a }} }} {rest}");
            Outline::of(text).has_module_beside("me", 2, 18)
        };
        assert!(has_clash("mod me;") && has_clash("pub(crate) mod r#me {}"));
        for rest in [
            "#[cfg(test)] pub mod me;",
            "mod a { mod me; graphql! { query A { a } } }",
            "// mod me;",
            "const A: &str = \"mod me;\";",
        ] {
            assert!(!has_clash(rest), "{rest}");
        }
    }
}
