//! The ways in which a history can fail.

use std::sync::LazyLock;

static WANTED: LazyLock<Option<String>> = LazyLock::new(|| std::env::var("TASUKI_FAULTS").ok());

/// What went wrong. Shrinking keeps the kind, and the tally counts by it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// A view shows a value or a row that nothing has said since the last reset.
    NeverSaid,
    /// A fresh view shows a value that a write of higher rank has replaced.
    OutrankedValue,
    /// A view shows invalidated data as fresh, and nothing later has answered for it.
    InvalidatedButFresh,
    /// A view shows a field as fresh, and nothing has said it for its maximum age.
    ExpiredButFresh,
    /// An id-less object shows fields of two different objects.
    MixedObject,
    RemovedRowShown,
    RowTwice,
    RowsOutOfOrder,
    /// A list lacks a row within the range that it claims to hold.
    Hole,
    /// A list has dropped a row that it showed, though nobody started it over.
    LoadedRowLost,
    /// A row that was inserted, or that came in a page that was loaded, is not in its list.
    NewRowLost,
    LoadingAtRest,
    /// A view is stale or has an error, though nothing is in flight and nothing has failed.
    StaleAtRest,
    /// A view has no data, and does not say why.
    BlankAtRest,
    /// A view waits for deferred data that no request will bring.
    PendingAtRest,
    /// A watch's state has changed, and its subscriber was not told.
    SubscriberNotTold,
    /// A refetch succeeded with no answer to a request that was sent after it.
    RefetchNotAnswered,
    /// `refetch_with` succeeded, and the watch shows other variables.
    WrongVariables,
    /// Loading more succeeded with no page, or failed for having come during a refresh.
    PageNotLoaded,
    /// A reply is an error, though nothing failed or took its place.
    ReplyFailed,
    ReplyNeverEnds,
    EndlessRequests,
    /// A query was sent for a gap that only an optimistic update makes.
    FetchedForGuess,
    SentAfterReset,
    SecretExported,
    /// Something is still held or in flight after every handle was dropped.
    Leak,
    /// Something panicked, as `assert_invariants` does.
    Panic,
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub kind: Kind,
    pub detail: String,
}

pub type Verdict = Result<(), Fault>;

impl Kind {
    /// A fault of this kind, unless `TASUKI_FAULTS` names only other kinds.
    pub fn because(self, detail: impl Into<String>) -> Verdict {
        if !self.is_wanted() {
            return Ok(());
        }
        Err(Fault {
            kind: self,
            detail: detail.into(),
        })
    }

    fn is_wanted(self) -> bool {
        WANTED
            .as_ref()
            .is_none_or(|names| names.split(',').any(|name| name == format!("{self:?}")))
    }
}
