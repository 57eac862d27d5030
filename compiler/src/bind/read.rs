//! What a read sees of each concrete type: its own fields merged, spreads as references.

use std::borrow::Cow;
use std::sync::Arc;

use arcstr::ArcStr;

use super::by_type::{ByType, Concrete};
use super::tree::{Body, BoundField, Group, Node, Nodes};
use super::{Bound, Computation, Handle, Layout, PAGING_LABEL};
use crate::hash::{HashMap, HashSet};
use crate::ir::{CatchTo, CompositeType, RequiredAction};
use crate::{Name, usage};

/// The key that an object with no stored fields, such as `me { ...Badge }`, counts as reading. It is
/// as fresh as the newest field of its record.
pub const ANY_FIELD: &str = "#any";

/// The key that marks an edge whose place in its list the server has yet to confirm.
pub const UNCONFIRMED: &str = "__connection_unconfirmed";

/// What it means that a field is not in the store, from the most to the least serious.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Absence {
    /// The snapshot is missing data.
    Missing,
    /// The field is deferred and may still come.
    Pending,
    /// The field belongs to the client, and nothing has set it.
    Unset,
}

/// The selections of one position in a snapshot.
pub struct ReadSet {
    /// The type of the position.
    pub ty: Arc<CompositeType>,
    /// The response keys that lead here, each followed by a dot.
    path: String,
    parts: Vec<(Source, Absence)>,
    unmasked: bool,
    holds_edges: bool,
    variants: ByType<ReadVariant>,
}

enum Source {
    Nodes(Nodes),
    /// The one spread under an alias, and whether it is deferred.
    Reference(Arc<Bound>, bool),
}

/// The properties of an object of one concrete type.
pub struct ReadVariant {
    /// The type, and every storage key that is read from its record.
    pub layout: Layout,
    /// The properties, in the order of the selections.
    pub fields: Vec<ReadField>,
    /// The type conditions that applied.
    pub matched: Vec<Name>,
    /// The key of `node`, when this is an item of `edges`.
    pub edge_node: Option<Name>,
    /// Whether no property is sure to read that node, so that its deletion must be watched apart.
    pub hides_edge_node: bool,
    /// Whether it stands for an object of the server's, and reads none of its stored fields.
    pub is_fieldless: bool,
    /// Whether no property is computed or has `@required`, `@catch`, `@defer` or `@alias`.
    pub is_plain: bool,
    /// The response keys that lead here, each followed by a dot.
    pub path: String,
}

/// One property.
pub struct ReadField {
    /// Its response key or alias, or the name of a spread fragment.
    pub label: Name,
    /// Where it is stored.
    pub storage_key: Name,
    /// How it is read.
    pub kind: ReadKind,
    /// What its absence means.
    pub absence: Absence,
    /// `@required`.
    pub required: Option<RequiredAction>,
    /// `@catch`.
    pub catch: Option<CatchTo>,
    /// For a list of objects: their type, and for `edges` that of their nodes too.
    pub item_types: Vec<Arc<CompositeType>>,
}

/// How a property is read.
pub enum ReadKind {
    /// Scalars, in any depth of lists.
    Leaf,
    /// Linked records, in any depth of lists.
    Link(Box<ReadSet>),
    /// `__typename`, with the variant's type in the form that snapshots hold.
    TypeName(ArcStr),
    /// `__id`.
    Id,
    /// Where a `@paged` list goes on. It is part of a snapshot, but not of its JSON or its types.
    Paging,
    /// A function of other fields of the same record.
    Computed(Arc<Computation>),
    /// An alias over the same record; `None` when its type condition does not apply.
    Alias(Option<Box<ReadSet>>),
    /// A reference to a fragment on the same record.
    Spread {
        /// The fragment.
        fragment: Arc<Bound>,
        /// Whether the record meets the fragment's type condition.
        matches: bool,
        /// For a deferred spread: the data that must be there before the reference is, which is
        /// the fragment with its own spreads inlined.
        awaits: Option<Arc<Bound>>,
    },
}

impl ReadVariant {
    /// Whether a type condition applied.
    pub fn matches(&self, condition: &str) -> bool {
        self.matched.iter().any(|name| **name == *condition)
    }

    /// The index of the spread of the fragment `name`, that fragment, and whether it applies.
    #[inline]
    pub fn spread(&self, name: &str) -> Option<(usize, &Arc<Bound>, bool)> {
        let mut fields = self.fields.iter().enumerate();
        fields.find_map(|(index, field)| match &field.kind {
            ReadKind::Spread {
                fragment, matches, ..
            } if *field.label == *name => Some((index, fragment, *matches)),
            _ => None,
        })
    }
}

