//! Mutations.

use std::any::Any;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Context, Poll};

use futures_channel::oneshot;
use leptos::prelude::*;
use tasuki::{Environment, Error, ErrorKind, Fetched, Mutation, Output};

use crate::reactive::{copyable, readable};
use crate::use_environment;

/// Prepares a mutation, as `Action::new` prepares an action. On each
/// [`dispatch`](MutationAction::dispatch), `build` puts it together from the input.
///
/// ```
/// # use leptos::prelude::*;
/// # use tasuki_leptos::{graphql, use_mutation};
/// graphql! { mutation Like($id: ID!) { like(id: $id) { liked } } }
///
/// #[component]
/// fn LikeButton(id: &'static str) -> impl IntoView {
///     let like = use_mutation(move |env, ()| {
///         let guess = Like::draft().like(|post| post.id(id).liked(true));
///         env.mutate(Like::new(id)).optimistic(guess)
///     });
///     view! {
///         <button on:click=move |_| { like.dispatch(()); } disabled=move || like.is_pending()>"Like"</button>
///         {move || like.error().map(|error| error.to_string())}
///     }
/// }
/// # fn main() {}
/// ```
#[track_caller]
pub fn use_mutation<I: Any, T: Output>(
    build: impl Fn(&Environment, I) -> Mutation<T> + Send + Sync + 'static,
) -> MutationAction<I, T> {
    let env = use_environment();
    MutationAction(StoredValue::new(Arc::new(Inner {
        build: Box::new(move |input| build(&env, input)),
        dispatches: AtomicU64::new(0),
        in_flight: ArcRwSignal::new(0),
        outcome: ArcRwSignal::new(None),
    })))
}

/// A mutation that can be sent any number of times, from [`use_mutation`].
///
/// It reads as `Option<Result<Fetched<T>, Error>>`: the outcome of the latest dispatch, or `None`
/// until that has come.
pub struct MutationAction<I: Any, T: Output>(StoredValue<Arc<Inner<I, T>>>);

struct Inner<I, T> {
    build: Box<dyn Fn(I) -> Mutation<T> + Send + Sync>,
    dispatches: AtomicU64,
    in_flight: ArcRwSignal<usize>,
    outcome: ArcRwSignal<Option<Result<Fetched<T>, Error>>>,
}

impl<I: Any, T: Output> MutationAction<I, T> {
    /// Applies the optimistic update and sends the mutation.
    ///
    /// It runs to its end even if the component goes, as a row does that deletes itself.
    /// Await what this returns to act on the outcome, or ignore it.
    pub fn dispatch(&self, input: I) -> Dispatched<T> {
        let (sender, receiver) = oneshot::channel();
        if let Some(inner) = self.0.try_get_value() {
            let reply = untrack(|| (inner.build)(input)).send();
            inner.in_flight.update(|count| *count += 1);
            inner
                .outcome
                .maybe_update(|outcome| outcome.take().is_some());
            let number = inner.dispatches.fetch_add(1, Ordering::Relaxed) + 1;
            let inner = Arc::downgrade(&inner);
            // `leptos::task::spawn` would keep the component's owner alive.
            leptos::reactive::spawn(async move {
                let outcome = reply.await;
                if let Some(inner) = inner.upgrade() {
                    if inner.dispatches.load(Ordering::Relaxed) == number {
                        inner.outcome.set(Some(outcome.clone()));
                    }
                    inner.in_flight.update(|count| *count -= 1);
                }
                drop(sender.send(outcome));
            });
        }
        Dispatched(receiver)
    }

    /// Whether any dispatch is waiting for the server.
    #[track_caller]
    pub fn is_pending(&self) -> bool {
        self.0
            .try_get_value()
            .is_some_and(|inner| inner.in_flight.get() > 0)
    }

    /// The outcome, if it is a failure. Its optimistic update has been rolled back.
    #[track_caller]
    pub fn error(&self) -> Option<Error> {
        self.get()?.err()
    }
}

copyable!(MutationAction<I: Any, T: Output>);
readable!(MutationAction<I: Any, T: Output> => Option<Result<Fetched<T>, Error>>, |this|
    track: if let Some(inner) = this.0.try_get_value() { inner.outcome.track() },
    read: this.0.try_get_value().and_then(|inner| inner.outcome.get_untracked())
);

/// The outcome of one [`dispatch`](MutationAction::dispatch). Dropping it cancels nothing.
///
/// A dispatch after the component has gone sends nothing, and gives [`ErrorKind::Cancelled`].
pub struct Dispatched<T>(oneshot::Receiver<Result<Fetched<T>, Error>>);

impl<T> Future for Dispatched<T> {
    type Output = Result<Fetched<T>, Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let gone = |_| {
            Error::new(
                ErrorKind::Cancelled,
                "the mutation's component was unmounted",
            )
        };
        Pin::new(&mut self.0)
            .poll(context)
            .map(|outcome| outcome.map_err(gone)?)
    }
}

impl<T> fmt::Debug for Dispatched<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dispatched").finish_non_exhaustive()
    }
}
