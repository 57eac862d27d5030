//! The selections that are added to every object field so that its records can be identified.

use std::sync::Arc;

use hashbrown::HashMap;

use super::Resolver;
use crate::Name;
use crate::ir::{CompositeType, Identity, Inline, Selection, SelectionKind, Span};

/// Whether the types that can meet in one selection set all give a field the same type.
type Agreement = HashMap<Name, bool>;

impl Resolver<'_, '_> {
    /// Errors about them point at `span`, the field that they are added to.
    pub(super) fn identity(&mut self, ty: &CompositeType, span: Span) -> Vec<Selection> {
        if !self.identities.contains_key(&ty.name) {
            let selections = self.find_identity(ty);
            self.identities.insert(ty.name.clone(), selections);
        }
        let mut selections = self.identities[&ty.name].clone();
        place_at(&mut selections, span);
        selections
    }

    fn find_identity(&mut self, ty: &CompositeType) -> Vec<Selection> {
        let model = self.model;
        let agreement = &mut Agreement::new();
        let id = || vec![Name::new("id")];
        let keys = |identity: &Identity| match identity {
            Identity::Path => Vec::new(),
            Identity::Id | Identity::TypeAndId => id(),
            Identity::Fields(fields) => fields.clone(),
        };
        if !ty.is_abstract {
            return self.leaves(ty, &ty.name, &keys(&ty.unknown_identity), agreement);
        }
        let mut selections = self.leaves(ty, &ty.name, &[Name::new("__typename")], agreement);
        // One `id` serves all the types that share an interface with it.
        let mut served = None;
        if model.id_field(&ty.name).is_some() {
            selections.extend(self.leaves(ty, &ty.name, &id(), agreement));
            served = Some(ty);
        } else if let Some(node) = model.node_interface().and_then(|n| n.composite.as_ref())
            && (model.overlap_on_server(ty, node) || (ty.client && ty.overlaps(node)))
        {
            selections.push(on(node, self.leaves(ty, &node.name, &id(), agreement)));
            served = Some(node);
        }
        for object in &ty.possible {
            let mut keys = keys(&object.identity);
            if served.is_some_and(|served| served.includes(&object.name)) {
                keys.retain(|key| key.as_str() != "id");
            }
            let composite = model.named(&object.name).and_then(|t| t.composite.as_ref());
            if let Some(composite) = composite.filter(|_| !keys.is_empty()) {
                let mut leaves = self.leaves(ty, &object.name, &keys, agreement);
                // If only the client schema puts this type here, the server must not hear of it.
                let is_local = !ty.client && !model.overlap_on_server(composite, ty);
                for leaf in &mut leaves {
                    if let SelectionKind::Field(field) = &mut leaf.kind {
                        field.client |= is_local;
                    }
                }
                selections.push(on(composite, leaves));
            }
        }
        selections
    }

    /// Fields of `owner`, to be selected somewhere in a selection set on `within`.
    fn leaves(
        &mut self,
        within: &CompositeType,
        owner: &Name,
        names: &[Name],
        agreement: &mut Agreement,
    ) -> Vec<Selection> {
        let model = self.model;
        let mut selections = Vec::new();
        for declared in names.iter().filter_map(|name| model.field(owner, name)) {
            let mut field = self.plain_field(declared, Span::default());
            let agreed = *agreement.entry(field.name.clone()).or_insert_with(|| {
                let others = within.possible.iter().map(|ty| &ty.name);
                let mut others = others.filter_map(|ty| model.field(ty, &declared.name));
                others.all(|other| other.ty == declared.ty)
            });
            // An `Int` and an `ID` under one key are refused by the server, even on different types.
            if !agreed {
                field.response_key = Name::new(&format!("__{owner}_{}", field.name));
            }
            selections.push(generated(SelectionKind::Field(field)));
        }
        selections
    }
}

fn place_at(selections: &mut [Selection], span: Span) {
    for selection in selections {
        match &mut selection.kind {
            SelectionKind::Field(field) => field.span = span,
            SelectionKind::Inline(inline) => place_at(&mut inline.selections, span),
            SelectionKind::Spread(_) => {}
        }
    }
}

fn on(ty: &Arc<CompositeType>, selections: Vec<Selection>) -> Selection {
    generated(SelectionKind::Inline(Inline {
        on: Some(ty.clone()),
        alias: None,
        catch: None,
        defer: None,
        selections,
        span: Span::default(),
    }))
}

fn generated(kind: SelectionKind) -> Selection {
    Selection {
        generated: true,
        ..Selection::written(kind)
    }
}