impl ReadField {
    fn is_plain(&self) -> bool {
        let is_apart = matches!(
            self.kind,
            ReadKind::Alias(_)
                | ReadKind::Computed(_)
                | ReadKind::Spread {
                    awaits: Some(_),
                    ..
                }
        );
        !is_apart
            && self.required.is_none()
            && self.catch.is_none()
            && self.absence != Absence::Pending
    }

    /// The fragment, if this is a spread.
    #[inline]
    pub fn fragment(&self) -> Option<&Arc<Bound>> {
        match &self.kind {
            ReadKind::Spread { fragment, .. } => Some(fragment),
            _ => None,
        }
    }
}

impl ReadSet {
    pub(super) fn root(bound: &Bound) -> Self {
        let ty = &bound.definition().ty;
        Self {
            ty: ty.clone(),
            path: String::new(),
            parts: vec![(Source::Nodes(bound.nodes().clone()), Absence::Missing)],
            unmasked: bound.unmasked,
            holds_edges: false,
            variants: ByType::new(ty),
        }
    }

    fn child(&self, label: &Name, ty: &Arc<CompositeType>) -> Box<Self> {
        Box::new(Self {
            ty: ty.clone(),
            path: format!("{}{label}.", self.path),
            parts: Vec::new(),
            unmasked: self.unmasked,
            holds_edges: false,
            variants: ByType::new(ty),
        })
    }

    /// The variant for an object type's position, or for a known type that was seen before.
    #[inline]
    pub fn cached(&self, type_name: &Name) -> Option<&Arc<ReadVariant>> {
        self.variants
            .known(|name| !self.ty.is_abstract || name == type_name)
    }

    /// The variant for a type. `markers` name the abstract types of one that the schema lacks.
    pub fn variant(&self, type_name: &str, markers: &[Name]) -> Cow<'_, Arc<ReadVariant>> {
        let name = match self.ty.is_abstract {
            true => type_name,
            false => &self.ty.name,
        };
        let concrete = Concrete { name, markers };
        self.variants.get_or_build(&self.ty, concrete, |concrete| {
            Flattener::new(self, concrete).finish()
        })
    }
}

struct Flattener<'a> {
    set: &'a ReadSet,
    concrete: Concrete<'a>,
    fields: Vec<ReadField>,
    /// By label, and by whether it is a spread: a fragment may share its name with a field.
    positions: HashMap<(Name, bool), usize>,
    matched: Vec<Name>,
    /// The sets that have been taken in, as several paths may lead to one unmasked fragment.
    entered: HashSet<(*const Node, Absence)>,
}

impl<'a> Flattener<'a> {
    fn new(set: &'a ReadSet, concrete: Concrete<'a>) -> Self {
        Self {
            set,
            concrete,
            fields: Vec::new(),
            positions: HashMap::default(),
            matched: Vec::new(),
            entered: HashSet::default(),
        }
    }

    fn finish(mut self) -> ReadVariant {
        for (source, absence) in &self.set.parts {
            match source {
                Source::Nodes(nodes) => self.nodes(nodes, *absence),
                Source::Reference(fragment, deferred) => {
                    self.reference(fragment, true, *deferred, *absence);
                }
            }
        }
        let mut layout = Layout::new(Name::new(self.concrete.name));
        for field in &self.fields {
            if matches!(
                field.kind,
                ReadKind::Leaf | ReadKind::Link(_) | ReadKind::Paging
            ) {
                layout.add(&field.storage_key);
            }
        }
        let is_fetched = self.set.parts.iter().any(|part| part.1 != Absence::Unset);
        let is_fieldless = layout.keys().is_empty() && is_fetched && !self.set.ty.client;
        if is_fieldless {
            layout.add(&Name::new(ANY_FIELD));
        }
        let edge_node = self.set.holds_edges.then(|| Name::new("node"));
        let hides_edge_node = edge_node.as_ref().is_some_and(|node| {
            let may_stop_early = self.fields.iter().any(|field| field.required.is_some());
            let hidden = may_stop_early || layout.position(node).is_none();
            layout.add(node);
            layout.add(&Name::new(UNCONFIRMED));
            hidden
        });
        ReadVariant {
            layout,
            is_plain: self.fields.iter().all(ReadField::is_plain),
            fields: self.fields,
            matched: self.matched,
            edge_node,
            hides_edge_node,
            is_fieldless,
            path: self.set.path.clone(),
        }
    }

    fn nodes(&mut self, nodes: &[Node], absence: Absence) {
        if !self.entered.insert((nodes.as_ptr(), absence)) {
            return;
        }
        for node in nodes {
            match node {
                Node::Field(field) if !field.generated => self.field(field, absence),
                Node::Group(group) if !group.generated => self.group(group, absence),
                _ => {}
            }
        }
    }

