//! Selection sets, inline fragments and spreads.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::HashMap;

use super::directives::{Applied, Location};
use super::values::Taker;
use super::{Resolver, Signature, UnknownFragments};
use crate::Name;
use crate::ir::{CompositeType, Inline, Selection, SelectionKind, Span, Spread};
use crate::syntax::ast::{self, Ident, to_pairs};
use crate::syntax::is_name;

impl Resolver<'_, '_> {
    pub(super) fn selections(
        &mut self,
        parent: &Arc<CompositeType>,
        written: &[ast::Selection],
    ) -> Vec<Selection> {
        let resolved = written.iter().filter_map(|selection| {
            let is_local = parent.client || self.is_client_field(parent, selection);
            self.local_if(is_local, |this| this.selection(parent, selection))
        });
        let mut selections: Vec<_> = resolved.collect();
        self.spread_inputs(&mut selections);
        self.check_aliases(&selections);
        selections
    }

    fn is_client_field(&self, parent: &CompositeType, written: &ast::Selection) -> bool {
        matches!(written, ast::Selection::Field(field)
            if self.model.field(&parent.name, &field.name.name).is_some_and(|field| field.client))
    }

    fn selection(
        &mut self,
        parent: &Arc<CompositeType>,
        written: &ast::Selection,
    ) -> Option<Selection> {
        let applied = match written {
            ast::Selection::Field(s) => self.directives(&s.directives, Location::Field),
            ast::Selection::Inline(s) => self.directives(&s.directives, Location::InlineFragment),
            ast::Selection::Spread(s) => self.directives(&s.directives, Location::FragmentSpread),
        };
        let kind = match written {
            ast::Selection::Field(s) => SelectionKind::Field(self.field(parent, s, &applied)?),
            ast::Selection::Inline(s) => SelectionKind::Inline(self.inline(parent, s, &applied)?),
            ast::Selection::Spread(s) => SelectionKind::Spread(self.spread(parent, s, &applied)?),
        };
        Some(Selection {
            conditions: applied.conditions(),
            generated: false,
            kind,
            directives: applied.sent,
        })
    }

    fn inline(
        &mut self,
        parent: &Arc<CompositeType>,
        written: &ast::Inline,
        applied: &Applied<'_>,
    ) -> Option<Inline> {
        let on = match &written.on {
            Some(on) => Some(self.type_condition(on)?),
            None => None,
        };
        let ty = on.as_ref().unwrap_or(parent);
        if !parent.overlaps(ty) {
            let (outer, inner) = (&parent.name, &ty.name);
            let message = format!("this fragment can never apply: no `{outer}` is a `{inner}`");
            self.report.error(written.span, message);
        }
        self.warn_if_client_overlap(written.span, parent, ty);
        if let (Some(catch), None) = (applied.get("catch"), applied.get("alias")) {
            let message = "`@catch` on an inline fragment needs `@alias`";
            self.report.error(catch.name.span, message);
        }
        Some(Inline {
            alias: self.alias(applied, written.on.as_ref()),
            catch: applied.catch(),
            defer: applied.defer(),
            selections: self.selections(ty, &written.selections),
            span: written.span,
            on,
        })
    }

    fn spread(
        &mut self,
        parent: &CompositeType,
        written: &ast::Spread,
        applied: &Applied<'_>,
    ) -> Option<Spread> {
        let Ident { name, span } = &written.name;
        let arguments = applied.get("arguments").map_or(&[][..], |d| &d.arguments);
        let signature = self.fragments.get(name).cloned();
        match &signature {
            Some(signature) => self.check_spread(parent, &written.name, arguments, signature),
            None => self.untyped_arguments(arguments),
        }
        if signature.is_none() && self.unknown_fragments == UnknownFragments::Error {
            let known = self.fragments.keys().map(Name::as_str);
            let message = format!("unknown fragment `{name}`");
            self.report.unknown(*span, message, name, known);
            return None;
        }
        let spans = arguments.iter().map(|a| (a.name.span, a.value.span));
        Some(Spread {
            fragment: self.current.index_of(name),
            arguments: to_pairs(arguments),
            masked: applied.flag("relay", "mask") != Some(false),
            alias: self.alias(applied, Some(&written.name)),
            defer: applied.defer(),
            site: None,
            checked: signature.is_some(),
            span: *span,
            argument_spans: spans.collect(),
        })
    }

    fn check_spread(
        &mut self,
        parent: &CompositeType,
        Ident { name, span }: &Ident,
        arguments: &[ast::Argument],
        signature: &Signature,
    ) {
        if let Some(ty) = signature.ty.as_ref().filter(|ty| !parent.overlaps(ty)) {
            let (outer, inner) = (&parent.name, &ty.name);
            let message = format!("fragment `{name}` can never apply: no `{outer}` is a `{inner}`");
            self.report.error(*span, message);
        }
        if let Some(ty) = &signature.ty {
            self.warn_if_client_overlap(*span, parent, ty);
        }
        if self.report.is_full() {
            return;
        }
        // Looking at every argument of the fragment at every spread would take quadratic time.
        let given = || arguments.iter().map(|argument| &argument.name.name);
        let mut names: BTreeSet<_> = given().chain(&signature.required).collect();
        if given().any(|name| !signature.arguments.contains_key(name)) {
            names.extend(signature.arguments.keys());
        }
        let declared = names
            .into_iter()
            .filter_map(|name| signature.arguments.get(name).cloned());
        let by = Taker {
            noun: "argument",
            title: format_args!("fragment `{name}`"),
            span: *span,
        };
        self.arguments(arguments, &declared.collect::<Vec<_>>(), &by);
    }

    fn alias(&mut self, applied: &Applied<'_>, default: Option<&Ident>) -> Option<Name> {
        let directive = applied.get("alias")?;
        let alias = directive.text("as");
        let alias = alias.or_else(|| Some(default?.name.clone()));
        let span = directive.argument("as").map(|value| value.span);
        let problem = match &alias {
            None => "`@alias` needs `as` on a fragment with no type condition",
            Some(name) if !is_name(name) || name.starts_with("__") => {
                "an alias must be a GraphQL name that does not begin with `__`"
            }
            Some(_) => return alias,
        };
        let span = span.unwrap_or(directive.name.span);
        self.report.error(span, problem);
        None
    }

    /// An aliased fragment is read under its alias, which nothing beside it may have too.
    fn check_aliases(&mut self, selections: &[Selection]) {
        if !selections
            .iter()
            .any(|s| matches!(key(s), Some((_, _, true))))
        {
            return;
        }
        let mut seen = HashMap::new();
        for (name, span, is_alias) in selections.iter().filter_map(key) {
            if seen
                .insert(name, is_alias)
                .is_some_and(|was| was || is_alias)
            {
                let message = format!("`{name}` is both an `@alias` and another key beside it");
                self.report.error(span, message);
            }
        }
    }
}

/// The key under which a selection is read, and whether it comes from `@alias`.
fn key(selection: &Selection) -> Option<(&Name, Span, bool)> {
    match &selection.kind {
        SelectionKind::Field(field) => Some((&field.response_key, field.span, false)),
        SelectionKind::Inline(inline) => Some((inline.alias.as_ref()?, inline.span, true)),
        SelectionKind::Spread(spread) => Some((spread.alias.as_ref()?, spread.span, true)),
    }
}
