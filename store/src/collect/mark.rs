//! Finding the records that retained selections reach, a bounded amount at a time.

use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::bind::{WriteContent, WriteSet};
use tasuki_compiler::hash::{HashMap, HashSet};

use crate::check::variant_for;
use crate::records::{Body, BySlot, Slot, StoredRecord, Table, Value};
use crate::shared::Shared;
use crate::{FAVOURS_SPEED, Scratch};

/// One more than an index into [`Marks::sets`], so that zero can mean none.
type SetId = u32;

/// A record that more selections than this have reached is crowded, as the root is by 10,000
/// retained queries. A write to one of its fields must not cost a look at them all.
const CROWD: usize = 16;

/// The selections that lead on from each field of a crowded record.
#[derive(Default)]
struct Crowd {
    /// How many of the record's selections it accounts for.
    indexed: usize,
    by_key: HashMap<Name, HashSet<SetId>>,
}

/// Work that was put off.
enum Pending {
    Record(Slot, SetId),
    /// The items of a list from an offset.
    Items(Shared<Value>, usize, SetId),
}

#[derive(Default)]
pub(crate) struct Marks {
    /// The first selections with which the record was reached.
    first: BySlot<SetId>,
    /// The other selections with which records were reached.
    others: HashMap<Slot, Scratch<SetId, 4>>,
    others_seen: HashSet<(Slot, SetId)>,
    crowds: HashMap<Slot, Crowd>,
    sets: Vec<Arc<WriteSet>>,
    /// By digest, so that ten buffered pages of one list do not mark its rows ten times.
    set_ids: HashMap<u64, SetId>,
    pending: Vec<Pending>,
}

impl Marks {
    #[inline]
    pub fn is_reached(&self, slot: Slot) -> bool {
        self.first.get(slot).is_some_and(|set| *set != 0)
    }

    pub fn is_done(&self) -> bool {
        self.pending.is_empty()
    }

    pub fn add_root(&mut self, set: &Arc<WriteSet>, slot: Slot) {
        let id = self.set_id(set);
        self.pending.push(Pending::Record(slot, id));
    }

    /// The rows of a list take turns with the few selections that were met last.
    #[inline]
    fn set_id(&mut self, set: &Arc<WriteSet>) -> SetId {
        let mut latest = self.sets.iter().rev().take(4);
        match latest.position(|held| FAVOURS_SPEED && Arc::ptr_eq(held, set)) {
            Some(back) => (self.sets.len() - back) as SetId,
            None => self.set_id_by_digest(set),
        }
    }

    #[inline(never)]
    fn set_id_by_digest(&mut self, set: &Arc<WriteSet>) -> SetId {
        *self.set_ids.entry(set.digest()).or_insert_with(|| {
            self.sets.push(set.clone());
            self.sets.len() as SetId
        })
    }

    fn set(&self, id: SetId) -> &Arc<WriteSet> {
        &self.sets[id as usize - 1]
    }

    /// The selections with which a record was reached, after the first `skipped` of them.
    fn sets_of(&self, slot: Slot, skipped: usize) -> impl Iterator<Item = &Arc<WriteSet>> {
        let first = self
            .first
            .get(slot)
            .filter(|set| **set != 0 && skipped == 0);
        let others = self
            .others
            .get(&slot)
            .and_then(|all| all.get(skipped.saturating_sub(1)..));
        (first.into_iter().chain(others.unwrap_or_default())).map(|id| self.set(*id))
    }

    /// The keys that retained selections use on a record.
    pub fn selected_keys(&self, table: &Table, slot: Slot) -> HashSet<Name> {
        let mut keys = HashSet::default();
        if let Some(record) = table.base(slot).record() {
            for set in self.sets_of(slot, 0) {
                let variant = variant_for(set, record, table.visible());
                keys.extend(
                    variant
                        .fields
                        .iter()
                        .flat_map(|field| field.keys())
                        .cloned(),
                );
            }
        }
        keys
    }

    /// Follows the links of a record again, after they changed.
    pub fn revisit(&mut self, table: &Table, slot: Slot, budget: &mut usize) {
        // It may have another type now.
        if FAVOURS_SPEED {
            self.crowds.remove(&slot);
        }
        let sets: Scratch<_, 4> = self.sets_of(slot, 0).cloned().collect();
        for set in sets {
            self.follow(table, slot, &set, budget);
        }
    }