    /// The property with this label, made by `kind` if it is new.
    fn property(
        &mut self,
        (label, is_spread): (&Name, bool),
        absence: Absence,
        kind: impl FnOnce() -> ReadKind,
    ) -> &mut ReadField {
        let entry = self.positions.entry((label.clone(), is_spread));
        let position = *entry.or_insert_with(|| {
            self.fields.push(ReadField {
                label: label.clone(),
                storage_key: label.clone(),
                kind: kind(),
                absence,
                required: None,
                catch: None,
                item_types: Vec::new(),
            });
            self.fields.len() - 1
        });
        let property = &mut self.fields[position];
        property.absence = property.absence.min(absence);
        property
    }

    fn field(&mut self, field: &BoundField, absence: Absence) {
        let (set, label) = (self.set, &field.response_key);
        let computed = usage::COMPUTED_FIELDS.filter(field.computed.as_ref());
        let absence = if field.client && computed.is_none() {
            Absence::Unset
        } else {
            absence
        };
        let type_name = self.concrete.name;
        let is_new = !self.positions.contains_key(&(label.clone(), false));
        let property = self.property((label, false), absence, || match &field.object {
            Some((ty, _)) => ReadKind::Link(set.child(label, ty)),
            None if *field.name == *"__typename" => ReadKind::TypeName(type_name.into()),
            None if *field.name == *"__id" => ReadKind::Id,
            None => computed.cloned().map_or(ReadKind::Leaf, ReadKind::Computed),
        });
        match field.handles().first() {
            Some(Handle::Page(page)) => property.storage_key = page.key.clone(),
            _ if is_new => property.storage_key = field.storage_key.clone(),
            _ => {}
        }
        property.required = property.required.max(field.required);
        property.catch = property.catch.or(field.catch);
        if let (ReadKind::Link(child), Some((ty, nodes))) = (&mut property.kind, &field.object) {
            if field.list_depth > 0 {
                let types = [ty].into_iter().chain(field.node_type());
                property.item_types.extend(types.cloned());
            }
            child.holds_edges = field.list_depth > 0 && *field.storage_key == *"edges";
            child.parts.push((Source::Nodes(nodes.clone()), absence));
        }
        if let Some(Handle::Page(page)) = field.handles().first()
            && let Some(numbers) = usage::NUMBERED_PAGES.filter(page.numbers.as_ref())
        {
            let label = Name::new(&format!("{PAGING_LABEL}{label}"));
            let state = self.property((&label, false), Absence::Unset, || ReadKind::Paging);
            state.storage_key = numbers.note.clone();
        }
    }

    fn group(&mut self, group: &Group, absence: Absence) {
        let set = self.set;
        let on = group.on.as_ref();
        let matches = on.is_none_or(|on| on.name == set.ty.name || self.concrete.matches(on));
        if let Some(on) = on.filter(|on| matches && !self.matched.contains(&on.name)) {
            self.matched.push(on.name.clone());
        }
        let reference = match &group.body {
            Body::Spread { fragment, masked } if *masked && !set.unmasked => Some(fragment),
            _ => None,
        };
        let inner = match group.deferred {
            true => absence.max(Absence::Pending),
            false => absence,
        };
        if let Some(alias) = usage::ALIASES.filter(group.alias.as_ref()) {
            let property = self.property((alias, false), absence, || ReadKind::Alias(None));
            property.catch = property.catch.or(group.catch);
            if let (ReadKind::Alias(child), true) = (&mut property.kind, matches) {
                let child = child.get_or_insert_with(|| set.child(alias, &set.ty));
                child.parts.push(match reference {
                    Some(fragment) => {
                        (Source::Reference(fragment.clone(), group.deferred), absence)
                    }
                    None => (Source::Nodes(group.nodes().clone()), inner),
                });
            }
        } else if let Some(fragment) = reference {
            self.reference(fragment, matches, group.deferred, absence);
        } else if matches {
            self.nodes(group.nodes(), inner);
        }
    }

    fn reference(
        &mut self,
        fragment: &Arc<Bound>,
        matches: bool,
        deferred: bool,
        absence: Absence,
    ) {
        let Some(label) = &fragment.definition().name else {
            return;
        };
        let property = self.property((label, true), absence, || ReadKind::Id);
        let was_immediate = matches!(property.kind, ReadKind::Spread { awaits: None, .. });
        let waits = usage::INCREMENTAL.is_possible()
            && matches
            && !was_immediate
            && (deferred || absence == Absence::Pending);
        property.kind = ReadKind::Spread {
            fragment: fragment.clone(),
            matches,
            awaits: waits.then(|| fragment.unmasked()),
        };
    }
}
