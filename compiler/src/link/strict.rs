//! Warnings about text that a strict server rejects, where that only shows once it is linked.
//!
//! None of these is an error, since many servers check less than graphql-js 17 does.

use std::sync::Arc;

use super::Plan;
use super::error::{LinkError, Place, title};
use super::expand::{Expansion, FieldNode, Instance, Node, NodeKind};
use crate::hash::HashSet;
use crate::ir::{
    CompositeType, Definition, Directive, Input, Linked, OperationKind, SelectionKind,
};
use crate::{Limits, Name, type_ref};

/// The lists of introspection that may not nest [`MAX_INTROSPECTION_LISTS`] deep.
const INTROSPECTION_LISTS: [&str; 4] = ["fields", "interfaces", "possibleTypes", "inputFields"];
const MAX_INTROSPECTION_LISTS: usize = 3;

/// All that linking has to say about a definition.
#[derive(Default)]
pub(crate) struct Findings {
    pub errors: Vec<LinkError>,
    pub warnings: Vec<LinkError>,
}

impl Findings {
    /// Links an operation, which gives a plan, or checks a fragment, which gives none.
    pub fn link(&mut self, root: &Arc<Linked>, limits: &Limits) -> Option<Plan> {
        let Self { errors, warnings } = self;
        let mut on_overlap = |group: &[&FieldNode<'_>]| check_streams(group, warnings);
        let outcome = super::check(root, limits, errors, &mut on_overlap).and_then(|expansion| {
            if root.definition.operation.is_none() {
                return Ok(None);
            }
            Walk::check(&expansion, warnings);
            super::plan(root, &expansion, errors).map(Some)
        });
        outcome.map_err(|error| errors.push(error)).ok()?
    }
}

fn warning(place: Place, what: &str) -> LinkError {
    LinkError::at(place, format!("a strict server rejects {what}"))
}

fn check_streams(group: &[&FieldNode<'_>], warnings: &mut Vec<LinkError>) {
    let is_streamed = |node: &&FieldNode<'_>| node.field.stream.is_some() && !node.field.client;
    let Some(index) = group.iter().position(is_streamed) else {
        return;
    };
    let key = &group[index].field.response_key;
    let what = format!("`@stream` on `{key}`, which is selected twice; give one of them an alias");
    let mut warning = warning(group[index].place(), &what);
    warning.0.other = Some(group[usize::from(index == 0)].place());
    warning.add_to(warnings);
}

/// What the rules need to know of the way to a selection.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Context {
    /// Whether no field is above it.
    is_root: bool,
    /// At the root: whether a type condition above it rules out the root type.
    is_ruled_out: bool,
    /// Whether `@include` or `@skip` may leave it out.
    is_optional: bool,
    /// Beneath `__schema` or `__type`: how many of [`INTROSPECTION_LISTS`] are above it.
    introspection_lists: Option<usize>,
}

/// Goes through what an operation sends.
struct Walk<'a> {
    expansion: &'a Expansion<'a>,
    operation: &'a Definition,
    entered: HashSet<(usize, Context)>,
    has_root_field: bool,
    warnings: &'a mut Vec<LinkError>,
}

impl<'a> Walk<'a> {
    fn check(expansion: &'a Expansion<'a>, warnings: &'a mut Vec<LinkError>) {
        let mut walk = Self {
            expansion,
            operation: expansion.root.definition,
            entered: HashSet::default(),
            has_root_field: false,
            warnings,
        };
        let context = Context {
            is_root: true,
            is_ruled_out: false,
            is_optional: false,
            introspection_lists: None,
        };
        walk.instance(&expansion.root, context);
        if walk.is_subscription() && expansion.root.is_sent() && !walk.has_root_field {
            let what = "a subscription whose only root field is on another type";
            walk.warn(Place::of(walk.operation), what);
        }
    }

    fn is_subscription(&self) -> bool {
        self.operation.operation == Some(OperationKind::Subscription)
    }

    /// The context inside a fragment on `ty`.
    fn narrowed(&self, mut context: Context, ty: Option<&CompositeType>) -> Context {
        let excludes_root = |ty: &CompositeType| !ty.includes(&self.operation.ty.name);
        context.is_ruled_out |= context.is_root && ty.is_some_and(excludes_root);
        context
    }

    fn warn(&mut self, place: Place, what: &str) {
        warning(place, what).add_to(self.warnings);
    }

