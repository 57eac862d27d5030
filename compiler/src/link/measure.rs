//! Holds a definition to the limits without inlining its fragments.

use std::ptr;

use super::error::{LinkError, Place, title};
use crate::hash::{HashMap, HashSet};
use crate::ir::{Content, Linked, Selection, SelectionKind};
use crate::{Limits, MAX_DEPTH, Name};

/// The deepest that selections may nest when each fragment counts as a level too.
/// Everything that walks a plan by recursion relies on it.
const MAX_NESTING: usize = 4 * MAX_DEPTH;

#[derive(Clone, Copy, Default)]
struct Size {
    depth: usize,
    nesting: usize,
    /// A fragment counts once for each path to it, so the merged size is at most this.
    selections: usize,
}

pub(super) fn check(root: &Linked, limits: &Limits) -> Result<(), LinkError> {
    let definition = &root.definition;
    let problem = match Sizes::default().of_set(root, &definition.selections, 1) {
        Some(size) if size.depth > MAX_DEPTH => format!(
            "nests {} levels deep, past the depth limit of {MAX_DEPTH}",
            size.depth
        ),
        Some(size) if size.nesting <= MAX_NESTING => {
            if size.selections <= limits.selections || Allowance::covers(root, limits) {
                return Ok(());
            }
            let limit = limits.selections;
            format!("has more than the limit of {limit} selections")
        }
        _ => format!(
            "nests past the depth limit of {MAX_DEPTH} fields, or {MAX_NESTING} fields and fragments,"
        ),
    };
    let message = format!("{} {problem} with its fragments inlined", title(definition));
    Err(LinkError::at(Place::of(definition), message))
}

#[derive(Default)]
struct Sizes(HashMap<*const Linked, Size>);

impl Sizes {
    /// `None` if the set is nested too deep to look into.
    fn of_set(&mut self, owner: &Linked, set: &[Selection], level: usize) -> Option<Size> {
        if level > MAX_NESTING {
            return None;
        }
        let mut total = Size::default();
        for selection in set.iter().filter(|selection| !selection.only_identifies()) {
            let (inner, own_depth) = match &selection.kind {
                SelectionKind::Field(field) => match &field.content {
                    Content::Object(_, set) => (self.of_set(owner, set, level + 1)?, 1),
                    _ => (Size::default(), 1),
                },
                SelectionKind::Inline(inline) => {
                    (self.of_set(owner, &inline.selections, level + 1)?, 0)
                }
                SelectionKind::Spread(spread) => match owner.fragments.get(spread.fragment) {
                    Some(fragment) => (self.of_fragment(fragment, level + 1)?, 0),
                    None => continue,
                },
            };
            total.depth = total.depth.max(inner.depth + own_depth);
            total.nesting = total.nesting.max(inner.nesting + 1);
            let selections = inner.selections.saturating_add(1);
            total.selections = total.selections.saturating_add(selections);
        }
        Some(total)
    }

    fn of_fragment(&mut self, fragment: &Linked, level: usize) -> Option<Size> {
        let key = ptr::from_ref(fragment);
        if let Some(size) = self.0.get(&key) {
            return Some(*size);
        }
        let size = self.of_set(fragment, &fragment.definition.selections, level)?;
        self.0.insert(key, size);
        Some(size)
    }
}

/// A selection set, and the definition whose fragments its spreads refer to.
type Set<'a> = (&'a Linked, &'a [Selection]);

/// What is left of the limit while the merged selections are counted.
struct Allowance {
    keys: usize,
    /// Bounds the work where thousands of fragments select the same few keys at every position.
    steps: usize,
}

impl Allowance {
    /// Whether the definition is within the limit once the selections that share a key are one.
    fn covers(root: &Linked, limits: &Limits) -> bool {
        let mut allowance = Self {
            keys: limits.selections,
            steps: limits.steps(),
        };
        let sets = vec![(root, root.definition.selections.as_slice())];
        allowance.spend_on(sets).is_some()
    }

    /// Counts one position, whose selections are all of `pending`, and those beneath it.
    fn spend_on(&mut self, mut pending: Vec<Set<'_>>) -> Option<()> {
        let mut beneath: HashMap<&Name, Vec<Set<'_>>> = HashMap::default();
        let mut entered = HashSet::default();
        while let Some((owner, set)) = pending.pop() {
            if !entered.insert(set.as_ptr()) {
                continue;
            }
            for selection in set.iter().filter(|selection| !selection.only_identifies()) {
                self.steps = self.steps.checked_sub(1)?;
                // An `@alias` is a key too: a read has its selections once under each.
                let (key, inner) = match &selection.kind {
                    SelectionKind::Field(field) => match &field.content {
                        Content::Object(_, set) => {
                            (Some(&field.response_key), Some((owner, &**set)))
                        }
                        _ => (Some(&field.response_key), None),
                    },
                    SelectionKind::Inline(inline) => {
                        (inline.alias.as_ref(), Some((owner, &*inline.selections)))
                    }
                    SelectionKind::Spread(spread) => {
                        let fragment = owner.fragments.get(spread.fragment);
                        let set = fragment.map(|f| (&**f, &*f.definition.selections));
                        (spread.alias.as_ref(), set)
                    }
                };
                match key {
                    Some(key) => beneath.entry(key).or_default().extend(inner),
                    None => pending.extend(inner),
                }
            }
        }
        self.keys = self.keys.checked_sub(beneath.len())?;
        beneath
            .into_values()
            .try_for_each(|sets| self.spend_on(sets))
    }
}
