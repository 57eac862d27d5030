//! A watch that follows a changing target: what queries and fragments have in common.

use std::sync::Arc;

use leptos::prelude::{GetUntracked, Memo, Track, With};
use tasuki::{Output, State, Watch};

use crate::Reactive;
use crate::live::Live;
use crate::reactive::copyable;

/// The memo is the watch's only lasting holder, so disposing of it releases everything.
pub(crate) struct Follow<T: Output>(Memo<Arc<Live<T>>>);

impl<T: Output> Follow<T> {
    /// `start` is given each new target, and the watch that it replaces.
    #[track_caller]
    pub fn new<G: PartialEq + Send + Sync + 'static, K>(
        target: impl Reactive<G, K>,
        start: impl Fn(&G, Option<&Live<T>>) -> Arc<Live<T>> + Send + Sync + 'static,
    ) -> Self {
        let target = Memo::new(move |_| target.current());
        let follow = Self(Memo::new_owning(move |previous: Option<Arc<Live<T>>>| {
            (
                target.with(|target| start(target, previous.as_deref())),
                true,
            )
        }));
        // A memo is lazy, but the data must be held from now on.
        follow.live();
        follow
    }

    pub fn live(&self) -> Option<Arc<Live<T>>> {
        self.0.try_get_untracked()
    }

    #[track_caller]
    pub fn track_target(&self) {
        self.0.track();
    }

    #[track_caller]
    pub fn track_result(&self) {
        if let Some(live) = self.live() {
            self.track_target();
            live.track_result();
        }
    }

    /// A part of the state that is not the data. It never suspends.
    #[track_caller]
    pub fn status<R: Default>(&self, part: impl FnOnce(&State<T>) -> R) -> R {
        let Some(live) = self.live() else {
            return R::default();
        };
        self.track_target();
        live.track_state();
        part(&live.watch.state())
    }

    pub fn shown(&self) -> Option<State<T>> {
        Some(self.live()?.shown())
    }

    pub fn watch(&self) -> Option<Watch<T>> {
        Some(self.live()?.watch.clone())
    }

    /// Starts a request. It belongs to the watch, and its outcome shows in the state.
    pub fn request<R>(&self, start: impl FnOnce(&Watch<T>) -> R) {
        self.watch().as_ref().map(start);
    }
}

copyable!(Follow<T: Output>);

/// The methods that the handles of queries and of fragments share.
macro_rules! status_methods {
    () => {
        /// Whether a request for its data is in flight, the first or a later one.
        #[track_caller]
        pub fn is_loading(&self) -> bool {
            self.follow.status(tasuki::State::is_loading)
        }

        /// Whether the data that it shows is known to be out of date.
        #[track_caller]
        pub fn is_stale(&self) -> bool {
            self.follow.status(tasuki::State::is_stale)
        }

        /// Why the latest request failed, even if earlier data is still shown, or why there is no data.
        #[track_caller]
        pub fn error(&self) -> Option<tasuki::Error> {
            self.follow.status(|state| state.error().cloned())
        }

        /// Fetches its data again, showing the present data meanwhile.
        pub fn refetch(&self) {
            self.follow.request(tasuki::Watch::refetch);
        }

        /// The present watch, whose requests can be awaited. It is not tracked, and is `None` once
        /// the component is gone.
        pub fn watch(&self) -> Option<tasuki::Watch<T>> {
            self.follow.watch()
        }
    };
}

pub(crate) use status_methods;
