//! Finding what keeps one record from being collected, a bounded amount at a time. It asks what
//! `Cycle::is_in_use` does, but of each root apart, and keeps the path.

use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::bind::{Bound, WriteContent, WriteSet};
use tasuki_compiler::hash::HashSet;

use super::kept::Kept;
use crate::Str;
use crate::check::variant_for;
use crate::records::{Slot, Table, Value};
use crate::shared::Shared;
use crate::state::StoreState;
use crate::trace::{Privacy, STEP, Selection};

/// A record such as the viewer may be read by every row on a screen.
const MOST_READERS: usize = 100;

/// Something that keeps a record from being collected.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Keeper {
    /// A watch, a fetch or a guard retains this, and it reaches the record.
    #[non_exhaustive]
    Retained {
        /// What is retained.
        selection: Selection,
        /// The fields and indices that lead to the record, such as `me.friends.2`.
        path: String,
    },
    /// This query waits in the release buffer, and reaches the record.
    #[non_exhaustive]
    Released {
        /// The query.
        selection: Selection,
        /// The fields and indices that lead to the record.
        path: String,
    },
    /// A watch or a subscriber of this reads the record. At most 100 are given.
    Reader(Selection),
    /// A pending optimistic update has read or written it.
    Optimistic,
    /// The guard that `restore` gave is held.
    Restored,
    /// It has a field that `keep_field` names, or such a field leads to it.
    KeptField,
    /// It was written while a query that is older than the write is in flight.
    OlderQuery,
    /// It is never collected, as the root is not.
    Permanent,
}

/// A search for the keepers of one record. The store may change between its steps.
#[derive(Default)]
pub struct KeeperSearch {
    id: Str,
    /// Present from the first step on.
    kept: Option<Kept>,
    is_over: bool,
    /// The roots that are still to be walked; the last is being walked if `path` is not empty.
    roots: Vec<(Arc<Bound>, Slot)>,
    path: Vec<Frame>,
    /// The records and selections that were entered and, unless on `path`, lead elsewhere.
    entered: HashSet<(Slot, u64)>,
}

/// A record or a list on the path, and how many of its branches have been taken.
struct Frame {
    branches: Branches,
    taken: usize,
}

enum Branches {
    Fields((Slot, u64), Vec<(Name, Value, Arc<WriteSet>)>),
    Items(Shared<Value>, Arc<WriteSet>),
}

impl Frame {
    fn take_branch(&mut self) -> Option<(Value, Arc<WriteSet>)> {
        let (value, set) = match &self.branches {
            Branches::Fields(_, fields) => fields.get(self.taken).map(|f| (&f.1, &f.2))?,
            Branches::Items(items, set) => (items.get(self.taken)?, set),
        };
        let branch = (value.clone(), set.clone());
        self.taken += 1;
        Some(branch)
    }

    fn last_step(&self) -> String {
        let index = self.taken - 1;
        match &self.branches {
            Branches::Fields(_, fields) => fields[index].0.to_string(),
            Branches::Items(..) => index.to_string(),
        }
    }
}

impl KeeperSearch {
    /// A search that has not begun.
    pub fn new(id: &str) -> Self {
        Self {
            id: id.into(),
            ..Self::default()
        }
    }

    /// What one step finds; `None` once the search is over, or the record is gone.
    pub(crate) fn step(&mut self, state: &StoreState) -> Option<Vec<Keeper>> {
        let privacy = Privacy::new(state);
        let target = privacy.find(&self.id).filter(|_| !self.is_over)?;
        let (mut found, mut budget) = (Vec::new(), STEP);
        if self.kept.is_none() {
            found = direct_keepers(state, target, &privacy);
            self.roots = Vec::from_iter(state.roots.all().map(|(b, slot)| (b.clone(), slot)));
            self.kept = Some(Kept::new(state.collector.kept.clone(), &state.table));
        }
        while budget > 0
            && let Some((bound, root)) = self.roots.last().cloned()
        {
            let start = (Value::Link(root), bound.writer().clone());
            let Some(path) = self.walk(&state.table, start, target, &mut budget) else {
                continue;
            };
            let selection = Selection::new(&bound, root, &privacy);
            found.push(if state.roots.is_released(&bound.identity, root) {
                Keeper::Released { selection, path }
            } else {
                Keeper::Retained { selection, path }
            });
        }
        let kept = self.kept.as_mut()?;
        kept.advance(&state.table, &mut budget);
        self.is_over = self.roots.is_empty() && kept.is_done();
        found.extend((self.is_over && kept.keeps(target)).then_some(Keeper::KeptField));
        Some(found)
    }

