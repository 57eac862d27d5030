//! Parses operations and fragments.

use graphql_parser::query as parsed;

use super::Result;
use super::ast::{
    Argument, Definition, DefinitionKind, Directive, Field, Inline, Selection, Spread, Variable,
};
use super::bridge::{self, Dialect, Lifted};
use super::skeleton::Skeleton;
use crate::ir::OperationKind;

pub fn parse_document(source: &str, max_selections: usize) -> Result<Vec<Definition>> {
    let (skeleton, lifted) = bridge::split(source, Dialect::Document { max_selections })?;
    if skeleton.is_blank() {
        return Ok(Vec::new());
    }
    let document = parsed::parse_query(&skeleton.text).map_err(|error| skeleton.error(&error))?;
    let mut joiner = Joiner {
        skeleton: &skeleton,
        lifted,
    };
    let definitions = document.definitions.iter();
    let definitions = definitions
        .map(|parsed| joiner.definition(parsed))
        .collect();
    joiner.lifted.expect_claimed()?;
    Ok(definitions)
}

/// Joins graphql-parser's tree with what the bridge lifted out of it.
struct Joiner<'s> {
    skeleton: &'s Skeleton<'s>,
    lifted: Lifted,
}

impl<'s> Joiner<'s> {
    fn definition(&mut self, definition: &parsed::Definition<'s, &'s str>) -> Definition {
        use parsed::Definition::{Fragment, Operation};
        use parsed::OperationDefinition::{Mutation, Query, SelectionSet, Subscription};
        // graphql-parser has a type for each kind of operation, all with the same fields.
        macro_rules! operation {
            ($kind:ident, $parsed:ident) => {{
                let variables = $parsed.variable_definitions.iter();
                let variables = variables.map(|parsed| self.variable(parsed)).collect();
                let kind = DefinitionKind::Operation(OperationKind::$kind, variables);
                let (directives, set) = (&$parsed.directives[..], &$parsed.selection_set);
                (kind, $parsed.name, $parsed.position, directives, set)
            }};
        }
        let (kind, name, position, directives, set) = match definition {
            Operation(Query(parsed)) => operation!(Query, parsed),
            Operation(Mutation(parsed)) => operation!(Mutation, parsed),
            Operation(Subscription(parsed)) => operation!(Subscription, parsed),
            Operation(SelectionSet(set)) => {
                let kind = DefinitionKind::Operation(OperationKind::Query, Vec::new());
                (kind, None, set.span.0, &[][..], set)
            }
            Fragment(parsed) => {
                let parsed::TypeCondition::On(on) = parsed.type_condition;
                let kind = DefinitionKind::Fragment(self.skeleton.ident(on));
                let (directives, set) = (&parsed.directives[..], &parsed.selection_set);
                (kind, Some(parsed.name), parsed.position, directives, set)
            }
        };
        let name = name.map(|name| self.skeleton.ident(name));
        let first_token = self.skeleton.span(position);
        Definition {
            span: name.as_ref().map_or(first_token, |name| name.span),
            name,
            kind,
            directives: self.directives(directives),
            selections: self.selections(set),
        }
    }

    fn variable(&mut self, variable: &parsed::VariableDefinition<'s, &'s str>) -> Variable {
        let name = self.skeleton.ident(variable.name);
        let directives = self.lifted.variable_directives.remove(&name.span.start);
        Variable {
            ty: self.skeleton.ty(&variable.var_type),
            default: self.lifted.defaults.remove(&name.span.start),
            directives: directives.unwrap_or_default(),
            name,
        }
    }

    fn selections(&mut self, set: &parsed::SelectionSet<'s, &'s str>) -> Vec<Selection> {
        set.items.iter().map(|item| self.selection(item)).collect()
    }

    fn selection(&mut self, selection: &parsed::Selection<'s, &'s str>) -> Selection {
        match selection {
            parsed::Selection::Field(field) => Selection::Field(Field {
                alias: field.alias.map(|alias| self.skeleton.ident(alias)),
                name: self.skeleton.ident(field.name),
                arguments: self.arguments(field.name),
                directives: self.directives(&field.directives),
                selections: self.selections(&field.selection_set),
            }),
            parsed::Selection::FragmentSpread(spread) => Selection::Spread(Spread {
                name: self.skeleton.ident(spread.fragment_name),
                directives: self.directives(&spread.directives),
            }),
            parsed::Selection::InlineFragment(inline) => {
                let on = inline.type_condition.as_ref();
                let on = on.map(|parsed::TypeCondition::On(name)| self.skeleton.ident(name));
                let first_token = self.skeleton.span(inline.position);
                Selection::Inline(Inline {
                    span: on.as_ref().map_or(first_token, |on| on.span),
                    on,
                    directives: self.directives(&inline.directives),
                    selections: self.selections(&inline.selection_set),
                })
            }
        }
    }

    fn directives(&mut self, directives: &[parsed::Directive<'s, &'s str>]) -> Vec<Directive> {
        let join = |directive: &parsed::Directive<'s, &'s str>| Directive {
            name: self.skeleton.ident(directive.name),
            arguments: self.arguments(directive.name),
        };
        directives.iter().map(join).collect()
    }

    fn arguments(&mut self, owner: &str) -> Vec<Argument> {
        let arguments = self.lifted.arguments.remove(&self.skeleton.offset(owner));
        arguments.unwrap_or_default()
    }
}
