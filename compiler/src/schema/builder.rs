//! Gathers the files and options of a schema.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use super::assemble::{Origin, assemble};
use super::composite::{self, IdentityOptions};
use super::{Schema, introspection};
use crate::diagnostics::{Report, size};
use crate::ir::Span;
use crate::{Diagnostics, Limits, Source, syntax};

/// Builds a [`Schema`] from several files, a client schema and options.
#[derive(Clone, Default)]
#[must_use]
pub struct SchemaBuilder {
    files: Vec<File>,
    ids_per_type: bool,
    key_fields: BTreeMap<String, Vec<String>>,
    interchangeable: BTreeSet<String>,
    limits: Limits,
}

#[derive(Clone)]
struct File {
    name: String,
    text: String,
    origin: Origin,
}

impl SchemaBuilder {
    /// Adds a file of the server's schema: SDL or introspection JSON. Errors refer to it by `name`.
    pub fn source(self, name: impl Into<String>, text: impl Into<String>) -> Self {
        self.file(name.into(), text.into(), Origin::Server)
    }

    /// Adds SDL whose types, and the fields that it adds with `extend type`, are never sent.
    pub fn client_source(self, name: impl Into<String>, text: impl Into<String>) -> Self {
        self.file(name.into(), text.into(), Origin::Client)
    }

    /// Keys records as `User:7`, for a server whose ids are unique only within a type.
    pub fn ids_per_type(mut self, per_type: bool) -> Self {
        self.ids_per_type = per_type;
        self
    }

    /// Identifies the objects of one type by these fields, as in `Seat:{"num":2,"row":1}`.
    ///
    /// With no fields they are identified by their path, even if they have an `id`.
    pub fn key_fields(
        mut self,
        ty: impl Into<String>,
        fields: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let fields = fields.into_iter().map(Into::into).collect();
        self.key_fields.insert(ty.into(), fields);
        self
    }

    /// Lets the members of an interface or union turn into one another under one id, as a
    /// `DraftPermit` that becomes a `GrantedPermit`. The record then changes its type and keeps its fields.
    pub fn interchangeable(mut self, interface_or_union: impl Into<String>) -> Self {
        self.interchangeable.insert(interface_or_union.into());
        self
    }

    /// Sets the size limits of the schema, and of the documents compiled against it.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Reads the files, and reports everything that is wrong with them or the options.
    pub fn build(self) -> Result<Schema, Diagnostics> {
        let files = self.files.iter().map(|file| (&*file.name, &*file.text));
        let files = files.chain([("schema options", "")]);
        let sources: Vec<_> = files.map(|(name, text)| Source { name, text }).collect();
        let mut report = Report::new(&sources);
        let mut parsed = Vec::new();
        let mut bytes = 0;
        for (index, file) in self.files.iter().enumerate() {
            report.file = index;
            bytes += file.text.len();
            let limit = self.limits.schema_bytes;
            if bytes > limit {
                let message = format!("the schema is larger than the limit of {}", size(limit));
                report.error(Span::default(), message);
                break;
            }
            let outcome = if introspection::is_json(&file.text) {
                introspection::parse(&file.text)
            } else {
                syntax::parse_sdl(&file.text)
            };
            match outcome {
                Ok(declared) => parsed.push((index, file.origin, declared)),
                Err(error) => report.error(error.span, error.message),
            }
        }
        let mut model = Default::default();
        // With a file missing, most of what else could be found would be false.
        if report.is_empty() {
            model = assemble(parsed, &mut report);
            model.limits = self.limits.clone();
            report.file = self.files.len();
            let options = IdentityOptions {
                per_type: self.ids_per_type,
                key_fields: &self.key_fields,
                interchangeable: &self.interchangeable,
            };
            composite::resolve(&mut model, &options, &mut report);
        }
        report.finish(Schema(Arc::new(model)))
    }

    fn file(mut self, name: String, text: String, origin: Origin) -> Self {
        self.files.push(File { name, text, origin });
        self
    }
}

impl fmt::Debug for SchemaBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let files: Vec<_> = self.files.iter().map(|file| &file.name).collect();
        f.debug_struct("SchemaBuilder")
            .field("files", &files)
            .field("ids_per_type", &self.ids_per_type)
            .field("key_fields", &self.key_fields)
            .field("interchangeable", &self.interchangeable)
            .field("limits", &self.limits)
            .finish()
    }
}
