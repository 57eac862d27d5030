//! Parses the schema definition language.

use graphql_parser::Pos;
use graphql_parser::schema::{self as parsed, TypeDefinition, TypeExtension};

use super::Result;
use super::ast::{Value, ValueKind};
use super::bridge::{self, Dialect, Lifted};
use super::skeleton::Skeleton;
use crate::Name;
use crate::ir::{Input, OperationKind, VariableDefinition};
use crate::schema::{
    ComputedDef, DirectiveDef, EnumValue, FieldDef, InputValue, SchemaFile, TypeDef, TypeKind,
};

type Directives<'s> = [parsed::Directive<'s, &'s str>];

pub fn parse_sdl(source: &str) -> Result<SchemaFile> {
    let (skeleton, lifted) = bridge::split(source, Dialect::Schema)?;
    if skeleton.is_blank() {
        return Ok(SchemaFile::default());
    }
    let document = parsed::parse_schema(&skeleton.text).map_err(|error| skeleton.error(&error))?;
    let mut joiner = Joiner {
        skeleton: &skeleton,
        lifted,
        file: SchemaFile::default(),
    };
    for definition in &document.definitions {
        joiner.definition(definition);
    }
    Ok(joiner.file)
}

/// Joins graphql-parser's tree with what the bridge lifted out of it.
struct Joiner<'s> {
    skeleton: &'s Skeleton<'s>,
    lifted: Lifted,
    file: SchemaFile,
}

impl<'s> Joiner<'s> {
    fn definition(&mut self, definition: &parsed::Definition<'s, &'s str>) {
        // A type and its extension have different Rust types with the same fields, and mean the same here.
        macro_rules! add_type {
            ($family:ident, $parsed:ident) => {{
                let ty = match $parsed {
                    $family::Scalar(t) => self.ty(TypeKind::Scalar, t.name, t.position),
                    $family::Object(t) => TypeDef {
                        interfaces: self.references(&t.implements_interfaces),
                        fields: self.fields(&t.fields),
                        max_age: self.max_age(&t.directives),
                        ..self.ty(TypeKind::Object, t.name, t.position)
                    },
                    $family::Interface(t) => TypeDef {
                        interfaces: self.references(&t.implements_interfaces),
                        fields: self.fields(&t.fields),
                        max_age: self.max_age(&t.directives),
                        ..self.ty(TypeKind::Interface, t.name, t.position)
                    },
                    $family::Union(t) => TypeDef {
                        members: self.references(&t.types),
                        max_age: self.max_age(&t.directives),
                        ..self.ty(TypeKind::Union, t.name, t.position)
                    },
                    $family::Enum(t) => TypeDef {
                        values: t.values.iter().map(|v| self.enum_value(v)).collect(),
                        ..self.ty(TypeKind::Enum, t.name, t.position)
                    },
                    $family::InputObject(t) => TypeDef {
                        input_fields: self.input_values(&t.fields),
                        one_of: t.directives.iter().any(|d| d.name == "oneOf"),
                        ..self.ty(TypeKind::InputObject, t.name, t.position)
                    },
                };
                self.file.types.push(ty);
            }};
        }
        match definition {
            parsed::Definition::TypeDefinition(ty) => add_type!(TypeDefinition, ty),
            parsed::Definition::TypeExtension(ty) => add_type!(TypeExtension, ty),
            parsed::Definition::SchemaDefinition(schema) => self.roots(schema),
            parsed::Definition::DirectiveDefinition(directive) => self.directive(directive),
        }
    }

    fn roots(&mut self, schema: &parsed::SchemaDefinition<'s, &'s str>) {
        let start = self.skeleton.span(schema.position).start;
        self.file.lists_all_roots |= !self.lifted.schema_extensions.contains(&start);
        for (kind, name) in [
            (OperationKind::Query, schema.query),
            (OperationKind::Mutation, schema.mutation),
            (OperationKind::Subscription, schema.subscription),
        ] {
            let names = self.references(name.as_slice());
            self.file.roots.extend(names.into_iter().map(|n| (kind, n)));
        }
    }

    fn directive(&mut self, directive: &parsed::DirectiveDefinition<'s, &'s str>) {
        let locations = directive.locations.iter();
        let references = self.file.references.len();
        let directive = DirectiveDef {
            name: Name::new(directive.name),
            description: self.description(directive.position),
            arguments: self.input_values(&directive.arguments),
            locations: locations.map(|at| at.as_str().to_owned()).collect(),
            repeatable: directive.repeatable,
            client: false,
            built_in: false,
        };
        // Federation's directives take types that their schemas often leave undeclared.
        self.file.references.truncate(references);
        self.file.directives.push(directive);
    }

