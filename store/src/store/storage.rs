//! What a store gives to a storage, and takes from it.

use std::sync::Arc;

use tasuki_compiler::ir::OperationKind;

use super::Store;
use crate::disk::{Batch, Doubt, ListFamily, Place, Recall, Row, Saver, Tick};
use crate::ranks::Stamped;
use crate::records::{Body, Slot};
use crate::state::{Commit, StoreState, Timing};
use crate::{Cause, DataId, Error, Moment, Repairs, Role, Selector, Str, Ticket, Writer};

impl Store {
    /// Has `saver` told of the commits from now on. `run` is a name that no other run has.
    pub fn save_with(&self, saver: Arc<dyn Saver>, run: String) -> Result<(), Error> {
        self.inspect(|state| state.unsaved.get().start(saver, run.into()))
    }

    /// All commits that have not been [`saved`](Self::saved), oldest first. The next wakes the saver.
    pub fn take_unsaved(&self) -> Result<Vec<Arc<Batch>>, Error> {
        self.inspect(|state| {
            state.unsaved.get().let_saver_sleep();
            state.all_unsaved()
        })
    }

    /// Notes that a batch, and all before it, are in the storage.
    pub fn saved(&self, batch: &Batch) -> Result<(), Error> {
        self.inspect(|state| state.unsaved.get().forget_through(batch))
    }

    /// Notes that the storage has failed, so that less may wait for it.
    pub fn not_saved(&self) -> Result<(), Error> {
        self.inspect(|state| state.unsaved.get().note_failure())
    }

    /// Starts to look for what memory lacks of a query. [`supply`](Recall::supply) the search with
    /// its [`next_packs`](Self::next_packs) until there are none, and then [`load`](Self::load) it.
    pub fn recall(&self, query: &Selector) -> Result<Recall, Error> {
        let ticket = self.begin(OperationKind::Query)?;
        let unsaved = self.inspect(StoreState::all_unsaved)?;
        Ok(Recall::new(query, ticket, unsaved))
    }

    /// The names of the packs at the next depth of a search.
    pub fn next_packs(&self, recall: &mut Recall) -> Result<Vec<Str>, Error> {
        self.inspect(|state| {
            let (names, held) = recall.advance(&state.table);
            // The rows of these are not read, and until the load nothing may lead to them.
            let held = held.into_iter().map(|slot| (slot, Stamped::Presence));
            state.ranks.stamp(held.collect(), state.clock.tick());
            names
        })
    }

