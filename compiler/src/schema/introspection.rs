//! Reads a schema from the answer to an introspection query.

use serde::Deserialize;

use super::{
    DEFAULT_DEPRECATION, DirectiveDef, EnumValue, FieldDef, InputValue, SchemaFile, TypeDef,
    TypeKind,
};
use crate::Name;
use crate::diagnostics::line_starts;
use crate::ir::{Input, OperationKind, Span};
use crate::syntax::ast::Ident;
use crate::syntax::{SyntaxError, is_name, parse_type, parse_value};

/// The query whose response [`Schema::parse`](super::Schema::parse) reads.
///
/// It asks only for what servers have had since 2018, so that any of them accepts it.
pub const INTROSPECTION_QUERY: &str = "query IntrospectionQuery {
  __schema {
    queryType { name }
    mutationType { name }
    subscriptionType { name }
    types {
      kind name description
      fields(includeDeprecated: true) {
        name description args { ...Input } type { ...Type } isDeprecated deprecationReason
      }
      inputFields { ...Input }
      interfaces { name }
      enumValues(includeDeprecated: true) { name description isDeprecated deprecationReason }
      possibleTypes { name }
    }
    directives { name description locations args { ...Input } }
  }
}

fragment Input on __InputValue { name description type { ...Type } defaultValue }

fragment Type on __Type {
  kind name ofType { kind name ofType { kind name ofType { kind name ofType { kind name
  ofType { kind name ofType { kind name ofType { kind name ofType { kind name
  ofType { kind name } } } } } } } } }
}
";

#[derive(Deserialize)]
struct Response {
    data: Option<Box<Response>>,
    #[serde(rename = "__schema")]
    schema: Option<Introspected>,
    errors: Option<Vec<serde_json::Value>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Introspected {
    query_type: Option<Named>,
    mutation_type: Option<Named>,
    subscription_type: Option<Named>,
    types: Vec<Type>,
    directives: Option<Vec<Member>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Type {
    kind: Kind,
    name: ValidName,
    description: Option<String>,
    fields: Option<Vec<Typed>>,
    input_fields: Option<Vec<Typed>>,
    interfaces: Option<Vec<Named>>,
    enum_values: Option<Vec<Member>>,
    possible_types: Option<Vec<Named>>,
    is_one_of: Option<bool>,
}

#[derive(Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum Kind {
    Scalar,
    Object,
    Interface,
    Union,
    Enum,
    InputObject,
}

/// An enum value or a directive.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Member {
    name: ValidName,
    description: Option<String>,
    args: Option<Vec<Typed>>,
    locations: Option<Vec<ValidName>>,
    is_repeatable: Option<bool>,
    is_deprecated: Option<bool>,
    deprecation_reason: Option<String>,
}

/// A field, an argument or an input field.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Typed {
    name: ValidName,
    description: Option<String>,
    #[serde(rename = "type")]
    ty: Spelled,
    args: Option<Vec<Typed>>,
    default_value: Option<String>,
    is_deprecated: Option<bool>,
    deprecation_reason: Option<String>,
}

#[derive(Deserialize)]
struct Named {
    name: ValidName,
}

/// Names end up in the text that is sent, so they must be nothing but names.
#[derive(Deserialize)]
#[serde(try_from = "String")]
struct ValidName(Name);

impl TryFrom<String> for ValidName {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if is_name(&text) {
            Ok(Self(Name::new(&text)))
        } else {
            Err(format!("{text:?} is not a GraphQL name"))
        }
    }
}

/// A type with its wrappers, such as `[ID!]`.
#[derive(Deserialize)]
#[serde(try_from = "Wrapped")]
struct Spelled(Name);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Wrapped {
    kind: Option<String>,
    name: Option<ValidName>,
    of_type: Option<Spelled>,
}

impl TryFrom<Wrapped> for Spelled {
    type Error = &'static str;

    fn try_from(ty: Wrapped) -> Result<Self, Self::Error> {
        let spelled = match (ty.kind.as_deref(), ty.of_type) {
            (Some("LIST"), Some(inner)) => parse_type(&format!("[{}]", inner.0)),
            (Some("NON_NULL"), Some(inner)) => parse_type(&format!("{}!", inner.0)),
            _ => ty.name.map(|name| name.0),
        };
        spelled.map(Self).ok_or("a type is incomplete or malformed")
    }
}

/// SDL cannot begin with a brace.
pub(super) fn is_json(text: &str) -> bool {
    let text = text.trim_start_matches('\u{feff}');
    text.trim_start().starts_with('{')
}

pub(super) fn parse(source: &str) -> Result<SchemaFile, SyntaxError> {
    let json = source.trim_start_matches('\u{feff}');
    let response: Response = serde_json::from_str(json).map_err(|error| {
        let mark = source.len() - json.len();
        json_error(json, mark, &error)
    })?;
    let data = response.data.and_then(|data| data.schema);
    if let Some(schema) = response.schema.or(data) {
        return Ok(convert(schema));
    }
    let error = response.errors.iter().flatten().next();
    let message = match error.and_then(|error| error.get("message")) {
        Some(message) => format!("the introspection query failed: {message}"),
        None => "this JSON is not an introspection result: it has no `__schema`".to_owned(),
    };
    let span = Span::default();
    Err(SyntaxError { span, message })
}