    /// Goes on with the last root, and takes that off unless the budget runs out first. Gives the
    /// path if it finds the target.
    fn walk(
        &mut self,
        table: &Table,
        start: (Value, Arc<WriteSet>),
        target: Slot,
        budget: &mut usize,
    ) -> Option<String> {
        let mut branch = self.path.is_empty().then_some(start);
        loop {
            match branch {
                Some((Value::Link(slot), _)) if slot == target => {
                    self.roots.pop();
                    return Some(self.leave_path());
                }
                Some((Value::Link(slot), set)) => self.enter(table, slot, &set),
                Some((Value::Links(items), set)) => self.path.push(Frame {
                    branches: Branches::Items(items, set),
                    taken: 0,
                }),
                _ => {}
            }
            *budget = budget.saturating_sub(1);
            let Some(frame) = self.path.last_mut() else {
                self.roots.pop();
                return None;
            };
            if *budget == 0 {
                return None;
            }
            branch = frame.take_branch();
            if branch.is_none() {
                self.path.pop();
            }
        }
    }

    /// As in marking, the committed record and each optimistic version lead on.
    fn enter(&mut self, table: &Table, slot: Slot, set: &WriteSet) {
        let (place, mut fields) = ((slot, set.digest()), Vec::new());
        if self.entered.contains(&place) {
            return;
        }
        let versions = table.versions(slot).iter().map(|(_, body)| body.view());
        let bodies = std::iter::once(table.base(slot)).chain(versions);
        for record in bodies.filter_map(|body| body.record()) {
            for field in &variant_for(set, record, table.visible()).fields {
                if let WriteContent::Object(child) = &field.content {
                    let values = field.keys().map(|key| record.get(key).clone());
                    fields.extend(values.map(|value| (field.name.clone(), value, child.clone())));
                }
            }
        }
        if !fields.is_empty() {
            self.entered.insert(place);
            self.path.push(Frame {
                branches: Branches::Fields(place, fields),
                taken: 0,
            });
        }
    }

    /// Gives the path as text. The records on it lead to the target for other roots too.
    fn leave_path(&mut self) -> String {
        let mut steps = Vec::new();
        for frame in self.path.drain(..) {
            steps.push(frame.last_step());
            if let Branches::Fields(place, _) = frame.branches {
                self.entered.remove(&place);
            }
        }
        steps.join(".")
    }
}

fn direct_keepers(state: &StoreState, slot: Slot, privacy: &Privacy<'_>) -> Vec<Keeper> {
    let is_permanent = slot == Slot::ROOT || state.table.id(slot).is_type_record();
    let mut found = Vec::new();
    found.extend(is_permanent.then_some(Keeper::Permanent));
    found.extend(state.layers.touches(slot).then_some(Keeper::Optimistic));
    found.extend(state.restored.keeps(slot).then_some(Keeper::Restored));
    found.extend(state.ranks.keeps(slot).then_some(Keeper::OlderQuery));
    let mut readers = HashSet::default();
    state.readings.selectors_showing(slot, |bound, root| {
        if readers.len() < MOST_READERS && readers.insert((bound.identity.clone(), root)) {
            found.push(Keeper::Reader(Selection::new(bound, root, privacy)));
        }
    });
    found
}
