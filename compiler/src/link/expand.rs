//! Makes one instance of a fragment for each set of arguments that it is spread with.

use super::CHECKS;
use super::error::{LinkError, Place, title};
use super::spread::Unchecked;
use super::substitute::{Arguments, Budget, SELECTION_COST, VALUE_COST};
use super::variables::Use;
use crate::hash::HashMap;
use crate::input::Pairs;
use crate::ir::{
    CompositeType, Content, Defer, Definition, Directive, Field, Input, Linked, OperationKind,
    Selection, SelectionKind, Site, Spread,
};
use crate::{Limits, Name, usage};

/// A definition and its fragments, in which every variable is the operation's.
pub(crate) struct Expansion<'a> {
    pub(super) root: Instance<'a>,
    pub(super) fragments: Vec<Instance<'a>>,
    pub(super) uses: Vec<Use<'a>>,
}

pub(super) struct Instance<'a> {
    pub definition: &'a Definition,
    #[cfg(feature = "parser")]
    pub arguments: Arguments,
    /// Whether it asks for the `__isX` marker.
    pub marked: bool,
    pub directives: Vec<Directive>,
    pub nodes: Vec<Node<'a>>,
}

pub(super) struct Node<'a> {
    #[cfg(feature = "parser")]
    pub selection: &'a Selection,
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
    /// Its key in the response.
    pub key: Name,
    pub owner: &'a Definition,
    pub parent: &'a CompositeType,
    pub generated: bool,
    pub arguments: Vec<(Name, Input)>,
    pub nodes: Vec<Node<'a>>,
}

/// The definition being expanded and the values of its arguments.
struct Scope<'a> {
    linked: &'a Linked,
    arguments: Arguments,
    site: Option<Site>,
}

/// Where in the response a selection set is.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Level {
    /// Here a marker would be a second root field, which servers refuse. None is needed, as the
    /// schema knows the root's type.
    SubscriptionRoot,
    Other,
}

impl Level {
    fn needs_marker(self, ty: &CompositeType) -> bool {
        ty.is_abstract && self == Self::Other
    }
}

struct Expander<'a, 'e> {
    fragments: Vec<Instance<'a>>,
    known: HashMap<(*const Linked, String, Level), usize>,
    uses: Vec<Use<'a>>,
    budget: Budget<'a>,
    errors: &'e mut Vec<LinkError>,
}

pub(super) fn expand<'a>(
    root: &'a Linked,
    limits: &Limits,
    errors: &mut Vec<LinkError>,
) -> Result<Expansion<'a>, LinkError> {
    let mut expander = Expander {
        fragments: Vec::new(),
        known: HashMap::default(),
        uses: Vec::new(),
        budget: Budget::new(&root.definition, limits),
        errors,
    };
    let level = match root.definition.operation {
        Some(OperationKind::Subscription) => Level::SubscriptionRoot,
        _ => Level::Other,
    };
    let scope = Scope {
        linked: root,
        arguments: HashMap::default(),
        site: None,
    };
    let root = expander.instance(scope, level)?;
    Ok(Expansion {
        root,
        fragments: expander.fragments,
        uses: expander.uses,
    })
}

