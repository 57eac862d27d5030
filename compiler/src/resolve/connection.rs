//! `@connection`: its key, its filters, and the fields that paging needs.

use super::Resolver;
use crate::Name;
use crate::ir::{Connection, Content, Field, PAGING_ARGUMENTS, Selection, SelectionKind, Span};
use crate::schema::FieldDef;
use crate::syntax::ast::{Directive, ValueKind};

impl Resolver<'_, '_> {
    pub(super) fn connection(
        &mut self,
        field: &mut Field,
        directive: &Directive,
    ) -> Option<Connection> {
        let has = |name| field.arguments.iter().any(|given| &*given.0 == name);
        let (forward, backward) = (has("first"), has("last"));
        let edges = self.object_field(&field.ty, "edges");
        let node = edges.and_then(|edges| self.object_field(&edges.ty, "node"));
        let problem = if field.list_depth > 0 || node.is_none() {
            Some(format!(
                "a type with `edges {{ node }}`, not `{}`",
                field.ty
            ))
        } else {
            (!forward && !backward).then(|| "the argument `first` or `last`".to_owned())
        };
        if let Some(problem) = problem {
            let message = format!("a field with `@connection` needs {problem}");
            self.report.error(directive.name.span, message);
            return None;
        }
        let mut paths: Vec<&[&str]> = vec![&["edges", "cursor"], &["edges", "node", "__typename"]];
        if forward {
            paths
                .extend::<[&[&str]; 2]>([&["pageInfo", "endCursor"], &["pageInfo", "hasNextPage"]]);
        }
        if backward {
            paths.push(&["pageInfo", "hasPreviousPage"]);
            paths.push(&["pageInfo", "startCursor"]);
        }
        if let Content::Object(ty, selections) = &mut field.content {
            for path in paths {
                self.imply(&ty.name, selections, path, field.span);
            }
        }
        Some(Connection {
            key: directive.text("key")?,
            filters: filters(field, directive),
        })
    }

    /// A field of `ty` that holds objects.
    fn object_field(&self, ty: &str, name: &str) -> Option<&FieldDef> {
        let field = self
            .model
            .field(&self.model.get(ty)?.name, &Name::new(name))?;
        self.model.get(&field.ty)?.composite.as_ref().map(|_| field)
    }

    /// Makes sure that a path of fields is always selected, as far as the schema has it.
    pub(super) fn imply(
        &mut self,
        parent: &Name,
        selections: &mut Vec<Selection>,
        path: &[&str],
        span: Span,
    ) {
        let Some((name, rest)) = path.split_first() else {
            return;
        };
        let Some(declared) = self.model.field(parent, &Name::new(name)) else {
            return;
        };
        let is_it = |selection: &Selection| {
            let always = !selection.generated && selection.conditions.is_empty();
            matches!(&selection.kind, SelectionKind::Field(field)
                if always && field.name == declared.name && field.response_key == declared.name)
        };
        let index = selections.iter().position(is_it).unwrap_or_else(|| {
            let mut field = self.plain_field(declared, span);
            field.implied = true;
            selections.push(Selection::written(SelectionKind::Field(field)));
            selections.len() - 1
        });
        if let SelectionKind::Field(field) = &mut selections[index].kind
            && let Content::Object(ty, inner) = &mut field.content
        {
            self.imply(&ty.name, inner, rest, span);
        }
    }
}

fn filters(field: &Field, directive: &Directive) -> Vec<Name> {
    let Some(given) = directive.argument("filters").filter(|v| !v.is_null()) else {
        let names = field.arguments.iter().map(|argument| argument.0.clone());
        return names
            .filter(|name| !PAGING_ARGUMENTS.contains(&&**name))
            .collect();
    };
    let items = match &given.kind {
        ValueKind::List(items) => items,
        _ => std::slice::from_ref(given),
    };
    let names = items.iter().filter_map(|item| item.as_str());
    names.map(Name::new).collect()
}
