//! Operations and fragments: their types, variables and directives.

use std::mem::take;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::directives::Location;
use super::{Current, Resolver};
use crate::Name;
use crate::ir::{CompositeType, Definition, OperationKind, VariableDefinition};
use crate::schema::{InputValue, TypeDef};
use crate::syntax::ast::{self, DefinitionKind, Ident, Value, ValueKind};
use crate::syntax::parse_type;

/// What is needed to spread a fragment, and is the first thing resolved of an operation.
pub(crate) struct Signature {
    /// `None` after an error.
    pub ty: Option<Arc<CompositeType>>,
    pub variables: Vec<VariableDefinition>,
    /// The same, as the arguments that a spread is checked against.
    pub arguments: HashMap<Name, InputValue>,
    /// The names of those that a spread must give.
    pub required: Vec<Name>,
}

impl Resolver<'_, '_> {
    pub fn signature(&mut self, definition: &ast::Definition) -> Signature {
        let (ty, mut variables): (_, Vec<_>) = match &definition.kind {
            DefinitionKind::Operation(kind, variables) => {
                let root = self.model.root(*kind).and_then(|ty| ty.composite.clone());
                if root.is_none() {
                    let message = format!("the schema has no {} type", kind.keyword());
                    self.report.error(definition.span, message);
                }
                (root, variables.iter().map(|v| self.variable(v)).collect())
            }
            DefinitionKind::Fragment(on) => {
                let mut directives = definition.directives.iter();
                let declared = directives.find(|d| &*d.name.name == "argumentDefinitions");
                let declared = declared.into_iter().flat_map(|d| &d.arguments);
                let arguments = declared.filter_map(|d| self.argument_definition(d));
                let own: Vec<_> = arguments.collect();
                let arguments = self.arguments_of_computed(definition).chain(own).collect();
                (self.type_condition(on), arguments)
            }
        };
        let mut seen = HashSet::new();
        variables.retain(|VariableDefinition { name, span, .. }| {
            let is_new = seen.insert(name.clone());
            if !is_new {
                self.report
                    .error(*span, format!("`${name}` is defined twice"));
            }
            is_new
        });
        let argument = |variable: &VariableDefinition| InputValue {
            name: variable.name.clone(),
            description: None,
            ty: variable.ty.clone(),
            // Only whether there is one matters.
            default: variable.default.as_ref().map(|_| String::new()),
            deprecation: None,
        };
        let required = variables.iter().filter(|v| v.is_required());
        Signature {
            ty,
            arguments: variables
                .iter()
                .map(|v| (v.name.clone(), argument(v)))
                .collect(),
            required: required.map(|v| v.name.clone()).collect(),
            variables,
        }
    }

    /// `None` if its type is unknown.
    pub fn definition(
        &mut self,
        written: &ast::Definition,
        signature: &Signature,
    ) -> Option<Definition> {
        let (operation, location) = match written.kind {
            DefinitionKind::Operation(kind, _) => (Some(kind), location_of(kind)),
            DefinitionKind::Fragment(_) => (None, Location::FragmentDefinition),
        };
        self.current = Current::default();
        if operation.is_none() {
            let arguments = signature.variables.iter();
            self.current.arguments = arguments.map(|v| (v.name.clone(), v.clone())).collect();
        }
        let ty = signature.ty.as_ref()?;
        let applied = self.directives(&written.directives, location);
        let mut definition = Definition::empty(operation, ty.clone());
        definition.name = written.name.as_ref().map(|name| name.name.clone());
        definition.span = written.span;
        definition.variables = signature.variables.clone();
        definition.selections = self.selections(ty, &written.selections);
        definition.throw_on_field_error = applied.get("throwOnFieldError").is_some();
        definition.catch = applied.catch();
        definition.plural = applied.flag("relay", "plural") == Some(true);
        if let Some(directive) = applied.get("refetchable") {
            definition.refetch = self.refetch(&mut definition, directive);
        }
        definition.directives = applied.sent;
        definition.max_ages = take(&mut self.current.max_ages).into_iter().collect();
        definition.computes = self.check_inputs(&definition);
        definition.spreads = take(&mut self.current.spreads);
        definition.uses = take(&mut self.current.uses);
        definition.uses.sort_by_key(|used| used.span.start);
        Some(definition)
    }

    pub(super) fn type_condition(&mut self, on: &Ident) -> Option<Arc<CompositeType>> {
        let is_composite = |ty: &TypeDef| ty.composite.is_some();
        let ty = self.named_type(on, is_composite, "an object type, interface or union")?;
        ty.composite.clone()
    }

    fn variable(&mut self, variable: &ast::Variable) -> VariableDefinition {
        let applied = self.directives(&variable.directives, Location::VariableDefinition);
        VariableDefinition {
            directives: applied.sent,
            ..self.declare(&variable.name, &variable.ty, variable.default.as_ref())
        }
    }

    /// One `name: {type: "Int", defaultValue: 1}` of `@argumentDefinitions`.
    fn argument_definition(&mut self, argument: &ast::Argument) -> Option<VariableDefinition> {
        const KEYS: [&str; 2] = ["type", "defaultValue"];
        let fields = match &argument.value.kind {
            ValueKind::Object(fields) => fields.as_slice(),
            _ => &[],
        };
        self.no_duplicates(fields);
        for key @ Ident { name, span } in fields.iter().map(|field| &field.name) {
            // The second turns off a lint of Relay's.
            let is_known =
                KEYS.contains(&name.as_str()) || **name == *"unusedLocalVariable_DEPRECATED";
            if !is_known && !self.refuse_definition_key(key) {
                let message = format!("unknown key `{name}` in `@argumentDefinitions`");
                self.report.unknown(*span, message, name, KEYS);
            }
        }
        let field = |key| fields.iter().find(|f| &*f.name.name == key);
        let [ty, default] = KEYS.map(|key| field(key).map(|field| &field.value));
        let span = ty.unwrap_or(&argument.value).span;
        let Some(name) = ty.and_then(Value::as_str).and_then(parse_type) else {
            let name = &argument.name.name;
            let message = format!("`{name}` needs a type, as in `{{type: \"Int\"}}`");
            self.report.error(span, message);
            return None;
        };
        Some(self.declare(&argument.name, &Ident { name, span }, default))
    }

    fn declare(&mut self, name: &Ident, ty: &Ident, default: Option<&Value>) -> VariableDefinition {
        self.named_type(ty, |ty| ty.kind.is_input(), "an input type");
        if let Some(default) = default {
            self.constant(default);
            self.value(default, Some(&ty.name), false);
        }
        VariableDefinition {
            name: name.name.clone(),
            ty: ty.name.clone(),
            default: default.map(Value::to_input),
            directives: Vec::new(),
            span: name.span,
        }
    }
}

fn location_of(kind: OperationKind) -> Location {
    match kind {
        OperationKind::Query => Location::Query,
        OperationKind::Mutation => Location::Mutation,
        OperationKind::Subscription => Location::Subscription,
    }
}
