//! What a response holds for each concrete type: fragments inlined, fields merged.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use super::by_type::{ByType, Concrete};
use super::digest::digest;
use super::tree::{Arguments, BoundField, Nodes, fields_of};
use super::{Bound, KeyOrder, Layout, Page, ROOT_TYPE};
use crate::hash::HashMap;
use crate::ir::{CompositeType, Identity};
use crate::{Name, type_ref, usage};

/// The selections of one position in a response.
pub struct WriteSet {
    /// The type of the position.
    pub ty: Arc<CompositeType>,
    is_root: bool,
    parts: Vec<Nodes>,
    digest: OnceLock<u64>,
    variants: ByType<WriteVariant>,
}

/// The fields of an object of one concrete type.
pub struct WriteVariant {
    /// The layout of the record that they make.
    pub layout: Arc<Layout>,
    /// Where the record's id comes from.
    pub identity: Identity,
    /// The positions in the layout of the fields that `identity` needs; empty if one is not selected.
    pub identity_positions: Vec<usize>,
    /// One per response key, in the order of the selections.
    pub fields: Vec<WriteField>,
    /// The order in which responses have them.
    pub order: KeyOrder,
    /// Whether any field has handles.
    pub has_handles: bool,
    by_response_key: HashMap<Box<str>, usize>,
}

/// One key of a response object.
pub struct WriteField {
    /// The field's name in the schema.
    pub name: Name,
    /// Its arguments that are not null.
    pub arguments: Arguments,
    /// The key.
    pub response_key: Name,
    /// Where the value is stored.
    pub storage_key: Name,
    /// The storage key's position in the layout.
    pub position: usize,
    /// How many lists wrap the content.
    pub list_depth: u8,
    /// What the value is.
    pub content: WriteContent,
    /// Which built-in scalar or enum that is, for a storage to check its values by.
    pub primitive: Primitive,
    /// The server never sends it.
    pub client: bool,
    /// Every selection of it on this object is inside a deferred fragment.
    pub deferred: bool,
    /// What to do with the value once it is stored.
    pub handles: Vec<Handle>,
    /// For a connection that is selected without `@connection`, as for a mutation's `totalCount`:
    /// the [`Page::list`] that it speaks of.
    pub counts: Option<Name>,
    /// For `edges`: the type of their `node`.
    pub node_type: Option<Arc<CompositeType>>,
}

/// What a field holds.
pub enum WriteContent {
    /// `__typename`, which is kept in the layout.
    TypeName,
    /// `Float`.
    Float,
    /// Any other built-in scalar, or an enum.
    Primitive,
    /// A custom scalar.
    Opaque,
    /// An object.
    Object(Arc<WriteSet>),
}

/// The types that [`WriteContent::Primitive`] stands for.
#[derive(Clone, Copy)]
pub enum Primitive {
    /// `Int`.
    Int,
    /// `Boolean`.
    Boolean,
    /// `String`.
    String,
    /// `ID`.
    Id,
    /// An enum.
    Enum,
    /// The app has no storage, so nothing will ask.
    Any,
}

impl Primitive {
    #[inline(always)]
    fn of(ty: &str) -> Self {
        if !usage::STORAGE.is_possible() {
            return Self::Any;
        }
        match type_ref::named(ty) {
            "Int" => Self::Int,
            "Boolean" => Self::Boolean,
            "String" => Self::String,
            "ID" => Self::Id,
            _ => Self::Enum,
        }
    }
}

/// Work that follows the storing of a field.
#[derive(Clone, PartialEq)]
pub enum Handle {
    /// Merge the page into its connection.
    Page(Page),
    /// Note that the list may have more items to come.
    Stream,
    /// Add the edges or nodes to connections.
    Insert {
        /// Their ids.
        connections: Vec<String>,
        /// Whether at the end.
        append: bool,
        /// The type of the edge to make, when the field holds nodes.
        edge_type: Option<Name>,
    },
    /// Remove the edges to these ids from connections.
    DeleteEdge {
        /// Their ids.
        connections: Vec<String>,
    },
    /// Delete the records with these ids.
    DeleteRecord,
}

