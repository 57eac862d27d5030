//! The offline queue: mutations that are saved first, and sent in order whenever they can be.
//!
//! The storage is the truth, since any process may change it. `edits` changes its rows, and
//! `listing` is this process's copy of them. After each change of that copy, `mirror` makes the
//! optimistic layers, the temporary ids and the waiting callers agree with it, and `board` shows it
//! to the app. `sender` takes the first entry to the server, and `answer` writes what comes back.

mod answer;
mod board;
mod edits;
mod enqueue;
mod entry;
mod handle;
mod listing;
mod mirror;
mod outbox;
mod promise;
mod sender;
mod updaters;

pub use board::{QueueState, QueuedMutation};
pub use enqueue::Queued;
pub use handle::Queue;
pub(crate) use outbox::Outbox;
pub(crate) use updaters::Updaters;
