//! The ways in which the queue's rows change. Each is one transaction, and decides by what it reads
//! there, as another process may have come first.

use std::sync::Arc;
use std::time::Duration;

use super::entry::{Entry, Failure, Reason};
use super::listing::{Delta, ENTRIES, IDS, Listing, REVISION, Revision};
use crate::storage::{Read, Tx, Write, prefixed};
use crate::{Error, ErrorKind, Str};

/// How many real ids stay after no entry needs them. A tab that has yet to hear of one may still
/// queue a mutation with the temporary id.
const KEPT_IDS: u32 = 256;

#[derive(Clone)]
pub(super) enum Edit {
    Add(Arc<Entry>),
    /// Notes the real ids for temporary ones that were created outside the queue.
    Learn(Vec<(Str, Str)>),
    /// Removes the entry in `row`, or with a `failure` moves it and its dependents to the failures.
    Conclude {
        row: String,
        real_ids: Vec<(Str, Str)>,
        failure: Option<Failure>,
    },
    /// Counts a fault against the entry in this row.
    CountFault(String),
    /// Sets until when the process that has queued the entry with this key answers for its ids.
    Promise(String, Duration),
    /// Has the failed entry with this key wait again, with those that failed for want of it.
    Retry(String),
    /// Removes the entry with this key, and its dependents.
    Discard(String),
}

impl Edit {
    /// `known` is the latest revision that this process has seen.
    pub async fn run(self, tx: Tx, known: Revision) -> Result<Delta, Error> {
        let follows = Revision::of(tx.get(REVISION).await.as_deref())?;
        let revision = follows.next(known);
        let mut writes = self.writes(&tx, revision.number).await?;
        writes.push(Write::Put(REVISION.into(), revision.to_row()));
        writes.iter().for_each(|write| tx.write(write.clone()));
        Ok(Delta {
            follows,
            revision,
            writes,
        })
    }

    async fn writes(self, tx: &Tx, revision: u64) -> Result<Vec<Write>, Error> {
        let list = async || Listing::of(tx.read(Listing::reads()).await);
        Ok(match self {
            Self::Add(entry) => vec![put(
                &format!("{ENTRIES}{revision:020}:{}", entry.key),
                &entry,
            )],
            Self::Learn(real_ids) => learn(tx, revision, real_ids).await?,
            Self::Conclude {
                row,
                real_ids,
                failure,
            } => {
                let mut writes = match failure {
                    None => vec![Write::Delete(row)],
                    Some(failure) => {
                        let mut listing = Listing::of(tx.read(vec![Read::Key(row.clone())]).await)?;
                        // Only an entry that creates something can have dependents.
                        if listing.entries.values().any(|e| !e.claims.is_empty()) {
                            listing = list().await?;
                        }
                        fail(&listing, &row, failure, &real_ids)
                    }
                };
                writes.extend(learn(tx, revision, real_ids).await?);
                writes
            }
            Self::CountFault(row) => {
                let stored = tx.get(&row).await;
                let entry = stored.and_then(|stored| Entry::from_row(&stored).ok());
                Vec::from_iter(entry.map(|mut entry| {
                    entry.faults = entry.faults.saturating_add(1);
                    put(&row, &entry)
                }))
            }
            Self::Promise(key, promised_until) => {
                let listing = list().await?;
                Vec::from_iter(find(&listing, &key).ok().map(|(row, entry)| {
                    let entry = Entry {
                        promised_until,
                        ..entry.clone()
                    };
                    put(row, &entry)
                }))
            }
            Self::Retry(key) => retry(&list().await?, &key)?,
            Self::Discard(key) => {
                let listing = list().await?;
                let (row, entry) = find(&listing, &key)?;
                let dependents = dependents(&listing, entry, &[]);
                let rows = dependents.into_iter().map(|dependent| dependent.row);
                (rows.chain([row]).map(|row| Write::Delete(row.into()))).collect()
            }
        })
    }
}

fn put(row: &str, entry: &Entry) -> Write {
    Write::Put(row.to_owned(), entry.to_row())
}

