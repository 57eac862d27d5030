//! Works out a shape from selections.

use std::collections::HashMap;
use std::sync::Arc;

use tasuki_compiler::ir::{
    CompositeType, Content, Definition, Field, Inline, RequiredAction, Selection, SelectionKind,
    Spread,
};
use tasuki_compiler::{Name, type_ref};

use super::guard::{self, Guards, Presence};
use super::{Kind, Member, Object, Selected};
use crate::project::Project;

/// Selections that belong to an object, with what must hold for them to apply.
type Part<'a> = (&'a [Selection], Guards<'a>);

/// One place that selects a member.
#[derive(Clone, Copy)]
enum Place<'a> {
    Field(&'a Field, &'a Name),
    Spread(&'a Spread),
    Alias(&'a Inline),
    Condition(&'a Inline, &'a Arc<CompositeType>),
}

type Places<'a> = Vec<(Place<'a>, Guards<'a>)>;

/// Keys of different sorts never merge: a fragment may share its name with a field.
#[derive(PartialEq, Eq, Hash)]
enum Sort {
    Key,
    Fragment { masked: bool },
    Type,
}

pub(crate) fn shape<'a>(project: &'a Project, definition: &'a Definition) -> Object<'a> {
    let parts = vec![(definition.selections.as_slice(), Guards::default())];
    let handles_errors = definition.throw_on_field_error || definition.catch.is_some();
    Collector::object(project, definition, &definition.ty, parts, handles_errors)
}

struct Collector<'a> {
    project: &'a Project,
    definition: &'a Definition,
    /// Whether an error here is thrown or caught, and so never read as a null.
    handles_errors: bool,
    ty: &'a Arc<CompositeType>,
    found: Vec<(&'a Name, Places<'a>)>,
    positions: HashMap<(&'a Name, Sort), usize>,
    identity: Vec<&'a Field>,
}

impl<'a> Collector<'a> {
    fn object(
        project: &'a Project,
        definition: &'a Definition,
        ty: &'a Arc<CompositeType>,
        parts: Vec<Part<'a>>,
        handles_errors: bool,
    ) -> Object<'a> {
        let (found, positions, identity) = Default::default();
        let mut collector = Self {
            project,
            definition,
            handles_errors,
            ty,
            found,
            positions,
            identity,
        };
        for (selections, guards) in &parts {
            collector.walk(selections, &ty.name, guards);
        }
        let (mut members, mut variants) = (Vec::new(), Vec::new());
        for (key, places) in std::mem::take(&mut collector.found) {
            match collector.member(key, places) {
                Member {
                    kind: Kind::Condition(object),
                    ..
                } if !object.ty.is_abstract => variants.push(object),
                member => members.push(member),
            }
        }
        let can_be_nulled = parts.iter().any(|(selections, _)| nulls_parent(selections));
        Object {
            ty,
            members,
            variants,
            identity: collector.identity,
            can_be_nulled,
        }
    }

    fn child(&self, ty: &'a Arc<CompositeType>, places: &Places<'a>) -> Object<'a> {
        let parts = places.iter().map(|(place, guards)| {
            let selections = match place {
                Place::Field(
                    Field {
                        content: Content::Object(_, selections),
                        ..
                    },
                    _,
                ) => selections.as_slice(),
                Place::Alias(inline) | Place::Condition(inline, _) => &inline.selections,
                Place::Field(..) | Place::Spread(_) => &[],
            };
            (selections, guards.clone())
        });
        Self::object(
            self.project,
            self.definition,
            ty,
            parts.collect(),
            self.handles_errors_in(places),
        )
    }

    fn handles_errors_in(&self, places: &Places<'a>) -> bool {
        let always_catches = |(place, guards): &(Place<'_>, Guards<'_>)| match place {
            Place::Field(field, _) => field.catch.is_some() && guards.is_empty(),
            Place::Alias(inline) => inline.catch.is_some() && guards.is_empty(),
            Place::Spread(_) | Place::Condition(..) => false,
        };
        self.handles_errors || places.iter().any(always_catches)
    }

    fn always_is(&self, on: &CompositeType) -> bool {
        let implements = || {
            (self.project.model().get(&self.ty.name))
                .is_some_and(|ty| ty.interfaces.contains(&on.name))
        };
        match self.ty.is_abstract {
            true => on.name == self.ty.name || implements(),
            false => on.includes(&self.ty.name),
        }
    }

    /// `parent` is the type on which the selections were written.
    fn walk(&mut self, selections: &'a [Selection], parent: &'a Name, outer: &Guards<'a>) {
        for selection in selections {
            if selection.generated {
                self.note_identity(selection);
                continue;
            }
            let guards = outer.and(selection);
            let (key, sort, place) = match &selection.kind {
                SelectionKind::Field(field) if field.implied && *field.name == *"__typename" => {
                    continue;
                }
                SelectionKind::Field(field) => {
                    (&field.response_key, Sort::Key, Place::Field(field, parent))
                }
                SelectionKind::Spread(spread) => {
                    let name = &self.definition.spreads[spread.fragment];
                    match &spread.alias {
                        Some(alias) => (alias, Sort::Key, Place::Spread(spread)),
                        None => (
                            name,
                            Sort::Fragment {
                                masked: spread.masked,
                            },
                            Place::Spread(spread),
                        ),
                    }
                }
                SelectionKind::Inline(inline) => match (&inline.alias, &inline.on) {
                    (Some(alias), _) => (alias, Sort::Key, Place::Alias(inline)),
                    (None, Some(on)) if !self.always_is(on) && self.ty.overlaps(on) => {
                        (&on.name, Sort::Type, Place::Condition(inline, on))
                    }
                    (None, Some(on)) if !self.always_is(on) => continue,
                    (None, on) => {
                        self.walk(
                            &inline.selections,
                            on.as_ref().map_or(parent, |on| &on.name),
                            &guards,
                        );
                        continue;
                    }
                },
            };
            let position = *self.positions.entry((key, sort)).or_insert_with(|| {
                self.found.push((key, Vec::new()));
                self.found.len() - 1
            });
            self.found[position].1.push((place, guards));
        }
    }

    fn note_identity(&mut self, selection: &'a Selection) {
        match &selection.kind {
            SelectionKind::Field(field) => self.identity.push(field),
            SelectionKind::Inline(inline) => {
                inline.selections.iter().for_each(|s| self.note_identity(s))
            }
            SelectionKind::Spread(_) => {}
        }
    }

    fn member(&self, key: &'a Name, mut places: Places<'a>) -> Member<'a> {
        let first = places[0].0;
        // A type condition is about the type alone, so its guards stay with the fields inside.
        let mut presence = match first {
            Place::Condition(..) => Presence::Always,
            _ => guard::merge(&mut places),
        };
        let kind = match first {
            Place::Spread(spread) => Kind::Spread(spread),
            Place::Condition(_, on) => Kind::Condition(self.child(on, &places)),
            Place::Alias(inline) => {
                let narrower = inline.on.as_ref().filter(|on| !self.always_is(on));
                let object = self.child(narrower.unwrap_or(self.ty), &places);
                let nullable = narrower.is_some() || object.can_be_nulled;
                Kind::Alias {
                    object,
                    nullable,
                    catch: inline.catch,
                }
            }
            Place::Field(field, parent) => {
                if self.may_be_unset(field) {
                    presence = Presence::Sometimes;
                }
                Kind::Field(self.selected(field, parent, &places))
            }
        };
        Member {
            key,
            presence,
            kind,
        }
    }

    /// Nothing fetches a client field. Only inside a client type is a non-null one taken at its word.
    fn may_be_unset(&self, field: &Field) -> bool {
        let promised = self.ty.client && type_ref::is_non_null(&field.ty);
        let is_set_by_app = field.client && field.computed.is_none();
        is_set_by_app && !promised && *field.name != *"__id" && *field.name != *"__typename"
    }

    fn selected(&self, field: &'a Field, parent: &Name, places: &Places<'a>) -> Selected<'a> {
        let mut fields = places.iter().filter_map(|(place, guards)| match place {
            Place::Field(field, _) => Some((*field, guards)),
            _ => None,
        });
        let declared = self.project.model().field(parent, &field.name);
        let is_semantic = self.project.semantic_non_null && self.handles_errors_in(places);
        let levels = match field.computed {
            Some(computed) => {
                (computed.is_non_null && self.handles_errors_in(places)).then_some(&[0][..])
            }
            None => (declared.filter(|_| is_semantic)).map(|declared| &*declared.semantic_non_null),
        };
        Selected {
            field,
            declared,
            ty: non_null_at(levels.unwrap_or_default(), &field.ty, 0),
            required: fields
                .clone()
                .any(|(field, guards)| field.required.is_some() && guards.is_empty()),
            catch: fields.find_map(|(field, _)| field.catch),
            object: match &field.content {
                Content::Object(ty, _) => Some(self.child(ty, places)),
                Content::Primitive | Content::Opaque => None,
            },
        }
    }
}

/// `ty`, which is inside `level` lists, with a `!` at each of `levels`.
fn non_null_at(levels: &[usize], ty: &str, level: usize) -> String {
    let mut strict = match type_ref::item(ty) {
        Some(item) => format!("[{}]", non_null_at(levels, item, level + 1)),
        None => type_ref::nullable(ty).to_owned(),
    };
    if type_ref::is_non_null(ty) || levels.contains(&level) {
        strict.push('!');
    }
    strict
}

/// `THROW` fails the read instead, and an alias stops the null at itself.
fn nulls_parent(selections: &[Selection]) -> bool {
    selections.iter().any(|selection| match &selection.kind {
        SelectionKind::Field(field) => field
            .required
            .is_some_and(|action| action != RequiredAction::Throw),
        SelectionKind::Inline(inline) => inline.alias.is_none() && nulls_parent(&inline.selections),
        SelectionKind::Spread(_) => false,
    })
}
