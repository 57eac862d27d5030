//! The types and directives of a schema, and how to look them up.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::ComputedDef;
use crate::ir::{CompositeType, OperationKind, Span};
use crate::{Limits, Name, type_ref};

/// A whole schema: its files merged, with the built-in types and directives.
#[derive(Debug, Default)]
pub struct Model {
    pub(super) types: Vec<TypeDef>,
    pub(super) type_index: HashMap<Name, usize>,
    /// By type and name: a position among that type's fields, input fields or values.
    pub(super) member_index: HashMap<(Name, Name), usize>,
    /// By type and name: the values, input fields, interfaces and union members that a client
    /// schema adds to the server's types.
    pub(super) client_members: HashSet<(Name, Name)>,
    pub(super) directives: Vec<DirectiveDef>,
    pub(super) directive_index: HashMap<Name, usize>,
    pub(super) roots: HashMap<OperationKind, Name>,
    pub(super) limits: Limits,
    /// By the name of a fragment: the type and the name of the field that is computed from it.
    pub(super) computed_from: HashMap<Name, (Name, Name)>,
    /// Whether any type or field has a `max_age`.
    pub(crate) has_max_ages: bool,
}

/// The six kinds of named type.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TypeKind {
    /// `scalar`.
    Scalar,
    /// `type`.
    Object,
    /// `interface`.
    Interface,
    /// `union`.
    Union,
    /// `enum`.
    Enum,
    /// `input`.
    InputObject,
}

/// A named type with all its extensions. The lists that its kind does not have are empty.
#[derive(Debug, Clone)]
pub struct TypeDef {
    /// Its name.
    pub name: Name,
    /// Its kind.
    pub kind: TypeKind,
    /// Its description.
    pub description: Option<String>,
    /// The fields of an object type or interface.
    pub fields: Vec<FieldDef>,
    /// The interfaces that it implements.
    pub interfaces: Vec<Name>,
    /// The members of a union.
    pub members: Vec<Name>,
    /// The values of an enum.
    pub values: Vec<EnumValue>,
    /// The fields of an input object.
    pub input_fields: Vec<InputValue>,
    /// `@oneOf`.
    pub one_of: bool,
    /// The `maxAge` of its `@cacheControl`, in seconds.
    pub max_age: Option<u64>,
    /// Declared by a client schema.
    pub client: bool,
    /// One of the five standard scalars, or a type whose name begins with `__`.
    pub built_in: bool,
    /// The resolved form of an object type, interface or union.
    pub composite: Option<Arc<CompositeType>>,
    pub(crate) span: Span,
}

/// A field of an object type or interface.
#[derive(Debug, Clone)]
pub struct FieldDef {
    /// Its name.
    pub name: Name,
    /// Its description.
    pub description: Option<String>,
    /// Its type, such as `[User!]`; [`type_ref`] takes it apart.
    pub ty: Name,
    /// Its arguments.
    pub arguments: Vec<InputValue>,
    /// Why it is deprecated, if it is.
    pub deprecation: Option<String>,
    /// The `levels` of `@semanticNonNull`, at which it is null only for an error: 0 is the field
    /// itself, 1 the items of its list, and so on.
    pub semantic_non_null: Vec<usize>,
    /// The `maxAge` of its `@cacheControl`, in seconds.
    pub max_age: Option<u64>,
    /// `@computed`, in a client schema.
    pub computed: Option<Box<ComputedDef>>,
    /// Declared by a client schema.
    pub client: bool,
    pub(crate) span: Span,
}

/// An argument, or a field of an input object.
#[derive(Debug, Clone)]
pub struct InputValue {
    /// Its name.
    pub name: Name,
    /// Its description.
    pub description: Option<String>,
    /// Its type.
    pub ty: Name,
    /// Its default, as GraphQL text.
    pub default: Option<String>,
    /// Why it is deprecated, if it is.
    pub deprecation: Option<String>,
}

/// A value of an enum.
#[derive(Debug, Clone)]
pub struct EnumValue {
    /// Its name.
    pub name: Name,
    /// Its description.
    pub description: Option<String>,
    /// Why it is deprecated, if it is.
    pub deprecation: Option<String>,
}

#[derive(Debug, Clone)]
pub(crate) struct DirectiveDef {
    pub name: Name,
    pub description: Option<String>,
    pub arguments: Vec<InputValue>,
    pub locations: Vec<String>,
    pub repeatable: bool,
    pub client: bool,
    pub built_in: bool,
}

impl Model {
    /// Every type, in the order declared.
    pub fn types(&self) -> &[TypeDef] {
        &self.types
    }

    /// The type of this name. Wrappers are ignored: `[User!]` gives `User`.
    pub fn get(&self, ty: &str) -> Option<&TypeDef> {
        self.named(&Name::new(type_ref::named(ty)))
    }

