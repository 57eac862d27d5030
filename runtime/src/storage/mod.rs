//! Where an environment keeps its records and its queue between runs.
//!
//! An app takes a [`Storage`] from `tasuki-storage` and gives it to
//! [`EnvironmentBuilder::storage`](crate::EnvironmentBuilder::storage). This module is for writing
//! another one.

mod cache;
mod change;
mod durable;
mod header;
mod setup;
mod writer;

use std::ops::Range;
use std::pin::Pin;
use std::sync::Arc;

pub(crate) use cache::Search;
pub use change::Change;
pub(crate) use change::{Tx, prefixed};
pub(crate) use durable::{Attachment, Durable};
pub(crate) use setup::Setup;

use crate::Error;

/// What a call of a [`Storage`] comes to. Its errors are of kind [`Storage`](crate::ErrorKind::Storage).
pub type Answer<T> = Pin<Box<dyn Future<Output = Result<T, Error>> + Send>>;

/// A key and its value.
pub type Row = (String, Vec<u8>);

/// A map from text to bytes, sorted by key, that outlives the process. It need not know what the
/// rows mean. Each environment needs a value of its own, though several may stand for one file.
pub trait Storage: Send + Sync + 'static {
    /// The rows that `reads` find, in the order of the reads and all as of one moment.
    fn get(&self, reads: Vec<Read>) -> Answer<Vec<Row>>;

    /// Runs `change` in one transaction: all of it or none, with no other writer in between.
    fn apply(&self, change: Change) -> Answer<()>;

    /// Waits until no other process holds the lock, and gives what holds it until that is dropped or
    /// the process dies. Its holder sends the queue. By default there are no other processes.
    fn lock(&self) -> Answer<Box<dyn Send>> {
        Box::pin(async { Ok(Box::new(()) as _) })
    }

    /// Ends once another process has applied a change, since the storage was opened or the last
    /// such call ended. It may also end for no reason. By default it never does.
    fn changed(&self) -> Answer<()> {
        Box::pin(std::future::pending())
    }
}

impl<S: Storage + ?Sized> Storage for Arc<S> {
    fn get(&self, reads: Vec<Read>) -> Answer<Vec<Row>> {
        (**self).get(reads)
    }

    fn apply(&self, change: Change) -> Answer<()> {
        (**self).apply(change)
    }

    fn lock(&self) -> Answer<Box<dyn Send>> {
        (**self).lock()
    }

    fn changed(&self) -> Answer<()> {
        (**self).changed()
    }
}

/// Rows to find. Every storage must understand every case, so none will be added.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Read {
    /// The row with this key, if there is one.
    Key(String),
    /// The first rows in a range of keys, at most so many, in order. Neither is ever empty.
    Range(Range<String>, u32),
}

/// A change to rows. Every storage must understand every case, so none will be added.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Write {
    /// Adds a row, or replaces the one with its key.
    Put(String, Vec<u8>),
    /// Removes the row with this key, if there is one.
    Delete(String),
    /// Removes the rows in a range of keys. They may be secrets, so leave no copy if you can.
    Clear(Range<String>),
}
