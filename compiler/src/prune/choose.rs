//! Which guards must be open for a request to fill some gaps.

use std::ptr;

use super::{Gaps, Guarded, has_idless_items, is_connection};
use crate::Name;
use crate::hash::{HashMap, HashSet};
use crate::ir::{Field, Input, Linked, Selection, SelectionKind};

struct Chooser<'a> {
    guards: &'a HashSet<Name>,
    open: HashSet<Name>,
    /// Whether a fragment selects anything of some gaps.
    visited: HashMap<(*const Linked, *const Gaps), bool>,
}

/// Some of the selections at one position.
#[derive(Clone, Copy)]
struct Set<'a> {
    owner: &'a Linked,
    selections: &'a [Selection],
    /// Whether every guard on the way to them is open.
    is_sent: bool,
}

pub(super) fn guards(guarded: &Guarded, mut gaps: Gaps) -> HashSet<Name> {
    let root = Set {
        owner: &guarded.plan.root,
        selections: &guarded.plan.root.definition.selections,
        is_sent: true,
    };
    let mut chooser = Chooser {
        guards: &guarded.guards,
        open: HashSet::default(),
        visited: HashMap::default(),
    };
    chooser.open_for(root.owner, root.selections, &gaps);
    loop {
        let were_open = chooser.open.len();
        chooser.want_whole_lists(vec![root], &mut gaps);
        chooser.visited.clear();
        chooser.open_for(root.owner, root.selections, &gaps);
        if chooser.open.len() == were_open {
            return chooser.open;
        }
    }
}

impl<'a> Chooser<'a> {
    fn guard_of<'s>(&self, selection: &'s Selection) -> Option<&'s Name> {
        match &selection.conditions.first()?.value {
            Input::Variable(name) if self.guards.contains(name) => Some(name),
            _ => None,
        }
    }

    /// Opens the way to all that `selections` have of `gaps`, and gives whether they have any.
    fn open_for(&mut self, owner: &Linked, selections: &[Selection], gaps: &Gaps) -> bool {
        let mut has_any = gaps.wants_everything();
        for selection in selections {
            let is_wanted = match &selection.kind {
                SelectionKind::Field(field) => self.open_field(owner, field, gaps),
                SelectionKind::Inline(inline) => self.open_for(owner, &inline.selections, gaps),
                SelectionKind::Spread(spread) => (owner.fragments.get(spread.fragment))
                    .is_some_and(|fragment| self.open_fragment(fragment, gaps)),
            };
            if is_wanted {
                self.open.extend(self.guard_of(selection).cloned());
            }
            has_any |= is_wanted;
        }
        has_any
    }

    fn open_field(&mut self, owner: &Linked, field: &Field, gaps: &Gaps) -> bool {
        let Some(gaps) = gaps.at(&field.response_key).filter(|_| !field.client) else {
            return false;
        };
        let has_any_beneath = self.open_for(owner, field.selections(), gaps);
        has_any_beneath || gaps.wants_value()
    }

    fn open_fragment(&mut self, fragment: &Linked, gaps: &Gaps) -> bool {
        let key = (ptr::from_ref(fragment), ptr::from_ref(gaps));
        if let Some(has_any) = self.visited.get(&key) {
            return *has_any;
        }
        let has_any = self.open_for(fragment, &fragment.definition.selections, gaps);
        self.visited.insert(key, has_any);
        has_any
    }

    /// Two fragments may select one id-less list. If only one of them were sent, and the list had
    /// changed, each item would be half of one object and half of another.
    fn want_whole_lists(&self, position: Vec<Set<'a>>, gaps: &mut Gaps) {
        for (key, fields) in self.fields_by_key(position) {
            let is_sent = |(_, inside): &(&Field, Set<'_>)| inside.is_sent;
            if !fields.iter().any(is_sent) {
                continue;
            }
            let is_split = !fields.iter().all(is_sent);
            let is_indivisible = |(field, _): &(&Field, _)| {
                is_connection(field) || (is_split && has_idless_items(field))
            };
            gaps.under(key, |gaps| {
                if fields.iter().any(is_indivisible) {
                    gaps.want_everything();
                } else if !gaps.wants_everything() {
                    self.want_whole_lists(fields.iter().map(|field| field.1).collect(), gaps);
                }
            });
        }
    }

    /// The object fields at a position, each with its own selections.
    fn fields_by_key(
        &self,
        mut pending: Vec<Set<'a>>,
    ) -> HashMap<&'a Name, Vec<(&'a Field, Set<'a>)>> {
        let (mut fields, mut entered) = (HashMap::<_, Vec<_>>::default(), HashSet::default());
        while let Some(set) = pending.pop() {
            if !entered.insert((set.selections.as_ptr(), set.is_sent)) {
                continue;
            }
            for selection in set.selections {
                let guard = self.guard_of(selection);
                let inside = |owner, selections| Set {
                    owner,
                    selections,
                    is_sent: set.is_sent && guard.is_none_or(|guard| self.open.contains(guard)),
                };
                match &selection.kind {
                    SelectionKind::Field(field) if field.selections().is_empty() => {}
                    SelectionKind::Field(field) => (fields.entry(&field.response_key).or_default())
                        .push((&**field, inside(set.owner, field.selections()))),
                    SelectionKind::Inline(inline) => {
                        pending.push(inside(set.owner, &inline.selections));
                    }
                    SelectionKind::Spread(spread) => {
                        let fragment = set.owner.fragments.get(spread.fragment);
                        pending.extend(fragment.map(|it| inside(it, &it.definition.selections)));
                    }
                }
            }
        }
        fields
    }
}
