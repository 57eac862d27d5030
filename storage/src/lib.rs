//! Keeps the records and the queue of a [`tasuki`] environment between runs: `Sqlite` in a file, or
//! in a browser, `IndexedDb`. Neither needs a server or an async runtime.
//!
//! ```no_run
//! use tasuki::Environment;
//! use tasuki_storage::Sqlite;
//!
//! let env = Environment::builder().storage(Sqlite::open("app.db")).build();
//! ```

#[cfg(target_arch = "wasm32")]
mod indexed_db;
#[cfg(not(target_arch = "wasm32"))]
mod sqlite;

#[cfg(target_arch = "wasm32")]
pub use indexed_db::IndexedDb;
#[cfg(not(target_arch = "wasm32"))]
pub use sqlite::Sqlite;

use futures_channel::oneshot;
use tasuki::storage::Answer;
use tasuki::{Error, ErrorKind};

/// An answer, and where to send it from a thread or a task that works on it.
fn promise<T: Send + 'static>() -> (oneshot::Sender<Result<T, Error>>, Answer<T>) {
    let (sender, receiver) = oneshot::channel();
    let abandoned = |_| Err(Error::new(ErrorKind::Storage, "the storage has stopped"));
    let answer = async move { receiver.await.unwrap_or_else(abandoned) };
    (sender, Box::pin(answer))
}
