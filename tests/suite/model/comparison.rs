//! What must agree between the store and the model.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};
use tasuki::{Data, RecordSource, Snapshot};

use super::catalog::Target;
use super::connections::{is_numbered_edge, is_own_edge};
use super::reading::{Reach, Reading, read};
use super::records::{Moment, ROOT, Records, Stored};
use super::selections::CONNECTIONS;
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

    /// Outside a batch, which may read, a function runs only for what a subscriber shows now.
    pub fn compare_calls(&mut self, was_batch: bool) {
        for call in self.last_inputs.take_calls() {
            let is_shown = self
                .subscribers
                .iter()
                .any(|s| s.reach.calls.contains(&call));
            assert!(is_shown || was_batch, "nothing reads {call:?}");
        }
    }

    pub fn compare_contents(&mut self) {
        let view = self.model.view();
        assert_same_records(
            "committed",
            &self.env.committed_records().unwrap(),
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
                    let allowed = self.model.check(&view, target);
                    assert!(
                        allowed.contains(&availability),
                        "check of {query:?} is {availability:?}, not one of {allowed:?}"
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
        let left = self.env.committed_records().unwrap();
        let reached = before.iter().flat_map(|(_, reach)| reach.records.keys());
        self.judge_survivors(&left, &reached.collect());
        drop_collected(&mut self.model.committed, &left);
        self.last_inputs.retain(|id| left.get(id).is_some());
        self.model
            .invalidations
            .note_collection(&self.model.committed);
        for (before, after) in before.iter().zip(self.reaches()) {
            assert_eq!(
                &after, before,
                "what is reached, after and before a collection"
            );
        }
    }

    fn judge_survivors(&self, left: &RecordSource, reached: &BTreeSet<&String>) {
        let (records, oldest_query) = (&self.model.committed, self.model.oldest_query());
        for (id, record) in &records.by_id {
            if is_local(id) || is_own_edge(id) {
                continue;
            }
            if records.is_deleted(id) && records.was_ended_after(id, oldest_query) {
                assert!(left.is_deleted(id), "a late query could bring back {id}");
            }
            for key in record.fields.keys() {
                assert!(
                    has_field(left, id, key) || !records.was_set_after(id, key, oldest_query),
                    "a late query could undo {key} of {id}"
                );
            }
            let may_stay = id == ROOT
                || reached.contains(id)
                || records.was_touched_after(id, oldest_query)
                || self.model.has_layers();
            assert!(may_stay || !has_record(left, id), "{id} was not collected");
        }
        if oldest_query == Moment::MAX && !self.model.has_layers() {
            let kept = left.iter().filter(|(id, _)| is_own_edge(id)).count();
            let needed = reached.iter().filter(|id| is_own_edge(id)).count();
            assert_eq!(kept, needed, "edges that are left, and that are reached");
        }
    }
}

fn has_record(source: &RecordSource, id: &str) -> bool {
    source.get(id).is_some() || source.is_deleted(id)
}

fn has_field(source: &RecordSource, id: &str, key: &str) -> bool {
    source
        .get(id)
        .is_some_and(|record| record.get(key).is_some())
}

fn drop_collected(records: &mut Records, left: &RecordSource) {
    // The store's id for each of the model's edges, which is known by its position.
    let (store, mut store_ids) = (left.to_relay_json(), BTreeMap::new());
    for connection in CONNECTIONS {
        for (index, edge) in records.edges(connection).iter().enumerate() {
            let in_store = store[connection]["edges"]["__refs"][index].as_str();
            store_ids.extend(edge.link().map(String::from).zip(in_store));
        }
    }
    records.by_id.retain(|id, record| {
        let id = match store_ids.get(id) {
            Some(in_store) => in_store,
            None if is_numbered_edge(id) => return false,
            None => id.as_str(),
        };
        record.fields.retain(|key, _| has_field(left, id, key));
        has_record(left, id)
    });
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

/// Records in Relay's form, less what a store is free to choose: the numbers of mutations' roots
/// and of edges, and its notes on connections. Each edge stands in its list in place of its id.
fn observable(mut records: Value) -> Value {
    for record in records.as_object_mut().unwrap().values_mut() {
        if let Some(Value::Object(errors)) = record.get_mut("__errors") {
            errors.values_mut().for_each(|error| *error = true.into());
        }
        if let Value::Object(fields) = record {
            fields.retain(|key, _| key != "__id" && !key.starts_with("__connection_"));
        }
    }
    for connection in CONNECTIONS {
        if let Some(ids) = records[connection]["edges"]["__refs"].as_array() {
            let edges = ids.iter().map(|id| match id.as_str() {
                Some(id) => records.get(id).cloned().unwrap_or(json!("collected")),
                None => Value::Null,
            });
            records[connection]["edges"] = edges.collect();
        }
    }
    let by_id = records.as_object_mut().unwrap();
    by_id.retain(|id, _| !is_local(id) && !is_own_edge(id));
    records
}

fn assert_same_records(which: &str, store: &RecordSource, model: &Records) {
    let [store, model] = [store.to_relay_json(), model.to_relay_json()].map(observable);
    let ids = [&store, &model].map(|all| all.as_object().unwrap().keys());
    for id in ids.into_iter().flatten() {
        let [store, model] = [&store, &model].map(|all| Vec::from_iter(all.get(id)));
        assert!(
            store == model,
            "{which} record {id}\nstore: {}\nmodel: {}",
            json!(store),
            json!(model)
        );
    }
}