    pub fn is_crowded(&self, slot: Slot) -> bool {
        self.others
            .get(&slot)
            .is_some_and(|sets| sets.len() > CROWD)
    }

    /// Follows one committed field of a crowded record again.
    pub fn revisit_field(&mut self, table: &Table, slot: Slot, key: &Name, budget: &mut usize) {
        let Some(record) = table.base(slot).record() else {
            return;
        };
        let mut crowd = self.crowds.remove(&slot).unwrap_or_default();
        let new = Vec::from_iter(self.sets_of(slot, crowd.indexed).cloned());
        crowd.indexed += new.len();
        for set in new {
            for field in &variant_for(&set, record, table.visible()).fields {
                if let WriteContent::Object(child) = &field.content {
                    let id = self.set_id(child);
                    for key in field.keys() {
                        crowd.by_key.entry(key.clone()).or_default().insert(id);
                    }
                }
            }
        }
        for id in crowd.by_key.get(key).into_iter().flatten() {
            let set = self.set(*id).clone();
            self.value(table, record.get(key), &set, *id, budget);
        }
        self.crowds.insert(slot, crowd);
    }

    /// Marks until nothing is left or `budget` records have been visited.
    pub fn advance(&mut self, table: &Table, budget: &mut usize) {
        while *budget > 0
            && let Some(pending) = self.pending.pop()
        {
            let (Pending::Record(_, id) | Pending::Items(_, _, id)) = pending;
            let set = self.set(id).clone();
            match pending {
                Pending::Record(slot, _) => self.visit(table, slot, &set, id, budget),
                Pending::Items(items, from, _) => self.items(table, &items, from, &set, id, budget),
            }
        }
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn visit(&mut self, table: &Table, slot: Slot, set: &WriteSet, id: SetId, budget: &mut usize) {
        let first = self.first.get_mut(slot);
        if *first == 0 && *budget > 0 {
            *first = id;
        } else if *first == id || !self.reach_again(slot, id, *budget) {
            return;
        }
        *budget -= 1;
        self.follow(table, slot, set, budget);
    }

    /// Gives whether the record is to be followed now, with selections that are new to it.
    #[inline(never)]
    fn reach_again(&mut self, slot: Slot, id: SetId, budget: usize) -> bool {
        if self.others_seen.contains(&(slot, id)) {
            return false;
        }
        if budget == 0 {
            self.pending.push(Pending::Record(slot, id));
            return false;
        }
        self.others_seen.insert((slot, id));
        self.others.entry(slot).or_default().push(id);
        true
    }

    /// Follows the links of the committed record and of every optimistic version, as any of the
    /// layers may be rolled back.
    #[inline(never)]
    fn follow(&mut self, table: &Table, slot: Slot, set: &WriteSet, budget: &mut usize) {
        self.follow_version(table, table.base(slot), set, budget);
        for (_, version) in table.versions(slot) {
            self.follow_version(table, version.view(), set, budget);
        }
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn follow_version(
        &mut self,
        table: &Table,
        body: Body<StoredRecord<'_>>,
        set: &WriteSet,
        budget: &mut usize,
    ) {
        let Some(record) = body.record() else { return };
        for field in &variant_for(set, record, table.visible()).fields {
            let WriteContent::Object(child) = &field.content else {
                continue;
            };
            let id = self.set_id(child);
            self.value(table, record.get(&field.storage_key), child, id, budget);
            if !field.handles.is_empty() {
                for key in field.keys().skip(1) {
                    self.value(table, record.get(key), child, id, budget);
                }
            }
        }
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn value(
        &mut self,
        table: &Table,
        value: &Value,
        set: &WriteSet,
        id: SetId,
        budget: &mut usize,
    ) {
        match value {
            Value::Link(slot) => self.visit(table, *slot, set, id, budget),
            Value::Links(items) => self.items(table, items, 0, set, id, budget),
            _ => {}
        }
    }

    #[inline(never)]
    fn items(
        &mut self,
        table: &Table,
        items: &Shared<Value>,
        from: usize,
        set: &WriteSet,
        id: SetId,
        budget: &mut usize,
    ) {
        for (index, item) in items.iter().enumerate().skip(from) {
            if *budget == 0 {
                return self.pending.push(Pending::Items(items.clone(), index, id));
            }
            self.value(table, item, set, id, budget);
        }
    }
}
