//! Copying what commits have written into a batch. Of what only mutations and subscriptions have
//! brought, it takes what an export would, and new values for the fields that are stored already.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::sync::Arc;
use std::time::Duration;

use tasuki_compiler::Name;
use tasuki_compiler::bind::{ROOT_TYPE, WriteSet};
use tasuki_compiler::hash::{HashMap, HashSet};

use super::patch::{Assignment, Batch, Mode, Patch, Update};
use super::unsaved::{Note, Pending, Written};
use super::withheld::Withheld;
use super::{Place, encode};
use crate::DataId;
use crate::collect::Marks;
use crate::freshness::Invalidation;
use crate::records::{Body, KEYS, Slot, StoredRecord, Value, View};
use crate::state::StoreState;

/// How a field was last written.
#[derive(Clone, Copy, Default)]
struct Origin {
    is_edit: bool,
    is_open_list: bool,
    /// Memory had no value to compare it with.
    is_new: bool,
}

/// All that was written to one record.
#[derive(Default)]
struct Dirt {
    /// Present if it was made, which writes every field.
    whole: Option<Origin>,
    replaces: bool,
    has_new_fields: bool,
    fields: HashMap<Name, Origin>,
    /// It is a connection whose edges have changed, or one of those, or its `pageInfo`. Each process
    /// numbers edges by itself, so a list is only ever stored as a whole.
    is_of_changed_list: bool,
    /// A payload brought it, and a query may reach it now.
    is_newly_linked: bool,
}

struct Capturer<'a> {
    state: &'a StoreState,
    run: &'a str,
    /// What queries reach. Finding that visits all of it, so it waits for a payload that adds something.
    reached: OnceCell<Marks>,
    /// Those that have started since the last capture. They may have ended too.
    new_queries: Vec<(Arc<WriteSet>, Slot)>,
    withheld: &'a mut Withheld,
    batch: Batch,
}

pub(super) fn capture(
    state: &StoreState,
    pending: Pending,
    withheld: &mut Withheld,
    run: &str,
    time: Duration,
) -> Batch {
    let mut capturer = Capturer {
        state,
        run,
        reached: OnceCell::new(),
        new_queries: pending.new_queries,
        withheld,
        batch: Batch {
            time,
            is_repair: !pending.has_more_than_repairs,
            ..Batch::default()
        },
    };
    let mut written: HashMap<Slot, Dirt> = HashMap::default();
    for note in pending.notes {
        written.entry(note.slot).or_default().add(note);
    }
    if !capturer.new_queries.is_empty() {
        let newly_reached = capturer.and_new_queries(Marks::default());
        for slot in (capturer.withheld).selected_by(&newly_reached, &state.table) {
            written.entry(slot).or_default().is_newly_linked = true;
        }
    }
    add_changed_lists(state.table.committed(), &mut written);
    add_linked_payloads(state, &mut written);
    for (slot, dirt) in &written {
        capturer.record(*slot, dirt);
    }
    for invalidation in pending.invalidations {
        capturer.invalidation(invalidation);
    }
    capturer.batch.missed_lists = pending.missed_lists;
    capturer.batch.unchanged_lists = pending.edited_lists;
    capturer.batch.list_families = pending.list_families;
    capturer.batch.sorted()
}

impl Dirt {
    fn add(&mut self, note: Note) {
        let mut origin = Origin {
            is_edit: note.is_edit,
            ..Origin::default()
        };
        match note.written {
            Written::Created | Written::Replaced => {
                self.replaces |= matches!(note.written, Written::Replaced);
                self.whole = Some(origin);
                self.fields.clear();
            }
            Written::NewField(key) => {
                self.has_new_fields = true;
                origin.is_new = true;
                self.set(key, origin);
            }
            Written::Field(key) => self.set(key, origin),
            Written::Fields(layout) => {
                (layout.keys().iter()).for_each(|key| self.set(key.clone(), origin));
            }
            Written::OpenList(key) => {
                origin.is_open_list = true;
                self.set(key, origin);
            }
        }
    }

    fn set(&mut self, key: Name, origin: Origin) {
        let held = self.fields.entry(key).or_default();
        let is_new = held.is_new || origin.is_new;
        *held = Origin { is_new, ..origin };
    }

    /// Whether it may have something that the storage has never been given.
    fn may_add(&self) -> bool {
        self.has_new_fields || self.is_taken_whole()
    }

    fn is_taken_whole(&self) -> bool {
        self.whole.is_some() || self.is_of_changed_list || self.is_newly_linked
    }

    fn origin(&self, key: &Name) -> Option<Origin> {
        self.fields.get(key).copied().or(self.whole)
    }
}

