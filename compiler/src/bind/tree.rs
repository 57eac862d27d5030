//! Selections with their variables filled in.

use std::sync::Arc;

use serde_json::Value;

use super::page::list_key;
use super::write::Handle;
use super::{Bound, Computation, storage_key};
use crate::hash::HashSet;
use crate::ir::{
    CatchTo, CompositeType, Content, Defer, Effect, Field, Input, RequiredAction, Selection,
    SelectionKind, Site, Spread, VariableDefinition,
};
use crate::{Name, json, usage};

/// A field's arguments that are not null.
pub type Arguments = Arc<[(Name, Value)]>;

pub(super) type Nodes = Arc<[Node]>;

pub(super) enum Node {
    Field(BoundField),
    Group(Group),
}

pub(super) struct BoundField {
    pub name: Name,
    pub response_key: Name,
    /// The key that the server answers under, which differs at a [`Site`].
    pub sent_key: Name,
    pub storage_key: Name,
    pub arguments: Arguments,
    pub ty: Name,
    pub list_depth: u8,
    pub opaque: bool,
    pub object: Option<(Arc<CompositeType>, Nodes)>,
    pub client: bool,
    pub generated: bool,
    pub required: Option<RequiredAction>,
    pub catch: Option<CatchTo>,
    pub handles: Vec<Handle>,
    /// See [`WriteField::counts`](super::WriteField::counts).
    pub counts: Option<Name>,
    pub computed: Option<Arc<Computation>>,
}

impl BoundField {
    #[inline(always)]
    pub fn handles(&self) -> &[Handle] {
        if usage::has_handles() {
            &self.handles
        } else {
            &[]
        }
    }

    /// For `edges`: the type of their `node`, if that is selected.
    pub fn node_type(&self) -> Option<&Arc<CompositeType>> {
        let is_edges = self.list_depth > 0 && *self.name == *"edges";
        let (_, nodes) = self.object.as_ref().filter(|_| is_edges)?;
        let fields = fields_of(std::slice::from_ref(nodes), &mut |_| true);
        let (node, _) = fields
            .into_iter()
            .find(|(field, _)| *field.name == *"node")?;
        Some(&node.object.as_ref()?.0)
    }
}

/// The fields of these sets and of the groups that `applies` lets in, in the order written.
/// Each comes with whether it is under `@defer`. A fragment that several paths lead to gives its
/// fields once for the paths that are, and once for the others.
pub(super) fn fields_of<'a>(
    sets: &'a [Nodes],
    applies: &mut dyn FnMut(&Group) -> bool,
) -> Vec<(&'a BoundField, bool)> {
    let mut fields = Vec::new();
    let mut entered = HashSet::default();
    let mut pending: Vec<_> = sets.iter().rev().map(|set| (set.iter(), false)).collect();
    while let Some((set, deferred)) = pending.last_mut() {
        match set.next() {
            None => drop(pending.pop()),
            Some(Node::Field(field)) => fields.push((field, *deferred)),
            Some(Node::Group(group)) => {
                let deferred = *deferred || group.deferred;
                let is_inline = matches!(group.body, Body::Inline(_));
                if applies(group)
                    && (is_inline || entered.insert((group.nodes().as_ptr(), deferred)))
                {
                    pending.push((group.nodes().iter(), deferred));
                }
            }
        }
    }
    fields
}

/// An inline fragment or a spread.
pub(super) struct Group {
    pub on: Option<Arc<CompositeType>>,
    pub alias: Option<Name>,
    pub catch: Option<CatchTo>,
    pub deferred: bool,
    pub generated: bool,
    pub body: Body,
}

pub(super) enum Body {
    Inline(Nodes),
    Spread { fragment: Arc<Bound>, masked: bool },
}

impl Group {
    pub fn nodes(&self) -> &Nodes {
        match &self.body {
            Body::Inline(nodes) => nodes,
            Body::Spread { fragment, .. } => fragment.nodes(),
        }
    }
}

/// The value of an input that holds no variables.
pub(super) fn constant(input: &Input) -> Value {
    evaluate(input, &|_| Value::Null)
}

