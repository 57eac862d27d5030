//! The lock that one process holds at a time: the system's own, on a file beside the database.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::thread;
use std::time::Duration;

use tasuki::storage::Answer;

use super::failure;
use crate::promise;

/// A wait in `File::lock` could not be given up.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

pub(super) fn acquire(database: &Path) -> Answer<Box<dyn Send>> {
    let (sender, answer) = promise();
    let database = database.to_owned();
    // If there is no thread, dropping `sender` fails the answer.
    _ = thread::Builder::new().spawn(move || {
        let locked = wait(&database, || sender.is_canceled());
        let locked = locked.map(|file| Box::new(file) as _);
        _ = sender.send(locked.map_err(|cause| failure("lock", &database, cause)));
    });
    answer
}

fn wait(database: &Path, is_given_up: impl Fn() -> bool) -> io::Result<File> {
    // Two links to one database must share a lock.
    let real_path = database.canonicalize().unwrap_or_else(|_| database.into());
    let mut path = real_path.into_os_string();
    path.push("-lock");
    let file = File::options().create(true).append(true).open(path)?;
    loop {
        match file.try_lock() {
            Err(TryLockError::WouldBlock) if !is_given_up() => thread::sleep(POLL_INTERVAL),
            locked => return locked.map(|()| file).map_err(io::Error::from),
        }
    }
}
