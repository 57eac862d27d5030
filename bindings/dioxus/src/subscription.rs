//! GraphQL subscriptions.

use dioxus_core::{Task, spawn, use_hook};
use dioxus_hooks::use_signal;
use dioxus_signals::{CopyValue, ReadableExt, Signal, WritableExt};
use futures_util::StreamExt;
use tasuki::{Error, Fetched, Listen, Output, ToOperation};

use crate::watched::use_key;
use crate::{handle, use_environment};

/// Writes the events of a GraphQL subscription to the store while the component is mounted.
/// A render that passes other variables subscribes anew.
///
/// An event renders the components whose data it changes; this one only if it reads the handle.
pub fn use_subscription<S>(subscription: S) -> UseSubscription<S::Output>
where
    S: ToOperation + Clone + PartialEq + 'static,
{
    use_subscription_with(subscription, |listen| listen)
}

/// The same as [`use_subscription`]. Whenever it subscribes, `prepare` can add an
/// [updater](Listen::update).
pub fn use_subscription_with<S>(
    subscription: S,
    prepare: impl FnOnce(Listen<S::Output>) -> Listen<S::Output>,
) -> UseSubscription<S::Output>
where
    S: ToOperation + Clone + PartialEq + 'static,
{
    let env = use_environment();
    let (mut latest, mut error) = (use_signal(|| None), use_signal(|| None));
    let restarts = use_signal(|| 0);
    let mut task = use_hook(|| CopyValue::new(None::<Task>));
    let key = (subscription, restarts());
    let (target, has_changed) = use_key(&key);
    let handle = UseSubscription {
        latest,
        error,
        restarts,
        target,
    };
    if has_changed {
        if let Some(earlier) = task.take() {
            earlier.cancel();
            latest.set(None);
            error.set(None);
        }
        task.set(Some(spawn(handle.receive(prepare(env.listen(&key.0))))));
    }
    handle
}

/// A GraphQL subscription in a component, from [`use_subscription`].
pub struct UseSubscription<T: 'static> {
    latest: Signal<Option<Fetched<T>>>,
    error: Signal<Option<Error>>,
    restarts: Signal<u64>,
    target: u64,
}

handle!(UseSubscription<T>, latest, target);

impl<T: Output> UseSubscription<T> {
    /// The latest event that did not fail. Of several between two renders, this is the last.
    pub fn latest(&self) -> Option<Fetched<T>> {
        self.latest.cloned()
    }

    /// Why the latest event failed, or why the subscription broke off.
    pub fn error(&self) -> Option<Error> {
        self.error.cloned()
    }

    /// Subscribes anew, as after the network has failed or the environment was reset.
    pub fn restart(&self) {
        let mut restarts = self.restarts;
        restarts += 1;
    }

    /// It subscribes only when it is first polled, which rendering on a server never does.
    async fn receive(mut self, listen: Listen<T>) {
        let mut events = listen.stream();
        while let Some(event) = events.next().await {
            let error = event.map(|event| self.latest.set(Some(event))).err();
            if *self.error.peek() != error {
                self.error.set(error);
            }
        }
    }
}
