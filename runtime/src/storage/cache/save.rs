//! Writing batches of commits into the cache, within one transaction.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::hash::HashSet;
use tasuki_store::disk::{Batch, Invalidated, Tick, parts_of};

use super::head::{self, Head};
use super::news::Bulletin;
use super::terms::Verdict;
use super::usage::{self, Ledger};
use super::{Cache, EVERYTHING, key_of, name_of, record_in};
use crate::storage::{Read, Tx, Write, prefixed};

/// What one transaction is to do to the cache.
pub struct Saving {
    pub batches: Vec<Arc<Batch>>,
    /// The keys of rows whose use is to be noted.
    used: Vec<String>,
}

/// What to remember once the transaction has been committed.
pub struct Saved(BTreeSet<Name>);

impl Cache {
    /// `None` if there is nothing to do.
    pub fn saving(&self, batches: Vec<Arc<Batch>>) -> Option<Saving> {
        let mut used = std::mem::take(&mut *self.used.lock());
        used.sort_unstable();
        used.dedup();
        (!batches.is_empty() || !used.is_empty()).then_some(Saving { batches, used })
    }

    /// `None` if the cache is another build's now, and was left alone.
    pub async fn save(&self, tx: &Tx, saving: Saving) -> Option<Saved> {
        let is_given_up = saving.batches.iter().any(|batch| batch.drops_cache);
        let mut head = match self.read_head(tx.get(head::KEY).await.as_deref()) {
            Err(_) => drop_cache(tx, Tick::default()),
            Ok(head) => match self.terms.lock().judge(&head.terms) {
                Verdict::Agrees if !is_given_up => head,
                Verdict::Agrees | Verdict::Outdated => drop_cache(tx, head.tick),
                Verdict::TakenOver => return None,
            },
        };
        let saved = Saved(self.terms.lock().write_into(&mut head.terms));
        let mut ledger = Ledger {
            tx,
            usage: &mut head.usage,
            limit: self.limit,
        };
        for (key, value) in tx
            .read(saving.used.into_iter().map(Read::Key).collect())
            .await
        {
            ledger.replace(key, Some(&value), Some(usage::split(&value).1));
        }
        for batch in &saving.batches {
            head.tick.0 = head.tick.0.saturating_add(1);
            let mut bulletin = Bulletin::of(batch, head.tick, &self.author);
            note_invalidations(&mut head.invalidated, batch, head.tick);
            mark_stale(&mut ledger, batch).await;
            bulletin.changed = patch(&mut ledger, batch, head.tick).await;
            bulletin.post(tx);
        }
        let written = saving.batches.iter().map(|batch| batch.patches.len());
        ledger.evict(written.sum()).await;
        tx.write(Write::Put(head::KEY.into(), head.encode()));
        Some(saved)
    }

    pub fn confirm(&self, saved: Saved) {
        self.terms.lock().agree(saved.0);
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

fn parts(id: &str) -> Read {
    Read::Range(prefixed(&key_of(&parts_of(id))), u32::MAX)
}

async fn mark_stale(ledger: &mut Ledger<'_>, batch: &Batch) {
    let records = batch.invalid_records.iter();
    let reads = records.flat_map(|id| [Read::Key(key_of(id)), parts(id)]);
    invalidate(ledger, reads.collect(), None).await;
    for (name, field) in batch.invalid_fields() {
        invalidate(ledger, vec![Read::Key(key_of(&name))], Some(field)).await;
    }
}

async fn invalidate(ledger: &mut Ledger<'_>, reads: Vec<Read>, field: Option<&str>) {
    // A row may be a part of several records.
    for (key, value) in BTreeMap::from_iter(ledger.tx.read(reads).await) {
        if let Some(mut row) = record_in(&value) {
            row.invalidate(field);
            let record = row.encode();
            ledger.amend((key, value), &record);
        }
    }
}

/// Gives the names of the rows that another process may hold, and that have changed.
async fn patch(ledger: &mut Ledger<'_>, batch: &Batch, tick: Tick) -> Vec<String> {
    let reads = (batch.patches.iter()).map(|(name, _)| Read::Key(key_of(name)));
    let mut stored = ledger.tx.read(reads.collect()).await.into_iter().peekable();
    let mut changed = Vec::new();
    // The id-less records whose place another object has taken.
    let mut replaced: HashSet<&str> = HashSet::default();
    for (name, patch) in &batch.patches {
        let before = stored.next_if(|(key, _)| name_of(key) == name);
        let before = before.as_ref().map(|(_, value)| &**value);
        let mut owners = name.match_indices(':').map(|(end, _)| &name[..end]);
        let is_orphan = !replaced.is_empty() && owners.any(|owner| replaced.contains(owner));
        let row = before.filter(|_| !is_orphan).and_then(record_in);
        let patched = batch.apply(name, patch, row, tick);
        if patched.drops_parts && !is_orphan {
            replaced.insert(name);
        }
        if patched.is_news || (is_orphan && before.is_some()) {
            changed.push(name.clone());
        }
        ledger.replace(key_of(name), before, patched.bytes.as_deref());
    }
    let reads = replaced.into_iter().map(parts).collect();
    for (key, value) in ledger.tx.read(reads).await {
        if !batch.has_patch(name_of(&key)) {
            changed.push(name_of(&key).into());
            ledger.replace(key, Some(&value), None);
        }
    }
    changed
}