fn find<'a>(listing: &'a Listing, key: &str) -> Result<(&'a str, &'a Entry), Error> {
    let found = listing.entries.iter().find(|(_, entry)| entry.key == key);
    let found = found.map(|(row, entry)| (row.as_str(), &**entry));
    found.ok_or_else(|| Error::new(ErrorKind::Missing, format!("the queue has no entry {key}")))
}

struct Dependent<'a> {
    row: &'a str,
    entry: &'a Entry,
    /// What it fails with.
    error: Error,
}

/// The entries that need what `first` creates, at any remove, but for what has been `created`.
fn dependents<'a>(
    listing: &'a Listing,
    first: &'a Entry,
    created: &[(Str, Str)],
) -> Vec<Dependent<'a>> {
    let is_created = |id: &str| (listing.real_ids.values().chain(created)).any(|ids| ids.0 == id);
    let (mut creators, mut dependents) = (vec![first], Vec::new());
    // An entry always stands after those that it needs.
    for (row, entry) in &listing.entries {
        let needs = entry.needs();
        let error = creators.iter().find_map(|creator| {
            let mut claims = creator.claims.iter();
            let lacked = claims.find(|c| needs.iter().any(|id| c.id == *id && !is_created(id)))?;
            Some(lacked.failure(creator.title()))
        });
        if let Some(error) = error {
            creators.push(entry);
            dependents.push(Dependent { row, entry, error });
        }
    }
    dependents
}

fn fail(listing: &Listing, row: &str, failure: Failure, created: &[(Str, Str)]) -> Vec<Write> {
    let failed = |row: &str, entry: &Entry, failure| {
        let mut entry = entry.clone();
        entry.failure = Some(failure);
        // Errors that nest too deeply to be read back must not cost the entry itself.
        if Entry::from_row(&entry.to_row()).is_err() {
            entry.failure.iter_mut().for_each(|f| f.errors.clear());
        }
        put(row, &entry)
    };
    let Some(entry) = listing.entries.get(row) else {
        return Vec::new();
    };
    let mut writes = vec![failed(row, entry, failure)];
    for Dependent { row, entry, error } in dependents(listing, entry, created) {
        writes.push(failed(row, entry, Failure::new(Reason::Dependency, error)));
    }
    writes
}

fn retry(listing: &Listing, key: &str) -> Result<Vec<Write>, Error> {
    let waiting = |row: &str, entry: &Entry| {
        let mut entry = entry.clone();
        // A server that honours the key would only repeat its refusal.
        if entry.has_failed_for(Reason::Refused) {
            entry.key = crate::unique::token();
        }
        entry.failure = None;
        entry.faults = 0;
        put(row, &entry)
    };
    let (row, entry) = find(listing, key)?;
    match &entry.failure {
        None => return Ok(Vec::new()),
        Some(failure) if failure.reason == Reason::Damaged => return Err(failure.to_error()),
        Some(_) => {}
    }
    let mut writes = vec![waiting(row, entry)];
    for Dependent { row, entry, .. } in dependents(listing, entry, &[]) {
        if entry.has_failed_for(Reason::Dependency) {
            writes.push(waiting(row, entry));
        }
    }
    Ok(writes)
}

/// Adds real ids. Once there are twice as many as are kept, the oldest that no entry has go.
async fn learn(tx: &Tx, revision: u64, real_ids: Vec<(Str, Str)>) -> Result<Vec<Write>, Error> {
    let row = |(id, real): &(Str, Str)| {
        Write::Put(format!("{IDS}{revision:020}:{id}"), real.as_bytes().into())
    };
    let mut writes: Vec<_> = real_ids.iter().map(row).collect();
    let too_many = vec![Read::Range(prefixed(IDS), 2 * KEPT_IDS)];
    if writes.is_empty() || tx.read(too_many).await.len() < 2 * KEPT_IDS as usize {
        return Ok(writes);
    }
    let listing = Listing::of(tx.read(Listing::reads()).await)?;
    let needed: Vec<_> = listing.entries.values().flat_map(|e| e.needs()).collect();
    let oldest = listing.real_ids.into_iter().rev().skip(KEPT_IDS as usize);
    let unneeded = oldest.filter(|(_, (id, _))| needed.iter().all(|needed| id != needed));
    writes.extend(unneeded.map(|(row, _)| Write::Delete(row)));
    Ok(writes)
}
