//! Substitutes fragment arguments, making one instance of a fragment for each set of them.

use hashbrown::HashMap;
use serde_json::Value;

use super::error::{LinkError, Place, title};
use super::variables::Use;
use crate::input::Pairs;
use crate::ir::{
    CompositeType, Content, Defer, Definition, Directive, Field, Input, Linked, Selection,
    SelectionKind, Span, Spread,
};
use crate::{Limits, Name, type_ref};

/// The deepest that a value may nest once arguments are substituted into it.
const MAX_VALUE_DEPTH: usize = 128;
/// What a value and a selection cost of the budget, beside their text.
const VALUE_COST: usize = 8;
const SELECTION_COST: usize = 32;

/// A definition and its fragments, in which every variable is the operation's.
pub(crate) struct Expansion<'a> {
    pub(super) root: Instance<'a>,
    pub(super) fragments: Vec<Instance<'a>>,
    pub(super) uses: Vec<Use<'a>>,
}

pub(super) struct Instance<'a> {
    pub definition: &'a Definition,
    pub directives: Vec<Directive>,
    pub nodes: Vec<Node<'a>>,
}

pub(super) struct Node<'a> {
    /// Conditions, `@defer` and `@stream` too.
    pub directives: Vec<Directive>,
    /// Whether the server has anything to say about it.
    pub sent: bool,
    pub kind: NodeKind<'a>,
}

pub(super) enum NodeKind<'a> {
    Field(FieldNode<'a>),
    Inline {
        on: Option<&'a CompositeType>,
        /// Whether it asks for the `__isX` marker.
        marked: bool,
        nodes: Vec<Node<'a>>,
    },
    /// An index into [`Expansion::fragments`].
    Spread(usize),
}

pub(super) struct FieldNode<'a> {
    pub field: &'a Field,
    pub owner: &'a Definition,
    pub parent: &'a CompositeType,
    pub generated: bool,
    pub arguments: Vec<(Name, Input)>,
    pub nodes: Vec<Node<'a>>,
}

/// The definition being expanded and the values of its arguments, `None` where one is unset.
struct Scope<'a> {
    linked: &'a Linked,
    arguments: HashMap<Name, Option<Input>>,
}

struct Expander<'a, 'e> {
    root: &'a Definition,
    fragments: Vec<Instance<'a>>,
    known: HashMap<(*const Linked, String), usize>,
    uses: Vec<Use<'a>>,
    /// Arguments can double at each spread while the selections stay few, so size is counted too.
    spent: usize,
    budget: usize,
    errors: &'e mut Vec<LinkError>,
}

pub(super) fn expand<'a>(
    root: &'a Linked,
    limits: &Limits,
    errors: &mut Vec<LinkError>,
) -> Result<Expansion<'a>, LinkError> {
    let for_selections = limits.selections.saturating_mul(SELECTION_COST);
    let mut expander = Expander {
        root: &root.definition,
        fragments: Vec::new(),
        known: HashMap::new(),
        uses: Vec::new(),
        spent: 0,
        budget: limits.document_bytes.max(for_selections).saturating_mul(8),
        errors,
    };
    let root = expander.instance(&Scope {
        linked: root,
        arguments: HashMap::new(),
    })?;
    Ok(Expansion {
        root,
        fragments: expander.fragments,
        uses: expander.uses,
    })
}