fn add_changed_lists(view: View<'_>, written: &mut HashMap<Slot, Dirt>) {
    let mut members = Vec::new();
    for (slot, dirt) in written.iter() {
        if let Some(connection) = view.record(*slot).filter(|record| record.is_connection())
            && dirt.origin(&KEYS.edges).is_some()
        {
            members.push(*slot);
            for key in [&KEYS.edges, &KEYS.page_info] {
                (connection.get(key)).for_each_link(&mut |member| members.push(member));
            }
        }
    }
    members.retain(|member| view.record(*member).is_some());
    for member in members {
        written.entry(member).or_default().is_of_changed_list = true;
    }
}

/// What only a payload has brought is captured when something comes to link to it, as when a later
/// edit puts a new row into its list.
fn add_linked_payloads(state: &StoreState, written: &mut HashMap<Slot, Dirt>) {
    let is_private = |slot| state.payloads.has(slot) || state.is_payload(slot);
    let mut owners: Vec<Slot> = written.keys().copied().collect();
    while let Some(owner) = owners.pop() {
        let (Some(dirt), Some(record)) = (written.get(&owner), state.table.base(owner).record())
        else {
            continue;
        };
        let mut linked = Vec::new();
        for (key, value) in record.fields() {
            if dirt.is_taken_whole() || dirt.fields.contains_key(key) {
                value.for_each_link(&mut |to| linked.extend(is_private(to).then_some(to)));
            }
        }
        for slot in linked {
            let dirt = written.entry(slot).or_default();
            if !dirt.is_newly_linked {
                dirt.is_newly_linked = true;
                owners.push(slot);
            }
        }
    }
}

impl<'a> Capturer<'a> {
    fn reached(&self) -> &Marks {
        (self.reached).get_or_init(|| self.and_new_queries(self.state.reached_by_queries()))
    }

    fn and_new_queries(&self, mut reached: Marks) -> Marks {
        for (set, slot) in &self.new_queries {
            reached.add_root(set, *slot);
        }
        let mut unlimited = usize::MAX;
        reached.advance(&self.state.table, &mut unlimited);
        reached
    }

