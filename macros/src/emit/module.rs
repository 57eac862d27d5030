//! The module that holds the types of a definition or a declaration.

use std::collections::HashMap;

use proc_macro::{Delimiter, Group, Span, TokenStream, TokenTree};
use tasuki_compiler::Name;
use tasuki_compiler::schema::{TypeDef, TypeKind};

use super::derives::Derives;
use super::text::{put, resolve_paths};
use super::{ALLOW, enums, ident, parse};
use crate::error::{Error, respan};
use crate::input::{Attributes, Invocation};
use crate::names::{Namespace, escape, pascal_case};
use crate::project::{Project, is_name_of};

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

/// A module's code, as it is gathered.
pub(super) struct Module<'a> {
    pub(super) project: &'a Project,
    call: &'a Invocation,
    name: String,
    pub(super) derives: Derives<'a>,
    pub(super) names: Namespace,
    pub(super) items: String,
    schema_types: HashMap<Name, String>,
    /// Enums and input objects that have been named and not yet generated.
    wanted: Vec<(String, &'a TypeDef)>,
    /// What is named at the macro call. A module inside a function cannot see that function's
    /// names, so it gets each through an `impl Link` that stands at the call.
    links: Vec<(TokenStream, Span)>,
}

impl<'a> Module<'a> {
    pub(super) fn new(
        project: &'a Project,
        call: &'a Invocation,
        name: String,
        attributes: &'a Attributes,
    ) -> Self {
        Self {
            project,
            call,
            name,
            derives: Derives(&attributes.derives),
            names: Namespace::reserving(RESERVED),
            items: String::new(),
            schema_types: HashMap::new(),
            wanted: Vec::new(),
            links: Vec::new(),
        }
    }

    /// Code that stands beside the module.
    pub(super) fn outside(&self, code: &str) -> Result<TokenStream, Error> {
        parse(&resolve_paths(code, &format!("{}::", self.name)))
    }

    /// The module itself, under these attributes, and its links.
    pub(super) fn tokens(&self, attributes: &str, span: Span) -> Result<TokenStream, Error> {
        let mut body = parse("#[doc(hidden)] pub(crate) use")?;
        body.extend([self.call.runtime.clone()]);
        body.extend(parse(&format!(
            "::__private as __t;
            #[doc(hidden)] pub enum __Links {{}} {}",
            resolve_paths(&self.items, ""),
        ))?);
        let mut code = parse(&format!("{attributes} {ALLOW} pub mod"))?;
        code.extend([
            ident(&self.name, span),
            Group::new(Delimiter::Brace, body).into(),
        ]);
        for (index, (path, span)) in self.links.iter().enumerate() {
            let mut body = respan(parse("type Type =")?, *span);
            body.extend(path.clone().into_iter().chain(parse(";")?));
            code.extend(self.outside(&format!("impl $t::Link<{index}> for $m::__Links"))?);
            code.extend([TokenTree::from(Group::new(Delimiter::Brace, body))]);
        }
        Ok(code)
    }

    /// The way from the module to the type that `path` names at the call.
    pub(super) fn link(&mut self, path: TokenStream, span: Span) -> String {
        self.links.push((path, span));
        format!("<$m::__Links as $t::Link<{}>>::Type", self.links.len() - 1)
    }

    /// The path of an enum or input object, which its first use puts in line to be generated.
    pub(super) fn schema_type(&mut self, declared: &'a TypeDef) -> String {
        if let Some(path) = self.schema_types.get(&declared.name) {
            return path.clone();
        }
        let Some((path, span)) = self.shared(declared) else {
            return self.own_type(declared);
        };
        let (name, ty) = (self.name_type(declared), self.link(path, span));
        put!(
            self.items,
            "#[doc = \"Shared with another definition.\"] pub type {name} = {ty};"
        );
        format!("$m::{name}")
    }

    /// The same, for one that is generated here whoever else has it.
    pub(super) fn own_type(&mut self, declared: &'a TypeDef) -> String {
        let name = self.name_type(declared);
        let path = format!("$m::{name}");
        self.wanted.push((name, declared));
        path
    }

    fn name_type(&mut self, declared: &TypeDef) -> String {
        let name = self.names.claim(&pascal_case(&declared.name));
        self.schema_types
            .insert(declared.name.clone(), format!("$m::{name}"));
        name
    }

    /// Where the type is, if the call imports or declares it, or the crate has it in its `types`.
    fn shared(&self, ty: &TypeDef) -> Option<(TokenStream, Span)> {
        if let Some(import) = self.call.imports.iter().find(|i| is_name_of(&i.name, ty)) {
            return Some((import.path.clone(), import.span));
        }
        if let Some(declared) = self
            .call
            .declarations
            .iter()
            .find(|d| is_name_of(&d.name, ty))
        {
            let name = ident(&escape(&pascal_case(&ty.name)), declared.span);
            return Some((name.into(), declared.span));
        }
        let (_, path) = self
            .project
            .types
            .iter()
            .find(|(name, _)| is_name_of(name, ty))?;
        Some((path.parse().ok()?, Span::call_site()))
    }

    /// Generates the enums and input objects that have been named, and those that they name.
    pub(super) fn schema_types(&mut self) {
        while let Some((name, declared)) = self.wanted.pop() {
            let code = match declared.kind {
                TypeKind::Enum => enums::enumeration(&name, declared, self.derives),
                _ => self.input_object(&name, declared),
            };
            self.items.push_str(&code);
        }
    }
}
