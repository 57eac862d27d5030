//! Schemas, from SDL or introspection JSON.

mod assemble;
mod builder;
mod composite;
mod computed;
mod introspection;
mod max_age;
mod model;
mod print;

use std::fmt;
use std::sync::Arc;

pub use builder::SchemaBuilder;
pub use computed::ComputedDef;
pub use introspection::INTROSPECTION_QUERY;
pub(crate) use model::DirectiveDef;
pub use model::{EnumValue, FieldDef, InputValue, Model, TypeDef, TypeKind};

use crate::ir::OperationKind;
use crate::syntax::ast::Ident;
use crate::{Diagnostics, Name};

/// The reason that GraphQL gives a bare `@deprecated`.
pub(crate) const DEFAULT_DEPRECATION: &str = "No longer supported";

/// A GraphQL schema, with any client schema and the options that say how objects are identified.
///
/// It is cheap to clone.
#[derive(Clone)]
pub struct Schema(Arc<Model>);

impl Schema {
    /// Reads a schema from SDL, or from introspection JSON with or without its `data` wrapper.
    pub fn parse(text: &str) -> Result<Self, Diagnostics> {
        Self::builder().source("schema", text).build()
    }

    /// Starts a schema that has several files, a client schema or options.
    pub fn builder() -> SchemaBuilder {
        SchemaBuilder::default()
    }

    /// Prints the server's part of the schema as SDL.
    ///
    /// Of the directives applied in it, only `@deprecated` and `@oneOf` are kept.
    pub fn to_sdl(&self) -> String {
        print::Sdl(&self.0).to_string()
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let types = self.0.types.iter().filter(|ty| !ty.built_in).count();
        f.debug_struct("Schema")
            .field("types", &types)
            .finish_non_exhaustive()
    }
}

impl Model {
    /// The inside of a schema. It is no method of [`Schema`], whose methods applications see.
    pub fn of(schema: &Schema) -> &Self {
        &schema.0
    }
}

/// What one file declares.
#[derive(Clone, Default)]
pub(crate) struct SchemaFile {
    /// Types and extensions alike.
    pub types: Vec<TypeDef>,
    pub directives: Vec<DirectiveDef>,
    pub roots: Vec<(OperationKind, Name)>,
    /// Whether it has `schema { }`, so that a type is no root just for being called `Mutation`.
    pub lists_all_roots: bool,
    /// The types that it mentions.
    pub references: Vec<Ident>,
}
