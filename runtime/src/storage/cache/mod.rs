//! The records in a storage.
//!
//! | Key | Holds |
//! |---|---|
//! | `cache:head` | What is true of the cache as a whole, in JSON: [`head::Head`] |
//! | `cache:news:00` to `63` | What the latest batches of commits changed, in JSON: [`news::Bulletin`] |
//! | `cache:row:` and a name | A pack of records, as `store/src/disk/pack.rs` describes, and then the [`usage::Period`] of its last use |
//!
//! Each batch of commits moves the head's `tick` on by one. No key, id or number in here means
//! anything only to the run that wrote it.

mod head;
mod news;
mod recall;
mod rows;
mod save;
mod terms;
mod usage;

use std::sync::Arc;
use std::time::Duration;

use futures_channel::oneshot;
use parking_lot::Mutex;
use tasuki_store::disk::{Row, Tick, records_in, unpack};

pub(super) use head::KEY as HEAD;
pub(super) use news::listen;
pub(crate) use recall::Search;
pub(super) use recall::recall;
pub(super) use save::Saving;

use super::{Durable, Read, prefixed};
use crate::{Clock, Environment, Error, ErrorKind, RecordSource, Reply, Task};
use terms::Terms;

const EVERYTHING: &str = "cache:";
const ROWS: &str = "cache:row:";
/// How long commits gather before they are written.
const GATHERING: Duration = Duration::from_millis(20);
const DEFAULT_LIMIT: u64 = 256 << 20;

/// What an environment knows of its cache.
pub(super) struct Cache {
    pub clock: Arc<dyn Clock>,
    pub terms: Mutex<Terms>,
    expiry: Option<Duration>,
    limit: u64,
    gathering: Duration,
    /// Tells this environment's bulletins from those of others.
    author: String,
    /// Memory has allowed for all that others stored up to here. `None` before the first look.
    heard: Mutex<Option<Tick>>,
    /// The same, with the batches of its own that have followed.
    known: Mutex<Tick>,
    /// Held while it takes in what others have stored.
    hearing: futures_util::lock::Mutex<()>,
    /// Each ends when a [`Search`] has been loaded or given up.
    searches: Mutex<Vec<oneshot::Receiver<()>>>,
    /// The keys of packs that were loaded, and are still noted under an earlier period.
    used: Mutex<Vec<String>>,
}

#[derive(Default)]
pub(super) struct Options {
    pub limit: Option<u64>,
    pub version: Option<String>,
}

impl Cache {
    pub fn new(env: &Environment, options: Options) -> Self {
        Self {
            clock: env.shared_clock(),
            terms: Mutex::new(Terms::new(options.version)),
            expiry: env.0.query_expiry,
            limit: options.limit.unwrap_or(DEFAULT_LIMIT),
            // A test's clock would have to be advanced for every write.
            gathering: (env.0.clock.as_ref()).map_or(GATHERING, |_| Duration::ZERO),
            author: crate::unique::token(),
            heard: Mutex::default(),
            known: Mutex::default(),
            hearing: Default::default(),
            searches: Mutex::default(),
            used: Mutex::default(),
        }
    }

    /// Ends when the commits that are being made should be written.
    pub fn gather(&self) -> Task {
        self.clock.sleep(self.gathering)
    }

    /// Forgets what it knew of a storage that has been wiped.
    pub fn start_over(&self) {
        self.terms.lock().forget_agreement();
        *self.heard.lock() = Some(Tick::default());
        *self.known.lock() = Tick::default();
        self.used.lock().clear();
    }
}

fn key_of(pack: &str) -> String {
    [ROWS, pack].concat()
}

fn name_of(key: &str) -> &str {
    key.strip_prefix(ROWS).unwrap_or(key)
}

/// The name and the bytes of each row in the value of a pack; `None` if that is damaged.
fn rows_in(key: &str, value: &[u8]) -> Option<Vec<(String, Vec<u8>)>> {
    unpack(name_of(key), usage::split(value).1)
}

fn damaged(key: &str) -> Error {
    let message = format!("the storage's row {key} is damaged");
    Error::new(ErrorKind::Storage, message)
}

impl Environment {
    /// A copy of all records in the [storage](crate::EnvironmentBuilder::storage), for tools and
    /// tests. It has the commits so far only after a [`flush`](Self::flush).
    ///
    /// The reply fails if the storage cannot be read, or if a row is damaged.
    pub fn stored_records(&self) -> Reply<RecordSource> {
        let Some(durable) = self.durable().cloned() else {
            return Reply::ready(self, Ok(RecordSource::new()));
        };
        let (responder, reply) = Reply::channel(self);
        reply.owning(self.spawn(async move { responder.send(all_records(&durable).await) }))
    }
}

async fn all_records(durable: &Durable) -> Result<RecordSource, Error> {
    let packs = (durable.get(vec![Read::Range(prefixed(ROWS), u32::MAX)])).await?;
    let mut rows = Vec::with_capacity(packs.len());
    for (key, value) in packs {
        rows.extend(rows_in(&key, &value).ok_or_else(|| damaged(&key))?);
    }
    let mut records = Vec::with_capacity(rows.len());
    for (name, bytes) in &rows {
        records.push((&**name, Row::decode(bytes).ok_or_else(|| damaged(name))?));
    }
    Ok(records_in(records))
}
