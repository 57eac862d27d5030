//! The options that name a schema and an operation, which several commands share.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Map, Value};
use tasuki::{Documents, Operation, Schema, SchemaBuilder};
use tasuki_compiler::{Compiled, Plan, Source};

use crate::input::{self, Kind, Text};
use crate::output::{Result, tell};
use crate::rust::Calls;

const GRAPHQL: [&str; 3] = ["graphql", "graphqls", "gql"];

#[derive(clap::Args)]
pub struct SchemaArgs {
    /// The server's schema: SDL, introspection JSON or a folder of SDL; may be repeated
    #[arg(short, long, value_name = "PATH", required = true)]
    pub schema: Vec<PathBuf>,

    /// SDL for types and fields that are never sent; may be repeated
    #[arg(long, value_name = "PATH")]
    pub client_schema: Vec<PathBuf>,

    /// Key records as User:7, for ids that are unique only within a type
    #[arg(long)]
    ids_per_type: bool,

    /// Identify a type's objects by these fields, as in Seat=row,num; may be repeated
    #[arg(long, value_name = "TYPE=FIELDS", value_parser = key_fields)]
    key_fields: Vec<(String, Vec<String>)>,

    /// Let the members of this interface or union turn into one another under one id; may be repeated
    #[arg(long, value_name = "TYPE")]
    interchangeable: Vec<String>,
}

fn key_fields(argument: &str) -> std::result::Result<(String, Vec<String>), &'static str> {
    let (type_name, fields) = argument
        .split_once('=')
        .ok_or("expected TYPE=FIELD,FIELD")?;
    let fields = fields
        .split(',')
        .map(str::trim)
        .filter(|field| !field.is_empty());
    Ok((type_name.trim().into(), fields.map(Into::into).collect()))
}

/// The files that have been read. Each is read once, so that a folder of documents may also hold
/// the schema, and a folder of schema files the client schema.
#[derive(Default)]
pub struct Files(BTreeSet<PathBuf>);

impl Files {
    fn unread(&mut self, paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
        let mut files = input::expand(paths, &GRAPHQL)?;
        files.retain(|file| file.canonicalize().map_or(true, |file| self.0.insert(file)));
        Ok(files)
    }

    /// Adds the schema's files and options to `builder`, and builds it.
    pub fn schema(&mut self, args: &SchemaArgs, mut builder: SchemaBuilder) -> Result<Schema> {
        let client_files = self.unread(&args.client_schema)?;
        let server_files = self.unread(&args.schema)?;
        let mut bytes = 0;
        for (index, file) in server_files.iter().chain(&client_files).enumerate() {
            let Text { name, content } = input::read(file, Kind::SCHEMA)?;
            bytes += content.len() as u64;
            Kind::SCHEMA.check_size(&name, bytes)?;
            builder = match index < server_files.len() {
                true => builder.source(name, content),
                false => builder.client_source(name, content),
            };
        }
        for (type_name, fields) in &args.key_fields {
            builder = builder.key_fields(type_name, fields);
        }
        for name in &args.interchangeable {
            builder = builder.interchangeable(name);
        }
        Ok(builder.ids_per_type(args.ids_per_type).build()?)
    }

    pub fn documents(&mut self, paths: &[PathBuf]) -> Result<Vec<Text>> {
        let (inline, files): (Vec<_>, Vec<_>) =
            paths.iter().cloned().partition(|path| is_inline(path));
        let inline = inline.iter().map(|text| {
            Ok(Text {
                name: "<argument>".into(),
                content: text.to_string_lossy().into(),
            })
        });
        let files = self.unread(&files)?;
        let texts = files
            .iter()
            .map(|file| input::read(file, Kind::DOCUMENT))
            .chain(inline);
        let texts: Vec<_> = texts.collect::<Result<_>>()?;
        if texts.is_empty() {
            return Err(String::from("there is no document, only the schema").into());
        }
        Ok(texts)
    }
}

