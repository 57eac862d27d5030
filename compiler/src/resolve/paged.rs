//! `@paged`: the arguments that choose a page by offset or number, and the fields that describe it.

use super::Resolver;
use super::connection::filters;
use crate::ir::{Connection, Content, Field, Input, Numbering, Selection, SelectionKind};
use crate::syntax::ast::Directive;
use crate::{Name, type_ref};

/// What `@paged` needs, and was not given.
type Needs = String;

impl Resolver<'_, '_> {
    pub(super) fn paged(&mut self, field: &mut Field, directive: &Directive) -> Option<Connection> {
        let numbering = match self.numbering(field, directive) {
            Ok(numbering) => numbering,
            Err(needs) => {
                (self.report).error(directive.name.span, format!("`@paged` needs {needs}"));
                return None;
            }
        };
        let is = |path: &[Name], name: &str| matches!(path, [only] if **only == *name);
        let chooses_page = |name: &str| is(&numbering.position, name) || is(&numbering.size, name);
        Some(Connection {
            key: directive.text("key")?,
            filters: filters(field, directive, chooses_page),
            numbering: Some(Box::new(numbering)),
        })
    }

    fn numbering(&mut self, field: &mut Field, directive: &Directive) -> Result<Numbering, Needs> {
        let (offset, page) = (path(directive, "offset"), path(directive, "page"));
        if offset.is_empty() == page.is_empty() {
            return Err(r#"either `offset` or `page`, with the name of the field's argument, as in `offset: "skip"`"#.into());
        }
        let first_page = match directive.input("firstPage") {
            _ if page.is_empty() => None,
            Some(Input::Scalar(first)) if !first.is_null() => {
                Some(first.as_u64().ok_or("a `firstPage` that is not negative")?)
            }
            _ => Some(1),
        };
        let position = if page.is_empty() { offset } else { page };
        let size = path(directive, "size");
        for path in [&position, &size] {
            if !path.is_empty() && field.argument_at(path).is_none() {
                return Err(format!(
                    "the argument `{}`, which this `{}` is not given",
                    dotted(path),
                    field.name
                ));
            }
        }
        Ok(Numbering {
            position,
            first_page,
            size,
            rows: rows(field, directive.text("rows"))?,
            total: self.select(field, path(directive, "total"), "Int")?,
            has_more: self.select(field, path(directive, "hasMore"), "Boolean")?,
        })
    }

    /// Makes sure that a path of fields leads to one value of a scalar type, and is selected.
    fn select(
        &mut self,
        field: &mut Field,
        path: Vec<Name>,
        scalar: &str,
    ) -> Result<Vec<Name>, Needs> {
        if path.is_empty() {
            return Ok(path);
        }
        let step = |ty: Name, name: &Name| {
            let parent = self
                .model
                .get(&ty)
                .filter(|_| type_ref::item(&ty).is_none())?;
            Some(self.model.field(&parent.name, name)?.ty.clone())
        };
        let leaf = path.iter().try_fold(field.ty.clone(), step);
        // Counts come as `Int`, but also as `Long` or `BigInt`.
        let fits = |ty: &Name| {
            let is_custom = self
                .model
                .get(ty)
                .is_some_and(|ty| !ty.built_in && ty.composite.is_none());
            type_ref::nullable(ty) == scalar || (scalar == "Int" && is_custom)
        };
        match &mut field.content {
            Content::Object(ty, selections) if leaf.as_ref().is_some_and(fits) => {
                let steps: Vec<_> = path.iter().map(Name::as_str).collect();
                self.imply(&ty.name, selections, &steps, field.span);
                Ok(path)
            }
            _ => Err(format!(
                "`{}` to lead from `{}` to a `{scalar}`",
                dotted(&path),
                field.ty
            )),
        }
    }
}

fn path(directive: &Directive, argument: &str) -> Vec<Name> {
    let text = directive.text(argument);
    text.iter()
        .flat_map(|text| text.split('.'))
        .map(Name::new)
        .collect()
}

fn dotted(path: &[Name]) -> String {
    let steps: Vec<_> = path.iter().map(Name::as_str).collect();
    steps.join(".")
}

/// The response key of the rows; `None` if the field is the list itself.
fn rows(field: &Field, wanted: Option<Name>) -> Result<Option<Name>, Needs> {
    let Content::Object(_, selections) = &field.content else {
        return Err("a list of objects, or an object that has one".into());
    };
    let is_named = |list: &&Field| wanted.as_ref().is_none_or(|key| *key == list.response_key);
    let lists: Vec<_> = selections
        .iter()
        .filter_map(list_of_objects)
        .filter(is_named)
        .collect();
    let list = match (field.list_depth, lists.as_slice()) {
        (1, _) => field,
        (0, [only]) => only,
        (0, [_, _, ..]) => return Err("`rows`, to say which of the lists is the page".into()),
        _ => {
            return Err("a list of objects, or an object with one among its own selections".into());
        }
    };
    if list.stream.is_some() {
        return Err("rows without `@stream`".into());
    }
    if *list.name == *"edges" {
        return Err("the rows themselves, so select `nodes` in place of `edges`".into());
    }
    Ok((field.list_depth == 0).then(|| list.response_key.clone()))
}

fn list_of_objects(selection: &Selection) -> Option<&Field> {
    match &selection.kind {
        SelectionKind::Field(field) if field.list_depth == 1 && selection.conditions.is_empty() => {
            matches!(field.content, Content::Object(..)).then_some(field)
        }
        _ => None,
    }
}
