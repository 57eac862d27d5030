//! Runs an environment's tasks on the test's thread, in the order in which they were woken.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Context, Wake, Waker};

use futures_util::FutureExt;
use parking_lot::{Mutex, ReentrantMutex};
use tasuki::Task;

type Queue = Arc<Mutex<VecDeque<u64>>>;

#[derive(Default)]
pub(crate) struct Executor {
    tasks: Mutex<HashMap<u64, Task>>,
    woken: Queue,
    spawned: AtomicU64,
    /// Held by the thread that is running tasks.
    turn: ReentrantMutex<()>,
}

impl Executor {
    pub fn spawn(&self, task: Task) {
        let id = self.spawned.fetch_add(1, Ordering::Relaxed);
        self.tasks.lock().insert(id, task);
        self.woken.lock().push_back(id);
    }

    /// Runs tasks until none can go on. Inside a task it leaves that to the run that is under way.
    pub fn run_until_stalled(&self) {
        if self.turn.is_owned_by_current_thread() {
            return;
        }
        let _turn = self.turn.lock();
        while let Some((id, mut task)) = self.next_woken() {
            let woken = self.woken.clone();
            let waker = Waker::from(Arc::new(Enqueue { id, woken }));
            if task
                .poll_unpin(&mut Context::from_waker(&waker))
                .is_pending()
            {
                self.tasks.lock().insert(id, task);
            }
        }
    }

    fn next_woken(&self) -> Option<(u64, Task)> {
        let mut woken = self.woken.lock();
        std::iter::from_fn(|| woken.pop_front()).find_map(|id| self.tasks.lock().remove_entry(&id))
    }
}

/// A waker only queues its task, because whoever wakes it may hold the store's lock.
struct Enqueue {
    id: u64,
    woken: Queue,
}

impl Wake for Enqueue {
    fn wake(self: Arc<Self>) {
        self.woken.lock().push_back(self.id);
    }
}
