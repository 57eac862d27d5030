//! Whether the model can answer a query: each field that it shows is held against every invalidation.

use std::collections::BTreeMap;

use tasuki::Availability;

use super::catalog::Target;
use super::edits::Scope;
use super::reading::Reach;
use super::records::{Moment, Records, Stored, is_beneath};
use super::selections::{Field, Selection, fields_for};

#[derive(Default)]
pub struct Invalidations {
    pub by_scope: BTreeMap<Scope, Moment>,
    /// The latest that was of a record which a collection has not left.
    collected: Moment,
    /// Data from before this moment may count as stale for no reason of its own.
    suspected: Moment,
}

impl Invalidations {
    pub fn note_collection(&mut self, left: &Records) {
        for (scope, at) in &self.by_scope {
            if matches!(scope, Scope::Record(id) if !left.by_id.contains_key(id)) {
                self.collected = self.collected.max(*at);
            }
        }
    }

    /// A store need not keep ids for the sake of a mutation, as long as it errs towards stale.
    pub fn note_payload(&mut self, sent: Moment) {
        if sent < self.collected {
            self.suspected = self.collected;
        }
    }
}

/// The answers that the rules allow. `view` has the optimistic layers, and `committed` has not.
pub fn check(
    view: &Records,
    committed: &Records,
    invalidations: &Invalidations,
    query: Target,
) -> Vec<Availability> {
    let mut judge = Judge {
        view,
        committed,
        invalidations,
        is_stale: false,
        may_be_stale: false,
    };
    let (root, selections) = query.start();
    judge.object(root, selections);
    let if_fresh = match Reach::of(view, query).has_gap {
        true => Availability::Missing,
        false => Availability::Available,
    };
    if judge.is_stale {
        vec![Availability::Stale]
    } else if judge.may_be_stale {
        vec![Availability::Stale, if_fresh]
    } else {
        vec![if_fresh]
    }
}

struct Judge<'a> {
    view: &'a Records,
    committed: &'a Records,
    invalidations: &'a Invalidations,
    is_stale: bool,
    may_be_stale: bool,
}

impl Judge<'_> {
    fn object(&mut self, id: &str, selections: &[Selection]) {
        let Some(ty) = self.view.type_of(id) else {
            return;
        };
        // Rows may be missing between two pages that did not meet.
        self.may_be_stale |= self.view.lists.get(id).is_some_and(|l| l.is_contested);
        for field in fields_for(selections, ty) {
            let key = (field.connection_key()).unwrap_or_else(|| field.storage_key());
            let items = self.view.get(id, &key).map(Stored::items);
            if let Some(written) = self.committed.written(id, &key) {
                if items.is_some_and(|items| !items.contains(&Stored::Failed)) {
                    self.is_stale |= self.was_invalidated_after(id, field, written.date);
                } else {
                    // It must be fetched either way, and the rules give a gap no date.
                    self.may_be_stale |= self.was_invalidated_after(id, field, 0);
                }
                self.may_be_stale |= written.date < self.invalidations.suspected;
            }
            for item in items.into_iter().flatten().filter_map(Stored::link) {
                let node = self.view.link(item, "node");
                if !(field.name == "edges" && node.is_some_and(|id| self.view.is_deleted(id))) {
                    self.object(item, &field.selections);
                }
            }
        }
    }

    fn was_invalidated_after(&self, id: &str, field: &Field, date: Moment) -> bool {
        let mut later = self
            .invalidations
            .by_scope
            .iter()
            .filter(|(_, at)| **at > date);
        later.any(|(scope, _)| self.covers(scope, id, field))
    }

    fn covers(&self, scope: &Scope, id: &str, field: &Field) -> bool {
        let is_within = |owner: &str| id == owner || is_beneath(id, owner);
        match scope {
            Scope::All => true,
            Scope::Record(record) => is_within(record),
            Scope::Type(name) => {
                let could_hold_one = (field.is_list && field.ty == name)
                    || (field.name == "edges" && name == "Comment");
                let mut records = self.committed.by_id.iter();
                could_hold_one
                    || records.any(|(id, r)| r.ty.as_ref() == Some(name) && is_within(id))
            }
        }
    }
}
