//! Queries and fragments.

use std::fmt;
use std::ops::Deref;
use std::task::Waker;

use tasuki::{Guard, Output, State, Watch};

/// A watch whose changes repaint.
pub(crate) struct Watched<T> {
    watch: Watch<T>,
    _repainting: Guard,
}

impl<T: Output> Watched<T> {
    pub fn new(watch: Watch<T>, repaint: Waker) -> Self {
        let _repainting = watch.subscribe(move |_| repaint.wake_by_ref());
        Self { watch, _repainting }
    }

    pub fn now(&self) -> Live<T> {
        Live {
            state: self.watch.state(),
            watch: self.watch.clone(),
        }
    }
}

/// A query or a fragment as it is in this frame. It dereferences to its [`State`].
///
/// Let go of it within the frame: while it is held, its data is not released.
#[derive(Clone)]
pub struct Live<T> {
    state: State<T>,
    watch: Watch<T>,
}

impl<T> Live<T> {
    /// The watch behind it, to [load a page](Watch::load_next), [refetch](Watch::refetch) or
    /// [poll](Watch::set_polling). It is the same watch for as long as this is drawn.
    pub fn watch(&self) -> &Watch<T> {
        &self.watch
    }
}

impl<T> Deref for Live<T> {
    type Target = State<T>;

    fn deref(&self) -> &State<T> {
        &self.state
    }
}

impl<T: fmt::Debug + 'static> fmt::Debug for Live<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Live").field(&self.state).finish()
    }
}
