//! The procedural half of `tasuki::graphql!`.
//!
//! This crate is internal to [`tasuki`](https://docs.rs/tasuki) and its API may change in any release.

mod emit;
mod error;
mod input;
mod names;
mod project;
mod shape;

use proc_macro::{Span, TokenStream};
use tasuki_compiler::ir::{Definition, OperationKind};
use tasuki_compiler::schema::TypeKind;

use error::Error;
use input::Invocation;
use project::{Project, did_you_mean};

/// Takes the path of tasuki, followed by the user's tokens.
#[doc(hidden)]
#[proc_macro]
pub fn graphql(input: TokenStream) -> TokenStream {
    expand(input).unwrap_or_else(|errors| errors.into_iter().map(Error::into_tokens).collect())
}

fn expand(input: TokenStream) -> Result<TokenStream, Vec<Error>> {
    let call = Invocation::parse(input)?;
    let document = &call.document;
    let project = Project::current().map_err(|message| Error::new(Span::call_site(), message))?;
    check_imports(&project, &call)?;
    let definitions =
        tasuki_compiler::resolve(&project.schema, document.source()).map_err(|found| {
            found
                .iter()
                .map(|one| document.error(one))
                .collect::<Vec<_>>()
        })?;
    let files = project.untracked_files().iter().chain(document.file());
    let mut code = emit::track(files.map(|file| file.path.as_path()))?;
    for definition in &definitions {
        let name = item_name(definition, document.file_stem());
        code.extend(emit::definition(&project, &call, definition, &name)?);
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

fn check_imports(project: &Project, call: &Invocation) -> Result<(), Error> {
    let types = project.model().types().iter();
    let shareable = types.filter(|ty| matches!(ty.kind, TypeKind::Enum | TypeKind::InputObject));
    let mut imports = call.imports.iter();
    let Some(unknown) = imports.find(|import| !shareable.clone().any(|ty| import.stands_for(ty)))
    else {
        return Ok(());
    };
    let (name, known) = (&unknown.name, shareable.map(|ty| &*ty.name));
    let message = format!(
        "`{name}` is not an enum or input object of the schema{}",
        did_you_mean(name, known)
    );
    Err(Error::new(unknown.span, message))
}