fn evaluate(input: &Input, variable: &dyn Fn(&Name) -> Value) -> Value {
    match input {
        Input::Scalar(value) => value.clone(),
        Input::Enum(text) | Input::BigInt(text) => text.as_str().into(),
        Input::Variable(name) => variable(name),
        Input::List(items) => items.iter().map(|item| evaluate(item, variable)).collect(),
        Input::Object(fields) => {
            let member =
                |(name, value): &(Name, Input)| (name.to_string(), evaluate(value, variable));
            json::object(fields.iter().map(member)).into()
        }
    }
}

impl Bound {
    /// The value of `$name` here: the fragment's own argument, else the operation's variable.
    pub fn variable(&self, name: &Name) -> Option<Value> {
        match self.argument_named(name) {
            Some(local) => (self.arguments.get(name.as_str()).cloned())
                .or_else(|| local.default.as_ref().map(constant)),
            None => self.owner.variables.get(name.as_str()).cloned(),
        }
    }

    /// The fragment's own argument of that name.
    pub(super) fn argument_named(&self, name: &Name) -> Option<&VariableDefinition> {
        let definition = self.definition();
        let mut locals =
            (definition.variables.iter()).take_while(|_| usage::FRAGMENT_ARGUMENTS.is_possible());
        locals.find(|local| definition.operation.is_none() && local.name == *name)
    }

    pub(super) fn value(&self, input: &Input) -> Value {
        evaluate(input, &|name| self.variable(name).unwrap_or_default())
    }

    /// `depth` is how many objects lie above the selections in this definition.
    pub(super) fn bind(&self, selections: &[Selection], depth: usize) -> Nodes {
        let selections = selections.iter().filter(|s| self.includes(s));
        selections.filter_map(|s| self.bind_one(s, depth)).collect()
    }

    /// Whether the `@include` and `@skip` of a selection let it in.
    pub(crate) fn includes(&self, selection: &Selection) -> bool {
        let mut conditions = selection.conditions.iter();
        !usage::SENT_DIRECTIVES.is_possible()
            || conditions.all(|c| (self.value(&c.value) == true) == c.passes_when)
    }

    /// The key that the server answers a field of this definition under.
    pub(crate) fn sent_key(&self, field: &Field) -> Name {
        let at_site = (usage::COMPUTED_FIELDS.filter(self.site)).and_then(|it| it.key_of(field));
        at_site.unwrap_or_else(|| field.response_key.clone())
    }

    /// The fragment of one of the definition's spreads.
    pub(crate) fn bind_spread(&self, spread: &Spread) -> Option<Arc<Self>> {
        let site = Site::inside(spread, self.site);
        self.bind_fragment(spread.fragment, &spread.arguments, site)
    }

    fn bind_one(&self, selection: &Selection, depth: usize) -> Option<Node> {
        let generated = selection.generated;
        Some(match &selection.kind {
            SelectionKind::Field(field) => Node::Field(self.bind_field(field, generated, depth)),
            SelectionKind::Inline(inline) => Node::Group(Group {
                on: inline.on.clone(),
                alias: inline.alias.clone(),
                catch: inline.catch,
                deferred: self.is_deferred(inline.defer.as_ref()),
                generated,
                body: Body::Inline(self.bind(&inline.selections, depth)),
            }),
            SelectionKind::Spread(spread) => {
                let fragment = self.bind_spread(spread)?;
                Node::Group(Group {
                    on: Some(fragment.definition().ty.clone()),
                    alias: spread.alias.clone(),
                    catch: None,
                    deferred: self.is_deferred(spread.defer.as_ref()),
                    generated,
                    body: Body::Spread {
                        fragment,
                        masked: spread.masked,
                    },
                })
            }
        })
    }

