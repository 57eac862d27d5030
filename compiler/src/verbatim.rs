//! A mutation as it was written, for queueing when no schema can be had.

use std::sync::Arc;

use crate::ir::{CompositeType, Definition, Identity, Linked, OperationKind, VariableDefinition};
use crate::schema::Model;
use crate::syntax::ast::{self, DefinitionKind};
use crate::syntax::{Kind, Lexer, Token, parse_document};
use crate::{Limits, Name, Plan, Schema};

/// One definition, with its text and the tokens of that.
struct Written<'a> {
    definition: ast::Definition,
    text: &'a str,
    tokens: Vec<Token<'a>>,
}

/// The plan that sends the mutation `name` of `documents`, or their only operation, with the
/// fragments that it spreads. It selects nothing, as nothing says how to store its answer.
///
/// `None` if there is no such mutation, or if it has anything that only compiling would keep from
/// the server, such as `@appendEdge`.
pub fn verbatim_mutation(documents: &[&str], name: Option<&str>) -> Option<Plan> {
    let all: Vec<_> = documents
        .iter()
        .map(|text| split(text))
        .collect::<Option<_>>()?;
    let (operations, mut fragments): (Vec<_>, Vec<_>) = (all.into_iter().flatten())
        .partition(|written| matches!(written.definition.kind, DefinitionKind::Operation(..)));
    let is_meant = |written: &Written<'_>| name.is_none() || written.name() == name;
    let mut used: Vec<_> = operations.into_iter().filter(is_meant).collect();
    let [Written { definition, .. }] = &used[..] else {
        return None;
    };
    let root = selecting_nothing(definition)?;

    let empty = Schema::parse("type Query { none: Int }").ok()?;
    let is_compiled = |directive: &str| {
        !matches!(directive, "include" | "skip")
            && Model::of(&empty).directive(&directive.into()).is_some()
    };
    let mut texts = Vec::new();
    while let Some(written) = used.pop() {
        for pair in written.tokens.windows(2) {
            match (pair[0].text, pair[1].text) {
                ("@", directive) if is_compiled(directive) => return None,
                (_, "__id") => return None,
                ("...", spread) => {
                    used.extend(fragments.extract_if(.., |f| f.name() == Some(spread)))
                }
                _ => {}
            }
        }
        texts.push(written.text);
    }
    Some(Plan {
        text: texts.join("\n"),
        variables: root
            .variables
            .iter()
            .map(|variable| variable.name.clone())
            .collect(),
        root: Linked::new(root, Vec::new()),
        incremental: false,
    })
}

impl Written<'_> {
    fn name(&self) -> Option<&str> {
        self.definition.name.as_ref().map(|name| name.name.as_str())
    }
}

fn split(document: &str) -> Option<Vec<Written<'_>>> {
    let definitions = parse_document(document, Limits::default().selections).ok()?;
    let mut lexer = Lexer::new(document, 0);
    let written = definitions.into_iter().map(|definition| {
        let (mut tokens, mut depth) = (Vec::new(), 0);
        loop {
            let token = lexer.next().ok().filter(|token| token.kind != Kind::End)?;
            tokens.push(token);
            depth += match token.text {
                "{" | "(" => 1,
                "}" | ")" => -1,
                _ => 0,
            };
            if token.text == "}" && depth == 0 {
                let text = document.get(tokens[0].span.start..token.span.end)?;
                return Some(Written {
                    definition,
                    text,
                    tokens,
                });
            }
        }
    });
    written.collect()
}

fn selecting_nothing(operation: &ast::Definition) -> Option<Definition> {
    let DefinitionKind::Operation(OperationKind::Mutation, variables) = &operation.kind else {
        return None;
    };
    let ty = Arc::new(CompositeType {
        name: Name::new("Mutation"),
        is_abstract: false,
        possible: Vec::new(),
        unknown_identity: Identity::Path,
        client: false,
    });
    // The text has their defaults and directives.
    let variables = variables.iter().map(|variable| VariableDefinition {
        name: variable.name.name.clone(),
        ty: variable.ty.name.clone(),
        default: None,
        directives: Vec::new(),
        span: variable.name.span,
    });
    Some(Definition {
        name: operation.name.as_ref().map(|name| name.name.clone()),
        variables: variables.collect(),
        ..Definition::empty(Some(OperationKind::Mutation), ty)
    })
}
