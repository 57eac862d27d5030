//! What an inspector shares with its panel.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use tasuki::inspect::Probe;

use crate::conditions::Conditions;
use crate::journal::Journal;
use crate::questions::Scans;

#[derive(Default)]
pub(crate) struct Session {
    /// Events arrive under the store's lock, so this is never held while the store is used.
    pub journal: Mutex<Journal>,
    pub probe: OnceLock<Probe>,
    pub conditions: Arc<Conditions>,
    pub scans: Mutex<Scans>,
}
