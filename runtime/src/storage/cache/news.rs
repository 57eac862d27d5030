//! Learning what other processes have committed.
//!
//! A storage only says that something has changed. So each batch leaves a bulletin beside its rows,
//! and a process that has fallen behind the last of those reads again all that it holds.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tasuki_store::Writer;
use tasuki_store::disk::{Batch, Doubt, ListFamily, Row, Tick, pack_of};

use super::head::{self, Head};
use super::save::Saved;
use super::terms::Verdict;
use super::{key_of, rows_in};
use crate::network::OperationKind;
use crate::queue::Outbox;
use crate::storage::{Durable, Read, Tx, Write};
use crate::{DataId, Error};

const KEPT: u64 = 64;
/// The most that one may take, in bytes. A larger one is left out, as if it were too old.
const LONGEST: usize = 16 << 10;

/// What one batch has done, or several.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Bulletin {
    tick: Tick,
    author: String,
    /// The names of the rows that have other values.
    pub changed: Vec<String>,
    pub invalid_records: Vec<String>,
    invalid_types: Vec<String>,
    invalidates_all: bool,
    /// Once rows have been evicted: what was written beside the storage,
    pub doubts: Vec<Doubt>,
    /// and the lists that updaters have asked for, of which it may no longer know all.
    pub list_families: Vec<ListFamily>,
}

fn key(tick: u64) -> String {
    format!("cache:news:{:02}", tick % KEPT)
}

impl Bulletin {
    pub fn of(batch: &Batch, missed_lists: &[DataId], tick: Tick, author: &str) -> Self {
        Self {
            tick,
            author: author.into(),
            invalid_records: (batch
                .invalid_records
                .iter()
                .chain(missed_lists)
                .map(ToString::to_string))
            .collect(),
            invalid_types: (batch.invalid_types.iter().map(ToString::to_string)).collect(),
            invalidates_all: batch.invalidates_all,
            ..Self::default()
        }
    }

    pub fn post(&self, tx: &Tx) {
        let bytes = serde_json::to_vec(self).ok();
        tx.write(match bytes.filter(|bytes| bytes.len() <= LONGEST) {
            Some(bytes) => Write::Put(key(self.tick.0), bytes),
            None => Write::Delete(key(self.tick.0)),
        });
    }

    /// What the head can still tell of the batches after `since`.
    fn from_head(head: &Head, since: Tick) -> Self {
        let types = head.invalidated.types.iter().filter(|(_, at)| **at > since);
        Self {
            invalid_types: types.map(|(name, _)| name.clone()).collect(),
            invalidates_all: head.invalidated.all > since,
            ..Self::default()
        }
    }

    fn add(&mut self, other: Self) {
        self.changed.extend(other.changed);
        self.invalid_records.extend(other.invalid_records);
        self.invalid_types.extend(other.invalid_types);
        self.doubts.extend(other.doubts);
        self.list_families.extend(other.list_families);
        self.invalidates_all |= other.invalidates_all;
    }

    fn invalidate_types(&self, writer: &mut Writer<'_>) {
        (self.invalid_types.iter()).for_each(|name| writer.invalidate_type(name));
        if self.invalidates_all {
            writer.invalidate_all();
        }
    }
}

pub async fn listen(durable: Arc<Durable>, outbox: Arc<Outbox>) {
    // A storage that cannot listen cannot be read either, and that is reported.
    while durable.storage.changed().await.is_ok() {
        outbox.reread().await;
        durable.hear_news().await;
    }
}

impl Durable {
    /// Brings memory up to date with what a transaction has met in the storage.
    pub(in crate::storage) fn learn_from(&self, saved: &Saved) -> Result<(), Error> {
        let has_news = saved.has_met_client_fields || !saved.contested_lists.is_empty();
        let Some(env) = self.env().filter(|_| has_news) else {
            return Ok(());
        };
        let lists: Vec<_> = saved
            .contested_lists
            .iter()
            .map(ToString::to_string)
            .collect();
        env.batch(|| {
            if !lists.is_empty() {
                let ticket = self.store.begin(OperationKind::Query)?;
                self.store
                    .take_news(&ticket, &[], Tick::default(), &lists, &[], |_| ())?;
            }
            env.0.loaders.recall_gaps()
        })?
    }