    /// Fills gaps with what a search has found, in one commit.
    pub fn load(&self, recall: &Recall) -> Result<(), Error> {
        self.change(Role::Writer, |state| {
            if recall.found.is_empty() || !state.remembers_since(&recall.ticket) {
                return Ok(());
            }
            // The rows allow for every invalidation that the storage has.
            let date = if recall.is_ahead_of_storage() {
                Moment::BEGINNING
            } else {
                recall.ticket.sent
            };
            let commit = Commit {
                records: Some(recall.found.len()),
                timing: Timing::Loaded(date),
                cause: Cause::Answer(Repairs::default()),
                ..Commit::default()
            };
            // An updater that has asked for its lists meanwhile was not given these.
            let doubts_lists = state.unsaved.get().last_family > recall.ticket.sent;
            let load = |writer: &mut Writer<'_>| {
                let mut loaded = writer.load(recall);
                loaded.lists.retain(|_| doubts_lists);
                loaded.lists.iter().for_each(|list| writer.invalidate(list));
                Ok(loaded)
            };
            let loaded = state.commit(commit, load).0?;
            state.backdate(loaded.times);
            for (slot, key) in loaded.stale {
                state.mark_stale(slot, key);
            }
            (loaded.lists.iter()).for_each(|list| state.mark_list_stale(list));
            state.note_reader(&recall.query.bound, Slot::ROOT);
            (state.unsaved.get().load_times).add(&loaded.fetched, &state.table);
            Ok(())
        })?
    }

    /// Those of the rows `names` that memory has a copy of, or with `None`, all such rows. Sorted.
    pub fn held_rows(&self, names: Option<Vec<String>>) -> Result<Vec<String>, Error> {
        let mut held = self.inspect(|StoreState { table, .. }| {
            let is_held = |name: &String| match Place::named(name) {
                Place::Record(id) => (table.find(id)).is_some_and(|slot| {
                    slot != Slot::ROOT && matches!(table.base(slot), Body::Live(_) | Body::Deleted)
                }),
                Place::RootField(key) => table.has_committed(Slot::ROOT, &key.into()),
            };
            let all = || {
                let root = table.base(Slot::ROOT).record().into_iter();
                let fields = root.flat_map(|root| root.fields());
                let fields = fields.map(|(key, _)| Place::RootField(key).name());
                let ids = table.all_slots().map(|slot| table.id(slot).to_string());
                fields.chain(ids).collect()
            };
            let mut names: Vec<String> = names.unwrap_or_else(all);
            names.retain(is_held);
            names
        })?;
        held.sort_unstable();
        held.dedup();
        Ok(held)
    }

    /// The lists in memory that another process's updater has asked for, and was not given.
    pub fn missed_lists(&self, family: &ListFamily) -> Result<Vec<DataId>, Error> {
        self.inspect(|StoreState { table, .. }| {
            let parent = (table.find(&family.parent)).and_then(|slot| table.base(slot).record());
            let fields = parent.into_iter().flat_map(|parent| parent.fields());
            family.missed_among(fields.map(|(key, _)| key.as_str()))
        })
    }

    /// Takes in what other processes have stored after `since`, as news from when `ticket` was taken.
    /// `rows` are [held ones](Self::held_rows), and `invalidate` makes their invalidations.
    pub fn take_news(
        &self,
        ticket: &Ticket,
        rows: &[(&str, Option<Row<'_>>)],
        since: Tick,
        invalid_records: &[String],
        doubts: &[Doubt],
        invalidate: impl FnOnce(&mut Writer<'_>),
    ) -> Result<(), Error> {
        self.change(Role::Writer, |state| {
            if !state.remembers_since(ticket) {
                return Ok(());
            }
            let commit = Commit {
                records: Some(rows.len()),
                timing: Timing::Elsewhere(ticket.sent),
                ..Commit::default()
            };
            let write = |writer: &mut Writer<'_>| {
                let stale = writer.take_over(rows, since);
                invalid_records.iter().for_each(|id| writer.invalidate(id));
                invalidate(writer);
                Ok(stale)
            };
            for (slot, key) in state.commit(commit, write).0? {
                state.mark_stale(slot, key);
            }
            for name in invalid_records {
                match Place::named(name) {
                    Place::Record(id) => state.mark_list_stale(id),
                    Place::RootField(key) => state.mark_stale(Slot::ROOT, key.into()),
                }
            }
            state.mark_doubted(doubts);
            Ok(())
        })?
    }
}

impl StoreState {
    fn all_unsaved(&mut self) -> Vec<Arc<Batch>> {
        self.capture_unsaved();
        self.unsaved.get().batches()
    }

    /// Marks the field that leads to `id`, if that is a merged list. A `@paged` one may have no record.
    fn mark_list_stale(&mut self, id: &str) {
        for (owner, key) in DataId::list_fields(id) {
            let (slot, key) = (self.table.find(owner), key.into());
            if let Some(slot) = slot.filter(|slot| self.table.has_committed(*slot, &key)) {
                self.mark_stale(slot, key);
            }
        }
    }

    /// Whether it still knows all that was written since a ticket was taken.
    fn remembers_since(&self, ticket: &Ticket) -> bool {
        ticket.sent > self.last_reset && !self.ranks.is_overtaken(ticket.sent)
    }
}
