//! GraphQL subscriptions.

use std::fmt;
use std::sync::Arc;
use std::task::Waker;

use parking_lot::Mutex;
use tasuki::{Error, Fetched, Guard, Listen, Output};

/// A value that repaints when it changes only if it has been looked at since it last did.
struct Observed<V> {
    value: Option<V>,
    was_read: bool,
}

impl<V: Clone> Observed<V> {
    fn new() -> Mutex<Self> {
        Mutex::new(Self {
            value: None,
            was_read: false,
        })
    }

    fn read(&mut self) -> Option<V> {
        self.was_read = true;
        self.value.clone()
    }

    fn write(this: &Mutex<Self>, value: Option<V>, repaint: &Waker) {
        let earlier = std::mem::replace(
            &mut *this.lock(),
            Self {
                value,
                was_read: false,
            },
        );
        if earlier.was_read {
            repaint.wake_by_ref();
        }
    }
}

/// Takes the events of one subscription, on any thread.
pub(crate) struct Receiver<T> {
    repaint: Waker,
    listening: Mutex<Option<Guard>>,
    latest: Mutex<Observed<Fetched<T>>>,
    error: Mutex<Observed<Error>>,
}

impl<T: Output> Receiver<T> {
    pub fn new(repaint: Waker) -> Self {
        Self {
            repaint,
            listening: Mutex::new(None),
            latest: Observed::new(),
            error: Observed::new(),
        }
    }

    /// Subscribes, unless it has already.
    pub fn started(self: Arc<Self>, listen: impl FnOnce() -> Listen<T>) -> Feed<T> {
        if self.listening.lock().is_none() {
            let receiver = Arc::downgrade(&self);
            let guard = listen().spawn(move |event| {
                if let Some(receiver) = receiver.upgrade() {
                    receiver.take(event);
                }
            });
            *self.listening.lock() = Some(guard);
        }
        Feed(self)
    }

    fn take(&self, event: Result<Fetched<T>, Error>) {
        let error = event
            .map(|event| Observed::write(&self.latest, Some(event), &self.repaint))
            .err();
        let has_changed = self.error.lock().value != error;
        if has_changed {
            Observed::write(&self.error, error, &self.repaint);
        }
    }
}

/// A GraphQL subscription, from [`Client::subscription`](crate::Client::subscription).
///
/// An event repaints if it changes data that is drawn, or something that was read from here.
#[derive(Clone)]
pub struct Feed<T>(Arc<Receiver<T>>);

impl<T: Output> Feed<T> {
    /// The latest event that did not fail. Of several between two frames, this is the last.
    pub fn latest(&self) -> Option<Fetched<T>> {
        self.0.latest.lock().read()
    }

    /// Why the latest event failed, or why the subscription broke off.
    pub fn error(&self) -> Option<Error> {
        self.0.error.lock().read()
    }

    /// Subscribes anew on the next frame, as after the network has failed or the environment was reset.
    pub fn restart(&self) {
        let Receiver {
            repaint,
            listening,
            latest,
            error,
        } = &*self.0;
        let earlier = listening.lock().take();
        drop(earlier);
        Observed::write(latest, None, repaint);
        Observed::write(error, None, repaint);
        repaint.wake_by_ref();
    }
}

impl<T> fmt::Debug for Feed<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Feed").finish_non_exhaustive()
    }
}