    fn instance(&mut self, instance: &'a Instance<'a>, context: Context) {
        self.one_of_fields(instance);
        let context = self.narrowed(context, Some(&instance.definition.ty));
        self.set(instance.definition, &instance.nodes, context);
    }

    fn one_of_fields(&mut self, instance: &Instance<'_>) {
        let is_nullable = |name: &Name| {
            let mut variables = self.operation.variables.iter();
            variables.any(|variable| variable.name == *name && !type_ref::is_non_null(&variable.ty))
        };
        for used in instance
            .definition
            .uses
            .iter()
            .filter(|used| used.in_one_of)
        {
            let may_be_null = match instance.arguments.get(&used.name) {
                None => is_nullable(&used.name),
                Some(Some(Input::Variable(name))) => is_nullable(name),
                Some(value) => value.as_ref().is_none_or(Input::is_null),
            };
            if may_be_null {
                let (name, operation) = (&used.name, title(self.operation));
                let what = format!(
                    "`${name}` in a `@oneOf` input, as it can be null in {operation}; give it a type with `!`"
                );
                warning(Place::new(instance.definition, used.span), &what).add_to(self.warnings);
            }
        }
    }

    fn set(&mut self, owner: &Definition, nodes: &'a [Node<'a>], outer: Context) {
        for node in nodes.iter().filter(|node| node.sent) {
            let span = match &node.selection.kind {
                SelectionKind::Field(field) => field.span,
                SelectionKind::Inline(inline) => inline.span,
                SelectionKind::Spread(spread) => spread.span,
            };
            let place = Place::new(owner, span);
            let mut context = outer;
            context.is_optional |= node.directives.iter().any(may_leave_out);
            for directive in &node.directives {
                if let Some(what) = self.misplaced(directive, context) {
                    self.warn(place.clone(), &what);
                }
            }
            match &node.kind {
                NodeKind::Field(field) => self.field(field, context),
                NodeKind::Inline { on, nodes, .. } => {
                    self.set(owner, nodes, self.narrowed(context, *on))
                }
                NodeKind::Spread(index) => {
                    if self.entered.insert((*index, context)) {
                        self.instance(&self.expansion.fragments[*index], context);
                    }
                }
            }
        }
    }

    /// Why a directive cannot be where it is.
    fn misplaced(&self, directive: &Directive, context: Context) -> Option<String> {
        use OperationKind::{Mutation, Subscription};
        let name = directive.name.as_str();
        let is_always_on = || condition(directive).is_none_or(|value| is(value, true));
        let (position, advice) = match (name, self.operation.operation?, context.is_root) {
            ("include" | "skip", Subscription, true) => {
                ("at the root of", "move it inside the root field")
            }
            ("defer" | "stream", Mutation | Subscription, true) => ("at the root of", "remove it"),
            ("defer" | "stream", Subscription, _) if !context.is_optional && is_always_on() => {
                ("in", "give it an `if` that is false there")
            }
            _ => return None,
        };
        Some(format!(
            "`@{name}` {position} {}; {advice}",
            title(self.operation)
        ))
    }

    fn field(&mut self, node: &'a FieldNode<'a>, mut context: Context) {
        let name = node.field.name.as_str();
        self.has_root_field |= context.is_root && !context.is_ruled_out;
        if context.is_root && self.is_subscription() && name.starts_with("__") {
            let what = format!("`{name}` as the root field of a subscription; select an event");
            self.warn(node.place(), &what);
        }
        context.is_root = false;
        match &mut context.introspection_lists {
            None if matches!(name, "__schema" | "__type") => context.introspection_lists = Some(0),
            Some(lists) if INTROSPECTION_LISTS.contains(&name) => {
                *lists += 1;
                if *lists == MAX_INTROSPECTION_LISTS {
                    let what = format!("introspection that nests {lists} lists such as `{name}`");
                    return self.warn(node.place(), &what);
                }
            }
            _ => {}
        }
        self.set(node.owner, &node.nodes, context);
    }
}

fn condition(directive: &Directive) -> Option<&Input> {
    let mut arguments = directive.arguments.iter();
    arguments.find_map(|(name, value)| (**name == *"if").then_some(value))
}

fn is(value: &Input, constant: bool) -> bool {
    *value == Input::Scalar(constant.into())
}

fn may_leave_out(directive: &Directive) -> bool {
    match (directive.name.as_str(), condition(directive)) {
        ("include", Some(value)) => !is(value, true),
        ("skip", Some(value)) => !is(value, false),
        _ => false,
    }
}