    /// The ids beneath a mutation's root spell its arguments, and start again in each run.
    fn stored_id(&self, slot: Slot) -> Cow<'a, str> {
        let id = self.state.table.id(slot);
        match id.local_number() {
            Some(root) => format!("client:payload:{}-{root}-{}", self.run, slot.index()).into(),
            None => id.as_str().into(),
        }
    }

    fn invalidation(&mut self, invalidation: Invalidation) {
        match invalidation {
            Invalidation::All => self.batch.invalidates_all = true,
            Invalidation::Type(name) => self.batch.invalid_types.push(name),
            // Its parts are too many to visit.
            Invalidation::Record(Slot::ROOT) => self.batch.invalid_types.push(ROOT_TYPE.into()),
            Invalidation::Record(slot) => {
                let id = DataId::from(&*self.stored_id(slot));
                self.batch.invalid_records.push(id);
            }
        }
    }

    fn record(&mut self, slot: Slot, dirt: &Dirt) {
        let (table, id) = (&self.state.table, self.state.table.id(slot));
        let is_hidden =
            self.state.is_payload(slot) && !(dirt.may_add() && self.reached().is_reached(slot));
        if is_hidden && dirt.may_add() && id.local_number().is_some() {
            let fields = table
                .base(slot)
                .record()
                .into_iter()
                .flat_map(StoredRecord::fields);
            return fields.for_each(|(key, _)| self.withheld.add(slot, key, self.batch.time));
        }
        let patch = match table.base(slot) {
            Body::Live(root) if slot == Slot::ROOT => return self.root(root, dirt),
            Body::Live(record) => Patch::Update(Update {
                type_name: record.type_name().clone(),
                replaces: dirt.replaces || (dirt.whole.is_some() && record.is_connection()),
                needs_row: is_hidden,
                is_new: dirt.whole.is_some(),
                fields: self.assignments(slot, record, dirt),
            }),
            Body::Deleted => Patch::Delete,
            Body::Free | Body::Unknown => Patch::Remove,
        };
        let name = self.stored_id(slot).into_owned();
        self.batch.patches.push((name, patch));
    }

    fn root(&mut self, root: StoredRecord<'_>, dirt: &Dirt) {
        for assignment in self.assignments(Slot::ROOT, root, dirt) {
            let name = Place::RootField(&assignment.key).name();
            let update = Update {
                type_name: root.type_name().clone(),
                replaces: false,
                needs_row: assignment.mode == Mode::IfStored,
                is_new: false,
                fields: vec![assignment],
            };
            self.batch.patches.push((name, Patch::Update(update)));
        }
    }

    fn assignments(
        &mut self,
        slot: Slot,
        record: StoredRecord<'_>,
        dirt: &Dirt,
    ) -> Vec<Assignment> {
        let StoreState {
            table, freshness, ..
        } = self.state;
        let id = table.id(slot);
        let is_item = id.is_item();
        let is_listed = |id: &str| table.find(id).is_some_and(|slot| table.id(slot).is_item());
        let is_in_list = is_item || DataId::possible_owners(id).any(is_listed);
        let mut keys: Vec<&Name> = dirt.fields.keys().collect();
        if dirt.is_taken_whole() || is_item {
            let others = record.fields().map(|(key, _)| key);
            keys.extend(others.filter(|key| !dirt.fields.contains_key(*key)));
        }
        if dirt.is_of_changed_list {
            let absent = KEYS.of_lists().filter(|key| record.get(key).is_missing());
            keys.extend(absent.filter(|key| !dirt.fields.contains_key(*key)));
        }
        let secrets = self.secrets(slot, dirt);
        let judge = freshness.judge(table, slot);
        let mut assignments = Vec::with_capacity(keys.len());
        for key in keys {
            let (value, origin) = (record.get(key), dirt.origin(key));
            let is_part_of_list = dirt.is_of_changed_list && (!is_item || KEYS.is_of_lists(key));
            let mode = if secrets.contains(key) {
                Mode::IfStored
            } else if matches!(value, Value::Failed(_)) && self.keeps_data_of(id) {
                Mode::IfAbsent
            } else if origin.is_some() || (is_part_of_list && id.is_path()) {
                Mode::Always
            } else {
                Mode::IfAbsent
            };
            let mut time = self.batch.time;
            if mode == Mode::IfStored {
                self.withheld.add(slot, key, time);
            } else if let Some(came) = self.withheld.release(slot, key) {
                time = if origin.is_some() { time } else { came };
            }
            // A list is stored whole for one new edge, which makes its `totalCount` no younger.
            let fetched = (self.state.expiry.peek()).and_then(|it| it.time_of(table, slot, key));
            let time = fetched.map_or(time, |fetched| fetched.min(time));
            let is_stale = origin.is_some_and(|origin| origin.is_open_list)
                || (judge.as_ref()).is_some_and(|judge| judge.field(key, []).is_some())
                || (matches!(value, Value::Links(_)) && freshness.predates_a_type(slot, key));
            // An updater's insertion into a list is no more the app's own than the list is.
            let is_of_list = key.starts_with("__") || (id.is_path() && id.contains(":__"));
            let is_changed_in_place = dirt.whole.is_none()
                && origin.is_some_and(|origin| origin.is_edit || !origin.is_new);
            assignments.push(Assignment {
                key: key.clone(),
                value: self.value(value),
                mode,
                time,
                is_stale,
                is_local: self.state.collector.keeps_field(record, key)
                    || (origin.is_some_and(|origin| origin.is_edit) && !is_of_list),
                is_witness: is_in_list
                    && !is_changed_in_place
                    && KEYS.tells_items_apart(key, value),
            });
        }
        assignments
    }

    /// Whether an error leaves what is stored alone. A place in a list may hold another object by now.
    fn keeps_data_of(&self, id: &DataId) -> bool {
        self.state.errors_keep_data && (!id.is_path() || *id == DataId::ROOT)
    }

    /// The fields of a record that only payloads have written, and that are not known to be selected.
    fn secrets(&self, slot: Slot, dirt: &Dirt) -> HashSet<Name> {
        let Some(private) = self.state.payloads.keys(slot) else {
            return HashSet::default();
        };
        let selected = || self.reached().selected_keys(&self.state.table, slot);
        let selected = dirt.may_add().then(selected).unwrap_or_default();
        let unselected = private.iter().filter(|key| !selected.contains(*key));
        unselected
            .filter(|key| !KEYS.is_bookkeeping(key))
            .cloned()
            .collect()
    }

    fn value(&mut self, value: &Value) -> Option<std::ops::Range<usize>> {
        if value.is_missing() {
            return None;
        }
        let mut values = std::mem::take(&mut self.batch.values);
        let start = values.len();
        encode(value, &|slot| self.stored_id(slot), &mut values);
        self.batch.values = values;
        Some(start..self.batch.values.len())
    }
}

impl View<'_> {
    /// Whether an edit to the list `id` finds all of its rows here. A `@paged` list that is a field
    /// of its parent has no record of its own.
    pub(super) fn holds_whole_list(&self, id: &str) -> bool {
        let record = |id| self.record(self.table.find(id)?);
        let Some(list) = record(id) else {
            return DataId::list_fields(id).any(|(owner, key)| {
                record(owner).is_some_and(|owner| owner.get(&key.into()).list().is_some())
            });
        };
        let mut has_all_edges = true;
        (list.get(&KEYS.edges)).for_each_link(&mut |edge| {
            has_all_edges &= self.record(edge).is_some();
        });
        has_all_edges
            && list
                .fields()
                .any(|(_, value)| matches!(value, Value::Links(_)))
    }
}
