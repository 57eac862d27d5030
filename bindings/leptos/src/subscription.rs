//! GraphQL subscriptions.

use leptos::prelude::*;
use tasuki::{Error, Fetched, Listen, Output, ToOperation};

use crate::reactive::{copyable, readable};
use crate::{Reactive, use_environment};

/// Subscribes for as long as the component is mounted, and writes each event to the store.
///
/// `subscription` is a value, a signal or a closure; new variables subscribe anew.
/// A server that renders the page does not subscribe.
#[track_caller]
pub fn use_subscription<O, K>(subscription: impl Reactive<O, K>) -> SubscriptionSignal<O::Output>
where
    O: ToOperation + PartialEq + Send + Sync + 'static,
{
    use_subscription_with(subscription, |listen| listen)
}

/// [`use_subscription`], with `prepare` adding an [updater](Listen::update) each time that it subscribes.
#[track_caller]
pub fn use_subscription_with<O, K>(
    subscription: impl Reactive<O, K>,
    prepare: impl Fn(Listen<O::Output>) -> Listen<O::Output> + Send + Sync + 'static,
) -> SubscriptionSignal<O::Output>
where
    O: ToOperation + PartialEq + Send + Sync + 'static,
{
    let env = use_environment();
    let (latest, restart) = (ArcRwSignal::new(None), Trigger::new());
    let handle = SubscriptionSignal {
        latest: latest.clone().into(),
        restart,
    };
    if is_server() {
        return handle;
    }
    let subscription = Memo::new(move |_| subscription.current());
    Effect::new_isomorphic(move || {
        restart.track();
        let Some(listen) = subscription.try_with(|subscription| env.listen(subscription)) else {
            return;
        };
        let (on_event, on_end) = (latest.clone(), latest.clone());
        let guard = untrack(|| prepare(listen)).spawn(move |event| on_event.set(Some(event)));
        on_cleanup(move || {
            drop(guard);
            on_end.maybe_update(|latest| latest.take().is_some());
        });
    });
    handle
}

/// A running subscription, from [`use_subscription`].
///
/// It reads as `Option<Result<Fetched<T>, Error>>`: the latest event, or `None` before the first. Like
/// any signal it may skip values; the store and the updater see every event.
pub struct SubscriptionSignal<T: Output> {
    latest: RwSignal<Option<Result<Fetched<T>, Error>>>,
    restart: Trigger,
}

impl<T: Output> SubscriptionSignal<T> {
    /// The latest event, if it is a failure. After one of the network, no more come.
    #[track_caller]
    pub fn error(&self) -> Option<Error> {
        self.get()?.err()
    }

    /// Subscribes anew, as after the network has given up.
    pub fn restart(&self) {
        self.restart.notify();
    }
}

copyable!(SubscriptionSignal<T: Output>);
readable!(SubscriptionSignal<T: Output> => Option<Result<Fetched<T>, Error>>, |this|
    track: this.latest.track(),
    read: this.latest.try_get_untracked().flatten()
);
