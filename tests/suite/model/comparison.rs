//! What must agree between the store and the model.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use tasuki::{Data, RecordSource, Snapshot};

use super::catalog::Target;
use super::edits::Scope;
use super::reading::{Reach, Reading, read};
use super::records::{ROOT, Records, Stored};
use super::steps::Run;

impl Run {
    pub fn compare_notifications(&mut self, was_batch: bool) {
        let view = self.model.view();
        for subscriber in &mut self.subscribers {
            let (target, mut told) = (
                subscriber.target,
                Vec::from_iter(subscriber.told.try_iter()),
            );
            let (now, reach) = read(&view, target);
            // Equal data need not be shared if it is another record's, or was different inside a batch.
            let has_moved = subscriber.reach.fields.iter().any(|(place, old)| {
                matches!(old, Stored::Link(_) | Stored::Links(_))
                    && reach.fields.get(place).is_some_and(|new| new != old)
            });
            subscriber.snapshot.take_if(|_| has_moved || was_batch);
            subscriber.reach = reach;
            let before = std::mem::replace(&mut subscriber.last, now.clone());
            let due = Vec::from_iter((now != before).then_some(now));
            assert_eq!(
                Vec::from_iter(told.iter().map(shown)),
                due,
                "what {target:?} was told after {before:?}"
            );
            if let Some(new) = told.pop() {
                subscriber
                    .snapshot
                    .iter()
                    .for_each(|old| assert_shared(old, &new));
                subscriber.snapshot = Some(new);
            }
        }
    }

    pub fn compare_contents(&mut self) {
        let view = self.model.view();
        assert_same_records(
            "committed",
            &self.env.export().unwrap(),
            &self.model.committed,
        );
        if self.model.has_layers() {
            assert_same_records("optimistic", &self.env.records().unwrap(), &view);
        }
        let mut targets = vec![Target::random(&mut self.rng), Target::random(&mut self.rng)];
        targets.extend(self.kept());
        for target in targets {
            let snapshot = match target {
                Target::Fragment(fragment, id) => self.env.read(fragment.compiled.on(id)),
                Target::Query(query) => {
                    let availability = self.env.check(&query.compiled).unwrap();
                    assert_eq!(
                        availability,
                        self.model.check(&view, target),
                        "check of {query:?}"
                    );
                    self.env.read(&query.compiled)
                }
            };
            assert_eq!(
                shown(&snapshot.unwrap()),
                read(&view, target).0,
                "read of {target:?}"
            );
        }
    }

    fn kept(&self) -> impl Iterator<Item = Target> {
        self.model
            .retained
            .iter()
            .chain(&self.model.released)
            .copied()
    }

    /// What retains and subscribers reach, with the committed records and with each layer.
    fn reaches(&self) -> Vec<(Target, Reach)> {
        let mut all = Vec::new();
        for view in self.model.views() {
            all.extend(self.kept().map(|target| (target, Reach::of(&view, target))));
            all.extend(
                self.subscribers
                    .iter()
                    .map(|s| (s.target, read(&view, s.target).1)),
            );
        }
        all
    }

    /// The rules let a store keep or drop a field that nothing reaches, and do not say how far a
    /// layer reaches. So the model drops what the store has dropped, and judges the outcome.
    pub fn compare_collection(&mut self) {
        let before = self.reaches();
        let left = self.env.export().unwrap();
        let queries = self
            .model
            .flights
            .iter()
            .filter(|(_, flight)| flight.is_query());
        let oldest_query = queries.map(|(sent, _)| *sent).next().unwrap_or(u64::MAX);
        let has_layers = self.model.has_layers();
        let reached: BTreeSet<_> = before
            .iter()
            .flat_map(|(_, reach)| reach.records.keys())
            .collect();

        self.model.committed.0.retain(|id, record| {
            let is_left = left.get(id).is_some() || left.is_deleted(id);
            if record.ty.is_none() && record.deleted_at > oldest_query && !is_local(id) {
                assert!(is_left, "a late query could bring back {id}");
            } else if is_left && !has_layers && !is_local(id) && record.deleted_at <= oldest_query {
                assert!(id == ROOT || reached.contains(id), "{id} was not collected");
            }
            record.fields.retain(|key, _| {
                left.get(id)
                    .is_some_and(|kept| kept.get(key.as_str()).is_some())
            });
            is_left
        });
        let records = &self.model.committed.0;
        (self.model.invalidated)
            .retain(|scope, _| !matches!(scope, Scope::Record(id) if !records.contains_key(id)));
        for (before, after) in before.iter().zip(self.reaches()) {
            assert_eq!(
                &after, before,
                "what is reached, after and before a collection"
            );
        }
    }
}

fn shown(snapshot: &Snapshot) -> Reading {
    let missing = BTreeSet::from_iter(snapshot.missing_paths());
    assert_eq!(snapshot.has_missing_data(), !missing.is_empty());
    Reading {
        data: snapshot.to_json(),
        missing,
    }
}

fn assert_shared(old: &Data, new: &Data) {
    if old == new {
        let is_tree = new.is_object()
            || new
                .as_list()
                .is_some_and(|items| items.iter().any(Data::is_object));
        assert!(
            !is_tree || old.ptr_eq(new),
            "{new:?} is unchanged but not shared"
        );
    } else {
        new.fields()
            .for_each(|(key, value)| assert_shared(&old[key], value));
    }
}

fn is_local(id: &str) -> bool {
    id.starts_with("client:local:")
}

/// Mutations' roots are left out, as the store is free to number them.
fn assert_same_records(which: &str, store: &RecordSource, model: &Records) {
    let (mut store, model) = (store.to_relay_json(), model.to_relay_json());
    for record in store.as_object_mut().unwrap().values_mut() {
        if let Some(Value::Object(errors)) = record.get_mut("__errors") {
            errors.values_mut().for_each(|error| *error = true.into());
        }
    }
    let ids = [&store, &model].map(|all| all.as_object().unwrap().keys());
    for id in ids.into_iter().flatten().filter(|id| !is_local(id)) {
        let [store, model] = [&store, &model].map(|all| Vec::from_iter(all.get(id)));
        assert!(
            store == model,
            "{which} record {id}\nstore: {}\nmodel: {}",
            json!(store),
            json!(model)
        );
    }
}
