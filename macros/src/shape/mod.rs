//! The shape of a definition's data: its selections merged by key and split by type.

mod collect;
mod guard;

use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::ir::{CatchTo, CompositeType, Field, Spread};
use tasuki_compiler::schema::{FieldDef, Model, TypeKind};

pub(crate) use collect::shape;
pub(crate) use guard::Presence;

/// One selection set, which becomes a struct, an enum, or a struct that holds an enum.
pub(crate) struct Object<'a> {
    pub(crate) ty: &'a Arc<CompositeType>,
    pub(crate) members: Vec<Member<'a>>,
    /// The selections for single object types, which exclude each other.
    pub(crate) variants: Vec<Object<'a>>,
    /// The fields that the compiler added to identify its record.
    pub(crate) identity: Vec<&'a Field>,
    /// Whether a `@required` inside it can make it null.
    pub(crate) can_be_nulled: bool,
}

/// One field of a struct.
pub(crate) struct Member<'a> {
    /// The response key or alias, or the name of the fragment or the type condition.
    pub(crate) key: &'a Name,
    pub(crate) presence: Presence,
    pub(crate) kind: Kind<'a>,
}

pub(crate) enum Kind<'a> {
    Field(Selected<'a>),
    Spread(&'a Spread),
    /// `... on Interface { }`, where the object may or may not implement it.
    Condition(Object<'a>),
    /// `... @alias { }`.
    Alias {
        object: Object<'a>,
        nullable: bool,
        catch: Option<CatchTo>,
    },
}

/// A field, merged from every place that selects its key.
pub(crate) struct Selected<'a> {
    pub(crate) field: &'a Field,
    pub(crate) declared: Option<&'a FieldDef>,
    /// The type that a read gives: the schema's, with a `!` where `@semanticNonNull` holds.
    pub(crate) ty: String,
    pub(crate) required: bool,
    pub(crate) catch: Option<CatchTo>,
    pub(crate) object: Option<Object<'a>>,
}

/// The types that every object of `ty` has, even one of a type that the schema does not know yet.
pub(crate) fn supertypes<'a>(model: &'a Model, ty: &'a CompositeType) -> Vec<&'a Name> {
    let mut names = vec![&ty.name];
    names.extend(model.get(&ty.name).iter().flat_map(|ty| &ty.interfaces));
    if !ty.is_abstract {
        let unions = model
            .types()
            .iter()
            .filter(|other| other.kind == TypeKind::Union);
        names.extend(
            unions
                .filter(|union| union.members.contains(&ty.name))
                .map(|union| &union.name),
        );
    }
    names
}