fn is_inline(argument: &Path) -> bool {
    argument.to_string_lossy().contains('{') && !argument.exists()
}

/// Compiles documents, and prints their warnings.
pub fn compile(schema: &Schema, texts: &[Text]) -> Result<Compiled> {
    Ok(tasuki_compiler::compile(schema, &sources(texts)).inspect(tell_warnings)?)
}

/// The same, for the calls in Rust files.
pub fn compile_calls(schema: &Schema, calls: &Calls) -> Result<Compiled> {
    let compiled = tasuki_compiler::compile_calls(schema, &sources(&calls.texts), &calls.names);
    Ok(compiled.inspect(tell_warnings)?)
}

fn sources(texts: &[Text]) -> Vec<Source<'_>> {
    let sources = texts.iter().map(|text| Source {
        name: &text.name,
        text: &text.content,
    });
    sources.collect()
}

pub fn tell_warnings(compiled: &Compiled) {
    for warning in &compiled.warnings {
        tell("warning", warning);
    }
}

#[derive(clap::Args)]
pub struct OperationArgs {
    /// The operation and its fragments: a file, a folder or the text itself; may be repeated
    #[arg(short, long, value_name = "DOCUMENT", required = true)]
    query: Vec<PathBuf>,

    /// The operation to use, if there are several
    #[arg(short, long, value_name = "NAME")]
    operation: Option<String>,

    /// Its variables: a JSON object, or @FILE
    #[arg(short, long, value_name = "JSON")]
    variables: Option<String>,
}

impl OperationArgs {
    fn variables(&self) -> Result<Map<String, Value>> {
        let given = self.variables.as_ref();
        let variables = given.map(|json| input::json_object("--variables", json));
        Ok(variables.transpose()?.unwrap_or_default())
    }

    /// The operation with no schema, if it is a mutation that can be sent as it is written.
    pub fn verbatim_mutation(&self) -> Result<Option<Operation>> {
        let texts = Files::default().documents(&self.query)?;
        let texts = Vec::from_iter(texts.iter().map(|text| text.content.as_str()));
        let Some(plan) = tasuki_compiler::verbatim_mutation(&texts, self.operation.as_deref())
        else {
            return Ok(None);
        };
        Ok(Some(Operation::bind(&Arc::new(plan), self.variables()?)?))
    }

    /// Compiles the operation against the schema that `args` adds to `builder`.
    pub fn load(&self, args: &SchemaArgs, builder: SchemaBuilder) -> Result<(Operation, Compiled)> {
        let variables = self.variables()?;
        let mut files = Files::default();
        let schema = files.schema(args, builder)?;
        let texts = files.documents(&self.query)?;
        let named = texts.iter().map(|text| (&text.name, &text.content));
        let documents = Documents::parse_files(&schema, named)?;
        let compiled = tasuki_compiler::compile(&schema, &sources(&texts))?;
        let operation = match (&self.operation, written_operation(&compiled)) {
            (None, Some(plan)) => Operation::bind(plan, variables.clone())?,
            (name, _) => documents.operation(name.as_deref(), &variables)?,
        };
        let mut definitions = compiled.operations.iter().map(|plan| &plan.root.definition);
        if let Some(chosen) = definitions.find(|d| d.name.as_deref() == operation.name()) {
            for doubt in crate::variables::doubts(&chosen.variables, &variables) {
                tell("warning", doubt);
            }
        }
        Ok((operation, compiled))
    }
}

/// The only operation, not counting those that `@refetchable` adds.
fn written_operation(compiled: &Compiled) -> Option<&Arc<Plan>> {
    let fragments = compiled.fragments.iter();
    let added = fragments
        .filter(|fragment| fragment.definition.refetch.is_some())
        .count();
    compiled
        .operations
        .first()
        .filter(|_| compiled.operations.len() == added + 1)
}
