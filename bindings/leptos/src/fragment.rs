//! Fragments, and pagination on them.

use std::ops::Deref;

use leptos::prelude::Track;
use tasuki::{Error, Output, Paginated, Refetchable, State, Target};

use crate::follow::{Follow, status_methods};
use crate::live::{Live, result_of};
use crate::reactive::{copyable, readable};
use crate::{Reactive, use_environment};

/// Reads a fragment and keeps it current. Its readers run again only when its own fields change.
///
/// `reference` is a [`Ref`](tasuki::Ref), or a `Vec` of them for a plural fragment: as a value, a
/// signal or a closure.
#[track_caller]
pub fn use_fragment<G, K>(reference: impl Reactive<G, K>) -> FragmentSignal<G::Output>
where
    G: Target + PartialEq + Send + Sync + 'static,
{
    let env = use_environment();
    let follow = Follow::new(reference, move |reference: &G, _| {
        Live::new(env.watch(reference), None)
    });
    FragmentSignal { follow }
}

/// [`use_fragment`] for a `@refetchable` fragment with a `@connection`, which can then load pages.
#[track_caller]
pub fn use_pagination<G, K>(reference: impl Reactive<G, K>) -> Pagination<G::Output>
where
    G: Target<Output: Paginated> + PartialEq + Send + Sync + 'static,
{
    Pagination(use_fragment(reference))
}

/// The data of a fragment, from [`use_fragment`].
///
/// It reads as `Option<T>`, which is `None` if the record was deleted or a field throws. When data
/// goes missing, it keeps the last complete value while its query is fetched again; if there never
/// was one, the surrounding `<Suspense>` waits.
pub struct FragmentSignal<T: Output> {
    follow: Follow<T>,
}

impl<T: Output> FragmentSignal<T> {
    /// Works a value out of the data without cloning that.
    #[track_caller]
    pub fn map<U>(&self, part: impl FnOnce(&T) -> U) -> Option<U> {
        self.track();
        self.follow.shown()?.data().map(part)
    }

    /// The data, or why there is none, for a view to hand to its `<ErrorBoundary>`.
    #[track_caller]
    pub fn result(&self) -> Option<Result<T, Error>> {
        self.track();
        result_of(&self.follow.shown()?)
    }

    status_methods!();

    /// Fetches a `@refetchable` fragment with other arguments, and shows it under those once it is there.
    pub fn refetch_with(&self, variables: T::Overrides)
    where
        T: Refetchable,
    {
        self.follow.request(|watch| watch.refetch_with(variables));
    }
}

copyable!(FragmentSignal<T: Output>);
readable!(FragmentSignal<T: Output> => Option<T>, |this|
    track: this.follow.track_result(),
    read: this.follow.shown().and_then(|state| state.data().cloned())
);

/// A fragment that loads pages, from [`use_pagination`]. It dereferences to the [`FragmentSignal`],
/// whose [`error`](FragmentSignal::error) also tells of a page that failed.
pub struct Pagination<T: Output>(FragmentSignal<T>);

impl<T: Paginated> Pagination<T> {
    /// Adds up to `count` edges at the end. It does nothing if there are no more, or if they are on their way.
    pub fn load_next(&self, count: u32) {
        self.follow.request(|watch| watch.load_next(count));
    }

    /// The same as [`load_next`](Self::load_next), at the start.
    pub fn load_previous(&self, count: u32) {
        self.follow.request(|watch| watch.load_previous(count));
    }

    /// Whether there are edges after those that it holds.
    #[track_caller]
    pub fn has_next(&self) -> bool {
        self.follow.status(State::has_next)
    }

    /// Whether there are edges before those that it holds.
    #[track_caller]
    pub fn has_previous(&self) -> bool {
        self.follow.status(State::has_previous)
    }

    /// Whether [`load_next`](Self::load_next) is in flight.
    #[track_caller]
    pub fn is_loading_next(&self) -> bool {
        self.follow.status(State::is_loading_next)
    }

    /// Whether [`load_previous`](Self::load_previous) is in flight.
    #[track_caller]
    pub fn is_loading_previous(&self) -> bool {
        self.follow.status(State::is_loading_previous)
    }
}

impl<T: Output> Deref for Pagination<T> {
    type Target = FragmentSignal<T>;

    fn deref(&self) -> &FragmentSignal<T> {
        &self.0
    }
}

copyable!(Pagination<T: Output>);
