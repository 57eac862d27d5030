//! A thread with a connection of its own, which takes calls in order.

use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use futures_channel::oneshot;
use tasuki::Error;
use tasuki::storage::Answer;

use super::database::Database;
use crate::promise;

/// SQLite cannot say when another process commits, only whether one has.
const POLL_INTERVAL: Duration = Duration::from_millis(200);

enum Call {
    Run(Box<dyn FnOnce(&mut Database) + Send>),
    AwaitChange(oneshot::Sender<Result<(), Error>>),
    Stop,
}

pub(super) struct Worker {
    calls: mpsc::Sender<Call>,
    /// `None` if it could not be started. Every call is then dropped, which fails its answer.
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub fn start(path: &Path) -> Self {
        let (calls, received) = mpsc::channel();
        let database = Database::at(path);
        let thread = thread::Builder::new().name("tasuki-sqlite".into());
        let thread = thread.spawn(move || serve(database, &received)).ok();
        Self { calls, thread }
    }

    pub fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Database) -> Result<T, Error> + Send + 'static,
    ) -> Answer<T> {
        let (sender, answer) = promise();
        let call = Call::Run(Box::new(|database| _ = sender.send(work(database))));
        _ = self.calls.send(call);
        answer
    }

    pub fn changed(&self) -> Answer<()> {
        let (sender, answer) = promise();
        _ = self.calls.send(Call::AwaitChange(sender));
        answer
    }
}

fn serve(mut database: Database, calls: &mpsc::Receiver<Call>) {
    let mut waiting = Vec::new();
    let mut last_poll = Instant::now();
    loop {
        let call = if waiting.is_empty() {
            calls.recv().map_err(RecvTimeoutError::from)
        } else {
            calls.recv_timeout(POLL_INTERVAL.saturating_sub(last_poll.elapsed()))
        };
        match call {
            Ok(Call::Run(work)) => work(&mut database),
            Ok(Call::AwaitChange(sender)) => waiting.push(sender),
            Ok(Call::Stop) | Err(RecvTimeoutError::Disconnected) => return,
            Err(RecvTimeoutError::Timeout) => {}
        }
        if !waiting.is_empty() && last_poll.elapsed() >= POLL_INTERVAL {
            last_poll = Instant::now();
            if database.has_changed() {
                waiting.drain(..).for_each(|sender| _ = sender.send(Ok(())));
            }
        }
    }
}

/// Waits for the connection to close, as the last to do so folds the `-wal` file into the main one.
impl Drop for Worker {
    fn drop(&mut self) {
        _ = self.calls.send(Call::Stop);
        // A change may hold the last reference to its own storage.
        if let Some(thread) = self.thread.take()
            && thread.thread().id() != thread::current().id()
        {
            _ = thread.join();
        }
    }
}
