//! Turns a resolved definition into Rust: an item of its name, and a module for all else.

mod checks;
mod computed;
mod data;
mod derives;
mod draft;
mod embed;
mod enums;
mod inputs;
mod item;
mod module;
mod nodes;
mod text;
mod to_draft;
mod types;

use proc_macro::{Ident, Span, TokenStream, TokenTree};
use tasuki_compiler::ir::Definition;
use tasuki_compiler::schema::TypeKind;

use crate::clash::Modules;
use crate::error::{Error, respan};
use crate::input::{Declaration, Invocation};
use crate::names::{escape, pascal_case};
use crate::project::Project;
use crate::shape::shape;
use item::Item;
use module::Module;
use text::{doc, put, quoted};

/// Names and shapes come from the user's schema, and no app uses all that is generated.
const ALLOW: &str = "#[allow(dead_code, non_camel_case_types, non_snake_case, private_interfaces, unreachable_pub, \
                     clippy::all, clippy::pedantic, clippy::nursery, rustdoc::all)]";

/// Writes the code for one definition.
struct Generator<'a> {
    module: Module<'a>,
    definition: &'a Definition,
    /// The path of each fragment in [`Definition::spreads`].
    fragments: Vec<String>,
}

/// The items for `definition`, the main one of which is called `name`.
pub(crate) fn definition(
    project: &Project,
    call: &Invocation,
    definition: &Definition,
    name: &str,
    modules: &mut Modules,
) -> Result<TokenStream, Error> {
    let document = &call.document;
    let span = document.span_at(definition.span.start);
    let attributes = document.attributes_at(definition.span.start);
    let (module_name, clash) = modules.claim(name, span);
    let mut generator = Generator {
        module: Module::new(project, call, module_name, attributes),
        definition,
        fragments: Vec::new(),
    };
    generator.module.items = draft::draft_type();
    generator.link_fragments(call);
    let root = shape(project, definition);
    if let Some((place, message)) = generator.underivable(&root) {
        return Err(Error::new(document.span_at(place.start), message));
    }
    let Item { head, tail } = generator.item(name, &root, &attributes.docs);

    let module = &generator.module;
    let mut code = clash.map(Error::into_tokens).unwrap_or_default();
    code.extend(module.outside(&format!("{ALLOW} {head}"))?);
    code.extend([ident(&escape(name), span)]);
    code.extend(module.outside(&tail)?);
    code.extend(module.tokens(&doc(&format!("The types inside `{name}`.")), span)?);
    for (place, check) in generator.checks(&root) {
        code.extend(respan(
            module.outside(&check)?,
            document.span_at(place.start),
        ));
    }
    Ok(code)
}

/// The enum or input object that `enum Theme;` or `input Filter;` asks for.
pub(crate) fn declaration(
    project: &Project,
    call: &Invocation,
    Declaration {
        keyword,
        name,
        span,
        attributes,
    }: &Declaration,
    modules: &mut Modules,
) -> Result<TokenStream, Error> {
    let ty = project
        .shared_type(name)
        .map_err(|message| Error::new(*span, message))?;
    if ty.kind.keyword() != keyword {
        return Err(Error::new(
            *span,
            format!("the schema has `{} {name}`", ty.kind.keyword()),
        ));
    }
    let name = pascal_case(&ty.name);
    // An enum holds no other types, so its module need not take a name that the user may want.
    let ((module_name, clash), module_doc) = match ty.kind {
        TypeKind::Enum => (
            (format!("__enum_{name}"), None),
            "#[doc(hidden)]".to_owned(),
        ),
        _ => (
            modules.claim(&name, *span),
            doc(&format!("The types inside `{name}`.")),
        ),
    };
    let mut module = Module::new(project, call, module_name, attributes);
    let path = module.own_type(ty);
    module.schema_types();
    let docs: String = attributes.docs.iter().map(|line| doc(line)).collect();
    let mut code = clash.map(Error::into_tokens).unwrap_or_default();
    code.extend(module.tokens(&module_doc, *span)?);
    code.extend(module.outside(&format!(
        "{docs} #[doc(inline)] #[allow(unused_imports, unreachable_pub)] pub use {path} as"
    ))?);
    code.extend([ident(&escape(&name), *span)]);
    code.extend(parse(";")?);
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

pub(crate) fn parse(code: &str) -> Result<TokenStream, Error> {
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

impl Generator<'_> {
    fn link_fragments(&mut self, call: &Invocation) {
        let spreads = self.spreads();
        for (index, name) in self.definition.spreads.iter().enumerate() {
            let first = spreads.iter().find(|(_, spread)| spread.fragment == index);
            let span = first.map_or_else(Span::call_site, |(_, spread)| {
                call.document.span_at(spread.span.start)
            });
            let path = self.path_of_inputs(name, span);
            let path = path.unwrap_or_else(|| ident(&escape(name), span).into());
            let ty = self.module.link(path, span);
            // Under the fragment's own name, rustc would offer it as something to import.
            put!(
                self.module.items,
                "#[doc(hidden)] pub type __Fragment{name} = {ty};"
            );
            self.fragments.push(format!("$m::__Fragment{name}"));
        }
    }
}
