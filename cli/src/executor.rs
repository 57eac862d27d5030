//! Running an environment on this thread alone.

use std::pin::pin;

use futures_channel::mpsc;
use futures_util::{StreamExt, future};
use tasuki::{Environment, EnvironmentBuilder};

use crate::output::Result;

/// Runs `work` beside the environment's tasks. None of them runs before `work` first waits, so no
/// result can come before there is someone to print it, and the queue can be paused in time.
pub fn run(builder: EnvironmentBuilder, work: impl AsyncFnOnce(&Environment) -> Result) -> Result {
    let (spawned, tasks) = mpsc::unbounded();
    let env = (builder.spawner(move |task| drop(spawned.unbounded_send(task)))).build();
    let background = tasks.for_each_concurrent(None, |task| task);
    match futures_executor::block_on(future::select(pin!(work(&env)), pin!(background))) {
        future::Either::Left((outcome, _)) => outcome,
        future::Either::Right(((), work)) => futures_executor::block_on(work),
    }
}