    /// The fragment at `index` among those that the definition spreads.
    pub(super) fn bind_fragment(
        &self,
        index: usize,
        given: &[(Name, Input)],
        site: Option<Site>,
    ) -> Option<Arc<Self>> {
        let linked = self.linked.fragments.get(index)?;
        let given = (given.iter()).take_while(|_| usage::FRAGMENT_ARGUMENTS.is_possible());
        let arguments = given.map(|(name, input)| (name.to_string(), self.value(input)));
        Some(Self::spread(
            linked,
            self.owner.clone(),
            json::object(arguments),
            site,
        ))
    }

    fn is_deferred(&self, defer: Option<&Defer>) -> bool {
        usage::INCREMENTAL
            .filter(defer)
            .is_some_and(|defer| self.is_on(defer.condition.as_ref()))
    }

    /// Whether a directive with this `if` argument applies.
    fn is_on(&self, condition: Option<&Input>) -> bool {
        condition.is_none_or(|condition| self.value(condition) != false)
    }

    /// Those that are not null.
    pub(super) fn arguments(&self, field: &Field) -> Arguments {
        (field.arguments.iter())
            .map(|(name, input)| (name.clone(), self.value(input)))
            .filter(|(_, value)| !value.is_null())
            .collect()
    }

    fn bind_field(&self, field: &Field, generated: bool, depth: usize) -> BoundField {
        let given = self.arguments(field);
        let arguments = || given.iter().map(|(name, value)| (name.as_str(), value));
        let page = (field.connection.as_ref())
            .filter(|_| usage::has_pages())
            .map(|connection| Handle::Page(self.bind_page(field, connection, &given, depth)));
        let stream = (usage::INCREMENTAL.filter(field.stream.as_ref()))
            .filter(|stream| self.is_on(stream.condition.as_ref()))
            .map(|_| Handle::Stream);
        let effects = if usage::has_effects() {
            &*field.effects
        } else {
            &[]
        };
        let effects = effects.iter().map(|effect| self.bind_effect(effect));
        BoundField {
            name: field.name.clone(),
            response_key: field.response_key.clone(),
            sent_key: self.sent_key(field),
            storage_key: match given.is_empty() {
                true => field.name.clone(),
                false => Name::new(&storage_key(&field.name, arguments())),
            },
            arguments: given.clone(),
            ty: field.ty.clone(),
            list_depth: field.list_depth,
            opaque: matches!(field.content, Content::Opaque),
            object: match &field.content {
                Content::Object(ty, selections) => {
                    Some((ty.clone(), self.bind(selections, depth + 1)))
                }
                Content::Primitive | Content::Opaque => None,
            },
            client: field.client,
            generated,
            required: field.required,
            catch: field.catch,
            handles: page.into_iter().chain(stream).chain(effects).collect(),
            counts: counts_a_list(field, &given).then(|| list_key(field, &given)),
            computed: (usage::COMPUTED_FIELDS.filter(field.computed))
                .and_then(|_| self.bind_computed(field)),
        }
    }

    fn bind_effect(&self, effect: &Effect) -> Handle {
        let ids = |connections: &Input| {
            let items = match self.value(connections) {
                Value::Array(items) => items,
                single => vec![single],
            };
            let ids = items.iter().filter_map(Value::as_str);
            ids.map(str::to_owned).collect()
        };
        match effect {
            Effect::Insert {
                connections,
                append,
                edge_type,
            } => Handle::Insert {
                connections: ids(connections),
                append: *append,
                edge_type: edge_type.clone(),
            },
            Effect::DeleteEdge { connections } => Handle::DeleteEdge {
                connections: ids(connections),
            },
            Effect::DeleteRecord => Handle::DeleteRecord,
        }
    }
}

/// Whether the field is a connection without `@connection` that speaks of its whole list. One with
/// a cursor may count only what follows that.
fn counts_a_list(field: &Field, given: &Arguments) -> bool {
    let Content::Object(ty, _) = &field.content else {
        return false;
    };
    let has = |names: [&str; 2]| given.iter().any(|(name, _)| names.contains(&name.as_str()));
    let is_connection = ty.name.ends_with("Connection") || has(["first", "last"]);
    is_connection
        && field.list_depth == 0
        && field.connection.is_none()
        && !has(["after", "before"])
}