impl WriteSet {
    pub(super) fn root(bound: &Bound) -> Arc<Self> {
        let definition = bound.definition();
        let is_root = definition.operation.is_some();
        Self::new(&definition.ty, vec![bound.nodes().clone()], is_root)
    }

    fn new(ty: &Arc<CompositeType>, parts: Vec<Nodes>, is_root: bool) -> Arc<Self> {
        Arc::new(Self {
            ty: ty.clone(),
            is_root,
            parts,
            digest: OnceLock::new(),
            variants: ByType::new(ty),
        })
    }

    /// Equal for two live sets that reach the same records and fields, as the rows of two pages do.
    #[inline]
    pub fn digest(&self) -> u64 {
        *self
            .digest
            .get_or_init(|| digest(&self.ty.name, &self.parts))
    }

    /// The variant for an object type's position, or for a known type that was seen before.
    #[inline]
    pub fn cached(&self, is_wanted: impl Fn(&Name) -> bool) -> Option<&Arc<WriteVariant>> {
        self.variants
            .known(|name| !self.ty.is_abstract || is_wanted(name))
    }

    /// The variant for a type. `markers` name the abstract types of one that the schema lacks.
    pub fn variant(&self, type_name: &str, markers: &[Name]) -> Cow<'_, Arc<WriteVariant>> {
        let name = match self.ty.is_abstract {
            true => type_name,
            false => &self.ty.name,
        };
        let concrete = Concrete { name, markers };
        (self.variants).get_or_build(&self.ty, concrete, |concrete| self.flatten(concrete))
    }

    /// The interfaces and unions that the selections ask an object about, given those it is in.
    pub fn abstract_conditions(&self, markers: &[Name]) -> Vec<Name> {
        let mut found = Vec::new();
        fields_of(&self.parts, &mut |group| {
            let Some(on) = group.on.as_ref().filter(|on| on.name != self.ty.name) else {
                return true;
            };
            if on.is_abstract && !found.contains(&on.name) {
                found.push(on.name.clone());
            }
            markers.contains(&on.name)
        });
        found
    }

    fn flatten(&self, concrete: Concrete<'_>) -> WriteVariant {
        let mut selected = fields_of(&self.parts, &mut |group| {
            let on = group.on.as_ref();
            on.is_none_or(|on| on.name == self.ty.name || concrete.matches(on))
        });
        selected.retain(|(field, _)| *field.name != *"__id" && field.computed.is_none());
        let mut by_response_key = HashMap::default();
        let mut groups: Vec<(Vec<&BoundField>, bool)> = Vec::new();
        for (field, deferred) in selected {
            let key = field.sent_key.as_str().into();
            let index = *by_response_key.entry(key).or_insert(groups.len());
            match groups.get_mut(index) {
                Some((group, all_deferred)) => {
                    group.push(field);
                    *all_deferred &= deferred;
                }
                None => groups.push((vec![field], deferred)),
            }
        }
        // The text asks for `__User_id: id` where a union's ids differ in type, but a guess or a
        // hand-written response says `id`. Nor does it know the sites of computed fields.
        for (index, (group, _)) in groups.iter().enumerate() {
            let field = group[0];
            let plain = if field.generated {
                &field.name
            } else {
                &field.response_key
            };
            if *plain != field.sent_key {
                (by_response_key.entry(plain.as_str().into())).or_insert(index);
            }
        }

        let type_name = if self.is_root {
            ROOT_TYPE
        } else {
            concrete.name
        };
        let mut layout = Layout::new(Name::new(type_name));
        let fields: Vec<_> = groups
            .iter()
            .map(|(group, deferred)| merge(group, *deferred, &mut layout))
            .collect();
        let known = self.ty.find(concrete.name);
        layout.family =
            known.and_then(|ty| usage::IDENTITY_OPTIONS.filter(ty.family.as_ref()).cloned());
        let identity = known.map_or(&self.ty.unknown_identity, |ty| &ty.identity);
        let identity = identity.clone();
        let identity_positions = match &identity {
            Identity::Path => None,
            Identity::Id | Identity::TypeAndId => layout.position(&"id".into()).map(|p| vec![p]),
            Identity::Fields(_) if !usage::IDENTITY_OPTIONS.is_possible() => None,
            Identity::Fields(names) => names.iter().map(|name| layout.position(name)).collect(),
        };
        WriteVariant {
            layout: Arc::new(layout),
            identity,
            identity_positions: identity_positions.unwrap_or_default(),
            has_handles: fields.iter().any(|field| !field.handles.is_empty()),
            order: KeyOrder::new(fields.iter().map(|field| field.response_key.as_str())),
            fields,
            by_response_key,
        }
    }
}

