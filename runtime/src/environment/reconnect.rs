//! What an environment does when its subscriptions are connected again.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Weak};

use tasuki_compiler::usage::Usage;

use super::{Environment, Shared};
use crate::network::ReconnectListener;
use crate::{Error, Task};

type Callback = dyn Fn(&Environment) + Send + Sync;

pub(super) static RECONNECT_ACTIONS: Usage = Usage::new();

#[derive(Default)]
pub(super) struct OnReconnect {
    pub refreshes: bool,
    pub callback: Option<Box<Callback>>,
}

impl OnReconnect {
    /// The listener for every subscription of `env`, unless there is nothing to do.
    pub fn into_listener(self, env: Weak<Shared>) -> Option<ReconnectListener> {
        if !RECONNECT_ACTIONS.is_possible() || (!self.refreshes && self.callback.is_none()) {
            return None;
        }
        let actions = Arc::new(self);
        Some(Arc::new(move || {
            let Some(env) = env.upgrade().map(Environment) else {
                return;
            };
            // In a task of its own, so that a slow callback does not hold up the socket.
            let (actions, in_task) = (actions.clone(), env.clone());
            env.detach(Task::new(async move { actions.run(&in_task) }));
        }))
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
