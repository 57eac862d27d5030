//! A transaction that is written as an `async` block, and run by a storage one step at a time.
//!
//! IndexedDB commits as soon as its caller waits for anything else. So the block is never given to
//! an executor: the storage polls it, from the callback that has the rows that it asked for.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use parking_lot::Mutex;

use super::{Read, Row, Write};
use crate::{Error, ErrorKind};

/// The work of one transaction, which decides what to write from what it reads.
///
/// ```
/// # use tasuki::storage::{Change, Read, Row, Write};
/// # fn write(_: Vec<Write>) {}
/// # fn read(_: Vec<Read>) -> Vec<Row> { Vec::new() }
/// fn run(mut change: Change) -> Result<(), tasuki::Error> {
///     let mut found = Vec::new();
///     loop {
///         let (writes, reads) = change.step(found)?;
///         write(writes);
///         if reads.is_empty() {
///             return Ok(());
///         }
///         found = read(reads);
///     }
/// }
/// ```
pub struct Change {
    /// `None` once it has ended.
    work: Option<BoxFuture<'static, Result<(), Error>>>,
    tx: Tx,
    must_sync: bool,
}

impl Change {
    pub(super) fn new<F>(must_sync: bool, work: impl FnOnce(Tx) -> F) -> Self
    where
        F: Future<Output = Result<(), Error>> + Send + 'static,
    {
        let tx = Tx::default();
        Self {
            work: Some(Box::pin(work(tx.clone()))),
            tx,
            must_sync,
        }
    }

    /// Takes the rows that the last step asked for, or none at first. Gives the writes to make in
    /// order, and the reads to make after them. With no reads it is over, and is to be committed.
    ///
    /// # Errors
    /// If the transaction is to be rolled back. [`apply`](super::Storage::apply) then gives this error.
    pub fn step(&mut self, found: Vec<Row>) -> Result<(Vec<Write>, Vec<Read>), Error> {
        self.tx.0.lock().found = Some(found);
        if let Some(mut work) = self.work.take() {
            match work.poll_unpin(&mut Context::from_waker(Waker::noop())) {
                Poll::Ready(result) => result?,
                Poll::Pending if self.tx.0.lock().reads.is_empty() => {
                    let message = "a transaction waited for something other than its storage";
                    return Err(Error::new(ErrorKind::Storage, message));
                }
                Poll::Pending => self.work = Some(work),
            }
        }
        let Step { writes, reads, .. } = std::mem::take(&mut *self.tx.0.lock());
        Ok((writes, reads))
    }

    /// Whether it must outlast a power cut once it is reported as applied, as a queued mutation
    /// must. Any other may be lost then, but only as a whole.
    pub fn must_sync(&self) -> bool {
        self.must_sync
    }
}

impl fmt::Debug for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Change").finish_non_exhaustive()
    }
}

/// The rows as the block of a [`Change`] sees them. It may await nothing but this, one read at a time.
#[derive(Clone, Default)]
pub(crate) struct Tx(Arc<Mutex<Step>>);

#[derive(Default)]
struct Step {
    writes: Vec<Write>,
    reads: Vec<Read>,
    found: Option<Vec<Row>>,
}

impl Tx {
    /// The rows that `reads` find, with this transaction's writes so far.
    pub async fn read(&self, reads: Vec<Read>) -> Vec<Row> {
        if reads.is_empty() {
            return Vec::new();
        }
        {
            let mut step = self.0.lock();
            step.reads = reads;
            step.found = None;
        }
        let found = |_: &mut Context<'_>| match self.0.lock().found.take() {
            Some(rows) => Poll::Ready(rows),
            None => Poll::Pending,
        };
        std::future::poll_fn(found).await
    }

    pub async fn get(&self, key: &str) -> Option<Vec<u8>> {
        let mut rows = self.read(vec![Read::Key(key.into())]).await;
        rows.pop().map(|(_, value)| value)
    }

    pub fn write(&self, write: Write) {
        self.0.lock().writes.push(write);
    }
}

/// The keys that start with `prefix`, which ends in printable ASCII.
pub(crate) fn prefixed(prefix: &str) -> Range<String> {
    let mut end = prefix.to_owned();
    let after_last = end.pop().map_or(b'~', |last| last as u8 + 1);
    end.push(after_last.into());
    prefix.to_owned()..end
}