/// Merges the selections of one response key, of which there is at least one.
fn merge(group: &[&BoundField], deferred: bool, layout: &mut Layout) -> WriteField {
    let first = group[0];
    let content = match &first.object {
        Some((ty, _)) => {
            let parts = group.iter().filter_map(|field| field.object.as_ref());
            let parts = parts.map(|(_, nodes)| nodes.clone()).collect();
            WriteContent::Object(WriteSet::new(ty, parts, false))
        }
        None if *first.name == *"__typename" => WriteContent::TypeName,
        None if first.opaque => WriteContent::Opaque,
        None if type_ref::named(&first.ty) == "Float" => WriteContent::Float,
        None => WriteContent::Primitive,
    };
    let mut handles = Vec::new();
    let handled = if usage::has_handles() { group } else { &[] };
    for handle in handled.iter().flat_map(|field| field.handles()) {
        match handles.iter_mut().find(|held| *held == handle) {
            None => handles.push(handle.clone()),
            // Of two selections of one page, only one may have a variable for its cursor.
            Some(held @ Handle::Page(Page { pager: None, .. })) => *held = handle.clone(),
            Some(_) => {}
        }
    }
    let is_merged = handles.iter().any(|h| matches!(h, Handle::Page(_)));
    WriteField {
        name: first.name.clone(),
        arguments: first.arguments.clone(),
        response_key: first.sent_key.clone(),
        storage_key: first.storage_key.clone(),
        position: match content {
            WriteContent::TypeName => 0,
            _ => layout.add(&first.storage_key),
        },
        list_depth: first.list_depth,
        content,
        primitive: Primitive::of(&first.ty),
        client: first.client,
        deferred,
        handles,
        counts: first.counts.clone().filter(|_| !is_merged),
        node_type: group.iter().find_map(|field| field.node_type()).cloned(),
    }
}

impl WriteVariant {
    /// The index in [`fields`](Self::fields) of a response key.
    pub fn index_of(&self, response_key: &str) -> Option<usize> {
        self.by_response_key.get(response_key).copied()
    }
}

impl WriteField {
    /// The keys under which the field's value is reached: its own, and those of its connections.
    pub fn keys(&self) -> impl Iterator<Item = &Name> {
        let of_lists = self.pages().flat_map(|page| {
            let note = page.numbers.as_ref().map(|numbers| &numbers.note);
            std::iter::once(&page.key).chain(note)
        });
        std::iter::once(&self.storage_key).chain(of_lists)
    }

    /// Its place in each of the connections that it is a page of.
    #[inline(always)]
    pub fn pages(&self) -> impl Iterator<Item = &Page> {
        let handles = if usage::has_pages() {
            &*self.handles
        } else {
            &[]
        };
        handles.iter().filter_map(|handle| match handle {
            Handle::Page(page) => Some(page),
            _ => None,
        })
    }

    /// For a list of objects: their type, and for `edges` that of their nodes too.
    pub fn item_types(&self) -> impl Iterator<Item = &Arc<CompositeType>> {
        let items = match &self.content {
            WriteContent::Object(set) if self.list_depth > 0 => Some(&set.ty),
            _ => None,
        };
        items.into_iter().chain(&self.node_type)
    }
}
