//! Tells which fragment a spread means, from the modules and the `use` items of the files.
//!
//! It is not rustc: where they leave a doubt, it chooses none.

use std::collections::BTreeMap;
use std::path::Path;

use tasuki_compiler::Scopes;
use tasuki_compiler::rust::Token;

#[derive(Default)]
pub struct Names {
    files: Vec<File>,
    calls: Vec<Place>,
}

struct File {
    module: String,
    /// The name of each `mod name { }`, by the offset of its brace.
    inline_modules: BTreeMap<usize, String>,
    imports: Vec<Import>,
}

/// `use module::original as name;`
struct Import {
    module: String,
    original: String,
    name: String,
    /// The offset of the bracket around it.
    scope: Option<usize>,
}

/// Where a call is.
struct Place {
    file: usize,
    /// The offsets of the brackets around it, innermost first.
    brackets: Vec<usize>,
}

impl Names {
    pub(super) fn add_file(&mut self, path: &Path, tokens: &[Token<'_>]) {
        let stem = path.file_stem().filter(|stem| *stem != "mod");
        let module = stem
            .or_else(|| path.parent()?.file_name())
            .unwrap_or_default();
        let mut file = File {
            module: module.to_string_lossy().into(),
            inline_modules: BTreeMap::new(),
            imports: Vec::new(),
        };
        let mut rest = tokens;
        while let [first, after @ ..] = rest {
            rest = after;
            match (first.text, after) {
                ("mod", [name, brace, ..]) if brace.text == "{" => {
                    file.inline_modules.insert(brace.start, name.text.into());
                }
                ("use", _) => {
                    let is_in_tree = |token: &&Token<'_>| !matches!(token.text, ";" | "<" | "(");
                    let tree;
                    (tree, rest) = after.split_at(after.iter().take_while(is_in_tree).count());
                    file.add_imports(tree, first.within);
                }
                _ => {}
            }
        }
        self.files.push(file);
    }

    /// Adds a call to the last file.
    pub(super) fn add_call(&mut self, brackets: Vec<usize>) {
        let file = self.files.len() - 1;
        self.calls.push(Place { file, brackets });
    }

    /// The brackets around a call, innermost first, and then `None` for its file.
    fn scopes(&self, call: usize) -> impl Iterator<Item = Option<usize>> {
        self.calls[call]
            .brackets
            .iter()
            .copied()
            .map(Some)
            .chain([None])
    }

    fn imports(&self, call: usize, scope: Option<usize>) -> impl Iterator<Item = &Import> {
        let file = &self.files[self.calls[call].file];
        file.imports
            .iter()
            .filter(move |import| import.scope == scope)
    }

    fn module_of(&self, call: usize) -> &str {
        let Place { file, brackets } = &self.calls[call];
        let file = &self.files[*file];
        let inline = brackets
            .iter()
            .find_map(|brace| file.inline_modules.get(brace));
        inline.unwrap_or(&file.module)
    }
}

impl File {
    /// `tree` is what stands between `use` and `;`.
    fn add_imports(&mut self, tree: &[Token<'_>], scope: Option<usize>) {
        let mut outer = Vec::new();
        let (mut module, mut original, mut name) = ("", "", "");
        let texts = tree.iter().map(|token| token.text);
        for text in texts.chain([","]) {
            match text {
                ":" if !original.is_empty() => module = std::mem::take(&mut original),
                ":" | "as" => {}
                "{" => outer.push(module),
                "," | "}" => {
                    if !original.is_empty() {
                        let [module, original, name] = [module, original, name].map(String::from);
                        self.imports.push(Import {
                            module,
                            original,
                            name,
                            scope,
                        });
                    }
                    if text == "}" {
                        outer.pop();
                    }
                    (module, original) = (outer.last().copied().unwrap_or(""), "");
                }
                _ if original.is_empty() => (original, name) = (text, text),
                _ => name = text,
            }
        }
    }
}

impl Scopes for Names {
    fn original<'a>(&'a self, call: usize, name: &'a str) -> &'a str {
        let mut imports = self
            .scopes(call)
            .flat_map(|scope| self.imports(call, scope));
        let import = imports.find(|import| import.name == name);
        import.map_or(name, |import| &import.original)
    }

    fn choose(&self, call: usize, name: &str, candidates: &[usize]) -> Option<usize> {
        let only = |is_meant: &dyn Fn(usize) -> bool| {
            let mut meant = candidates.iter().copied().filter(|other| is_meant(*other));
            meant.next().filter(|_| meant.next().is_none())
        };
        for scope in self.scopes(call) {
            let imports_as = |name| {
                self.imports(call, scope)
                    .filter(move |import| import.name == name)
            };
            let is_from =
                |name, other| imports_as(name).any(|import| import.module == self.module_of(other));
            if imports_as(name).next().is_some() {
                // A path that names no module of theirs may go through a `pub use`.
                return only(&|other| is_from(name, other)).or_else(|| only(&|_| true));
            }
            let is_beside = |other: usize| {
                self.calls[other].file == self.calls[call].file
                    && self.scopes(other).next() == Some(scope)
            };
            let found = only(&is_beside).or_else(|| only(&|other| is_from("*", other)));
            if found.is_some() {
                return found;
            }
        }
        only(&|_| true)
    }
}
