//! Writing batches of commits into the cache, within one transaction.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::hash::HashSet;
use tasuki_store::disk::{Batch, Doubt, Invalidated, Row, Tick, fields_of_list, parts_of};

use super::head::{self, Head};
use super::news::Bulletin;
use super::rows::{Rows, Touch};
use super::terms::Verdict;
use super::usage::{self, Ledger};
use super::{Cache, EVERYTHING};
use crate::storage::{Read, Tx, Write, prefixed};
use crate::{DataId, Error, ErrorKind};

/// What one transaction is to do to the cache.
pub struct Saving {
    pub batches: Vec<Arc<Batch>>,
    /// The keys of packs whose use is to be noted.
    used: Vec<String>,
}

/// What to remember once the transaction has been committed.
pub struct Saved {
    agreed_types: BTreeSet<Name>,
    /// Whether a record that is new to memory has stored fields that the app has set.
    pub has_met_client_fields: bool,
    /// The lists that another process had changed unbeknown to this one. They are stale now.
    pub contested_lists: Vec<DataId>,
    /// The ticks before this transaction that memory has not allowed for.
    unseen: RangeInclusive<Tick>,
    last: Tick,
}

impl Cache {
    /// `None` if there is nothing to do.
    pub fn saving(&self, batches: Vec<Arc<Batch>>) -> Option<Saving> {
        let mut used = std::mem::take(&mut *self.used.lock());
        used.sort_unstable();
        used.dedup();
        (!batches.is_empty() || !used.is_empty()).then_some(Saving { batches, used })
    }

    /// It fails if the cache is another build's now.
    pub async fn save(&self, tx: &Tx, saving: Saving) -> Result<Saved, Error> {
        let mut head = match self.read_head(tx.get(head::KEY).await.as_deref()) {
            Err(_) => drop_cache(tx, Tick::default()),
            Ok(head) => match self.terms.lock().judge(&head.terms) {
                Verdict::Agrees => head,
                Verdict::Outdated => drop_cache(tx, head.tick),
                Verdict::TakenOver => {
                    let message = "another build of the app has taken over the storage's cache";
                    return Err(Error::new(ErrorKind::Storage, message));
                }
            },
        };
        let heard = self.heard.lock().unwrap_or_default();
        let known = heard.max(*self.known.lock());
        let mut saved = Saved {
            unseen: Tick(known.0.saturating_add(1))..=head.tick,
            last: head.tick,
            contested_lists: Vec::new(),
            agreed_types: self.terms.lock().write_into(&mut head.terms),
            has_met_client_fields: false,
        };
        let mut ledger = Ledger {
            tx,
            usage: &mut head.usage,
            limit: self.limit,
        };
        for (key, value) in tx
            .read(saving.used.into_iter().map(Read::Key).collect())
            .await
        {
            ledger.replace(key, Some(&value), Some(usage::split(&value).1.into()));
        }
        if saving.batches.iter().any(|batch| batch.drops_cache) {
            ledger.evict_all().await;
        }
        let (mut rows, has_evicted) = (Rows::new(tx), ledger.usage.has_evicted());
        for batch in &saving.batches {
            head.tick.0 = head.tick.0.saturating_add(1);
            let mut lists = missed_lists(&mut rows, batch).await;
            if has_evicted {
                // Another process may have repaired a longer one with no word: see `Written::report`.
                lists.extend_from_slice(&batch.unchanged_lists);
            }
            let mut bulletin = Bulletin::of(batch, &lists, head.tick, &self.author);
            note_invalidations(&mut head.invalidated, batch, head.tick);
            mark_stale(&mut rows, &batch.invalid_records, &lists).await;
            let before = saved.contested_lists.len();
            let written = patch(&mut rows, batch, head.tick, &mut saved).await;
            written.report(batch, has_evicted, &mut bulletin);
            let contested = &saved.contested_lists[before..];
            mark_stale(&mut rows, &[], contested).await;
            bulletin
                .invalid_records
                .extend(contested.iter().map(ToString::to_string));
            bulletin.post(tx);
        }
        rows.close(&mut ledger);
        saved.last = head.tick;
        let written = saving.batches.iter().map(|batch| batch.patches.len());
        ledger.evict(written.sum()).await;
        tx.write(Write::Put(head::KEY.into(), head.encode()));
        Ok(saved)
    }

    pub fn confirm(&self, saved: &mut Saved) {
        self.terms
            .lock()
            .agree(std::mem::take(&mut saved.agreed_types));
        if saved.unseen.is_empty() {
            *self.known.lock() = saved.last;
        }
    }
}

fn drop_cache(tx: &Tx, tick: Tick) -> Head {
    tx.write(Write::Clear(prefixed(EVERYTHING)));
    Head {
        tick,
        ..Head::default()
    }
}

fn note_invalidations(invalidated: &mut Invalidated, batch: &Batch, tick: Tick) {
    if batch.invalidates_all {
        invalidated.all = tick;
        invalidated.types.clear();
    }
    let types = batch.invalid_types.iter();
    (invalidated.types).extend(types.map(|name| (name.to_string(), tick)));
}

