//! What a history is made of.
//!
//! A step names its object by a [`Pick`], and does nothing where there is none. So any step can be
//! dropped and the rest is still a history, which is what shrinking needs.

use tasuki::FetchPolicy;

use crate::documents::Dialect;
use crate::model::{End, Filter, Removal, Scope};

#[derive(Clone, Debug)]
pub struct Script {
    pub setup: Setup,
    pub steps: Vec<Step>,
}

/// What stays the same throughout a history.
#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub rows: usize,
    /// The end of the list at which the first page lies. With `None` it lies after a cursor.
    pub anchor: Option<End>,
    pub dialect: Dialect,
    pub release_buffer: usize,
    /// Whether an inserted row comes with all that the screen shows of it, or with only its name.
    pub inserts_whole_rows: bool,
    /// Whether the app's own mutations come back as events, too.
    pub echoes_mutations: bool,
    pub has_storage: bool,
    /// Whether the app asks for only what is missing, where it would use `StoreOrNetwork`.
    pub prunes: bool,
    /// The types and fields that have a maximum age.
    pub aging: &'static [&'static str],
}

/// Chooses one of however many things there are when a step is taken.
#[derive(Clone, Copy, Debug)]
pub struct Pick(pub usize);

impl Pick {
    pub fn index(self, count: usize) -> Option<usize> {
        self.0.checked_rem(count)
    }

    pub fn among<T: Copy>(self, choices: &[T]) -> Option<T> {
        self.index(choices.len()).map(|index| choices[index])
    }
}

/// A place for a query's watch. `A` and `B` hold the screen, and `Side` the smaller query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    A,
    B,
    Side,
}

/// Which watch of a pane is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Query,
    List,
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    User(Action),
    Network(Traffic),
    /// Someone else changes the server's data.
    Outside(Edit, Notice),
    /// Answers requests until there are none, the oldest or the newest first.
    Drain(End),
    /// Fails requests until there are none.
    Outage,
    /// The network goes, or comes back. While it is gone, no event arrives and every answer is a failure.
    Connectivity,
    Disk(DiskEvent),
    Restart,
}

/// What becomes of the storage.
#[derive(Clone, Copy, Debug)]
pub enum DiskEvent {
    /// Its calls wait from now on.
    SlowsDown,
    AnswersOne,
    Fails,
    Recovers,
}

/// What the app does. A number is the size of a page.
#[derive(Clone, Copy, Debug)]
pub enum Action {
    Mount(Slot, FetchPolicy, u32),
    Unmount(Slot),
    LoadMore(Slot, End, u32),
    Refetch(Slot, Level),
    Switch(Slot, Filter),
    /// Turns polling on, and lets one interval pass.
    Poll(Slot, Level),
    /// Lets more than half of the maximum age pass.
    Wait,
    Fetch(FetchPolicy, u32),
    Mutate(Mutation),
    /// Sends the oldest mutation that was applied and held back.
    SendHeld,
    /// Drops a reply that has not ended, which cancels a fetch or a mutation.
    DropReply(Pick),
    DropFetched,
    Invalidate(Scope),
    Collect,
    Export,
    Reset,
}

#[derive(Clone, Copy, Debug)]
pub enum Traffic {
    /// The server executes a request, and its answer sets out.
    Run(Pick),
    /// One part of an answer arrives. The request is run first if it has not been.
    Deliver(Pick),
    Fail(Pick),
    /// The oldest event arrives.
    Event,
}

#[derive(Clone, Copy, Debug)]
pub struct Mutation {
    pub intent: Intent,
    pub optimism: Optimism,
    /// What its updater invalidates.
    pub invalidates: Option<Scope>,
    /// Whether it is only applied, to be sent by a later step.
    pub is_held: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Intent {
    Add(End, Filter),
    Remove(Pick, Removal),
    Rename(Pick),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Optimism {
    None,
    Whole,
    /// A guess at a new row that gives only its id.
    OnlyId,
    /// A guess at a new row that is enough for the list, but not for the row's own fragment.
    OnlyName,
}

#[derive(Clone, Copy, Debug)]
pub enum Edit {
    Add(End, Filter),
    /// Adds a row just after another, which no event can express.
    AddAfter(Pick, Filter),
    Remove(Pick, Removal),
    Rename(Pick),
    /// Changes a row's note, weight and owner.
    Revise(Pick),
    RenamePerson(Pick),
    Retitle,
    TogglePin(Pick),
    AddBin,
}

/// How the app hears of an outside change.
#[derive(Clone, Copy, Debug)]
pub enum Notice {
    None,
    Event,
    InvalidateRecord,
    InvalidateType,
    InvalidateAll,
}