impl<'a> Expander<'a, '_> {
    fn instance(&mut self, scope: &Scope<'a>) -> Result<Instance<'a>, LinkError> {
        let definition = &scope.linked.definition;
        self.spend(definition.uses.len() * VALUE_COST)?;
        for used in &definition.uses {
            let mut site = Use {
                name: used.name.clone(),
                ty: used.ty.as_deref(),
                has_default: used.has_default,
                owner: definition,
                span: used.span,
            };
            match scope.arguments.get(&used.name) {
                None => self.uses.push(site),
                Some(Some(Input::Variable(name))) => {
                    site.name = name.clone();
                    self.uses.push(site);
                }
                Some(value) => site.check_not_null(value.as_ref(), self.errors),
            }
        }
        Ok(Instance {
            definition,
            directives: self.directives(scope, &definition.directives)?,
            nodes: self.set(scope, &definition.ty, &definition.selections)?,
        })
    }

    fn set(
        &mut self,
        scope: &Scope<'a>,
        parent: &'a CompositeType,
        selections: &'a [Selection],
    ) -> Result<Vec<Node<'a>>, LinkError> {
        let mut nodes = Vec::with_capacity(selections.len());
        for selection in selections {
            self.spend(SELECTION_COST)?;
            let (kind, sent) = match &selection.kind {
                SelectionKind::Field(field) => {
                    self.spend(field.response_key.len() + field.name.len())?;
                    let node = FieldNode {
                        field,
                        owner: &scope.linked.definition,
                        parent,
                        generated: selection.generated,
                        arguments: self.pairs(scope, &field.arguments, 0)?,
                        nodes: match &field.content {
                            Content::Object(ty, inner) => self.set(scope, ty, inner)?,
                            _ => Vec::new(),
                        },
                    };
                    (NodeKind::Field(node), !field.client)
                }
                SelectionKind::Inline(inline) => {
                    let on = inline.on.as_deref();
                    let ty = on.unwrap_or(parent);
                    let marked = ty.is_abstract && parent.is_abstract && ty.name != parent.name;
                    let nodes = self.set(scope, ty, &inline.selections)?;
                    let sent = !ty.client && (marked || nodes.iter().any(|node| node.sent));
                    (NodeKind::Inline { on, marked, nodes }, sent)
                }
                SelectionKind::Spread(spread) => {
                    let Some(index) = self.spread(scope, parent, spread)? else {
                        continue;
                    };
                    (NodeKind::Spread(index), self.fragments[index].is_sent())
                }
            };
            let directives = self.directives(scope, &sent_directives(selection))?;
            nodes.push(Node {
                directives,
                sent,
                kind,
            });
        }
        Ok(nodes)
    }

    /// The instance that a spread stands for.
    fn spread(
        &mut self,
        scope: &Scope<'a>,
        parent: &CompositeType,
        spread: &Spread,
    ) -> Result<Option<usize>, LinkError> {
        let owner = &scope.linked.definition;
        let Some(linked) = scope.linked.fragments.get(spread.fragment) else {
            let message = format!("{} is linked without one of its fragments", title(owner));
            return Err(LinkError::at(Place::new(owner, spread.span), message));
        };
        // An operation stands in for a fragment that is defined out of the resolver's sight.
        let (None, Some(name)) = (linked.definition.operation, &linked.definition.name) else {
            return Ok(None);
        };
        self.spend(name.len())?;
        let mut arguments = HashMap::new();
        for (name, value) in &spread.arguments {
            arguments.insert(name.clone(), self.value(scope, value, 0)?);
        }
        if !spread.checked {
            self.check_spread(owner, parent, spread, &linked.definition, &arguments);
        }
        let mut key = Vec::new();
        for declared in &linked.definition.variables {
            self.spend(VALUE_COST + declared.name.len())?;
            if !arguments.contains_key(&declared.name) {
                let default = declared.default.as_ref();
                let default = default.map(|value| self.copy(None, value, 0)).transpose()?;
                arguments.insert(declared.name.clone(), default.flatten());
            }
            if let Some(Some(value)) = arguments.get(&declared.name) {
                key.push((declared.name.clone(), value.clone()));
            }
        }
        let key = (std::sync::Arc::as_ptr(linked), Pairs(&key).to_string());
        if let Some(index) = self.known.get(&key) {
            return Ok(Some(*index));
        }
        let instance = self.instance(&Scope { linked, arguments })?;
        self.known.insert(key, self.fragments.len());
        self.fragments.push(instance);
        Ok(Some(self.fragments.len() - 1))
    }

    fn check_spread(
        &mut self,
        owner: &'a Definition,
        parent: &CompositeType,
        spread: &Spread,
        fragment: &'a Definition,
        given: &HashMap<Name, Option<Input>>,
    ) {
        let mut problems = Vec::new();
        if !parent.overlaps(&fragment.ty) {
            let (inner, outer) = (&fragment.ty.name, &parent.name);
            problems.push(format!("is on `{inner}`, which a `{outer}` can never be"));
        }
        for (name, _) in &spread.arguments {
            if !fragment.variables.iter().any(|known| known.name == *name) {
                problems.push(format!("has no argument `{name}`"));
            }
        }
        for declared in &fragment.variables {
            let (name, ty) = (&declared.name, &declared.ty);
            let has_default = declared.default.is_some();
            match given.get(name) {
                Some(Some(value)) if !self.fits(value, ty, has_default, owner, spread.span) => {
                    let value = value.excerpt();
                    problems.push(format!("expects `{ty}` for `{name}`, not `{value}`"));
                }
                Some(None) | None if declared.is_required() => {
                    problems.push(format!("needs the argument `{name}` of type `{ty}`"));
                }
                _ => {}
            }
        }
        for problem in problems {
            let message = format!("{}, spread in {}, {problem}", title(fragment), title(owner));
            LinkError::at(Place::new(owner, spread.span), message).add_to(self.errors);
        }
    }

    /// Checks a value as far as is possible with no schema. Its variables are noted, to be checked later.
    fn fits(
        &mut self,
        value: &Input,
        ty: &'a str,
        has_default: bool,
        owner: &'a Definition,
        span: Span,
    ) -> bool {
        match (value, type_ref::item(ty)) {
            (Input::Variable(name), _) => {
                self.uses.push(Use {
                    name: name.clone(),
                    ty: Some(ty),
                    has_default,
                    owner,
                    span,
                });
                true
            }
            _ if value.is_null() => !type_ref::is_non_null(ty),
            (Input::List(items), Some(item)) => items
                .iter()
                .all(|value| self.fits(value, item, false, owner, span)),
            _ => value.fits_built_in(type_ref::named(ty)) != Some(false),
        }
    }

    fn directives(
        &mut self,
        scope: &Scope<'a>,
        directives: &[Directive],
    ) -> Result<Vec<Directive>, LinkError> {
        let mut substituted = Vec::new();
        for directive in directives {
            self.spend(SELECTION_COST)?;
            substituted.push(Directive {
                name: directive.name.clone(),
                arguments: self.pairs(scope, &directive.arguments, 0)?,
            });
        }
        Ok(substituted)
    }

    fn pairs(
        &mut self,
        scope: &Scope<'a>,
        pairs: &[(Name, Input)],
        depth: usize,
    ) -> Result<Vec<(Name, Input)>, LinkError> {
        self.copy_pairs(Some(scope), pairs, depth)
    }

    fn value(
        &mut self,
        scope: &Scope<'a>,
        value: &Input,
        depth: usize,
    ) -> Result<Option<Input>, LinkError> {
        self.copy(Some(scope), value, depth)
    }

    /// Leaves out the pairs whose value is unset.
    fn copy_pairs(
        &mut self,
        scope: Option<&Scope<'a>>,
        pairs: &[(Name, Input)],
        depth: usize,
    ) -> Result<Vec<(Name, Input)>, LinkError> {
        let mut copied = Vec::with_capacity(pairs.len());
        for (name, value) in pairs {
            self.spend(name.len())?;
            if let Some(value) = self.copy(scope, value, depth)? {
                copied.push((name.clone(), value));
            }
        }
        Ok(copied)
    }

    /// Copies a value, replacing the arguments of `scope`. `None` if it is an unset argument.
    fn copy(
        &mut self,
        scope: Option<&Scope<'a>>,
        value: &Input,
        depth: usize,
    ) -> Result<Option<Input>, LinkError> {
        if depth > MAX_VALUE_DEPTH {
            return Err(self.past(&format!("{MAX_VALUE_DEPTH} levels in one value")));
        }
        self.spend(match value {
            Input::Scalar(Value::String(text)) => VALUE_COST + text.len(),
            Input::BigInt(text) | Input::Enum(text) | Input::Variable(text) => {
                VALUE_COST + text.len()
            }
            _ => VALUE_COST,
        })?;
        Ok(Some(match value {
            Input::Variable(name) => match scope.and_then(|scope| scope.arguments.get(name)) {
                Some(Some(value)) => return self.copy(None, value, depth),
                Some(None) => return Ok(None),
                None => value.clone(),
            },
            Input::List(items) => {
                let mut copied = Vec::with_capacity(items.len());
                for item in items {
                    let item = self.copy(scope, item, depth + 1)?;
                    copied.push(item.unwrap_or(Input::Scalar(Value::Null)));
                }
                Input::List(copied)
            }
            Input::Object(fields) => Input::Object(self.copy_pairs(scope, fields, depth + 1)?),
            _ => value.clone(),
        }))
    }

    fn spend(&mut self, cost: usize) -> Result<(), LinkError> {
        self.spent = self.spent.saturating_add(cost);
        if self.spent > self.budget {
            return Err(self.past(&format!("{} bytes", self.budget)));
        }
        Ok(())
    }

    fn past(&self, limit: &str) -> LinkError {
        let message = format!(
            "{} grows past the limit of {limit} when its fragments' arguments are substituted",
            title(self.root)
        );
        LinkError::at(Place::of(self.root), message)
    }
}