/// The stored lists that an edit was meant for, and has not reached.
async fn missed_lists(rows: &mut Rows<'_>, batch: &Batch) -> Vec<DataId> {
    let mut lists = batch.missed_lists.clone();
    for family in &batch.list_families {
        let names = match family.root_fields() {
            Some(start) => rows.open_from(&[start]).await,
            None => {
                rows.open(vec![&family.parent]).await;
                vec![family.parent.to_string()]
            }
        };
        let parents = names.iter().filter_map(|name| Row::decode(rows.get(name)?));
        lists.extend(parents.flat_map(|row| family.missed_in(&row)));
    }
    lists
}

async fn mark_stale(rows: &mut Rows<'_>, records: &[DataId], lists: &[DataId]) {
    let ids = Vec::from_iter(records.iter().chain(lists).map(DataId::as_str));
    let fields = Vec::from_iter(lists.iter().flat_map(|list| fields_of_list(list)));
    let starts = Vec::from_iter(ids.iter().map(|id| parts_of(id)));
    let parts = rows.open_from(&starts).await;
    let owners = fields.iter().map(|(name, _)| name.as_str());
    let names = Vec::from_iter(owners.chain(ids.clone()));
    rows.open(names).await;
    for name in parts.iter().map(String::as_str).chain(ids) {
        invalidate(rows, name, None);
    }
    for (name, field) in fields {
        invalidate(rows, &name, Some(field));
    }
}

fn invalidate(rows: &mut Rows<'_>, name: &str, field: Option<&str>) {
    if let Some(mut row) = rows.get(name).and_then(Row::decode) {
        row.invalidate(field);
        let bytes = row.encode();
        rows.set(name, Some(bytes), Touch::Amended);
    }
}

/// What the patches of a batch have done that another process may need to know.
#[derive(Default)]
struct Written<'a> {
    /// The names of the rows that have other values.
    changed: Vec<String>,
    /// Those of the rows that were not there.
    added: Vec<&'a str>,
    doubts: Vec<Doubt>,
}

impl Written<'_> {
    fn report(mut self, batch: &Batch, has_evicted: bool, bulletin: &mut Bulletin) {
        // Until then, no process holds what the storage lacks.
        if has_evicted {
            let is_path = |name: &str| name.starts_with("client:");
            if batch.is_repair && self.added.iter().any(|name| is_path(name)) {
                // Another process would take over a list of which some is evicted again by the time
                // that it looks. It would repair that, and the two would never stop.
                self.changed.retain(|name| !is_path(name));
            } else {
                (self.changed).extend(self.added.into_iter().map(String::from));
            }
            bulletin.doubts = self.doubts;
            bulletin.list_families.clone_from(&batch.list_families);
        }
        bulletin.changed = self.changed;
    }
}

async fn patch<'a>(
    rows: &mut Rows<'_>,
    batch: &'a Batch,
    tick: Tick,
    saved: &mut Saved,
) -> Written<'a> {
    let names = Vec::from_iter(batch.patches.iter().map(|(name, _)| name.as_str()));
    rows.open(names.clone()).await;
    let stored = Vec::from_iter(names.iter().map(|name| Row::decode(rows.get(name)?)));
    let named = names.iter().zip(&stored);
    let taken_places =
        batch.taken_places(named.filter_map(|(name, row)| Some((*name, row.as_ref()?))));
    let (mut written, mut new_rows) = (Written::default(), Vec::with_capacity(names.len()));
    // The id-less records whose place another object has taken.
    let mut replaced: HashSet<&str> = HashSet::default();
    for ((name, patch), row) in batch.patches.iter().zip(stored) {
        let had_row = row.is_some();
        let mut owners = name.match_indices(':').map(|(end, _)| &name[..end]);
        let is_orphan = !replaced.is_empty() && owners.any(|owner| replaced.contains(owner));
        let is_taken = taken_places.contains(name.as_str());
        let row = row.filter(|_| !is_orphan && !is_taken);
        if let Some(row) = row.as_ref().filter(|_| !saved.unseen.is_empty()) {
            (saved.contested_lists).extend(batch.contested_lists(name, row, &saved.unseen));
        }
        (written.doubts).extend(Batch::doubts(name, patch, row.as_ref()));
        let patched = batch.apply(name, patch, row, tick);
        saved.has_met_client_fields |= patched.has_unseen_client_fields;
        if (patched.drops_parts || is_taken) && !is_orphan {
            replaced.insert(name);
        }
        if had_row && (patched.is_news || is_orphan || is_taken) {
            written.changed.push(name.clone());
        } else if !had_row && patched.bytes.is_some() {
            written.added.push(name);
        }
        new_rows.push(patched.bytes);
    }
    for (name, bytes) in names.into_iter().zip(new_rows) {
        rows.set(name, bytes, Touch::Used);
    }
    let starts = Vec::from_iter(replaced.into_iter().map(parts_of));
    for name in rows.open_from(&starts).await {
        if !batch.has_patch(&name) {
            rows.set(&name, None, Touch::Amended);
            written.changed.push(name);
        }
    }
    written
}
