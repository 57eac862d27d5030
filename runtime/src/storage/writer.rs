//! The one task that writes to an environment's storage, a transaction at a time.

use std::collections::VecDeque;
use std::sync::Arc;

use futures_channel::{mpsc, oneshot};
use futures_util::StreamExt;

use super::durable::{Errand, Job, Tenure, Work};
use super::{Change, Durable, Write, header, prefixed};
use crate::Error;

struct Writer {
    durable: Arc<Durable>,
    wakes: mpsc::UnboundedReceiver<()>,
}

pub(super) fn run(
    durable: Arc<Durable>,
    wakes: mpsc::UnboundedReceiver<()>,
) -> impl Future<Output = ()> {
    let mut writer = Writer { durable, wakes };
    async move {
        // Learns the epoch now, so that a logout elsewhere before the first write is noticed.
        if let Err(error) = writer.durable.get_unless_wiping(Vec::new()).await {
            writer.durable.report(&error);
        }
        while writer.wakes.next().await.is_some() {
            writer.catch_up().await;
        }
    }
}

impl Writer {
    async fn catch_up(&mut self) {
        loop {
            let wiped = self.wipe_if_due().await;
            let jobs = {
                let mut state = self.durable.state.lock();
                if wiped.is_ok() && state.wipes_due > 0 {
                    continue;
                }
                next_jobs(&mut state.jobs)
            };
            let (works, waiting): (Vec<_>, Vec<_>) =
                jobs.into_iter().map(|job| (job.work, job.done)).unzip();
            if waiting.is_empty() {
                return;
            }
            let result = match wiped {
                Ok(()) => self.apply(works.into_iter().flatten().collect()).await,
                failed => failed,
            };
            for done in waiting {
                _ = done.send(result.clone());
            }
        }
    }

    async fn apply(&self, works: Vec<Work>) -> Result<(), Error> {
        if works.is_empty() {
            return Ok(());
        }
        let durable = self.durable.clone();
        let change = Change::new(true, |tx| async move {
            let stored = tx.get(header::KEY).await;
            let epoch = durable.check_header(stored.as_deref())?;
            if stored.is_none() {
                tx.write(Write::Put(header::KEY.into(), header::encode(epoch)));
            }
            for work in works {
                work(tx.clone()).await?;
            }
            Ok(())
        });
        let applied = self.durable.storage.apply(change).await;
        self.durable.leave_if_reset(applied)
    }

    async fn wipe_if_due(&self) -> Result<(), Error> {
        loop {
            let wipes = self.durable.state.lock().wipes_due;
            if wipes == 0 {
                return Ok(());
            }
            let (give, epoch) = oneshot::channel();
            let change = Change::new(true, |tx| async move {
                let epoch = header::decode(tx.get(header::KEY).await.as_deref())?.next();
                tx.write(Write::Clear(prefixed("")));
                tx.write(Write::Put(header::KEY.into(), header::encode(epoch)));
                _ = give.send(epoch);
                Ok(())
            });
            let wiped = self.durable.storage.apply(change).await;
            wiped.inspect_err(|error| self.durable.report(error))?;
            let tenure = epoch.await.map_or(Tenure::Unknown, Tenure::Holds);
            let mut state = self.durable.state.lock();
            state.tenure = tenure;
            state.wipes_due -= wipes;
        }
    }
}

/// An executor that shuts down must not leave anyone waiting for good.
impl Drop for Writer {
    fn drop(&mut self) {
        self.wakes.close();
        let _abandoned = std::mem::take(&mut self.durable.state.lock().jobs);
    }
}

/// Takes out the jobs of the next transaction.
fn next_jobs(jobs: &mut VecDeque<Job>) -> VecDeque<Job> {
    match jobs.iter().position(|job| job.errand == Errand::Alone) {
        Some(first) => jobs.remove(first).into_iter().collect(),
        None => std::mem::take(jobs),
    }
}
