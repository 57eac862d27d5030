//! `@connection` and `@stream_connection`: the key, the filters, and the fields that paging needs.

use super::Resolver;
use crate::Name;
use crate::ir::{Connection, Content, Field, PAGING_ARGUMENTS, Selection, SelectionKind, Span};
use crate::schema::FieldDef;
use crate::syntax::ast::Directive;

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
                "a type with `edges {{ node }}`, not `{}`; use `@paged` for offsets or page numbers",
                field.ty
            ))
        } else {
            (!forward && !backward).then(|| "the argument `first` or `last`".to_owned())
        };
        if let Some(problem) = problem {
            let message = format!("a field with `@{}` needs {problem}", directive.name.name);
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
            if *directive.name.name == *"stream_connection" {
                self.stream_edges(selections, directive);
            }
        }
        Some(Connection {
            key: directive.text("key")?,
            filters: filters(field, directive, |name| PAGING_ARGUMENTS.contains(&name)),
            numbering: None,
        })
    }

    fn stream_edges(&mut self, selections: &mut [Selection], directive: &Directive) {
        let index = selections.iter().position(|s| always_selects(s, "edges"));
        match index.map(|index| &mut selections[index].kind) {
            Some(SelectionKind::Field(edges)) if edges.list_depth > 0 && edges.stream.is_none() => {
                edges.stream = Some(directive.stream("initial_count"));
            }
            _ => {
                let message =
                    "`@stream_connection` needs `edges` to be a list with no `@stream` of its own";
                self.report.error(directive.name.span, message);
            }
        }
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
        let written = selections.iter().position(|s| always_selects(s, name));
        if written.is_none() && declared.arguments.iter().any(|a| a.is_required()) {
            return;
        }
        let index = written.unwrap_or_else(|| {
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

fn always_selects(selection: &Selection, name: &str) -> bool {
    let always = !selection.generated && selection.conditions.is_empty();
    matches!(&selection.kind, SelectionKind::Field(field)
        if always && *field.name == *name && *field.response_key == *name)
}

/// The arguments that `directive` names, or else all but those that choose a page.
pub(super) fn filters(
    field: &Field,
    directive: &Directive,
    chooses_page: impl Fn(&str) -> bool,
) -> Vec<Name> {
    let Some(given) = directive.argument("filters").filter(|v| !v.is_null()) else {
        let names = field.arguments.iter().map(|argument| argument.0.clone());
        return names.filter(|name| !chooses_page(name)).collect();
    };
    let names = given.items().iter().filter_map(|item| item.as_str());
    names.map(Name::new).collect()
}