    /// Takes in what other processes have committed so far.
    pub async fn hear_news(&self) {
        let _alone = self.cache.hearing.lock().await;
        if let Err(error) = hear(self).await {
            self.report(&error);
        }
    }
}

async fn hear(durable: &Durable) -> Result<(), Error> {
    let (store, cache) = (&durable.store, &durable.cache);
    let head = durable.get(vec![Read::Key(head::KEY.into())]).await?.pop();
    let head = cache.read_head(head.as_ref().map(|(_, value)| &**value))?;
    let heard = cache.heard.lock().unwrap_or_default();
    if heard == head.tick || cache.terms.lock().judge(&head.terms) != Verdict::Agrees {
        return Ok(());
    }
    // A head that has gone back was damaged, and the cache has begun again.
    let since = if heard < head.tick {
        heard
    } else {
        Tick::default()
    };
    let bulletin = bulletins(durable, since, head.tick).await?;
    let is_complete = bulletin.is_some();
    let mut news = bulletin.unwrap_or_else(|| Bulletin::from_head(&head, since));

    if !is_complete || !news.changed.is_empty() {
        cache.outwait_searches().await;
    }
    let ticket = store.begin(OperationKind::Query)?;
    let names = store.held_rows(is_complete.then(|| std::mem::take(&mut news.changed)))?;
    // Only rows that have this process's own commits in them can replace what it holds.
    let is_current = names.is_empty() || durable.catch_up().await;
    let stored = rows_named(durable, &names).await?;
    let mut rows = Vec::new();
    for name in &names {
        let row = stored.get(name).and_then(|bytes| Row::decode(bytes));
        // Nothing says what has become of a record since it was evicted.
        let is_in_doubt = (row.as_ref()).map_or(head.usage.has_evicted(), Row::is_invalidated);
        if !is_current || (!is_complete && is_in_doubt) {
            news.invalid_records.push(name.clone());
        }
        // With no bulletin to say that it was removed, it has more likely been evicted.
        if is_current && (is_complete || row.is_some()) {
            rows.push((name.as_str(), row));
        }
    }
    for family in &news.list_families {
        let lists = store.missed_lists(family)?;
        (news.invalid_records).extend(lists.into_iter().map(String::from));
    }
    let Some(env) = durable.env() else {
        return Ok(());
    };
    env.batch(|| {
        if ticket.sent() > store.last_reset() {
            *cache.heard.lock() = Some(head.tick);
        }
        let invalidate = |writer: &mut Writer<'_>| news.invalidate_types(writer);
        store.take_news(
            &ticket,
            &rows,
            since,
            &news.invalid_records,
            &news.doubts,
            invalidate,
        )?;
        env.0.loaders.recall_gaps()
    })?
}

/// Those of the rows `names` that the storage has, and whatever is packed with them.
async fn rows_named(
    durable: &Durable,
    names: &[String],
) -> Result<BTreeMap<String, Vec<u8>>, Error> {
    let keys = BTreeSet::from_iter(names.iter().map(|name| key_of(pack_of(name))));
    let packs = durable
        .get(keys.into_iter().map(Read::Key).collect())
        .await?;
    let rows = packs.iter().filter_map(|(key, value)| rows_in(key, value));
    Ok(rows.flatten().collect())
}

/// All that others have done after `since`, up to `latest`; `None` if some of it is no longer known.
async fn bulletins(
    durable: &Durable,
    since: Tick,
    latest: Tick,
) -> Result<Option<Bulletin>, Error> {
    if latest.0 - since.0 > KEPT {
        return Ok(None);
    }
    let ticks = (since.0..latest.0).map(|before| before + 1);
    let reads = ticks.clone().map(|tick| Read::Key(key(tick))).collect();
    let mut rows = durable.get(reads).await?.into_iter();
    let mut all = Bulletin::default();
    for tick in ticks {
        let bulletin = (rows.next()).and_then(|(_, value)| serde_json::from_slice(&value).ok());
        match bulletin.filter(|bulletin: &Bulletin| bulletin.tick == Tick(tick)) {
            Some(own) if own.author == durable.cache.author => {}
            Some(bulletin) => all.add(bulletin),
            None => return Ok(None),
        }
    }
    Ok(Some(all))
}
