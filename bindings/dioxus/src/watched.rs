//! A watch as a signal, which queries and fragments share.
//!
//! The store may call back on any thread. All that happens there is that a task is woken, and the
//! task writes the signal on the thread that renders.

use std::borrow::Borrow;

use dioxus_core::{RenderError, SuspendedFuture, Task, spawn, spawn_isomorphic, use_hook};
use dioxus_signals::{CopyValue, ReadableExt, Signal, WritableExt};
use futures_util::StreamExt;
use tasuki::{Environment, Error, Output, State, Watch};

use crate::{handle, use_environment};

pub(crate) struct Watched<T: 'static> {
    /// Empty only until the first render has started the watch.
    shown: Signal<Option<(Watch<T>, State<T>)>>,
    /// The tasks that hold the present watch.
    tasks: CopyValue<Vec<Task>>,
    /// Counts the targets so far. A child that has the handle as a prop thereby renders together
    /// with its parent, and not a frame later.
    target: u64,
}

handle!(Watched<T>, shown, target);

/// Keeps the watch that `start` gives for as long as `key` stays the same.
pub(crate) fn use_watched<K, T>(key: &K, start: impl FnOnce(&Environment) -> Watch<T>) -> Watched<T>
where
    K: ToOwned<Owned: 'static> + PartialEq + ?Sized,
    T: Output,
{
    let env = use_environment();
    let (shown, tasks) = use_hook(|| (Signal::new(None), CopyValue::new(Vec::new())));
    let (target, has_changed) = use_key(key);
    let watched = Watched {
        shown,
        tasks,
        target,
    };
    match has_changed {
        true => watched.follow(start(&env)),
        false => watched.refresh(),
    }
    watched
}

/// Gives how many keys there have been, and whether this one is new since the last render.
pub(crate) fn use_key<K>(key: &K) -> (u64, bool)
where
    K: ToOwned<Owned: 'static> + PartialEq + ?Sized,
{
    let mut last = use_hook(|| CopyValue::new((0, None::<K::Owned>)));
    let (count, held) = &mut *last.write();
    // Variables with a NaN equal nothing, and would otherwise be new on every render.
    let is_comparable = |key: &K| key.eq(key);
    let differs = |held: &K| held != key && (is_comparable(held) || is_comparable(key));
    let has_changed = held.as_ref().map(Borrow::borrow).is_none_or(differs);
    if has_changed {
        (*count, *held) = (*count + 1, Some(key.to_owned()));
    }
    (*count, has_changed)
}

impl<T: Output> Watched<T> {
    /// Replaces the watch during the render, so that the old record is never read again.
    fn follow(mut self, watch: Watch<T>) {
        let mut changes = watch.changes();
        // Isomorphic, so that it also runs while a server waits for suspense.
        let forward = spawn_isomorphic(async move {
            while changes.next().await.is_some() {
                self.refresh();
            }
        });
        let earlier = std::mem::replace(&mut *self.tasks.write(), vec![forward]);
        earlier.into_iter().for_each(Task::cancel);
        let state = watch.state();
        self.shown.set(Some((watch, state)));
    }

    fn refresh(mut self) {
        let watch = self.watch();
        let state = watch.state();
        let is_shown = matches!(&*self.shown.peek(), Some((_, shown)) if *shown == state);
        if !is_shown {
            self.shown.set(Some((watch, state)));
        }
    }

    pub fn watch(self) -> Watch<T> {
        started(&self.shown.peek()).0.clone()
    }

    pub fn state(self) -> State<T> {
        started(&self.shown.read()).1.clone()
    }

    /// The data or the reason why there is none; until either is known, a suspension.
    pub fn suspend(mut self) -> Result<Result<T, Error>, RenderError> {
        if let Some(result) = self.state().result() {
            return Ok(result.cloned().map_err(Error::clone));
        }
        let ready = self.watch().ready();
        let task = spawn(async move {
            drop(ready.await);
            // Readers must be due by the time that the boundary shows them again.
            self.refresh();
        });
        self.tasks.write().push(task);
        Err(RenderError::Suspended(SuspendedFuture::new(task)))
    }
}

fn started<V>(shown: &Option<V>) -> &V {
    shown
        .as_ref()
        .expect("a handle is given out only once its watch has started")
}