impl Instance<'_> {
    /// A fragment on an abstract type always asks for its marker, wherever it is spread.
    pub fn is_sent(&self) -> bool {
        let ty = &self.definition.ty;
        !ty.client && (ty.is_abstract || self.nodes.iter().any(|node| node.sent))
    }
}

/// Everything about a selection that is sent as a directive.
fn sent_directives(selection: &Selection) -> Vec<Directive> {
    let mut directives = Vec::new();
    let mut add = |name: &str, arguments: &[(&str, Option<Input>)]| {
        let given = |(name, value): &(&str, Option<Input>)| Some((Name::new(name), value.clone()?));
        directives.push(Directive {
            name: Name::new(name),
            arguments: arguments.iter().filter_map(given).collect(),
        });
    };
    let text = |label: &Option<Name>| Some(Input::Scalar(label.as_deref()?.into()));
    for condition in &selection.conditions {
        let name = if condition.passes_when {
            "include"
        } else {
            "skip"
        };
        add(name, &[("if", Some(condition.value.clone()))]);
    }
    let (defer, stream) = match &selection.kind {
        SelectionKind::Field(field) => (&None, &field.stream),
        SelectionKind::Inline(inline) => (&inline.defer, &None),
        SelectionKind::Spread(spread) => (&spread.defer, &None),
    };
    if let Some(Defer { condition, label }) = defer {
        add(
            "defer",
            &[("if", condition.clone()), ("label", text(label))],
        );
    }
    if let Some(stream) = stream {
        let arguments = [
            ("if", stream.condition.clone()),
            ("label", text(&stream.label)),
            ("initialCount", stream.initial_count.clone()),
        ];
        add("stream", &arguments);
    }
    directives.extend_from_slice(&selection.directives);
    directives
}
