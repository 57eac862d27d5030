//! What the app has been told since its last reset. It is all that a view can be held to.
//!
//! Everything has a rank, as in the store: a query's answer ranks from when the query was sent, and a
//! mutation's answer, an event or an invalidation from when it arrived. So an event that is delayed
//! past a newer query rightly wins, although the server holds another value by then.

mod claims;
mod lists;
mod page;

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::Value;

pub use lists::Lists;
pub use page::Arrival;

use crate::model::{Cell, Scope, Tick};

#[derive(Clone, Default)]
pub struct Ledger {
    /// Each value that a cell was said to have, with the highest rank at which it was.
    values: BTreeMap<Cell, Vec<(Value, Tick)>>,
    /// The time on the clock when each cell was last said, at any rank.
    last_heard: BTreeMap<Cell, Duration>,
    invalidations: Vec<(Scope, Tick)>,
    pub lists: Lists,
}

impl Ledger {
    pub fn say(&mut self, cell: Cell, value: Value, rank: Tick, time: Duration) {
        self.last_heard.insert(cell, time);
        let values = self.values.entry(cell).or_default();
        match values.iter_mut().find(|(said, _)| *said == value) {
            Some((_, highest)) => *highest = rank.max(*highest),
            None => values.push((value, rank)),
        }
        if let Some(row) = cell.row() {
            self.lists.mention(row, rank);
        }
    }

    pub fn invalidate(&mut self, scope: Scope, now: Tick) {
        self.invalidations.push((scope, now));
    }

    /// Every value that `cell` was said to have, and its rank.
    pub fn said(&self, cell: Cell) -> &[(Value, Tick)] {
        self.values.get(&cell).map_or(&[], Vec::as_slice)
    }

    pub fn last_heard(&self, cell: Cell) -> Duration {
        self.last_heard.get(&cell).copied().unwrap_or_default()
    }

    /// The rank of the highest write to `cell`.
    pub fn rank(&self, cell: Cell) -> Tick {
        let ranks = self.said(cell).iter().map(|&(_, rank)| rank);
        ranks.max().unwrap_or_default()
    }

    /// An invalidation from before `moment` that nothing has answered for `cell`.
    ///
    /// A mutation's payload has the rank of the invalidation that its updater makes, and counts as
    /// an answer to it.
    pub fn open_invalidation(&self, cell: Cell, moment: Tick) -> Option<Scope> {
        let mut latest_first = self.invalidations.iter().rev();
        let (scope, at) = latest_first.find(|(scope, at)| *at < moment && scope.reaches(cell))?;
        (self.rank(cell) < *at).then_some(*scope)
    }

    /// When it was last put in doubt which rows the lists hold, on every page.
    pub fn lists_invalidated(&self) -> Tick {
        let mut latest_first = self.invalidations.iter().rev();
        let last =
            latest_first.find(|(scope, _)| matches!(scope, Scope::RowType | Scope::Everything));
        last.map(|&(_, at)| at).unwrap_or_default()
    }
}