    fn ty(&mut self, kind: TypeKind, name: &str, position: Pos) -> TypeDef {
        let name = self.skeleton.ident(name);
        TypeDef {
            description: self.description(position),
            span: name.span,
            ..TypeDef::new(name.name, kind)
        }
    }

    fn fields(&mut self, fields: &[parsed::Field<'s, &'s str>]) -> Vec<FieldDef> {
        let join = |field: &parsed::Field<'s, &'s str>| FieldDef {
            name: Name::new(field.name),
            // Before the arguments, which take their defaults away.
            computed: self.computed(field),
            description: self.description(field.position),
            ty: self.type_reference(&field.field_type),
            arguments: self.input_values(&field.arguments),
            deprecation: self.deprecation(&field.directives),
            semantic_non_null: self.semantic_non_null(&field.directives),
            max_age: self.max_age(&field.directives),
            client: false,
            span: self.skeleton.ident(field.name).span,
        };
        fields.iter().map(join).collect()
    }

    fn input_values(&mut self, values: &[parsed::InputValue<'s, &'s str>]) -> Vec<InputValue> {
        let join = |value: &parsed::InputValue<'s, &'s str>| {
            let name = self.skeleton.ident(value.name);
            let default = self.lifted.defaults.remove(&name.span.start);
            InputValue {
                name: name.name,
                description: self.description(value.position),
                ty: self.type_reference(&value.value_type),
                default: default.map(|value| value.to_input().to_string()),
                deprecation: self.deprecation(&value.directives),
            }
        };
        values.iter().map(join).collect()
    }

    fn enum_value(&mut self, value: &parsed::EnumValue<'s, &'s str>) -> EnumValue {
        EnumValue {
            name: Name::new(value.name),
            description: self.description(value.position),
            deprecation: self.deprecation(&value.directives),
        }
    }

    fn description(&mut self, position: Pos) -> Option<String> {
        let start = self.skeleton.span(position).start;
        self.lifted.descriptions.remove(&start)
    }

    fn argument(&self, directive: &str, name: &str) -> Option<&Value> {
        let arguments = self
            .lifted
            .arguments
            .get(&self.skeleton.offset(directive))?;
        let found = arguments
            .iter()
            .find(|argument| *argument.name.name == *name);
        found.map(|argument| &argument.value)
    }

    fn deprecation(&self, directives: &Directives<'s>) -> Option<String> {
        let directive = directives.iter().find(|d| d.name == "deprecated")?;
        let reason = self
            .argument(directive.name, "reason")
            .and_then(Value::as_str);
        Some(
            reason
                .unwrap_or(crate::schema::DEFAULT_DEPRECATION)
                .to_owned(),
        )
    }

    fn semantic_non_null(&self, directives: &Directives<'s>) -> Vec<usize> {
        let Some(directive) = directives.iter().find(|d| d.name == "semanticNonNull") else {
            return Vec::new();
        };
        let Some(levels) = self.argument(directive.name, "levels") else {
            return vec![0];
        };
        let level = |value: &Value| natural_number(value)?.try_into().ok();
        levels.items().iter().filter_map(level).collect()
    }

    fn max_age(&self, directives: &Directives<'s>) -> Option<u64> {
        let directive = directives.iter().find(|d| d.name == "cacheControl")?;
        natural_number(self.argument(directive.name, "maxAge")?)
    }

    fn computed(&self, field: &parsed::Field<'s, &'s str>) -> Option<Box<ComputedDef>> {
        let directive = field.directives.iter().find(|d| d.name == "computed")?;
        let from = self
            .argument(directive.name, "from")
            .and_then(Value::as_str);
        let argument = |argument: &parsed::InputValue<'s, &'s str>| {
            let name = self.skeleton.ident(argument.name);
            VariableDefinition {
                name: name.name,
                ty: self.skeleton.ty(&argument.value_type).name,
                default: (self.lifted.defaults.get(&name.span.start)).map(Value::to_input),
                directives: Vec::new(),
                span: name.span,
            }
        };
        Some(Box::new(ComputedDef {
            path: from.unwrap_or_default().to_owned(),
            returns: self.skeleton.ty(&field.field_type).name,
            arguments: field.arguments.iter().map(argument).collect(),
            file: 0,
        }))
    }

    fn type_reference(&mut self, ty: &parsed::Type<'s, &'s str>) -> Name {
        let ty = self.skeleton.ty(ty);
        self.file.references.push(ty.clone());
        ty.name
    }

    fn references(&mut self, names: &[&str]) -> Vec<Name> {
        let idents = names.iter().map(|name| self.skeleton.ident(name));
        self.file.references.extend(idents);
        names.iter().map(|name| Name::new(name)).collect()
    }
}

fn natural_number(value: &Value) -> Option<u64> {
    match &value.kind {
        ValueKind::Leaf(Input::Scalar(number)) => number.as_u64(),
        _ => None,
    }
}
