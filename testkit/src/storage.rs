//! A storage in memory, whose calls end when and how a test says.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::sync::{Arc, Weak};
use std::task::{Poll, Waker};

use futures_channel::oneshot;
use parking_lot::Mutex;
use tasuki::storage::{Answer, Change, Read, Row, Storage, Write};
use tasuki::{Error, ErrorKind};

type Rows = BTreeMap<String, Vec<u8>>;
type HeldCall = Box<dyn FnOnce(&MemoryStorage) + Send>;

/// One process's way to rows that are kept in memory. Its calls end at once, unless they are held.
///
/// Clones are the same process: give one to an environment, and keep one to hold or fail its calls.
/// [`reopen`](Self::reopen) gives another process, or the next run. Nothing here runs the tasks that
/// it wakes; [`ScriptedNetwork::settle`](crate::ScriptedNetwork::settle) does.
///
/// ```
/// use tasuki_testkit::{MemoryStorage, ScriptedNetwork};
///
/// let (network, storage) = (ScriptedNetwork::new(), MemoryStorage::new());
/// let env = network.environment().storage(storage.clone()).build();
///
/// storage.fail("the disk is full");
/// env.reset()?;
/// assert!(network.run(env.flush()).is_err());
///
/// storage.recover();
/// network.run(env.flush())?;
/// # Ok::<(), tasuki::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct MemoryStorage {
    file: Arc<Mutex<File>>,
    process: Arc<Mutex<Process>>,
}

#[derive(Default)]
struct File {
    rows: Rows,
    changes: u64,
    locked_by: Weak<Mutex<Process>>,
    /// Those who wait for a change or for the lock.
    waiting: Vec<Waker>,
}

#[derive(Default)]
struct Process {
    is_held: bool,
    is_killed: bool,
    failure: Option<Error>,
    held_calls: VecDeque<HeldCall>,
    /// How many of the file's changes it has made or been told of.
    known_changes: u64,
    gets: usize,
}

impl MemoryStorage {
    /// A storage with no rows.
    pub fn new() -> Self {
        Self::default()
    }

    /// The same rows, for another process or a later run. It is neither held nor failing.
    pub fn reopen(&self) -> Self {
        let process = Process {
            known_changes: self.file.lock().changes,
            ..Process::default()
        };
        Self {
            file: self.file.clone(),
            process: Arc::new(Mutex::new(process)),
        }
    }

    /// Makes each `get` and `apply` from now on wait for [`step`](Self::step) or
    /// [`release`](Self::release), with no effect until then.
    pub fn hold(&self) {
        self.process.lock().is_held = true;
    }

    /// Runs the oldest call that waits. Gives whether there was one.
    pub fn step(&self) -> bool {
        let call = self.process.lock().held_calls.pop_front();
        call.map(|call| call(self)).is_some()
    }

    /// Runs the calls that wait, and holds no more.
    pub fn release(&self) {
        self.process.lock().is_held = false;
        while self.step() {}
    }

    /// Makes each `get` and `apply` that runs from now on fail with `message`, and change nothing.
    pub fn fail(&self, message: &str) {
        self.process.lock().failure = Some(Error::new(ErrorKind::Storage, message));
    }

    /// Ends what [`fail`](Self::fail) began.
    pub fn recover(&self) {
        self.process.lock().failure = None;
    }

    /// Acts as if the process had died: its lock is free, and no call of its has an effect any more.
    pub fn kill(&self) {
        self.process.lock().is_killed = true;
        self.release();
        self.unlock();
    }

    // These three are for tasuki's own tests, which know what the rows and the calls are.

    /// How often `get` has been called.
    #[doc(hidden)]
    pub fn gets(&self) -> usize {
        self.process.lock().gets
    }

    /// A copy of all rows.
    #[doc(hidden)]
    pub fn rows(&self) -> BTreeMap<String, Vec<u8>> {
        self.file.lock().rows.clone()
    }

    /// Replaces all rows, as with damaged ones. No process is told.
    #[doc(hidden)]
    pub fn set_rows(&self, rows: BTreeMap<String, Vec<u8>>) {
        self.file.lock().rows = rows;
    }

    fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self) -> Result<T, Error> + Send + 'static,
    ) -> Answer<T> {
        let (answer, answered) = oneshot::channel();
        let call = |storage: &Self| _ = answer.send(storage.check().and_then(|()| work(storage)));
        let mut process = self.process.lock();
        if process.is_held {
            process.held_calls.push_back(Box::new(call));
        } else {
            drop(process);
            call(self);
        }
        Box::pin(async { answered.await.unwrap_or_else(|_| Err(killed())) })
    }

    fn check(&self) -> Result<(), Error> {
        let process = self.process.lock();
        if process.is_killed {
            return Err(killed());
        }
        process.failure.clone().map_or(Ok(()), Err)
    }

    /// Ends once `attempt` gives something. It is made again whenever the file has changed.
    fn wait_for<T: 'static>(&self, attempt: fn(&Self, &mut File) -> Option<T>) -> Answer<T> {
        let storage = self.clone();
        Box::pin(std::future::poll_fn(move |context| {
            let mut file = storage.file.lock();
            if storage.process.lock().is_killed {
                return Poll::Ready(Err(killed()));
            }
            if let Some(output) = attempt(&storage, &mut file) {
                return Poll::Ready(Ok(output));
            }
            file.waiting.push(context.waker().clone());
            Poll::Pending
        }))
    }

    fn unlock(&self) {
        let mut file = self.file.lock();
        if file.locked_by.ptr_eq(&Arc::downgrade(&self.process)) {
            file.locked_by = Weak::new();
        }
        drop(file);
        self.wake_all();
    }

    fn wake_all(&self) {
        let waiting = std::mem::take(&mut self.file.lock().waiting);
        waiting.into_iter().for_each(Waker::wake);
    }
}

fn killed() -> Error {
    Error::new(ErrorKind::Storage, "the process was killed")
}

fn find(rows: &Rows, reads: Vec<Read>) -> Vec<Row> {
    let mut found = Vec::new();
    for read in reads {
        match read {
            Read::Key(key) => found.extend(rows.get_key_value(&key)),
            Read::Range(keys, limit) => found.extend(rows.range(keys).take(limit as usize)),
        }
    }
    let copy = |(key, value): (&String, &Vec<u8>)| (key.clone(), value.clone());
    found.into_iter().map(copy).collect()
}

/// Notes in `replaced` what each key held before.
fn run(
    mut change: Change,
    rows: &mut Rows,
    replaced: &mut Vec<(String, Option<Vec<u8>>)>,
) -> Result<(), Error> {
    let mut found = Vec::new();
    loop {
        let (writes, reads) = change.step(found)?;
        for write in writes {
            match write {
                Write::Put(key, value) => replaced.push((key.clone(), rows.insert(key, value))),
                Write::Delete(key) => replaced.push((key.clone(), rows.remove(&key))),
                Write::Clear(keys) => {
                    let removed = rows.extract_if(keys, |_, _| true);
                    replaced.extend(removed.map(|(key, value)| (key, Some(value))));
                }
            }
        }
        if reads.is_empty() {
            return Ok(());
        }
        found = find(rows, reads);
    }
}

impl Storage for MemoryStorage {
    fn get(&self, reads: Vec<Read>) -> Answer<Vec<Row>> {
        self.process.lock().gets += 1;
        self.call(|storage| Ok(find(&storage.file.lock().rows, reads)))
    }

    fn apply(&self, change: Change) -> Answer<()> {
        self.call(|storage| {
            let (mut file, mut replaced) = (storage.file.lock(), Vec::new());
            if let Err(error) = run(change, &mut file.rows, &mut replaced) {
                for (key, before) in replaced.into_iter().rev() {
                    match before {
                        Some(value) => file.rows.insert(key, value),
                        None => file.rows.remove(&key),
                    };
                }
                return Err(error);
            }
            if !replaced.is_empty() {
                file.changes += 1;
                storage.process.lock().known_changes += 1;
                drop(file);
                storage.wake_all();
            }
            Ok(())
        })
    }

    fn lock(&self) -> Answer<Box<dyn Send>> {
        self.wait_for(|storage, file| {
            (file.locked_by.strong_count() == 0).then(|| {
                file.locked_by = Arc::downgrade(&storage.process);
                Box::new(Lock(storage.clone())) as _
            })
        })
    }

    fn changed(&self) -> Answer<()> {
        self.wait_for(|storage, file| {
            let mut process = storage.process.lock();
            (process.known_changes < file.changes).then(|| process.known_changes = file.changes)
        })
    }
}

struct Lock(MemoryStorage);

impl Drop for Lock {
    fn drop(&mut self) {
        self.0.unlock();
    }
}

impl fmt::Debug for MemoryStorage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryStorage").finish_non_exhaustive()
    }
}
