//! Turns a resolved definition into Rust: an item of its name, and a module for all else.

mod checks;
mod data;
mod draft;
mod embed;
mod enums;
mod inputs;
mod item;
mod text;
mod types;

use std::collections::HashMap;

use proc_macro::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use tasuki_compiler::Name;
use tasuki_compiler::ir::Definition;
use tasuki_compiler::schema::{TypeDef, TypeKind};

use crate::error::{Error, respan};
use crate::input::{Import, Invocation};
use crate::names::{Namespace, escape, module_of, pascal_case, unescape};
use crate::project::Project;
use crate::shape::shape;
use item::Item;
use text::{put, quoted, resolve_paths};

/// The module's own items, and the types that a scalar's configured type may be spelt with.
const RESERVED: &[&str] = &[
    "Data",
    "Draft",
    "Arguments",
    "Overrides",
    "Box",
    "Option",
    "String",
    "Vec",
];

/// Names and shapes come from the user's schema, and no app uses all that is generated.
const ALLOW: &str = "#[allow(dead_code, non_camel_case_types, non_snake_case, private_interfaces, unreachable_pub, \
                     clippy::all, clippy::pedantic, clippy::nursery, rustdoc::all)]";

/// The code for one definition, as it is gathered.
struct Module<'a> {
    project: &'a Project,
    definition: &'a Definition,
    imports: &'a [Import],
    /// The path of each fragment in [`Definition::spreads`].
    fragments: Vec<String>,
    names: Namespace,
    schema_types: HashMap<Name, String>,
    /// Enums and input objects that have been named and not yet generated.
    wanted: Vec<(String, &'a TypeDef)>,
    items: String,
    /// What is named at the macro call. A module inside a function cannot see that function's
    /// names, so it gets each through an `impl Link` that stands at the call.
    links: Vec<(TokenStream, Span)>,
}

/// The items for `definition`, the main one of which is called `name`.
pub(crate) fn definition(
    project: &Project,
    call: &Invocation,
    definition: &Definition,
    name: &str,
) -> Result<TokenStream, Error> {
    let mut module = Module {
        project,
        definition,
        imports: &call.imports,
        fragments: Vec::new(),
        names: Namespace::reserving(RESERVED),
        schema_types: HashMap::new(),
        wanted: Vec::new(),
        items: draft::draft_type(),
        links: Vec::new(),
    };
    module.link_fragments(call);
    let root = shape(project.model(), definition);
    let comment = call.document.comment_before(definition.span.start);
    let Item { head, tail } = module.item(name, &root, &comment);

    let span = call.document.span_at(definition.span.start);
    let module_name = module_of(name);
    let outside = |code: &str| parse(&resolve_paths(code, &format!("{module_name}::")));
    let mut body = parse("#[doc(hidden)] pub(crate) use")?;
    body.extend([call.runtime.clone()]);
    body.extend(parse(&format!(
        "::__private as __t;
        #[doc(hidden)] pub enum __Links {{}} {}",
        resolve_paths(&module.items, ""),
    ))?);

    let mut code = outside(&format!("{ALLOW} {head}"))?;
    code.extend([ident(&escape(name), span)]);
    code.extend(outside(&format!(
        "{tail} #[doc = \"The types inside `{name}`.\"] {ALLOW} pub mod"
    ))?);
    code.extend([
        ident(&module_name, span),
        Group::new(Delimiter::Brace, body).into(),
    ]);
    for (index, (path, span)) in module.links.iter().enumerate() {
        let mut body = respan(parse("type Type =")?, *span);
        body.extend(path.clone().into_iter().chain(parse(";")?));
        code.extend(outside(&format!("impl $t::Link<{index}> for $m::__Links"))?);
        code.extend([TokenTree::from(Group::new(Delimiter::Brace, body))]);
    }
    for (place, check) in module.checks(&root) {
        code.extend(respan(outside(&check)?, call.document.span_at(place.start)));
    }
    Ok(code)
}

/// Makes cargo build again when one of these files changes. Nothing refers to the bytes, so they
/// are not linked.
pub(crate) fn track<'a>(
    paths: impl Iterator<Item = &'a std::path::Path>,
) -> Result<TokenStream, Error> {
    let mut code = String::new();
    for path in paths.filter_map(|path| path.to_str()) {
        put!(
            code,
            "const _: &[u8] = ::core::include_bytes!({});",
            quoted(path)
        );
    }
    parse(&code)
}

fn parse(code: &str) -> Result<TokenStream, Error> {
    let failure = |cause| {
        Error::new(
            Span::call_site(),
            format!("`graphql!` made code that does not parse: {cause}"),
        )
    };
    code.parse().map_err(failure)
}

fn ident(name: &str, span: Span) -> TokenTree {
    match name.strip_prefix("r#") {
        Some(raw) => Ident::new_raw(raw, span).into(),
        None => Ident::new(name, span).into(),
    }
}

impl Import {
    /// Whether it names this type, as GraphQL or as Rust spells it.
    pub(crate) fn stands_for(&self, ty: &TypeDef) -> bool {
        self.name == *ty.name || self.name == unescape(&pascal_case(&ty.name))
    }
}

impl Module<'_> {
    fn link(&mut self, path: TokenStream, span: Span) -> String {
        self.links.push((path, span));
        format!("<$m::__Links as $t::Link<{}>>::Type", self.links.len() - 1)
    }

    fn import(&mut self, name: &str, import: &Import) {
        let ty = self.link(import.path.clone(), import.span);
        put!(
            self.items,
            "#[doc = \"Shared with another definition.\"] pub type {name} = {ty};"
        );
    }

    fn link_fragments(&mut self, call: &Invocation) {
        let spreads = self.spreads();
        for (index, name) in self.definition.spreads.iter().enumerate() {
            let first = spreads.iter().find(|(_, spread)| spread.fragment == index);
            let span = first.map_or_else(Span::call_site, |(_, spread)| {
                call.document.span_at(spread.span.start)
            });
            let ty = self.link(ident(&escape(name), span).into(), span);
            // Under the fragment's own name, rustc would offer it as something to import.
            put!(
                self.items,
                "#[doc(hidden)] pub type __Fragment{name} = {ty};"
            );
            self.fragments.push(format!("$m::__Fragment{name}"));
        }
    }

    /// Generates the enums and input objects that have been named, and those that they name.
    fn schema_types(&mut self) {
        while let Some((name, declared)) = self.wanted.pop() {
            let code = match declared.kind {
                TypeKind::Enum => enums::enumeration(&name, declared),
                _ => self.input_object(&name, declared),
            };
            self.items.push_str(&code);
        }
    }
}
