//! What has been committed and is not in the storage yet.
//!
//! A commit only notes which fields it wrote, so that its caller hardly waits. Their values are
//! captured later, between commits: when the runtime asks, or before a collection could drop them.

use std::sync::Arc;
use std::time::Duration;

use tasuki_compiler::Name;
use tasuki_compiler::bind::{Bound, Layout, WriteSet};
use tasuki_compiler::usage::STORAGE;

use super::capture::capture;
use super::load_times::LoadTimes;
use super::salvage::salvage;
use super::withheld::Withheld;
use super::{Batch, ListFamily};
use crate::export::is_of_a_query;
use crate::freshness::{Dating, Invalidation};
use crate::records::Slot;
use crate::state::StoreState;
use crate::write::{Change, Journal};
use crate::{DataId, Moment, Phase, Selector, Str};

/// A field that is set a million times while the storage is slow must not take a million notes.
const MOST_NOTES: usize = 1 << 16;
/// With more than this waiting for a storage that fails, its cache is given up.
const MOST_BYTES: usize = 32 << 20;
/// The same for one that has not failed. It may only be busy with a large commit, or never answer.
const MOST_BYTES_UNANSWERED: usize = 512 << 20;
/// With more client fields than this waiting, the older ones are given up too.
const MOST_SALVAGED: usize = 128 << 20;

/// What saves a store's commits.
pub trait Saver: Send + Sync {
    /// There are commits that it has not asked for yet. No lock is held.
    fn wake(&self);

    /// The time, on a scale that later runs share.
    fn now(&self) -> Duration;
}

pub(super) struct Note {
    pub slot: Slot,
    pub written: Written,
    /// Whether an updater wrote it, and not a server.
    pub is_edit: bool,
}

pub(super) enum Written {
    /// The record, where memory had none. The storage may have one.
    Created,
    /// The record, or its absence, in place of another.
    Replaced,
    /// A field that memory did not have.
    NewField(Name),
    Field(Name),
    /// All of these fields, changed or not.
    Fields(Arc<Layout>),
    /// A list that is being streamed, which looks whole but is not.
    OpenList(Name),
}

/// What a storage must know of a write, beyond the rest of its journal.
#[derive(Default)]
pub(crate) struct JournalNotes {
    notes: Vec<Note>,
    /// How many of the journal's changes a mutation's payload made. The rest are its updater's.
    pub payload_changes: Option<usize>,
    /// The lists that had an insertion or a removal.
    pub edited_lists: Vec<DataId>,
    pub list_families: Vec<ListFamily>,
}

impl JournalNotes {
    fn note(&mut self, slot: Slot, written: Written) {
        let is_edit = false;
        self.notes.push(Note {
            slot,
            written,
            is_edit,
        });
    }

    pub fn note_field(&mut self, slot: Slot, key: &Name) {
        self.note(slot, Written::Field(key.clone()));
    }

    pub fn note_fields(&mut self, slot: Slot, layout: &Arc<Layout>) {
        self.note(slot, Written::Fields(layout.clone()));
    }

    pub fn note_open_list(&mut self, slot: Slot, key: &Name) {
        self.note(slot, Written::OpenList(key.clone()));
    }
}

#[derive(Default)]
pub(crate) struct Unsaved {
    saver: Option<Arc<dyn Saver>>,
    /// Random, so that the ids which are made up for one run meet no other's.
    run: Str,
    pending: Pending,
    withheld: Withheld,
    pub load_times: LoadTimes,
    is_saver_awake: bool,
    /// Oldest first.
    batches: Vec<Arc<Batch>>,
    /// Their size, less that of what was salvaged.
    bytes: usize,
    has_failed: bool,
    /// When an updater last asked for a [`ListFamily`].
    pub last_family: Moment,
    captures: u64,
}

