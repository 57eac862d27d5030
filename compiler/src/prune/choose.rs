//! Which guards must be open for a request to fill some gaps.

use std::ptr;
use std::sync::Arc;

use super::{Gaps, has_idless_items, is_connection};
use crate::Name;
use crate::bind::Bound;
use crate::hash::{HashMap, HashSet};
use crate::ir::{Field, Input, Linked, Selection, SelectionKind, Spread};

struct Chooser<'a> {
    guards: &'a HashSet<Name>,
    open: HashSet<Name>,
    /// Whether a fragment, by its identity, selects anything of some gaps.
    visited: HashMap<(Name, *const Gaps), bool>,
}

/// Some of the selections at one position.
#[derive(Clone)]
struct Set<'a> {
    owner: &'a Linked,
    /// The owner with its variables. What `@include(if: false)` leaves out can fill no gap.
    bound: Arc<Bound>,
    selections: &'a [Selection],
    /// Whether every guard on the way to them is open.
    is_sent: bool,
}

impl<'a> Set<'a> {
    fn included(&self) -> impl Iterator<Item = &'a Selection> {
        self.selections.iter().filter(|it| self.bound.includes(it))
    }

    fn inner(&self, selections: &'a [Selection]) -> Self {
        Self {
            selections,
            ..self.clone()
        }
    }

    fn spread(&self, spread: &Spread) -> Option<Self> {
        let owner = self.owner.fragments.get(spread.fragment)?;
        Some(Self {
            owner,
            bound: self.bound.bind_spread(spread)?,
            selections: &owner.definition.selections,
            is_sent: self.is_sent,
        })
    }
}

/// `whole` is the guarded query with all its guards open.
pub(super) fn guards(whole: &Arc<Bound>, guards: &HashSet<Name>, mut gaps: Gaps) -> HashSet<Name> {
    let root = Set {
        owner: &whole.linked,
        bound: whole.clone(),
        selections: &whole.definition().selections,
        is_sent: true,
    };
    let mut chooser = Chooser {
        guards,
        open: HashSet::default(),
        visited: HashMap::default(),
    };
    chooser.open_for(&root, &gaps);
    loop {
        let were_open = chooser.open.len();
        chooser.want_whole_lists(vec![root.clone()], &mut gaps);
        chooser.visited.clear();
        chooser.open_for(&root, &gaps);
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

    /// Opens the way to all that `set` has of `gaps`, and gives whether it has any.
    fn open_for(&mut self, set: &Set<'a>, gaps: &Gaps) -> bool {
        let mut has_any = gaps.wants_everything();
        for selection in set.included() {
            let is_wanted = match &selection.kind {
                SelectionKind::Field(field) => self.open_field(set, field, gaps),
                SelectionKind::Inline(it) => self.open_for(&set.inner(&it.selections), gaps),
                SelectionKind::Spread(spread) => {
                    (set.spread(spread)).is_some_and(|fragment| self.open_fragment(&fragment, gaps))
                }
            };
            if is_wanted {
                self.open.extend(self.guard_of(selection).cloned());
            }
            has_any |= is_wanted;
        }
        has_any
    }

    fn open_field(&mut self, set: &Set<'a>, field: &'a Field, gaps: &Gaps) -> bool {
        let Some(gaps) = gaps
            .at(&set.bound.sent_key(field))
            .filter(|_| !field.client)
        else {
            return false;
        };
        let has_any_beneath = self.open_for(&set.inner(field.selections()), gaps);
        has_any_beneath || gaps.wants_value()
    }

    fn open_fragment(&mut self, fragment: &Set<'a>, gaps: &Gaps) -> bool {
        let key = (fragment.bound.identity.clone(), ptr::from_ref(gaps));
        if let Some(has_any) = self.visited.get(&key) {
            return *has_any;
        }
        let has_any = self.open_for(fragment, gaps);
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
            gaps.under(&key, |gaps| {
                if fields.iter().any(is_indivisible) {
                    gaps.want_everything();
                } else if !gaps.wants_everything() {
                    self.want_whole_lists(fields.into_iter().map(|field| field.1).collect(), gaps);
                }
            });
        }
    }

    /// The object fields at a position, each with its own selections.
    fn fields_by_key(&self, mut pending: Vec<Set<'a>>) -> HashMap<Name, Vec<(&'a Field, Set<'a>)>> {
        let (mut fields, mut entered) = (HashMap::<_, Vec<_>>::default(), HashSet::default());
        while let Some(set) = pending.pop() {
            let identity = set.bound.identity.clone();
            if !entered.insert((identity, set.selections.as_ptr(), set.is_sent)) {
                continue;
            }
            for selection in set.included() {
                let mut set = set.clone();
                set.is_sent &= (self.guard_of(selection)).is_none_or(|it| self.open.contains(it));
                match &selection.kind {
                    SelectionKind::Field(field) if field.selections().is_empty() => {}
                    SelectionKind::Field(field) => {
                        let same = fields.entry(set.bound.sent_key(field)).or_default();
                        same.push((&**field, set.inner(field.selections())));
                    }
                    SelectionKind::Inline(inline) => pending.push(set.inner(&inline.selections)),
                    SelectionKind::Spread(spread) => pending.extend(set.spread(spread)),
                }
            }
        }
        fields
    }
}
