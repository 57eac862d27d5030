//! Computed fields, and the fragments that they are computed from.

use super::{Resolver, UnknownFragments};
use crate::input::Pairs;
use crate::ir::{
    CompositeType, Computed, Definition, Selection, SelectionKind, Site, Span, Spread,
    VariableDefinition,
};
use crate::schema::FieldDef;
use crate::syntax::ast;
use crate::type_ref;

impl<'a> Resolver<'a, '_> {
    /// `None` for a field that is not computed.
    pub(super) fn computed(
        &mut self,
        parent: &CompositeType,
        declared: &FieldDef,
        span: Span,
    ) -> Option<Computed> {
        let computed = declared.computed.as_ref()?;
        let fragment = computed.fragment();
        if self.unknown_fragments == UnknownFragments::Error
            && !self.fragments.contains_key(&fragment)
        {
            let message = format!(
                "`{}.{}` is computed from the fragment `{fragment}`, which no document defines",
                parent.name, declared.name
            );
            self.report.error(span, message);
        }
        Some(Computed {
            fragment: self.current.index_of(&fragment),
            is_non_null: type_ref::is_non_null(&computed.returns),
        })
    }

    /// Adds a spread for each computed field, by which its inputs are fetched, checked and retained.
    pub(super) fn spread_inputs(&self, selections: &mut Vec<Selection>) {
        let spread_for = |selection: &Selection| {
            let SelectionKind::Field(field) = &selection.kind else {
                return None;
            };
            let fragment = field.computed?.fragment;
            let spread = Spread {
                fragment,
                arguments: field.arguments.clone(),
                masked: true,
                alias: None,
                defer: None,
                site: Some(Site::of(&format!(
                    "{}({})",
                    field.name,
                    Pairs(&field.arguments)
                ))),
                checked: (self.fragments).contains_key(&self.current.spreads[fragment]),
                span: field.span,
                argument_spans: vec![(field.span, field.span); field.arguments.len()],
            };
            Some(Selection {
                conditions: selection.conditions.clone(),
                generated: true,
                ..Selection::written(SelectionKind::Spread(spread))
            })
        };
        let spreads = Vec::from_iter(selections.iter().filter_map(spread_for));
        selections.extend(spreads);
    }

    /// The arguments that a fragment has from the field that is computed from it.
    pub(super) fn arguments_of_computed(
        &self,
        fragment: &ast::Definition,
    ) -> impl Iterator<Item = VariableDefinition> + use<'a> {
        let (model, span) = (self.model, fragment.span);
        let name = fragment.name.as_ref().filter(|_| !self.is_request);
        let field = name.and_then(|name| model.computed_from(&name.name));
        let computed = field.and_then(|(_, field)| field.computed.as_ref());
        let arguments = computed.into_iter().flat_map(|it| &it.arguments).cloned();
        arguments.map(move |argument| VariableDefinition { span, ..argument })
    }

    /// Gives whether a field is computed from the definition, and reports what does not suit that.
    pub(super) fn check_inputs(&mut self, inputs: &Definition) -> bool {
        let name =
            (inputs.name.as_ref()).filter(|_| inputs.operation.is_none() && !self.is_request);
        let Some((owner, field)) = name.and_then(|name| self.model.computed_from(name)) else {
            return false;
        };
        let (span, rule) = if inputs.ty.name != *owner {
            (inputs.span, format!("must be on `{owner}`"))
        } else if inputs.catch.is_some() {
            (inputs.span, "can have `@catch` only on its fields".into())
        } else if let Some(span) = first_reference(&inputs.selections) {
            let rule = "cannot hold a reference; spread this with `@relay(mask: false)`";
            (span, rule.into())
        } else {
            return true;
        };
        let message = format!("the fragment that computes `{owner}.{}` {rule}", field.name);
        self.report.error(span, message);
        true
    }
}

fn first_reference(selections: &[Selection]) -> Option<Span> {
    let mut written = selections.iter().filter(|selection| !selection.generated);
    written.find_map(|selection| match &selection.kind {
        SelectionKind::Spread(spread) => spread.masked.then_some(spread.span),
        SelectionKind::Inline(inline) => first_reference(&inline.selections),
        SelectionKind::Field(field) => first_reference(field.selections()),
    })
}
