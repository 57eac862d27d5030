//! Mutations.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use dioxus_core::{Callback, Runtime, spawn};
use dioxus_hooks::{use_callback, use_signal};
use dioxus_signals::{ReadableExt, Signal, WritableExt};
use futures_util::FutureExt;
use tasuki::{Environment, Error, Fetched, Mutation, Output, Reply};

use crate::{handle, use_environment};

/// Prepares a mutation. Each [`call`](UseMutation::call) hands its input to `build`, and sends what
/// that puts together.
///
/// A mutation that was sent runs to its end even if the component unmounts, as a row does that
/// deletes itself optimistically.
///
/// ```
/// # use dioxus::prelude::*;
/// # use tasuki_dioxus::{graphql, tasuki::Str, use_mutation};
/// graphql! { mutation Like($id: ID!) { like(id: $id) { id liked } } }
///
/// #[component]
/// fn LikeButton(id: Str) -> Element {
///     let like = use_mutation(|env, id: Str| {
///         let guess = Like::draft().like(|post| post.id(id.clone()).liked(true));
///         env.mutate(Like { id }).optimistic(guess)
///     });
///     rsx! { button { disabled: like.is_pending(), onclick: move |_| like.call(id.clone()), "Like" } }
/// }
/// ```
pub fn use_mutation<I: 'static, T: Output>(
    mut build: impl FnMut(&Environment, I) -> Mutation<T> + 'static,
) -> UseMutation<I, T> {
    let env = use_environment();
    UseMutation {
        build: use_callback(move |input| build(&env, input)),
        progress: use_signal(|| Progress {
            calls: 0,
            pending: 0,
            result: None,
        }),
    }
}

/// A mutation in a component, from [`use_mutation`].
pub struct UseMutation<I: 'static, T: 'static> {
    build: Callback<I, Mutation<T>>,
    progress: Signal<Progress<T>>,
}

handle!(UseMutation<I, T>, progress);

struct Progress<T> {
    calls: u64,
    pending: usize,
    result: Option<Result<Fetched<T>, Error>>,
}

impl<I, T: Output> UseMutation<I, T> {
    /// Applies the optimistic update and sends the mutation. Earlier calls go on.
    pub fn call(&self, input: I) {
        drop(self.call_async(input));
    }

    /// The same as [`call`](Self::call), with a future of this call's result. Dropping that cancels nothing.
    pub fn call_async(
        &self,
        input: I,
    ) -> impl Future<Output = Result<Fetched<T>, Error>> + use<I, T> {
        let reply = RunsOn(Some(self.build.call(input).send())).shared();
        let (mut progress, outcome) = (self.progress, reply.clone());
        let call = progress.with_mut(|progress| {
            progress.calls += 1;
            progress.pending += 1;
            progress.result = None;
            progress.calls
        });
        let owner = progress.origin_scope();
        let record = async move {
            let result = outcome.await;
            let mut progress = progress.write();
            progress.pending -= 1;
            if progress.calls == call {
                progress.result = Some(result);
            }
        };
        // The task must end with the hook's component, not the caller's. `Runtime::spawn` would
        // let it outlive both.
        Runtime::current().in_scope(owner, || spawn(record));
        reply
    }

    /// Whether any call is still waiting for its answer.
    pub fn is_pending(&self) -> bool {
        self.progress.read().pending > 0
    }

    /// What the latest call came to, once it has ended.
    pub fn result(&self) -> Option<Result<Fetched<T>, Error>> {
        self.progress.read().result.clone()
    }

    /// Why the latest call failed, if it did. Its optimistic update has then been rolled back.
    pub fn error(&self) -> Option<Error> {
        self.result()?.err()
    }
}

/// A reply that is detached, and not cancelled, when nobody waits for it any more.
struct RunsOn<T: Send + 'static>(Option<Reply<T>>);

impl<T: Send> Future for RunsOn<T> {
    type Output = Result<T, Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let Some(reply) = &mut self.0 else {
            return Poll::Pending;
        };
        let result = ready!(reply.poll_unpin(context));
        self.0 = None;
        Poll::Ready(result)
    }
}

impl<T: Send> Drop for RunsOn<T> {
    fn drop(&mut self) {
        if let Some(reply) = self.0.take() {
            reply.detach();
        }
    }
}
