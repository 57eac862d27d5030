//! The `graphql!` calls in a crate's Rust files, as documents.

mod graphql;
mod names;

use std::path::{Path, PathBuf};

use tasuki_compiler::rust::{self, Call, Token};

use crate::input::{self, Kind, Text};
use crate::output::{Result, tell};
use graphql::Written;
pub use names::Names;

/// The document of each call, and what the names in each refer to.
#[derive(Default)]
pub struct Calls {
    pub texts: Vec<Text>,
    pub names: Names,
}

impl Calls {
    /// Reads these files, and the `.rs` files below these folders.
    pub fn read(paths: &[PathBuf]) -> Result<Self> {
        let mut calls = Self::default();
        let mut seen = std::collections::BTreeSet::new();
        for path in input::expand(paths, &["rs"])? {
            if path.canonicalize().map_or(true, |path| seen.insert(path)) {
                calls.read_file(&path)?;
            }
        }
        if calls.texts.is_empty() {
            return Err(String::from("there is no `graphql!` in the Rust files").into());
        }
        Ok(calls)
    }

    fn read_file(&mut self, path: &Path) -> Result {
        let Text { name, content } = input::read(path, Kind::new("Rust file", 64))?;
        let tokens = rust::tokens(&content);
        self.names.add_file(path, &tokens);
        for call in rust::calls(&tokens) {
            if is_in_macro_rules(&call, &tokens) {
                let line = content[..call.open.start].matches('\n').count() + 1;
                tell(
                    "warning",
                    format_args!("{name}:{line}: a call inside `macro_rules!` is not checked"),
                );
                continue;
            }
            self.texts.push(match graphql::of(&call, &content) {
                Written::InPlace(content) => Text {
                    name: name.clone(),
                    content,
                },
                Written::InFile(file) => input::read(&package_of(path).join(file), Kind::DOCUMENT)?,
            });
            self.names.add_call(
                brackets_around(call.open, &tokens)
                    .map(|at| tokens[at].start)
                    .collect(),
            );
        }
        Ok(())
    }
}

/// The indexes of the brackets that are open around a token, innermost first.
fn brackets_around<'t>(token: Token<'t>, tokens: &'t [Token<'t>]) -> impl Iterator<Item = usize> {
    let parent = |token: &Token<'_>| {
        tokens
            .binary_search_by_key(&token.within?, |token| token.start)
            .ok()
    };
    std::iter::successors(parent(&token), move |&index| parent(&tokens[index]))
}

/// There, `$name` may be the macro's own.
fn is_in_macro_rules(call: &Call<'_>, tokens: &[Token<'_>]) -> bool {
    brackets_around(call.open, tokens).any(
        |index| matches!(&tokens[..index], [.., keyword, _, _] if keyword.text == "macro_rules"),
    )
}

/// The folder from which `file = ".."` counts.
fn package_of(file: &Path) -> PathBuf {
    let has_manifest = |folder: &&Path| folder.join("Cargo.toml").is_file();
    let find = |file: &Path| {
        file.ancestors()
            .skip(1)
            .find(has_manifest)
            .map(Path::to_owned)
    };
    find(file)
        .or_else(|| find(&file.canonicalize().ok()?))
        .unwrap_or_default()
}
