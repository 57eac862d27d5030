//! One mounted watch, and what a user sees of it.

use std::fmt;
use std::sync::{Arc, Mutex};

use tasuki::{ErrorKind, Guard, Output, Snapshot, State, Watch};

use super::shown::Shown;
use crate::fault::{Kind, Verdict};
use crate::history::History;
use crate::model::RowId;
use crate::script::Slot;

/// What a watch is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Query,
    List,
    /// One row's fragment. A row that is only a guess has no id.
    Row(Option<RowId>),
    /// The fragments of all the rows, as one list of references.
    AllRows,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Name {
    pub slot: Slot,
    pub role: Role,
}

/// A watch's state, in a form that is the same for every kind of watch.
#[derive(PartialEq)]
pub struct Seen {
    pub name: Name,
    pub shown: Shown,
    pub has_data: bool,
    pub is_loading: bool,
    pub is_paging: bool,
    pub is_stale: bool,
    pub error: Option<ErrorKind>,
}

/// The value of a watch on one fragment or query, or on a list of references.
pub trait Snapshots: Output {
    fn snapshots(&self) -> impl Iterator<Item = &Snapshot>;
}

impl Snapshots for Snapshot {
    fn snapshots(&self) -> impl Iterator<Item = &Snapshot> {
        std::iter::once(self)
    }
}

impl Snapshots for Vec<Snapshot> {
    fn snapshots(&self) -> impl Iterator<Item = &Snapshot> {
        self.iter()
    }
}

pub struct View<T = Snapshot> {
    pub watch: Watch<T>,
    pub state: State<T>,
    pub seen: Seen,
    /// The last state that the subscriber was given.
    told: Arc<Mutex<State<T>>>,
    _subscription: Guard,
}

impl<T: Snapshots> View<T> {
    pub fn mount(name: Name, watch: Watch<T>, history: &mut History) -> View<T> {
        let state = watch.state();
        let told = Arc::new(Mutex::new(state.clone()));
        let inbox = told.clone();
        let subscription = watch.subscribe(move |state| *inbox.lock().unwrap() = state.clone());
        let seen = Seen::of(name, &state);
        let is_routine = matches!(name.role, Role::Row(_) | Role::AllRows) && seen.is_settled();
        if !is_routine {
            history.effect(|| seen.to_string());
        }
        View {
            watch,
            state,
            seen,
            told,
            _subscription: subscription,
        }
    }

    /// Looks at the watch again.
    pub fn refresh(&mut self, history: &mut History) -> Verdict {
        let state = self.watch.state();
        if state == self.state {
            return Ok(());
        }
        self.state = state;
        let seen = Seen::of(self.seen.name, &self.state);
        if seen != self.seen {
            history.effect(|| seen.to_string());
        }
        self.seen = seen;

        let told = self.told.lock().unwrap();
        if *told != self.state && Seen::of(self.seen.name, &told) != self.seen {
            let told = Seen::of(self.seen.name, &told);
            return Kind::SubscriberNotTold.because(format!("it last heard {told}"));
        }
        Ok(())
    }
}

impl Seen {
    fn of<T: Snapshots>(name: Name, state: &State<T>) -> Seen {
        let mut shown = Shown::default();
        for snapshot in state.data().into_iter().flat_map(T::snapshots) {
            shown.read(snapshot);
        }
        Seen {
            name,
            shown,
            has_data: state.data().is_some(),
            is_loading: state.is_loading(),
            is_paging: state.is_loading_next() || state.is_loading_previous(),
            is_stale: state.is_stale(),
            error: state.error().map(|error| error.kind()),
        }
    }

    /// Whether it shows data with no warning that the data may be wrong.
    pub fn is_fresh(&self) -> bool {
        self.has_data && !self.is_stale && self.error.is_none()
    }

    /// Whether it is fresh, and does not say that other data is on its way.
    pub fn is_settled(&self) -> bool {
        self.is_fresh() && !self.is_loading
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}.", self.slot)?;
        match self.role {
            Role::Query => write!(f, "query"),
            Role::List => write!(f, "list"),
            Role::Row(Some(row)) => write!(f, "{row:?}"),
            Role::Row(None) => write!(f, "guess"),
            Role::AllRows => write!(f, "rows"),
        }
    }
}

impl fmt::Display for Seen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} =", self.name)?;
        let flags = [
            (!self.has_data, "NO-DATA"),
            (self.is_loading, "LOADING"),
            (self.is_paging, "PAGING"),
            (self.is_stale, "STALE"),
            (self.shown.is_pending, "PENDING"),
        ];
        for (_, word) in flags.iter().filter(|(is_set, _)| *is_set) {
            write!(f, " {word}")?;
        }
        if let Some(kind) = self.error {
            write!(f, " ERROR({kind:?})")?;
        }
        match self.name.role {
            Role::AllRows => write!(f, " {} values", self.shown.cells.len()),
            _ => write!(f, "{}", self.shown),
        }
    }
}
