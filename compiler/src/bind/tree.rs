//! Selections with their variables filled in.

use std::sync::Arc;

use serde_json::Value;

use super::write::{Handle, Page};
use super::{Bound, connection_key, storage_key};
use crate::Name;
use crate::ir::{
    CatchTo, CompositeType, Content, Defer, Effect, Field, Input, RequiredAction, Selection,
    SelectionKind,
};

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
    pub storage_key: Name,
    pub arguments: Arguments,
    pub list_depth: u8,
    pub opaque: bool,
    pub object: Option<(Arc<CompositeType>, Nodes)>,
    pub client: bool,
    pub generated: bool,
    pub required: Option<RequiredAction>,
    pub catch: Option<CatchTo>,
    pub handles: Vec<Handle>,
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
        Input::Object(fields) => fields
            .iter()
            .map(|(name, value)| (name.as_str(), evaluate(value, variable)))
            .collect(),
    }
}

impl Bound {
    /// The value of `$name` here: the fragment's own argument, else the operation's variable.
    pub fn variable(&self, name: &Name) -> Option<Value> {
        let definition = self.definition();
        let mut locals = definition.variables.iter();
        match locals.find(|local| definition.operation.is_none() && local.name == *name) {
            Some(local) => (self.arguments.get(name.as_str()).cloned())
                .or_else(|| local.default.as_ref().map(constant)),
            None => self.owner.variables.get(name.as_str()).cloned(),
        }
    }

    fn value(&self, input: &Input) -> Value {
        evaluate(input, &|name| self.variable(name).unwrap_or_default())
    }

    pub(super) fn bind(&self, selections: &[Selection]) -> Nodes {
        let applies = |selection: &&Selection| {
            let mut conditions = selection.conditions.iter();
            conditions.all(|c| (self.value(&c.value) == true) == c.passes_when)
        };
        let selections = selections.iter().filter(applies);
        selections.filter_map(|s| self.bind_one(s)).collect()
    }

    fn bind_one(&self, selection: &Selection) -> Option<Node> {
        let generated = selection.generated;
        Some(match &selection.kind {
            SelectionKind::Field(field) => Node::Field(self.bind_field(field, generated)),
            SelectionKind::Inline(inline) => Node::Group(Group {
                on: inline.on.clone(),
                alias: inline.alias.clone(),
                catch: inline.catch,
                deferred: self.is_deferred(inline.defer.as_ref()),
                generated,
                body: Body::Inline(self.bind(&inline.selections)),
            }),
            SelectionKind::Spread(spread) => {
                let linked = self.linked.fragments.get(spread.fragment)?;
                let arguments = spread.arguments.iter();
                let arguments =
                    arguments.map(|(name, input)| (name.to_string(), self.value(input)));
                Node::Group(Group {
                    on: Some(linked.definition.ty.clone()),
                    alias: spread.alias.clone(),
                    catch: None,
                    deferred: self.is_deferred(spread.defer.as_ref()),
                    generated,
                    body: Body::Spread {
                        fragment: Self::spread(linked, self.owner.clone(), arguments.collect()),
                        masked: spread.masked,
                    },
                })
            }
        })
    }

    fn is_deferred(&self, defer: Option<&Defer>) -> bool {
        defer.is_some_and(|defer| (defer.condition.as_ref()).is_none_or(|c| self.value(c) != false))
    }

    fn bind_field(&self, field: &Field, generated: bool) -> BoundField {
        let given: Arguments = (field.arguments.iter())
            .map(|(name, input)| (name.clone(), self.value(input)))
            .filter(|(_, value)| !value.is_null())
            .collect();
        let arguments = || given.iter().map(|(name, value)| (name.as_str(), value));
        let page = field.connection.as_ref().map(|connection| {
            let argument = |wanted| arguments().find(|a| a.0 == wanted);
            let filters = arguments().filter(|a| connection.filters.iter().any(|f| **f == *a.0));
            Handle::Page(Page {
                key: Name::new(&connection_key(&connection.key, filters)),
                after: argument("after").map(|a| a.1.clone()),
                before: argument("before").map(|a| a.1.clone()),
            })
        });
        let effects = field.effects.iter().map(|effect| self.bind_effect(effect));
        BoundField {
            name: field.name.clone(),
            response_key: field.response_key.clone(),
            storage_key: match given.is_empty() {
                true => field.name.clone(),
                false => Name::new(&storage_key(&field.name, arguments())),
            },
            arguments: given.clone(),
            list_depth: field.list_depth,
            opaque: matches!(field.content, Content::Opaque),
            object: match &field.content {
                Content::Object(ty, selections) => Some((ty.clone(), self.bind(selections))),
                Content::Primitive | Content::Opaque => None,
            },
            client: field.client,
            generated,
            required: field.required,
            catch: field.catch,
            handles: page.into_iter().chain(effects).collect(),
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
