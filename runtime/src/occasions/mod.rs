//! The moments at which an app's data is likely to be behind, and the watches that refresh then.

#[cfg(target_arch = "wasm32")]
mod browser;

use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use tasuki_compiler::OnDemand;

use crate::{Environment, Guard};

/// A moment for a watch to [refresh](crate::Watch::set_refresh_on).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Occasion {
    /// The window has regained the focus, or its tab is shown again.
    Focus,
    /// The network is back.
    Online,
}

type Listener = dyn Fn(Occasion) + Send + Sync;

#[derive(Default)]
pub(crate) struct Occasions(Mutex<OnDemand<Listeners>>);

#[derive(Default)]
struct Listeners {
    all: Vec<Weak<Listener>>,
    #[cfg(target_arch = "wasm32")]
    window: Option<browser::Events>,
}

impl Environment {
    /// Refreshes the watches that [wait](crate::Watch::set_refresh_on) for this occasion.
    ///
    /// In a browser, the window's own events call it. Elsewhere only the app knows of them.
    pub fn signal(&self, occasion: Occasion) {
        let listeners = self.0.occasions.0.lock().get().all.clone();
        // In one batch, so that the watches of one query share a request.
        let told = self.arrange(|| {
            let listeners = listeners.iter().filter_map(Weak::upgrade);
            listeners.for_each(|listener| listener(occasion));
            Ok(())
        });
        if let Err(error) = told {
            tracing::error!(%error, "watches could not be refreshed");
        }
    }

    /// Calls `listener` on each occasion, until the guard is dropped.
    pub(crate) fn on_occasion(&self, listener: impl Fn(Occasion) + Send + Sync + 'static) -> Guard {
        let listener: Arc<Listener> = Arc::new(listener);
        let mut held = self.0.occasions.0.lock();
        let listeners = held.get();
        if listeners.all.len() == listeners.all.capacity() {
            listeners.all.retain(|listener| listener.strong_count() > 0);
        }
        listeners.all.push(Arc::downgrade(&listener));
        #[cfg(target_arch = "wasm32")]
        (listeners.window).get_or_insert_with(|| browser::Events::signalling(self));
        Guard::holding(listener)
    }
}
