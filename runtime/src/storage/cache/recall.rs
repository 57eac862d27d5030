//! Fetching the rows that a query needs: one read for each depth of it.

use std::time::Duration;

use futures_channel::oneshot;
use tasuki_store::Selector;
use tasuki_store::disk::{Recall, Staleness};

use super::head::{self, Head};
use super::terms::Verdict;
use super::{Cache, damaged, key_of, name_of, usage};
use crate::Error;
use crate::storage::{Durable, Read};

/// What the storage has for the gaps of a query, ready to be [loaded](tasuki_store::Store::load).
pub(crate) struct Search {
    pub recall: Recall,
    /// News only changes what memory holds, so it waits for rows that were read before it came.
    _holds_up_news: oneshot::Sender<()>,
}

pub async fn recall(durable: &Durable, query: &Selector) -> Result<Option<Search>, Error> {
    let (store, cache) = (&durable.store, &durable.cache);
    let _holds_up_news = cache.begin_search();
    cache.terms.lock().meet(&query.bound.linked);
    let mut recall = store.recall(query)?;
    if recall.is_ahead_of_storage() && durable.catch_up().await {
        recall.storage_has_caught_up();
    }
    let mut reads = next_reads(durable, &mut recall)?;
    reads.push(Read::Key(head::KEY.into()));
    let mut rows = durable.get(reads).await?;
    let head = rows.pop_if(|(key, _)| key == head::KEY);
    let head = cache.read_head(head.as_ref().map(|(_, value)| &**value))?;
    if cache.terms.lock().judge(&head.terms) != Verdict::Agrees {
        return Ok(None);
    }
    recall.judge_by(cache.staleness(&head));
    let (mut used, mut first_damaged) = (Vec::new(), None);
    loop {
        for (key, mut value) in rows {
            let is_behind = head.usage.is_behind(&value);
            value.truncate(usage::split(&value).1.len());
            if !recall.supply(name_of(&key), value) {
                first_damaged.get_or_insert(key);
            } else if is_behind {
                used.push(key);
            }
        }
        let reads = next_reads(durable, &mut recall)?;
        if reads.is_empty() {
            break;
        }
        rows = durable.get(reads).await?;
    }
    if let Some(key) = first_damaged {
        durable.report(&damaged(&key));
    }
    if !used.is_empty() && !durable.state.lock().is_failing {
        cache.used.lock().append(&mut used);
        durable.wake_writer();
    }
    Ok(Some(Search {
        recall,
        _holds_up_news,
    }))
}

fn next_reads(durable: &Durable, recall: &mut Recall) -> Result<Vec<Read>, Error> {
    let packs = durable.store.next_packs(recall)?;
    Ok(packs.iter().map(|pack| Read::Key(key_of(pack))).collect())
}

impl Cache {
    fn begin_search(&self) -> oneshot::Sender<()> {
        let (underway, ended) = oneshot::channel();
        let mut searches = self.searches.lock();
        if searches.len() == searches.capacity() {
            searches.retain_mut(|search| search.try_recv().is_ok());
        }
        searches.push(ended);
        underway
    }

    /// Waits for those that have begun by now.
    pub(super) async fn outwait_searches(&self) {
        let searches = std::mem::take(&mut *self.searches.lock());
        for search in searches {
            _ = search.await;
        }
    }

    fn staleness(&self, head: &Head) -> Staleness {
        let now = self.clock.now();
        // What is from the future was stored by a clock that was wrong, or is wrong now.
        let latest = now.saturating_add(Duration::from_secs(60));
        Staleness {
            invalidated: head.invalidated.clone(),
            recent: self.expiry.map(|age| now.saturating_sub(age)..=latest),
        }
    }
}