fn json_error(json: &str, mark: usize, error: &serde_json::Error) -> SyntaxError {
    // serde_json counts only LF as the end of a line, and columns in bytes.
    let after_line_feed = |at: &usize| *at == 0 || json.as_bytes()[at - 1] == b'\n';
    let mut lines = line_starts(json).into_iter().filter(after_line_feed);
    let line = lines.nth(error.line().saturating_sub(1)).unwrap_or(0);
    let start = json.floor_char_boundary(line + error.column().saturating_sub(1));
    let (start, end) = (start + mark, json.ceil_char_boundary(start + 1) + mark);
    let text = error.to_string();
    let cause = text
        .rsplit_once(" at line ")
        .map_or(&*text, |parts| parts.0);
    SyntaxError {
        span: Span { start, end },
        message: format!("invalid introspection JSON: {cause}"),
    }
}

fn convert(schema: Introspected) -> SchemaFile {
    let roots = [
        (OperationKind::Query, schema.query_type),
        (OperationKind::Mutation, schema.mutation_type),
        (OperationKind::Subscription, schema.subscription_type),
    ];
    let roots = roots.into_iter();
    let mut file = SchemaFile {
        types: schema.types.into_iter().map(type_def).collect(),
        directives: each(schema.directives, directive),
        roots: roots.filter_map(|(k, ty)| Some((k, ty?.name.0))).collect(),
        lists_all_roots: true,
        references: Vec::new(),
    };
    for ty in &file.types {
        let arguments = ty.fields.iter().flat_map(|field| &field.arguments);
        let inputs = arguments.chain(&ty.input_fields).map(|input| &input.ty);
        let names = ty.fields.iter().map(|field| &field.ty).chain(inputs);
        let names = names.chain(&ty.interfaces).chain(&ty.members);
        file.references.extend(names.map(|name| Ident {
            name: name.clone(),
            span: Span::default(),
        }));
    }
    file
}

fn type_def(ty: Type) -> TypeDef {
    let kind = match ty.kind {
        Kind::Scalar => TypeKind::Scalar,
        Kind::Object => TypeKind::Object,
        Kind::Interface => TypeKind::Interface,
        Kind::Union => TypeKind::Union,
        Kind::Enum => TypeKind::Enum,
        Kind::InputObject => TypeKind::InputObject,
    };
    let has_fields = matches!(kind, TypeKind::Object | TypeKind::Interface);
    let members = ty.possible_types.filter(|_| kind == TypeKind::Union);
    let values = ty.enum_values.filter(|_| kind == TypeKind::Enum);
    let input_fields = ty.input_fields.filter(|_| kind == TypeKind::InputObject);
    TypeDef {
        description: ty.description,
        fields: each(ty.fields.filter(|_| has_fields), field),
        interfaces: each(ty.interfaces, |named| named.name.0),
        members: each(members, |named| named.name.0),
        values: each(values, |value| EnumValue {
            name: value.name.0,
            description: value.description,
            deprecation: deprecation(value.is_deprecated, value.deprecation_reason),
        }),
        input_fields: each(input_fields, input_value),
        one_of: ty.is_one_of == Some(true),
        ..TypeDef::new(ty.name.0, kind)
    }
}

fn field(field: Typed) -> FieldDef {
    FieldDef {
        name: field.name.0,
        description: field.description,
        ty: field.ty.0,
        arguments: each(field.args, input_value),
        deprecation: deprecation(field.is_deprecated, field.deprecation_reason),
        semantic_non_null: Vec::new(),
        max_age: None,
        computed: None,
        client: false,
        span: Span::default(),
    }
}

/// A default ends up in printed SDL, so one that is not GraphQL becomes a string. Refusing it would
/// lock users out of servers that print the defaults of custom scalars their own way.
fn one_value(text: String) -> String {
    let value = parse_value(&text).unwrap_or_else(|| Input::Scalar(text.into()));
    value.to_string()
}

fn input_value(value: Typed) -> InputValue {
    InputValue {
        name: value.name.0,
        description: value.description,
        ty: value.ty.0,
        default: value.default_value.map(one_value),
        deprecation: deprecation(value.is_deprecated, value.deprecation_reason),
    }
}

fn directive(directive: Member) -> DirectiveDef {
    DirectiveDef {
        name: directive.name.0,
        description: directive.description,
        arguments: each(directive.args, input_value),
        locations: each(directive.locations, |location| location.0.to_string()),
        repeatable: directive.is_repeatable == Some(true),
        client: false,
        built_in: false,
    }
}

fn deprecation(is_deprecated: Option<bool>, reason: Option<String>) -> Option<String> {
    (is_deprecated == Some(true)).then(|| reason.unwrap_or_else(|| DEFAULT_DEPRECATION.to_owned()))
}

fn each<T, U>(items: Option<Vec<T>>, convert: impl FnMut(T) -> U) -> Vec<U> {
    items.into_iter().flatten().map(convert).collect()
}
