//! Fields and their directives.

use super::Resolver;
use super::directives::Applied;
use super::values::Taker;
use crate::ir::{CompositeType, Content, Effect, Field, Identity, Span};
use crate::schema::{FieldDef, TypeKind};
use crate::syntax::ast::{self, Directive, Ident, to_pairs};
use crate::{Name, type_ref};

impl Resolver<'_, '_> {
    pub(super) fn field(
        &mut self,
        parent: &CompositeType,
        written: &ast::Field,
        applied: &Applied<'_>,
    ) -> Option<Box<Field>> {
        let Ident { name, span } = &written.name;
        let Some(declared) = self.model.field(&parent.name, name) else {
            self.unknown_field(parent, &written.name);
            return None;
        };
        let by = Taker {
            noun: "argument",
            title: format_args!("`{}.{name}`", parent.name),
            span: *span,
        };
        self.warn_if_deprecated(*span, by.title, declared.deprecation.as_deref());
        self.arguments(&written.arguments, &declared.arguments, &by);
        let key = written.alias.as_ref().unwrap_or(&written.name);
        let mut field = self.plain_field(declared, key.span);
        field.response_key = key.name.clone();
        field.arguments = to_pairs(&written.arguments);
        field.computed = self.computed(parent, declared, *span);
        self.note_max_ages(parent, declared);
        let ty = &declared.ty;
        match (&mut field.content, written.selections.is_empty()) {
            (Content::Object(inner, selections), false) => {
                selections.extend(self.selections(inner, &written.selections));
            }
            (Content::Object(..), true) => {
                let message =
                    format!("`{name}` has type `{ty}`, so it needs a selection of fields");
                self.report.error(*span, message);
            }
            (_, false) => {
                let message = format!("`{name}` has type `{ty}`, which has no fields to select");
                self.report.error(*span, message);
            }
            (_, true) => {}
        }
        self.apply(&mut field, applied);
        if key.name != *name && is_reserved(parent, &key.name, name) {
            let alias = &key.name;
            let message = format!("`{alias}` cannot be an alias: records are identified by it");
            self.report.error(key.span, message);
            return None;
        }
        Some(field)
    }

    /// The field with no alias, arguments or directives, and only its generated selections.
    pub(super) fn plain_field(&mut self, declared: &FieldDef, span: Span) -> Box<Field> {
        let ty = self.model.get(&declared.ty);
        let content = match (ty, ty.and_then(|ty| ty.composite.clone())) {
            (_, Some(composite)) => {
                let generated = self.identity(&composite, span);
                Content::Object(composite, generated)
            }
            (Some(ty), _) if ty.built_in || ty.kind == TypeKind::Enum => Content::Primitive,
            _ => Content::Opaque,
        };
        Box::new(Field {
            name: declared.name.clone(),
            response_key: declared.name.clone(),
            arguments: Vec::new(),
            list_depth: u8::try_from(type_ref::list_depth(&declared.ty)).unwrap_or(u8::MAX),
            content,
            client: declared.client,
            required: None,
            catch: None,
            connection: None,
            effects: Vec::new(),
            stream: None,
            ty: declared.ty.clone(),
            implied: false,
            computed: None,
            span,
        })
    }

    fn unknown_field(&mut self, parent: &CompositeType, Ident { name, span }: &Ident) {
        let model = self.model;
        let mut message = format!("unknown field `{name}` on type `{}`", parent.name);
        let mut possible = parent.possible.iter().map(|ty| &ty.name);
        if let Some(owner) = possible.find(|ty| model.field(ty, name).is_some()) {
            message += &format!("; `{owner}` has it, so select it in `... on {owner} {{ }}`");
            return self.report.error(*span, message);
        }
        let fields = model
            .named(&parent.name)
            .into_iter()
            .flat_map(|t| &t.fields);
        let known = fields.map(|field| &*field.name).chain(["__typename"]);
        self.report.unknown(*span, message, name, known);
    }

    fn apply(&mut self, field: &mut Field, applied: &Applied<'_>) {
        field.required = applied.required();
        field.catch = applied.catch();
        field.stream = applied.stream();
        let is_object = matches!(field.content, Content::Object(..));
        for &directive in &applied.built_in {
            let Ident { name, span } = &directive.name;
            let needs = match name.as_str() {
                "catch" if field.required.is_some() => "a field without `@required`",
                "required" | "catch" | "include" | "skip" => continue,
                _ if field.computed.is_some() => "a field that is not computed",
                "stream" if field.list_depth == 0 => "a list",
                "deleteRecord" | "deleteEdge" if is_object => "a field that holds ids",
                "appendEdge" | "prependEdge" | "appendNode" | "prependNode" if !is_object => {
                    "a field that holds objects"
                }
                "stream_connection" if applied.get("connection").is_some() => {
                    "a field without `@connection`"
                }
                "paged"
                    if applied
                        .get("connection")
                        .or(applied.get("stream_connection"))
                        .is_some() =>
                {
                    "a field without `@connection`"
                }
                "paged" => {
                    field.connection = self.paged(field, directive);
                    continue;
                }
                "connection" | "stream_connection" => {
                    field.connection = self.connection(field, directive);
                    continue;
                }
                _ => {
                    field.effects.extend(self.effect(directive));
                    continue;
                }
            };
            let message = format!("`@{name}` can only go on {needs}");
            self.report.error(*span, message);
        }
    }

    fn effect(&mut self, directive: &Directive) -> Option<Effect> {
        let name = directive.name.name.as_str();
        if name == "deleteRecord" {
            return Some(Effect::DeleteRecord);
        }
        let connections = directive.input("connections")?;
        if name == "deleteEdge" {
            return Some(Effect::DeleteEdge { connections });
        }
        let edge_type = directive.text("edgeTypeName");
        if let (Some(name), Some(value)) = (edge_type.clone(), directive.argument("edgeTypeName")) {
            let span = value.span;
            let ty = Ident { name, span };
            self.named_type(&ty, |ty| ty.kind == TypeKind::Object, "an object type");
        }
        Some(Effect::Insert {
            connections,
            append: name.starts_with("append"),
            edge_type,
        })
    }
}

/// Whether the store takes this response key to mean something other than the field.
fn is_reserved(parent: &CompositeType, key: &Name, field: &str) -> bool {
    let is_key_field = |identity: &Identity| match identity {
        Identity::Fields(fields) => fields.contains(key),
        _ => false,
    };
    matches!(key.as_str(), "id" | "__id" | "__typename")
        || (key.starts_with("__is") && field != "__typename")
        || parent.possible.iter().any(|ty| is_key_field(&ty.identity))
}
