//! What an environment does when its subscriptions are connected again.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Weak};

use super::{Environment, Shared};
use crate::network::ReconnectListener;
use crate::{Error, Task};

type Callback = dyn Fn(&Environment) + Send + Sync;

#[derive(Default)]
pub(super) struct OnReconnect {
    refreshes: bool,
    callback: Option<Box<Callback>>,
    /// It is reached through here, so that an app which sets neither does not link it.
    listen: Option<fn(Self, Weak<Shared>) -> ReconnectListener>,
}

impl OnReconnect {
    pub fn set_refreshes(&mut self, refreshes: bool) {
        self.refreshes = refreshes;
        self.listen = Some(Self::listen);
    }

    pub fn set_callback(&mut self, callback: Box<Callback>) {
        self.callback = Some(callback);
        self.listen = Some(Self::listen);
    }

    /// The listener for every subscription of `env`, unless there is nothing to do.
    pub fn into_listener(self, env: Weak<Shared>) -> Option<ReconnectListener> {
        let listen = (self.listen).filter(|_| self.refreshes || self.callback.is_some())?;
        Some(listen(self, env))
    }

    fn listen(self, env: Weak<Shared>) -> ReconnectListener {
        let actions = Arc::new(self);
        Arc::new(move || {
            let Some(env) = env.upgrade().map(Environment) else {
                return;
            };
            // In a task of its own, so that a slow callback does not hold up the socket.
            let (actions, in_task) = (actions.clone(), env.clone());
            env.detach(Task::new(async move { actions.run(&in_task) }));
        })
    }

    fn run(&self, env: &Environment) {
        if self.refreshes
            && let Err(error) = refresh(env)
        {
            tracing::error!(%error, "cannot refresh after a reconnection");
        }
        if let Some(callback) = &self.callback
            && catch_unwind(AssertUnwindSafe(|| callback(env))).is_err()
        {
            tracing::error!("the callback for a reconnection panicked");
        }
    }
}

fn refresh(env: &Environment) -> Result<(), Error> {
    env.update(|transaction| {
        transaction.invalidate_all();
        Ok(())
    })?;
    // A screen that was opened during the gap has no data to invalidate.
    env.arrange(|| env.0.loaders.retry_failed())
}
