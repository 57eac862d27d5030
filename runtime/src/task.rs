//! Background work and time, with no ties to an executor.

use std::fmt;
use std::pin::Pin;
use std::sync::LazyLock;
use std::task::{Context, Poll};
use std::time::Duration;

use web_time::{Instant, SystemTime};

/// A piece of background work, such as a request, for an executor to run to its end.
/// See [`EnvironmentBuilder::spawner`](crate::EnvironmentBuilder::spawner).
#[must_use = "a task does nothing unless it is polled"]
pub struct Task(Pin<Box<dyn Future<Output = ()> + Send>>);

impl Task {
    /// Wraps a future.
    pub fn new(future: impl Future<Output = ()> + Send + 'static) -> Self {
        Self(Box::pin(future))
    }
}

impl Future for Task {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        self.0.as_mut().poll(context)
    }
}

impl fmt::Debug for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Task").finish_non_exhaustive()
    }
}

#[cfg(target_arch = "wasm32")]
pub(crate) fn spawn_by_default(task: Task) {
    wasm_bindgen_futures::spawn_local(task);
}

#[cfg(not(target_arch = "wasm32"))]
pub(crate) fn spawn_by_default(task: Task) {
    use futures_executor::ThreadPool;

    static THREAD: LazyLock<std::io::Result<ThreadPool>> = LazyLock::new(|| {
        ThreadPool::builder()
            .pool_size(1)
            .name_prefix("tasuki-")
            .create()
    });

    #[cfg(feature = "tokio")]
    if let Ok(runtime) = tokio::runtime::Handle::try_current() {
        return drop(runtime.spawn(task));
    }
    match &*THREAD {
        Ok(thread) => thread.spawn_ok(task),
        // Dropping the task fails its request.
        Err(error) => tracing::error!(%error, "cannot start a thread for requests"),
    }
}

/// The time by which queries expire and are polled. Tests set their own.
pub trait Clock: Send + Sync + 'static {
    /// The time since any fixed moment. It never goes back.
    fn now(&self) -> Duration;

    /// A task that ends once `duration` has passed.
    fn sleep(&self, duration: Duration) -> Task;
}

pub(crate) struct SystemClock;

impl Clock for SystemClock {
    fn now(&self) -> Duration {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        START.elapsed()
    }

    fn sleep(&self, duration: Duration) -> Task {
        Task::new(crate::network::time::sleep(duration))
    }
}

/// The time of day, which means the same to a later run.
pub(crate) struct WallClock;

impl Clock for WallClock {
    fn now(&self) -> Duration {
        SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
    }

    fn sleep(&self, duration: Duration) -> Task {
        SystemClock.sleep(duration)
    }
}
