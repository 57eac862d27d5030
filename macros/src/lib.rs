//! The procedural half of `tasuki::graphql!`.
//!
//! This crate is internal to [`tasuki`](https://docs.rs/tasuki) and its API may change in any release.

mod clash;
mod emit;
mod error;
mod input;
mod names;
mod project;
mod shape;

use std::collections::HashSet;

use proc_macro::{Delimiter, Group, Span, TokenStream, TokenTree};
use tasuki_compiler::Resolved;
use tasuki_compiler::ir::{Definition, OperationKind};

use clash::Modules;
use error::Error;
use input::Invocation;
use project::Project;

/// Takes the path of tasuki, followed by the user's tokens.
#[doc(hidden)]
#[proc_macro]
pub fn graphql(input: TokenStream) -> TokenStream {
    expand(input).unwrap_or_else(|errors| errors.into_iter().map(Error::into_tokens).collect())
}

/// Takes a `SchemaBuilder`, and gives it the files and options that `graphql!` uses in this package.
#[doc(hidden)]
#[proc_macro]
pub fn schema_builder(builder: TokenStream) -> TokenStream {
    configure(builder).unwrap_or_else(Error::into_tokens)
}

fn configure(builder: TokenStream) -> Result<TokenStream, Error> {
    let at_call = |message| Error::new(Span::call_site(), message);
    let project = Project::current().map_err(at_call)?;
    let folder = project::files::manifest_dir().map_err(at_call)?;
    let calls = project::recipe::builder_calls(&folder).map_err(at_call)?;
    let files = project.untracked_files().iter();
    let mut code = emit::track(files.map(|file| file.path.as_path()))?;
    code.extend([builder, emit::parse(&calls)?]);
    Ok(TokenTree::from(Group::new(Delimiter::Brace, code)).into())
}

fn expand(input: TokenStream) -> Result<TokenStream, Vec<Error>> {
    let call = Invocation::parse(input)?;
    let document = &call.document;
    let project = Project::current().map_err(|message| Error::new(Span::call_site(), message))?;
    for import in &call.imports {
        project
            .shared_type(&import.name)
            .map_err(|message| Error::new(import.span, message))?;
    }
    let Resolved {
        definitions,
        warnings,
    } = tasuki_compiler::resolve(&project.schema, document.source())
        .map_err(|found| Vec::from_iter(found.iter().map(|one| document.error(one))))?;
    let files = project.untracked_files().iter().chain(document.file());
    let mut code = emit::track(files.map(|file| file.path.as_path()))?;
    let mut modules = Modules::default();
    for declaration in &call.declarations {
        code.extend(emit::declaration(
            &project,
            &call,
            declaration,
            &mut modules,
        )?);
    }
    let mut names = HashSet::new();
    for definition in &definitions {
        let name = item_name(definition, document.file_stem());
        if !names.insert(name.clone()) {
            let message =
                format!("an operation and a fragment are both called `{name}`; rename one of them");
            code.extend(Error::new(document.span_at(definition.span.start), message).into_tokens());
            continue;
        }
        code.extend(emit::definition(
            &project,
            &call,
            definition,
            &name,
            &mut modules,
        )?);
    }
    for warning in &warnings {
        let mut starts = definitions.iter().map(|definition| definition.span.start);
        let owner = starts.rfind(|start| *start <= warning.span().start);
        if !owner.is_some_and(|start| document.attributes_at(start).allows_warnings) {
            code.extend(document.error(warning).into_warning());
        }
    }
    Ok(code)
}

/// An anonymous operation is named after its file, or else its kind.
fn item_name(definition: &Definition, file_stem: Option<&str>) -> String {
    if let Some(name) = &definition.name {
        return name.to_string();
    }
    let kind = definition
        .operation
        .unwrap_or(OperationKind::Query)
        .keyword();
    let stem = file_stem.map(|stem| stem.replace(|c: char| !c.is_ascii_alphanumeric(), "_"));
    let stem = stem.filter(|stem| stem.contains(|c| c != '_'));
    names::pascal_case(stem.as_deref().unwrap_or(kind))
}
