//! A query's watch, and the fragments' watches that a UI mounts from its data.

use std::mem;

use tasuki::{Environment, FetchPolicy, Operation, Ref, Snapshot, Watch};

use super::shown::{self, ShownList};
use super::view::{Name, Role, Seen, View};
use crate::fault::Verdict;
use crate::history::History;
use crate::model::RowId;
use crate::script::{Level, Slot};

pub struct Pane {
    slot: Slot,
    /// Whether its policy is `StoreOnly`, so that it may stay stale or empty.
    pub is_offline: bool,
    query: View,
    list: Option<(Ref, View)>,
    rows: Vec<(Ref, View)>,
    all_rows: Option<(Vec<Ref>, View<Vec<Snapshot>>)>,
}

impl Pane {
    pub fn mount(
        slot: Slot,
        query: &Operation,
        policy: FetchPolicy,
        env: &Environment,
        history: &mut History,
    ) -> Pane {
        let name = Name {
            slot,
            role: Role::Query,
        };
        Pane {
            slot,
            is_offline: policy == FetchPolicy::StoreOnly,
            query: View::mount(name, env.watch_with(query, policy), history),
            list: None,
            rows: Vec::new(),
            all_rows: None,
        }
    }

    pub fn watch(&self, level: Level) -> Option<&Watch> {
        match level {
            Level::Query => Some(&self.query.watch),
            Level::List => self.list.as_ref().map(|(_, view)| &view.watch),
        }
    }

    pub fn views(&self) -> impl Iterator<Item = &Seen> {
        let fragments = self.list.iter().chain(&self.rows);
        std::iter::once(&self.query.seen)
            .chain(fragments.map(|(_, view)| &view.seen))
            .chain(self.all_rows.iter().map(|(_, view)| &view.seen))
    }

    /// The view that shows the connection, and what it shows of it.
    pub fn list(&self) -> Option<(&Seen, &ShownList)> {
        self.views()
            .find_map(|seen| Some((seen, seen.shown.list.as_ref()?)))
    }

    /// Looks at every watch again, and mounts nothing.
    pub fn refresh(&mut self, history: &mut History) -> Verdict {
        self.query.refresh(history)?;
        for (_, view) in self.list.iter_mut().chain(&mut self.rows) {
            view.refresh(history)?;
        }
        match &mut self.all_rows {
            Some((_, view)) => view.refresh(history),
            None => Ok(()),
        }
    }

    /// Gives each reference in the data a watch, and drops the others. A watch stays for as long as
    /// its reference is equal, as a keyed component does. Returns whether any came or went.
    pub fn render(&mut self, env: &Environment, history: &mut History) -> bool {
        let list_changed = self.render_list(env, history);
        let rows_changed = self.render_rows(env, history);
        list_changed || rows_changed
    }

    fn render_list(&mut self, env: &Environment, history: &mut History) -> bool {
        let data = self.query.state.data();
        let wanted = data.and_then(|data| data["board"].fragment("List"));
        if wanted.as_ref() == self.list.as_ref().map(|(reference, _)| reference) {
            return false;
        }
        self.list = wanted.map(|reference| {
            let view = View::mount(self.name(Role::List), env.watch(&reference), history);
            (reference, view)
        });
        true
    }

    fn render_rows(&mut self, env: &Environment, history: &mut History) -> bool {
        let wanted = self.row_references();
        let mounted = self
            .all_rows
            .as_ref()
            .map_or(&[][..], |(references, _)| references);
        if wanted == mounted {
            return false;
        }
        let mut old = mem::take(&mut self.rows);
        for reference in &wanted {
            let row = match old.iter().position(|(other, _)| other == reference) {
                Some(index) => old.remove(index),
                None => {
                    let name = self.name(Role::Row(RowId::parse(reference.id())));
                    (
                        reference.clone(),
                        View::mount(name, env.watch(reference), history),
                    )
                }
            };
            self.rows.push(row);
        }
        self.all_rows = (!wanted.is_empty()).then(|| {
            let view = View::mount(self.name(Role::AllRows), env.watch(wanted.clone()), history);
            (wanted, view)
        });
        true
    }

    /// The rows of the connection, and then the pinned ones.
    fn row_references(&self) -> Vec<Ref> {
        let list = self.list.as_ref().and_then(|(_, view)| view.state.data());
        let query = self.query.state.data();
        let listed = list.into_iter().flat_map(|board| shown::nodes(board));
        let pinned = query
            .into_iter()
            .flat_map(|data| shown::items(&data["board"]["pinned"]));
        listed
            .chain(pinned)
            .filter_map(|row| row.fragment("Row"))
            .collect()
    }

    fn name(&self, role: Role) -> Name {
        Name {
            slot: self.slot,
            role,
        }
    }
}
