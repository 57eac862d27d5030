//! `@refetchable`: the way from the query type to a fragment's object, and how the fragment pages.

use super::Resolver;
use crate::ir::{
    CompositeType, Content, Definition, Field, Input, NumberedPaging, OperationKind, Paging,
    PagingVariables, Refetch, Selection, SelectionKind, Span,
};
use crate::syntax::ast::Directive;
use crate::syntax::is_name;
use crate::{Name, type_ref};

impl Resolver<'_, '_> {
    pub(super) fn refetch(
        &mut self,
        fragment: &mut Definition,
        directive: &Directive,
    ) -> Option<Refetch> {
        let query_name = directive.text("queryName")?;
        let span = directive.name.span;
        match self.find_refetch(fragment, query_name, span) {
            Ok(refetch) => Some(refetch),
            Err(needs) => {
                self.report
                    .error(span, format!("`@refetchable` needs {needs}"));
                None
            }
        }
    }

    /// The error says what is needed.
    fn find_refetch(
        &mut self,
        fragment: &mut Definition,
        query_name: Name,
        span: Span,
    ) -> Result<Refetch, &'static str> {
        if !is_name(&query_name) {
            return Err("a `queryName` that is a GraphQL name");
        }
        if fragment.plural {
            return Err("a fragment that is not plural");
        }
        let query = self.model.root(OperationKind::Query);
        let query = query.and_then(|ty| ty.composite.clone());
        let query_type = query.ok_or("a schema with a query type")?;
        let mut refetch = Refetch {
            query_name,
            via: None,
            query_type,
            id_variable: None,
            paging: paging(&fragment.selections),
        };
        if fragment.ty.name == refetch.query_type.name {
            return Ok(refetch);
        }
        refetch.via = self.viewer(&refetch.query_type, &fragment.ty, span);
        if refetch.via.is_some() {
            return Ok(refetch);
        }
        let id = Name::new("id");
        let via = self.node(&refetch.query_type, &fragment.ty, &id, span).ok_or(
            "a fragment on the query type, on `Viewer`, or on a type that `node(id: ID!)` can return",
        )?;
        if fragment
            .variables
            .iter()
            .any(|argument| argument.name == id)
        {
            return Err("`$id` for its query, so the fragment's argument must have another name");
        }
        if self.model.id_field(&fragment.ty.name).is_some() {
            self.imply(&fragment.ty.name, &mut fragment.selections, &["id"], span);
        }
        refetch.via = Some(via);
        refetch.id_variable = Some(id);
        Ok(refetch)
    }

    fn viewer(
        &mut self,
        query: &CompositeType,
        ty: &CompositeType,
        span: Span,
    ) -> Option<Box<Field>> {
        let viewer = self.model.field(&query.name, &Name::new("viewer"))?;
        let leads_there = &*ty.name == "Viewer"
            && type_ref::nullable(&viewer.ty) == "Viewer"
            && !viewer.arguments.iter().any(|a| a.is_required());
        leads_there.then(|| self.plain_field(viewer, span))
    }

    fn node(
        &mut self,
        query: &CompositeType,
        ty: &CompositeType,
        id: &Name,
        span: Span,
    ) -> Option<Box<Field>> {
        let node = self.model.field(&query.name, &Name::new("node"))?;
        let argument = node
            .arguments
            .iter()
            .find(|a| type_ref::fits("ID!", &a.ty))?;
        let mut others = node.arguments.iter().filter(|a| a.name != argument.name);
        let returned = self.model.get(&node.ty)?.composite.as_ref()?;
        let is_list = type_ref::item(&node.ty).is_some();
        if is_list || !returned.overlaps(ty) || others.any(|a| a.is_required()) {
            return None;
        }
        let mut field = self.plain_field(node, span);
        field.arguments = vec![(argument.name.clone(), Input::Variable(id.clone()))];
        Some(field)
    }
}

/// `None` unless there is exactly one connection that no list is above.
fn paging(selections: &[Selection]) -> Option<Paging> {
    let mut found = Vec::new();
    find_connections(selections, &mut Vec::new(), &mut found);
    let [(path, field)] = <[_; 1]>::try_from(found).ok()?;
    let variable = |path: &[Name]| match field.argument_at(path)? {
        Input::Variable(variable) => Some(variable.clone()),
        _ => None,
    };
    let direction = |count: &str, cursor: &str| {
        Some(PagingVariables {
            count: variable(&[count.into()])?,
            cursor: variable(&[cursor.into()])?,
        })
    };
    let mut paging = Paging {
        path,
        forward: None,
        backward: None,
        numbered: None,
    };
    if let Some(numbering) = &field.connection.as_ref()?.numbering {
        paging.numbered = Some(NumberedPaging {
            position: variable(&numbering.position)?,
            size: variable(&numbering.size),
            first_page: numbering.first_page,
            rows: numbering.rows.clone(),
        });
        return Some(paging);
    }
    (paging.forward, paging.backward) = (direction("first", "after"), direction("last", "before"));
    (paging.forward.is_some() || paging.backward.is_some()).then_some(paging)
}

fn find_connections<'a>(
    selections: &'a [Selection],
    path: &mut Vec<Name>,
    found: &mut Vec<(Vec<Name>, &'a Field)>,
) {
    for selection in selections {
        match &selection.kind {
            SelectionKind::Field(field) if field.list_depth == 0 || field.connection.is_some() => {
                path.push(field.response_key.clone());
                if field.connection.is_some() {
                    found.push((path.clone(), field));
                } else if let Content::Object(_, inner) = &field.content {
                    find_connections(inner, path, found);
                }
                path.pop();
            }
            SelectionKind::Inline(inline) => {
                let depth = path.len();
                path.extend(inline.alias.clone());
                find_connections(&inline.selections, path, found);
                path.truncate(depth);
            }
            _ => {}
        }
    }
}
