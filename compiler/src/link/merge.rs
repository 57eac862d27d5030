//! GraphQL's rule that fields with one response key must be able to merge.
//!
//! Comparing fields in pairs takes quadratic time. Agreement is transitive, so each field is
//! compared with the first of its group instead, and then their selections are checked as one set.

use std::ptr;

use super::error::{LinkError, MAX_ERRORS, Place, title};
use super::expand::{Expansion, FieldNode, Node, NodeKind};
use crate::hash::{HashMap, HashSet};
use crate::input::{Pairs, excerpt};
use crate::ir::{Content, Input, OperationKind};
use crate::{Limits, Name, type_ref};

type Group<'a> = Vec<&'a FieldNode<'a>>;

/// Is shown each group of two or more fields that share a place in the response.
pub(super) type OnOverlap<'e> = &'e mut dyn FnMut(&[&FieldNode<'_>]);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Rule {
    /// Fields that can be on one object ask for the same thing.
    SameField,
    /// All fields give values of the same shape.
    SameShape,
}

struct Merger<'a, 'e> {
    expansion: &'a Expansion<'a>,
    checked: HashSet<(Rule, Vec<*const FieldNode<'a>>)>,
    reported: HashSet<*const FieldNode<'a>>,
    steps_left: usize,
    errors: &'e mut Vec<LinkError>,
    on_overlap: OnOverlap<'e>,
}

pub(super) fn check<'a>(
    expansion: &'a Expansion<'a>,
    limits: &Limits,
    errors: &mut Vec<LinkError>,
    on_overlap: OnOverlap<'_>,
) -> Result<(), LinkError> {
    let mut merger = Merger {
        expansion,
        checked: HashSet::default(),
        reported: HashSet::default(),
        steps_left: limits.steps(),
        errors,
        on_overlap,
    };
    let root = &expansion.root;
    let groups = merger.groups(&[&root.nodes])?;
    if root.definition.operation == Some(OperationKind::Subscription) {
        let mut sent = groups.iter().filter(|group| !group[0].field.client);
        if let Some(second) = sent.nth(1) {
            let message = format!("{} must select only one root field", title(root.definition));
            LinkError::at(second[0].place(), message).add_to(merger.errors);
        }
    }
    merger.check_groups(&groups, Rule::SameField)?;
    merger.check_groups(&groups, Rule::SameShape)
}

impl<'a> Merger<'a, '_> {
    /// The fields of these sets and their fragments by response key, in the order written.
    fn groups(&mut self, sets: &[&'a [Node<'a>]]) -> Result<Vec<Group<'a>>, LinkError> {
        let mut groups: Vec<Group<'a>> = Vec::new();
        let mut by_key = HashMap::default();
        let mut entered = HashSet::default();
        let mut pending: Vec<_> = sets.iter().rev().map(|set| set.iter()).collect();
        while let Some(set) = pending.last_mut() {
            let Some(node) = set.next() else {
                pending.pop();
                continue;
            };
            self.step(1)?;
            match &node.kind {
                NodeKind::Field(node) => {
                    let index = *by_key.entry(&node.key).or_insert_with(|| {
                        groups.push(Vec::new());
                        groups.len() - 1
                    });
                    groups[index].push(node);
                }
                NodeKind::Inline { nodes, .. } => pending.push(nodes.iter()),
                NodeKind::Spread(index) if entered.insert(*index) => {
                    pending.push(self.expansion.fragments[*index].nodes.iter());
                }
                NodeKind::Spread(_) => {}
            }
        }
        Ok(groups)
    }

    fn check_groups(&mut self, groups: &[Group<'a>], rule: Rule) -> Result<(), LinkError> {
        for group in groups {
            let (anywhere, mut on_objects): (Group<'a>, Group<'a>) = group
                .iter()
                .partition(|node| rule == Rule::SameShape || node.parent.is_abstract);
            if on_objects.is_empty() {
                self.check_group(&anywhere, rule)?;
            }
            // Fields on different object types never meet; one on an abstract type meets them all.
            on_objects.sort_by(|a, b| a.parent.name.cmp(&b.parent.name));
            for same_type in on_objects.chunk_by(|a, b| a.parent.name == b.parent.name) {
                self.check_group(&[&anywhere, same_type].concat(), rule)?;
            }
        }
        Ok(())
    }

    fn check_group(&mut self, group: &[&'a FieldNode<'a>], rule: Rule) -> Result<(), LinkError> {
        let first = group[0];
        if group.len() == 1 && first.nodes.is_empty() {
            return Ok(());
        }
        self.step(group.len())?;
        let members = group.iter().map(|node| ptr::from_ref(*node)).collect();
        if !self.checked.insert((rule, members)) {
            return Ok(());
        }
        if rule == Rule::SameShape && group.len() > 1 {
            (self.on_overlap)(group);
        }
        let mut sets = vec![first.nodes.as_slice()];
        for node in &group[1..] {
            if self.reported.len() >= MAX_ERRORS {
                return Ok(());
            }
            match difference(first, node, rule) {
                None => sets.push(&node.nodes),
                Some(reason) => self.report(first, node, &reason),
            }
        }
        let groups = self.groups(&sets)?;
        self.check_groups(&groups, rule)
    }

    fn report(&mut self, first: &'a FieldNode<'a>, second: &'a FieldNode<'a>, reason: &str) {
        // The error goes on a field that was written. A generated one has its parent's place.
        let (at, other) = if second.generated && !first.generated {
            (first, second)
        } else {
            (second, first)
        };
        let again = self.reported.contains(&ptr::from_ref(other));
        if !self.reported.insert(at) || again {
            return;
        }
        let mut owners = title(first.owner);
        if !ptr::eq(first.owner, second.owner) {
            owners = format!("{owners} and {}", title(second.owner));
        }
        let key = &first.field.response_key;
        let advice = if at.generated {
            "they are added to identify the records of this field and of another with its key, \
             so give this one a different alias"
        } else if other.generated {
            "one of them identifies the record, so give this one an alias"
        } else {
            "give one of them an alias"
        };
        let message = format!("two fields `{key}` in {owners} cannot merge: {reason}; {advice}");
        let mut error = LinkError::at(at.place(), message);
        error.0.other = (at.generated || !other.generated).then(|| other.place());
        error.add_to(self.errors);
    }

    fn step(&mut self, count: usize) -> Result<(), LinkError> {
        self.steps_left = self.steps_left.checked_sub(count).ok_or_else(|| {
            let root = self.expansion.root.definition;
            let message = format!(
                "{} is past the limit of selections once they are counted for each possible type",
                title(root)
            );
            LinkError::at(Place::of(root), message)
        })?;
        Ok(())
    }
}

