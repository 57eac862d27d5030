//! Finds the names that would be defined twice. Left to rustc, each is an error for every path
//! into the module, and none of them says what to do.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use proc_macro::Span;
use tasuki_compiler::rust::{self, Call, Token};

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
        } else if let Some(holder) = holder_beside(plain, span) {
            match holder {
                Holder::Mod => (
                    "a `mod` beside this call",
                    format!("rename one of them, or move the call into `{plain}`"),
                ),
                Holder::Call { .. } => ("an earlier call", "rename one of them".to_owned()),
            }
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

/// What gives a scope one of its modules.
#[derive(Clone, Copy, PartialEq, Debug)]
enum Holder {
    Mod,
    /// A definition in the call that ends at this offset.
    Call {
        end: usize,
    },
}

/// What has the module `name` in the scope of the call at `span`. In any doubt, it is left to rustc.
fn holder_beside(name: &str, span: Span) -> Option<Holder> {
    let path = span.local_file()?;
    let mut outlines = OUTLINES.lock().unwrap_or_else(PoisonError::into_inner);
    if !outlines
        .get(&path)
        .is_some_and(|(file, _)| file.is_unchanged())
    {
        let (file, text) = File::read(&path).ok()?;
        outlines.insert(path.clone(), (file, Outline::of(text)));
    }
    outlines[&path]
        .1
        .holder_beside(name, span.line(), span.column())
}

/// Where a file's modules and calls are, each with the bracket that it is within.
struct Outline {
    text: String,
    modules: Vec<(String, Option<usize>, Holder)>,
    calls: Vec<(Range<usize>, Option<usize>)>,
}

impl Outline {
    fn of(text: String) -> Self {
        let tokens = rust::tokens(&text);
        let pairs = tokens.windows(2).enumerate();
        let modules = pairs
            .filter(|(at, pair)| pair[0].text == "mod" && !may_be_removed(&tokens, *at))
            .map(|(_, pair)| {
                (
                    unescape(pair[1].text).to_owned(),
                    pair[0].within,
                    Holder::Mod,
                )
            });
        let calls = rust::calls(&tokens);
        let is_sure = |call: &&Call<'_>| {
            !may_be_removed(
                &tokens,
                tokens.partition_point(|token| token.start < call.open.start),
            )
        };
        let of_calls = calls.iter().filter(is_sure).flat_map(|call| {
            let module = |name| unescape(&module_of(name)).to_owned();
            definitions(call).map(move |name| {
                (
                    module(name),
                    call.open.within,
                    Holder::Call { end: call.end },
                )
            })
        });
        Self {
            modules: modules.chain(of_calls).collect(),
            calls: (calls.iter())
                .map(|call| (call.open.start..call.end, call.open.within))
                .collect(),
            text,
        }
    }

    /// The line and column count from 1.
    fn holder_beside(&self, name: &str, line: usize, column: usize) -> Option<Holder> {
        let mut namesakes = self.modules.iter().filter(|(module, ..)| module == name);
        namesakes.find_map(|(_, scope, holder)| {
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
            let is_beside = calls.any(|(bytes, within)| within == scope && bytes.contains(&offset));
            let is_earlier = !matches!(holder, Holder::Call { end } if *end > offset);
            (is_beside && is_earlier).then_some(*holder)
        })
    }
}

/// The names of the definitions that a call has as plain tokens.
fn definitions<'t>(call: &Call<'t>) -> impl Iterator<Item = &'t str> {
    let (body, top) = (call.body, Some(call.open.start));
    body.windows(2).enumerate().filter_map(move |(at, pair)| {
        let starts_an_item = at == 0 || matches!(body[at - 1].text, "}" | "]" | ";");
        let is_keyword = matches!(
            pair[0].text,
            "query" | "mutation" | "subscription" | "fragment"
        );
        let is_name = pair[1]
            .text
            .starts_with(|first: char| first.is_ascii_alphabetic());
        (starts_an_item && is_keyword && is_name && pair[0].within == top).then_some(pair[1].text)
    })
}

/// Whether the item at `index` has an attribute before or inside it, which may be a `cfg`.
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
            Outline::of(text).holder_beside("me", 2, 18).is_some()
        };
        assert!(has_clash("mod me;") && has_clash("pub(crate) mod r#me {}"));
        for rest in [
            "#[cfg(test)] pub mod me;",
            "mod a { mod me; graphql! { query A { a } } }",
            "// mod me;",
            "graphql! { fragment ME on A { a } }",
            "const A: &str = \"mod me;\";",
        ] {
            assert!(!has_clash(rest), "{rest}");
        }
    }
}