/// What has been written since the last capture.
#[derive(Default)]
pub(super) struct Pending {
    pub notes: Vec<Note>,
    pub invalidations: Vec<Invalidation>,
    /// The lists that had an edit while memory did not hold them.
    pub missed_lists: Vec<DataId>,
    /// The others that had one, which may have changed nothing.
    pub edited_lists: Vec<DataId>,
    pub list_families: Vec<ListFamily>,
    pub has_more_than_repairs: bool,
    /// The queries that may have come to reach something that was withheld.
    pub new_queries: Vec<(Arc<WriteSet>, Slot)>,
}

impl Pending {
    fn len(&self) -> usize {
        let lists = self.missed_lists.len() + self.edited_lists.len() + self.list_families.len();
        self.notes.len() + self.invalidations.len() + lists + self.new_queries.len()
    }
}

impl Unsaved {
    pub fn start(&mut self, saver: Arc<dyn Saver>, run: Str) {
        self.saver = Some(saver);
        self.run = run;
    }

    pub fn batches(&mut self) -> Vec<Arc<Batch>> {
        self.batches.clone()
    }

    pub fn let_saver_sleep(&mut self) {
        self.is_saver_awake = false;
    }

    pub fn forget_through(&mut self, saved: &Batch) {
        self.batches.retain(|batch| batch.serial > saved.serial);
        let unsalvaged = self.batches.iter().filter(|batch| !batch.drops_cache);
        self.bytes = unsalvaged.map(|batch| batch.size()).sum();
        self.has_failed = false;
    }

    pub fn note_failure(&mut self) {
        self.has_failed = true;
    }

    pub fn clear(&mut self) {
        self.pending = Pending::default();
        self.withheld = Withheld::default();
        self.load_times = LoadTimes::default();
        self.batches.clear();
        self.bytes = 0;
    }

    fn push(&mut self, batch: Batch) {
        if self.bytes > MOST_BYTES_UNANSWERED || (self.has_failed && self.bytes > MOST_BYTES) {
            let mut given_up = std::mem::take(&mut self.batches);
            // An updater that makes a record for each event would fill the memory with client fields.
            given_up.retain(|batch| !batch.drops_cache || batch.size() <= MOST_SALVAGED);
            self.bytes = 0;
            self.append(salvage(&given_up));
        }
        self.bytes += batch.size();
        self.append(batch);
    }

    fn append(&mut self, mut batch: Batch) {
        self.captures += 1;
        batch.serial = self.captures;
        self.batches.push(Arc::new(batch));
    }
}

impl StoreState {
    /// `None` unless the store has a storage.
    #[inline]
    pub(crate) fn unsaved(&mut self) -> Option<&mut Unsaved> {
        STORAGE.is_possible().then(|| self.unsaved.existing())?
    }

    /// Notes what a commit has written. `is_edit` says that all of it is an updater's.
    pub(crate) fn note_unsaved(&mut self, journal: &mut Journal, is_edit: bool, is_repair: bool) {
        let mut more = journal.for_storage.take().unwrap_or_default();
        more.edited_lists.sort_unstable();
        more.edited_lists.dedup();
        let view = self.table.committed();
        let is_held = |list: &mut DataId| view.holds_whole_list(list);
        let mut held_lists = Vec::from_iter(more.edited_lists.extract_if(.., is_held));

        let unsaved = self.unsaved.get();
        if !more.list_families.is_empty() {
            unsaved.last_family = self.clock;
        }
        let pending = &mut unsaved.pending;
        pending.has_more_than_repairs |= !is_repair;
        let confirmed = journal
            .datings
            .iter()
            .filter_map(|(slot, dating)| match dating {
                Dating::Confirmed(key) => Some((slot, key)),
                _ => None,
            });
        let disclosed = journal.disclosed.iter().map(|(slot, key)| (slot, key));
        (pending.notes).extend(confirmed.chain(disclosed).map(|(slot, key)| Note {
            slot: *slot,
            written: Written::Field(key.clone()),
            is_edit,
        }));
        let first_edit = if is_edit {
            Some(0)
        } else {
            more.payload_changes
        };
        let (answered, edited) =
            (journal.changes).split_at(first_edit.unwrap_or(journal.changes.len()));
        // The records beneath a payload's root wait until something links to them. Few ever are.
        let is_husk = |change: &&Change| {
            more.payload_changes.is_some() && self.table.id(change.slot()).local_number().is_some()
        };
        pending.notes.reserve(answered.len());
        let answered = answered.iter().filter(|change| !is_husk(change));
        (pending.notes).extend(answered.map(|change| Note::of(change, false)));
        if !is_edit {
            pending.notes.append(&mut more.notes);
        }
        (pending.notes).extend(edited.iter().map(|change| Note::of(change, true)));
        (pending.invalidations).extend_from_slice(&journal.invalidations);
        pending.edited_lists.append(&mut held_lists);
        pending.missed_lists.append(&mut more.edited_lists);
        pending.list_families.append(&mut more.list_families);
        self.wake_saver();
    }