impl FieldNode<'_> {
    pub(super) fn place(&self) -> Place {
        Place::new(self.owner, self.field.span)
    }
}

fn difference(a: &FieldNode<'_>, b: &FieldNode<'_>, rule: Rule) -> Option<String> {
    let (one, other) = (a.field, b.field);
    match rule {
        Rule::SameField if one.name != other.name => Some(format!(
            "`{}` and `{}` are different fields",
            one.name, other.name
        )),
        Rule::SameField => (!same_pairs(&a.arguments, &b.arguments)).then(|| {
            let (one, other) = (excerpt(&Pairs(&a.arguments)), excerpt(&Pairs(&b.arguments)));
            format!("their arguments differ, `({one})` and `({other})`")
        }),
        Rule::SameShape => {
            let same = match (&one.content, &other.content) {
                (Content::Object(..), Content::Object(..)) => {
                    type_ref::same_wrappers(&one.ty, &other.ty)
                }
                _ => one.ty == other.ty,
            };
            (!same).then(|| format!("their types differ, `{}` and `{}`", one.ty, other.ty))
        }
    }
}

/// Equality in which the order of names means nothing.
fn same_pairs(a: &[(Name, Input)], b: &[(Name, Input)]) -> bool {
    if a.len() != b.len() || a.is_empty() {
        return a.len() == b.len();
    }
    let others: HashMap<_, _> = b.iter().map(|(name, value)| (name, value)).collect();
    a.iter()
        .all(|(name, value)| others.get(name).is_some_and(|other| same(value, other)))
}

fn same(a: &Input, b: &Input) -> bool {
    match (a, b) {
        (Input::List(a), Input::List(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b))
        }
        (Input::Object(a), Input::Object(b)) => same_pairs(a, b),
        _ => a == b,
    }
}
