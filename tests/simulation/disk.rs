//! The app's storage, which may be slow or fail, and the restarts that it carries data across.

use std::collections::BTreeMap;

use tasuki_testkit::MemoryStorage;

use crate::ledger::Ledger;
use crate::script::DiskEvent;
use crate::world::World;

#[derive(Default)]
pub struct Disk {
    pub storage: MemoryStorage,
    pub is_slow: bool,
    /// The rows when the storage last had every commit, and what the app had been told by then.
    checkpoint: Option<(BTreeMap<String, Vec<u8>>, Ledger)>,
}

impl World<'_> {
    pub fn affect_disk(&mut self, event: DiskEvent) {
        self.history.step("storage", || format!("{event:?}"));
        let storage = self.disk.storage.clone();
        let is_trouble = matches!(event, DiskEvent::SlowsDown | DiskEvent::Fails);
        if is_trouble && self.disk.checkpoint.is_none() {
            self.disk.checkpoint = Some((storage.rows(), self.ledger.clone()));
        }
        match event {
            DiskEvent::SlowsDown => {
                storage.hold();
                self.disk.is_slow = true;
            }
            DiskEvent::AnswersOne => _ = storage.step(),
            DiskEvent::Fails => storage.fail("the disk is full"),
            DiskEvent::Recovers => {
                storage.recover();
                storage.release();
                self.disk.is_slow = false;
            }
        }
    }

    /// Kills the app and starts it again, with no pane mounted.
    ///
    /// If nothing was saved since the checkpoint, the app is held only to what it knew then. Otherwise
    /// there is no telling which commits were, so it gets to save them all.
    pub fn restart(&mut self) {
        let rows = self.disk.storage.rows();
        match self.disk.checkpoint.take() {
            Some((saved, ledger)) if saved == rows => {
                self.history
                    .step("user", || "crashes, and starts again".into());
                self.ledger = ledger;
            }
            _ => {
                self.affect_disk(DiskEvent::Recovers);
                self.history
                    .step("user", || "quits, and starts again".into());
                let flushed = self.wire.network.run(self.app.env.flush());
                flushed.expect("the storage has recovered");
            }
        }
        self.disk.storage.kill();
        self.disk = Disk {
            storage: self.disk.storage.reopen(),
            ..Disk::default()
        };
        self.app.restart(&self.disk.storage);
        self.owed.clear();
        self.has_failed_query = false;
    }
}