    /// Notes that selections on `slot` are retained, or have had their gaps filled.
    pub(crate) fn note_reader(&mut self, bound: &Bound, slot: Slot) {
        if let Some(unsaved) = self.unsaved()
            && !unsaved.withheld.is_empty()
            && is_of_a_query(bound)
        {
            (unsaved.pending.new_queries).push((bound.writer().clone(), slot));
            self.wake_saver();
        }
    }

    fn wake_saver(&mut self) {
        let unsaved = self.unsaved.get();
        if !unsaved.is_saver_awake
            && unsaved.pending.len() > 0
            && let Some(saver) = unsaved.saver.clone()
        {
            unsaved.is_saver_awake = true;
            // Woken sooner, the saver's thread could take the notifications from the committing one.
            (self.outbox).schedule(Phase::Reply, Box::new(move || saver.wake()));
        }
    }

    /// Whether `query` selects a loaded field that was fetched at `time` or before.
    pub(crate) fn has_loaded_from(&mut self, query: &Selector, time: Duration) -> bool {
        if !(self.unsaved()).is_some_and(|unsaved| unsaved.load_times.may_have_any_from(time)) {
            return false;
        }
        // That forgets the fields which have been written since.
        self.capture_unsaved();
        let (times, view) = (&self.unsaved.get().load_times, self.table.committed());
        let slot = query.find(&self.table);
        slot.is_some_and(|slot| times.has_any_from(time, view, query.bound.writer(), slot))
    }

    pub(crate) fn capture_if_crowded(&mut self) {
        if self.unsaved.get().pending.len() > MOST_NOTES {
            self.capture_unsaved();
        }
    }

    /// Turns the notes into a batch. No commit may be under way.
    pub(crate) fn capture_unsaved(&mut self) {
        let Some(unsaved) = self.unsaved().filter(|unsaved| unsaved.pending.len() > 0) else {
            return;
        };
        let (pending, run) = (std::mem::take(&mut unsaved.pending), unsaved.run.clone());
        (pending.notes.iter()).for_each(|note| unsaved.load_times.forget(note));
        let time = unsaved.saver.as_ref().map(|saver| saver.now());
        let mut withheld = std::mem::take(&mut unsaved.withheld);
        withheld.sweep_if_grown(&self.payloads, &self.table);
        let batch = capture(self, pending, &mut withheld, &run, time.unwrap_or_default());
        let unsaved = self.unsaved.get();
        unsaved.withheld = withheld;
        if !batch.is_empty() {
            unsaved.push(batch);
        }
    }
}

impl Note {
    #[inline]
    fn of(change: &Change, is_edit: bool) -> Self {
        let written = match change {
            Change::Field { key, old, .. } if old.is_missing() => Written::NewField(key.clone()),
            Change::Field { key, .. } => Written::Field(key.clone()),
            Change::Whole { old: None, .. } => Written::Created,
            Change::Whole { .. } => Written::Replaced,
        };
        Self {
            slot: change.slot(),
            written,
            is_edit,
        }
    }
}
