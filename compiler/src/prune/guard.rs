//! Copies a query and its fragments, with a guard on each part that can be skipped.

use std::sync::Arc;

use super::{has_idless_items, has_ids, is_connection};
use crate::Name;
use crate::hash::{HashMap, HashSet};
use crate::ir::{
    CompositeType, Condition, Content, Field, Inline, Input, Linked, Selection, SelectionKind,
    Span, VariableDefinition,
};

/// The object that some selections are on, which decides which of them are guarded.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    /// Fields and spreads.
    Root,
    /// An object with an id: object fields and spreads. A leaf costs less than its guard would.
    Record,
    /// An object that may have no id: spreads.
    Part,
    /// An item of a list that may have no id: nothing, however deep.
    Item,
}

impl Place {
    fn beneath(field: &Field, ty: &CompositeType) -> Self {
        if has_idless_items(field) {
            Self::Item
        } else if has_ids(ty) || *ty.name == *"Viewer" {
            Self::Record
        } else {
            Self::Part
        }
    }

    /// In a list of users and id-less advertisements, what is `on User` is on a record.
    fn narrowed(self, on: &CompositeType) -> Self {
        if self != Self::Root && has_ids(on) {
            Self::Record
        } else {
            self
        }
    }
}

struct Guarder {
    /// No variable of the query, and no argument of a fragment, starts with it.
    prefix: String,
    guards: Vec<Name>,
    /// `None` for a fragment that has nothing to guard in that place.
    copies: HashMap<(*const Linked, Place), Option<Arc<Linked>>>,
}

/// A definition that is being copied. The copies of its fragments go after the originals, which a
/// connection or an id-less item goes on spreading.
struct Draft {
    spreads: Vec<Name>,
    fragments: Vec<Arc<Linked>>,
    has_guards: bool,
}

/// The guarded query, and the variables of its guards, which are true by default.
pub(super) fn query(root: &Linked) -> (Arc<Linked>, Vec<Name>) {
    let mut guarder = Guarder {
        prefix: unused_prefix(root),
        guards: Vec::new(),
        copies: HashMap::default(),
    };
    let (mut definition, mut draft) = (root.definition.clone(), Draft::of(root));
    guarder.set(&mut draft, &mut definition.selections, Place::Root);
    definition.spreads = draft.spreads;
    let declare = |name: &Name| VariableDefinition {
        name: name.clone(),
        ty: Name::new("Boolean!"),
        default: Some(Input::Scalar(true.into())),
        directives: Vec::new(),
        span: Span::default(),
    };
    (definition.variables).extend(guarder.guards.iter().map(declare));
    (Linked::new(definition, draft.fragments), guarder.guards)
}

fn unused_prefix(root: &Linked) -> String {
    let (mut prefix, mut names) = (String::from("_p"), Vec::new());
    let (mut pending, mut seen) = (vec![root], HashSet::default());
    while let Some(linked) = pending.pop() {
        if seen.insert(std::ptr::from_ref(linked)) {
            names.extend(linked.definition.variables.iter().map(|v| &v.name));
            pending.extend(linked.fragments.iter().map(|fragment| &**fragment));
        }
    }
    while names.iter().any(|name| name.starts_with(&prefix)) {
        prefix.push('p');
    }
    prefix
}

impl Draft {
    fn of(linked: &Linked) -> Self {
        Self {
            spreads: linked.definition.spreads.clone(),
            fragments: linked.fragments.clone(),
            has_guards: false,
        }
    }

    /// Gives the index of `copy`, which stands for the fragment at `original`.
    fn add(&mut self, original: usize, copy: Arc<Linked>) -> usize {
        self.has_guards = true;
        self.spreads.push(self.spreads[original].clone());
        self.fragments.push(copy);
        self.fragments.len() - 1
    }
}

impl Guarder {
    fn set(&mut self, draft: &mut Draft, selections: &mut [Selection], place: Place) {
        for selection in selections.iter_mut().filter(|s| !s.only_identifies()) {
            if self.descend(draft, &mut selection.kind, place) {
                draft.has_guards = true;
                self.guard(selection);
            }
        }
    }

    /// Guards what is inside a selection, and gives whether it is to be guarded itself.
    fn descend(&mut self, draft: &mut Draft, selection: &mut SelectionKind, place: Place) -> bool {
        match selection {
            SelectionKind::Field(field) if field.client || place == Place::Item => false,
            SelectionKind::Field(field) => {
                let Content::Object(ty, _) = &field.content else {
                    return place == Place::Root && *field.name != *"__typename";
                };
                let inside = (!is_connection(field)).then(|| Place::beneath(field, ty));
                if let (Some(inside), Content::Object(_, set)) = (inside, &mut field.content) {
                    self.set(draft, set, inside);
                }
                place != Place::Part
            }
            SelectionKind::Inline(inline) => {
                let inside = inline.on.as_ref().map_or(place, |on| place.narrowed(on));
                self.set(draft, &mut inline.selections, inside);
                false
            }
            SelectionKind::Spread(spread) => {
                let Some(fragment) = draft.fragments.get(spread.fragment).cloned() else {
                    return false;
                };
                let inside = place.narrowed(&fragment.definition.ty);
                if let Some(copy) = self.fragment(&fragment, inside) {
                    spread.fragment = draft.add(spread.fragment, copy);
                }
                inside != Place::Item
            }
        }
    }

    fn fragment(&mut self, fragment: &Arc<Linked>, place: Place) -> Option<Arc<Linked>> {
        let key = (Arc::as_ptr(fragment), place);
        if let Some(copy) = self.copies.get(&key) {
            return copy.clone();
        }
        let (mut definition, mut draft) = (fragment.definition.clone(), Draft::of(fragment));
        self.set(&mut draft, &mut definition.selections, place);
        definition.spreads = draft.spreads;
        let copy = (draft.has_guards).then(|| Linked::new(definition, draft.fragments));
        self.copies.insert(key, copy.clone());
        copy
    }

    fn guard(&mut self, selection: &mut Selection) {
        // A selection can have only one `@include`.
        if !selection.conditions.is_empty() {
            *selection = Selection::written(SelectionKind::Inline(Inline {
                on: None,
                alias: None,
                catch: None,
                defer: None,
                selections: vec![selection.clone()],
                span: Span::default(),
            }));
        }
        let name = Name::new(&format!("{}{}", self.prefix, self.guards.len()));
        selection.conditions.push(Condition {
            value: Input::Variable(name.clone()),
            passes_when: true,
        });
        self.guards.push(name);
    }
}