impl<'a> Expander<'a, '_> {
    fn instance(&mut self, scope: Scope<'a>, level: Level) -> Result<Instance<'a>, LinkError> {
        let definition = &scope.linked.definition;
        self.budget.spend(definition.uses.len() * VALUE_COST)?;
        // Beside the checks, only the query that refetches a fragment asks about uses.
        let are_uses_wanted = CHECKS || usage::REFETCHING.is_possible();
        for used in definition.uses.iter().take_while(|_| are_uses_wanted) {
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
                Some(value) if CHECKS => site.check_not_null(value.as_ref(), self.errors),
                Some(_) => {}
            }
        }
        Ok(Instance {
            definition,
            directives: self
                .budget
                .directives(&scope.arguments, &definition.directives)?,
            nodes: self.set(&scope, &definition.ty, &definition.selections, level)?,
            marked: level.needs_marker(&definition.ty),
            #[cfg(feature = "parser")]
            arguments: scope.arguments,
        })
    }

    fn set(
        &mut self,
        scope: &Scope<'a>,
        parent: &'a CompositeType,
        selections: &'a [Selection],
        level: Level,
    ) -> Result<Vec<Node<'a>>, LinkError> {
        let mut nodes = Vec::with_capacity(selections.len());
        for selection in selections {
            self.budget.spend(SELECTION_COST)?;
            let (kind, sent) = match &selection.kind {
                SelectionKind::Field(field) => {
                    self.budget
                        .spend(field.response_key.len() + field.name.len())?;
                    let site = usage::COMPUTED_FIELDS.filter(scope.site);
                    let key = site.and_then(|site| site.key_of(field));
                    let node = FieldNode {
                        field,
                        key: key.unwrap_or_else(|| field.response_key.clone()),
                        owner: &scope.linked.definition,
                        parent,
                        generated: selection.generated,
                        arguments: self.budget.pairs(
                            Some(&scope.arguments),
                            &field.arguments,
                            0,
                        )?,
                        nodes: match &field.content {
                            Content::Object(ty, inner) => {
                                self.set(scope, ty, inner, Level::Other)?
                            }
                            _ => Vec::new(),
                        },
                    };
                    (NodeKind::Field(node), !field.client)
                }
                SelectionKind::Inline(inline) => {
                    let on = inline.on.as_deref();
                    let ty = on.unwrap_or(parent);
                    let marked =
                        level.needs_marker(ty) && parent.is_abstract && ty.name != parent.name;
                    let nodes = self.set(scope, ty, &inline.selections, level)?;
                    let sent = !ty.client && (marked || nodes.iter().any(|node| node.sent));
                    (NodeKind::Inline { on, marked, nodes }, sent)
                }
                SelectionKind::Spread(spread) => {
                    let Some(index) = self.spread(scope, parent, spread, level)? else {
                        continue;
                    };
                    (NodeKind::Spread(index), self.fragments[index].is_sent())
                }
            };
            let directives = self
                .budget
                .directives(&scope.arguments, &sent_directives(selection))?;
            nodes.push(Node {
                #[cfg(feature = "parser")]
                selection,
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
        level: Level,
    ) -> Result<Option<usize>, LinkError> {
        let owner = &scope.linked.definition;
        let Some(linked) = scope.linked.fragments.get(spread.fragment) else {
            if !CHECKS {
                return Ok(None);
            }
            let message = format!("{} is linked without one of its fragments", title(owner));
            return Err(LinkError::at(Place::new(owner, spread.span), message));
        };
        // An operation stands in for a fragment that is defined out of the resolver's sight.
        let (None, Some(name)) = (linked.definition.operation, &linked.definition.name) else {
            return Ok(None);
        };
        self.budget.spend(name.len())?;
        let (mut arguments, mut key) = (Arguments::default(), String::new());
        let takes_arguments = usage::FRAGMENT_ARGUMENTS.is_possible();
        if takes_arguments {
            for (name, value) in &spread.arguments {
                let value = self.budget.value(Some(&scope.arguments), value, 0)?;
                arguments.insert(name.clone(), value);
            }
        }
        if !spread.checked {
            let unchecked = Unchecked {
                owner,
                parent,
                spread,
                uses: &mut self.uses,
            };
            if CHECKS {
                unchecked.check(&linked.definition, &arguments, self.errors);
            } else if takes_arguments && usage::REFETCHING.is_possible() {
                unchecked.note_uses(&linked.definition, &arguments);
            }
        }
        if takes_arguments {
            key = self.add_defaults(&linked.definition, &mut arguments)?;
        }
        let site = Site::inside(spread, scope.site);
        if let Some(site) = site {
            key += &site.digest.to_string();
        }
        let key = (std::sync::Arc::as_ptr(linked), key, level);
        if let Some(index) = self.known.get(&key) {
            return Ok(Some(*index));
        }
        let instance = self.instance(
            Scope {
                linked,
                arguments,
                site,
            },
            level,
        )?;
        self.known.insert(key, self.fragments.len());
        self.fragments.push(instance);
        Ok(Some(self.fragments.len() - 1))
    }

    /// Completes the arguments of `fragment`, and gives them as text.
    fn add_defaults(
        &mut self,
        fragment: &Definition,
        arguments: &mut Arguments,
    ) -> Result<String, LinkError> {
        let mut pairs = Vec::new();
        for declared in &fragment.variables {
            self.budget.spend(VALUE_COST + declared.name.len())?;
            if !arguments.contains_key(&declared.name) {
                let default = declared.default.as_ref();
                let default = default
                    .map(|value| self.budget.value(None, value, 0))
                    .transpose()?;
                arguments.insert(declared.name.clone(), default.flatten());
            }
            if let Some(Some(value)) = arguments.get(&declared.name) {
                pairs.push((declared.name.clone(), value.clone()));
            }
        }
        Ok(Pairs(&pairs).to_string())
    }
}

impl Instance<'_> {
    /// Whether the server has anything to say about it, if only its marker.
    pub fn is_sent(&self) -> bool {
        !self.definition.ty.client && (self.marked || self.nodes.iter().any(|node| node.sent))
    }
}

/// Everything about a selection that is sent as a directive.
fn sent_directives(selection: &Selection) -> Vec<Directive> {
    let mut directives = Vec::new();
    if !usage::has_directives() {
        return directives;
    }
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
    if let Some(Defer { condition, label }) = usage::INCREMENTAL.filter(defer.as_ref()) {
        add(
            "defer",
            &[("if", condition.clone()), ("label", text(label))],
        );
    }
    if let Some(stream) = usage::INCREMENTAL.filter(stream.as_ref()) {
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