    pub(crate) fn named(&self, name: &Name) -> Option<&TypeDef> {
        Some(&self.types[*self.type_index.get(name)?])
    }

    /// The root type for a kind of operation.
    pub fn root(&self, kind: OperationKind) -> Option<&TypeDef> {
        self.named(self.roots.get(&kind)?)
    }

    /// A field of a type, `__typename`, `__id`, `__schema` and `__type` included.
    pub fn field(&self, ty: &Name, name: &Name) -> Option<&FieldDef> {
        let is_query = || self.roots.get(&OperationKind::Query) == Some(ty);
        let owner = match name.as_str() {
            "__typename" | "__id" => self.get("__Meta")?,
            "__schema" | "__type" if is_query() => self.get("__Meta")?,
            _ => self.named(ty)?,
        };
        owner.fields.get(self.position(owner, name)?)
    }

    /// Where a name is among a type's fields, input fields or values.
    pub(crate) fn position(&self, ty: &TypeDef, name: &Name) -> Option<usize> {
        let key = (ty.name.clone(), name.clone());
        self.member_index.get(&key).copied()
    }

    /// The limits that documents on this schema are held to.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    pub(crate) fn directive(&self, name: &Name) -> Option<&DirectiveDef> {
        Some(&self.directives[*self.directive_index.get(name)?])
    }

    pub(crate) fn directives(&self) -> &[DirectiveDef] {
        &self.directives
    }

    /// The server's own declaration of a directive that is also built in, such as `@defer`.
    pub(crate) fn server_directive(&self, name: &str) -> Option<&DirectiveDef> {
        let mut directives = self.directives.iter();
        directives.find(|known| *known.name == *name && !known.built_in && !known.client)
    }

    /// Whether only a client schema gives the type this value, input field, interface or member.
    pub(crate) fn is_client_member(&self, ty: &Name, member: &Name) -> bool {
        self.client_members.contains(&(ty.clone(), member.clone()))
    }

    /// Whether the server, which has not seen the client schema, lets an object be of both types.
    pub(crate) fn overlap_on_server(&self, one: &CompositeType, other: &CompositeType) -> bool {
        let is_in = |ty: &CompositeType, object: &Name| {
            ty.includes(object)
                && !self.is_client_member(&ty.name, object)
                && !self.is_client_member(object, &ty.name)
        };
        let mut objects = one.possible.iter().map(|object| &object.name);
        one.name == other.name
            || objects.any(|name| {
                is_in(other, name)
                    && is_in(one, name)
                    && self.named(name).is_some_and(|ty| !ty.client)
            })
    }

    /// The `id` field of a type, if it can identify objects.
    pub(crate) fn id_field(&self, ty: &Name) -> Option<&FieldDef> {
        let field = self.field(ty, &Name::new("id"))?;
        self.can_identify(field).then_some(field)
    }

    /// Whether a field is one leaf value that can be selected by its name alone.
    pub(crate) fn can_identify(&self, field: &FieldDef) -> bool {
        type_ref::item(&field.ty).is_none()
            && self.get(&field.ty).is_some_and(|ty| ty.kind.is_leaf())
            && !field.arguments.iter().any(InputValue::is_required)
    }

    /// The `Node` interface, through which one selection asks many types for their `id`.
    pub(crate) fn node_interface(&self) -> Option<&TypeDef> {
        let node = self.get("Node")?;
        let usable = node.kind == TypeKind::Interface && !node.client;
        (usable && self.id_field(&node.name).is_some()).then_some(node)
    }
}

impl TypeKind {
    /// The word that declares such a type.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Object => "type",
            Self::Interface => "interface",
            Self::Union => "union",
            Self::Enum => "enum",
            Self::InputObject => "input",
        }
    }

    /// Whether it is a scalar or an enum.
    pub fn is_leaf(self) -> bool {
        matches!(self, Self::Scalar | Self::Enum)
    }

    /// Whether a variable can have such a type.
    pub fn is_input(self) -> bool {
        self.is_leaf() || self == Self::InputObject
    }
}

impl TypeDef {
    pub(crate) fn new(name: Name, kind: TypeKind) -> Self {
        Self {
            name,
            kind,
            description: None,
            fields: Vec::new(),
            interfaces: Vec::new(),
            members: Vec::new(),
            values: Vec::new(),
            input_fields: Vec::new(),
            one_of: false,
            max_age: None,
            client: false,
            built_in: false,
            composite: None,
            span: Span::default(),
        }
    }
}

impl InputValue {
    /// Whether it must be given: it refuses null and has no default.
    pub fn is_required(&self) -> bool {
        type_ref::is_non_null(&self.ty) && self.default.is_none()
    }
}
