//! The app: its environment, and every handle that it holds on it.

mod actions;
mod mutation;
mod pane;
mod reply;
mod shown;
mod view;

use std::collections::{BTreeMap, VecDeque};

use tasuki::{Documents, Environment, Fetched, Guard, Pending, Snapshot};
use tasuki_testkit::{MemoryStorage, ScriptedNetwork, assert_invariants};

pub use mutation::Guess;
pub use pane::Pane;
pub use reply::{Ask, Awaited, Outcome, PageAsk};
pub use shown::{Shown, ShownList};
pub use view::{Role, Seen};

use crate::fault::Fault;
use crate::history::History;
use crate::model::{Filter, MAX_AGE, RowId};
use crate::script::{Setup, Slot};
use mutation::Write;

pub struct App {
    pub env: Environment,
    pub panes: BTreeMap<Slot, Pane>,
    pub awaited: Vec<Awaited>,
    /// The results of fetches and mutations, which retain their data.
    pub fetched: Vec<Fetched<Snapshot>>,
    /// The mutations that were applied and have not been sent.
    held: VecDeque<(Write, Pending<Snapshot>)>,
    /// The tokens of the mutations that had not been sent at a reset, and so must never be.
    pub void_tokens: Vec<String>,
    subscription: Option<Guard>,
    mutations_made: usize,
    network: ScriptedNetwork,
    documents: Documents,
    setup: Setup,
}

impl App {
    pub fn new(setup: Setup, network: &ScriptedNetwork, storage: &MemoryStorage) -> App {
        let mut app = App {
            env: environment(setup, network, storage),
            panes: BTreeMap::new(),
            awaited: Vec::new(),
            fetched: Vec::new(),
            held: VecDeque::new(),
            void_tokens: Vec::new(),
            subscription: None,
            mutations_made: 0,
            network: network.clone(),
            documents: setup.dialect.documents(),
            setup,
        };
        app.listen();
        app
    }

    pub fn views(&self) -> impl Iterator<Item = &Seen> {
        self.panes.values().flat_map(Pane::views)
    }

    /// The rows that some pane shows in the list of `filter`, in their order on screen.
    pub fn listed_rows(&self, filter: Filter) -> Vec<RowId> {
        let lists = self.panes.values().filter_map(Pane::list);
        let lists = lists.filter(|(_, list)| list.filter == filter);
        // A stale one may be a last complete value, which the store has moved on from.
        let current = lists.min_by_key(|(seen, _)| seen.is_stale);
        current.map_or(Vec::new(), |(_, list)| list.rows.clone())
    }

    /// The optimistic updates that are in place.
    pub fn guesses(&self) -> impl Iterator<Item = &Guess> {
        let sent = self
            .awaited
            .iter()
            .filter_map(|awaited| match &awaited.ask {
                Ask::Mutation(write) => Some(write),
                _ => None,
            });
        let held = self.held.iter().map(|(write, _)| write);
        sent.chain(held).filter_map(|write| write.guess.as_ref())
    }

    pub fn holds_mutations(&self) -> bool {
        !self.held.is_empty()
    }

    /// Takes the replies that have ended and renders, until neither changes anything.
    pub fn settle(&mut self, history: &mut History) -> Result<Vec<(Awaited, Outcome)>, Fault> {
        let mut ended = Vec::new();
        loop {
            self.network.settle();
            let mut has_changed = false;
            for pane in self.panes.values_mut() {
                pane.refresh(history)?;
                has_changed |= pane.render(&self.env, history);
                self.network.settle();
            }
            for mut awaited in std::mem::take(&mut self.awaited) {
                let Some(outcome) = awaited.poll() else {
                    self.awaited.push(awaited);
                    continue;
                };
                history.effect(|| match &outcome {
                    Ok(_) => format!("{} succeeds", awaited.ask.describe()),
                    Err(error) => format!("{} fails: {:?}", awaited.ask.describe(), error.kind()),
                });
                ended.push((awaited, outcome));
                has_changed = true;
            }
            if !has_changed {
                return Ok(ended);
            }
        }
    }

    /// Drops every handle but the environment.
    pub fn close(&mut self) {
        self.panes.clear();
        self.awaited.clear();
        self.fetched.clear();
        self.held.clear();
        self.subscription = None;
        self.network.settle();
    }

    pub fn restart(&mut self, storage: &MemoryStorage) {
        self.close();
        self.env = environment(self.setup, &self.network, storage);
        self.listen();
    }

    fn listen(&mut self) {
        let variables = mutation::change_variables(&self.setup);
        let live = self
            .documents
            .operation("Live", variables)
            .expect("Live is defined");
        self.subscription = Some(self.env.listen(live).spawn(|_| ()));
    }
}

fn environment(setup: Setup, network: &ScriptedNetwork, storage: &MemoryStorage) -> Environment {
    let mut builder = network.environment().release_buffer(setup.release_buffer);
    if setup.has_storage {
        builder = builder.storage(storage.clone());
    }
    for name in setup.aging {
        builder = builder.max_age(name, MAX_AGE);
    }
    let env = builder.build();
    // The first call also turns on the audit of collections.
    assert_invariants(&env);
    env
}
