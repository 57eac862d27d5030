//! What the runtime does for fields with a maximum age.

use std::sync::Arc;
use std::time::Duration;

use tasuki_compiler::ir::Linked;

use super::Store;
use crate::{Ages, Error, Role, Timer};

impl Store {
    /// Takes in what a document knows of maximum ages: those of the schema, if `follows_schema`.
    /// The first call gets the app's own ages and a timer from `start`.
    pub fn learn_ages(
        &self,
        document: &Arc<Linked>,
        follows_schema: bool,
        start: impl FnOnce() -> (Ages, Arc<dyn Timer>),
    ) -> Result<(), Error> {
        self.change(Role::Requester, |state| {
            state.start_expiry(start);
            state.learn_ages(document, follows_schema);
        })
    }

    /// Marks as stale the fields that are due, for the alarm.
    pub fn expire(&self) -> Result<(), Error> {
        let starts_query = false;
        self.change(Role::Writer, |state| state.expire(starts_query))
    }

    /// The same for a query that starts, as the alarm may be late, and with the fields of age zero.
    pub fn expire_for_query(&self) -> Result<(), Error> {
        let starts_query = true;
        self.change(Role::Requester, |state| state.expire(starts_query))
    }

    /// How long the alarm is to wait, if any field is dated.
    pub fn time_to_expiry(&self) -> Result<Option<Duration>, Error> {
        self.inspect(|state| state.expiry.existing()?.time_to_next())
    }
}
