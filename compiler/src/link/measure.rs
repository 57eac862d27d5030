//! Holds a definition to the limits without inlining its fragments.

use hashbrown::HashMap;

use super::error::{LinkError, Place, title};
use crate::ir::{Content, Linked, Selection, SelectionKind};
use crate::{Limits, MAX_DEPTH};

/// The deepest that selections may nest when each fragment counts as a level too.
/// Everything that walks a plan by recursion relies on it.
const MAX_NESTING: usize = 4 * MAX_DEPTH;

#[derive(Clone, Copy, Default)]
struct Size {
    depth: usize,
    nesting: usize,
    selections: usize,
}

pub(super) fn check(root: &Linked, limits: &Limits) -> Result<(), LinkError> {
    let definition = &root.definition;
    let problem = match Sizes::default().of_set(root, &definition.selections, 1) {
        Some(size) if size.selections > limits.selections => format!(
            "has more than the limit of {} selections",
            limits.selections
        ),
        Some(size) if size.depth > MAX_DEPTH => format!(
            "nests {} levels deep, past the depth limit of {MAX_DEPTH}",
            size.depth
        ),
        Some(size) if size.nesting <= MAX_NESTING => return Ok(()),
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
        for selection in set.iter().filter(|selection| !selection.generated) {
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
        let key = std::ptr::from_ref(fragment);
        if let Some(size) = self.0.get(&key) {
            return Some(*size);
        }
        let size = self.of_set(fragment, &fragment.definition.selections, level)?;
        self.0.insert(key, size);
        Some(size)
    }
}
