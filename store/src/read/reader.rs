//! Records into data. The same code reads once, or keeps the nodes of a subscribed reading.
//!
//! Each step is given a `hint`, the value that stood in its place before, and gives that back when
//! the new value is equal. That is how successive snapshots come to share subtrees.

use std::borrow::Cow;
use std::mem::take;
use std::sync::Arc;

use hashbrown::HashMap;
use tasuki_compiler::bind::{Absence, Bound, ReadField, ReadKind, ReadSet, ReadVariant};
use tasuki_compiler::ir::RequiredAction;

use super::data::{Data, Repr};
use super::findings::{Cause, Findings};
use super::nodes::{Children, NodeKey, Nodes, Origin, Outcome, Parent, Place};
use super::snapshot::Snapshot;
use crate::records::{Body, Scalar, Slot, StoredRecord, Value, View};
use crate::{GraphqlError, Selector};

/// The place of the node that watches an edge's node for deletion.
const EDGE_NODE: u32 = u32::MAX;

/// Reads a selector without keeping track of it. `slot` is that of its id, if the store has one.
pub(crate) fn read_once(
    view: View<'_>,
    selector: &Selector,
    slot: Option<Slot>,
    previous: Option<&Snapshot>,
) -> Snapshot {
    let (mut stack, mut objects) = (Vec::new(), 0);
    let mut reader = Reader {
        view,
        nodes: None,
        stack: &mut stack,
        objects: &mut objects,
    };
    reader.snapshot(&selector.bound, slot, None, previous)
}

pub(super) struct Reader<'a> {
    pub view: View<'a>,
    pub nodes: Option<&'a mut Nodes>,
    /// The values of the objects and lists that are being read.
    pub stack: &'a mut Vec<Data>,
    /// Counts the objects that are read.
    pub objects: &'a mut u64,
}

/// The children of a node while it is read again: those of the last reading, and of this one.
#[derive(Default)]
struct Frame {
    node: Option<NodeKey>,
    /// Children that came in the same order as before stay at the front; new ones follow.
    children: Children,
    reused: usize,
    /// The other old children, from the first time that the order differs.
    displaced: Option<Box<HashMap<Place, Children>>>,
}

impl Frame {
    fn open(nodes: &mut Nodes, node: NodeKey, reuse: bool) -> Self {
        let mut children = take(&mut nodes.nodes[node].children);
        if !reuse {
            children.drain(..).for_each(|child| nodes.remove(child));
        }
        Self {
            node: Some(node),
            children,
            ..Self::default()
        }
    }

    #[inline]
    fn child(&mut self, nodes: &mut Nodes, parent: NodeKey, place: Place) -> NodeKey {
        if let Some(&next) = self.children.get(self.reused) {
            if nodes.nodes[next].place == place {
                self.reused += 1;
                return next;
            }
            let displaced = self.displaced.get_or_insert_default();
            for old in self.children.drain(self.reused..).rev() {
                displaced
                    .entry(nodes.nodes[old].place)
                    .or_default()
                    .push(old);
            }
        }
        let old = (self.displaced.as_mut()).and_then(|all| all.get_mut(&place)?.pop());
        let child = old.unwrap_or_else(|| nodes.insert(Parent::Node(parent), place));
        self.children.push(child);
        self.reused += 1;
        child
    }

    #[inline]
    fn close(mut self, nodes: &mut Nodes, node: NodeKey, outcome: &Outcome) {
        if self.reused < self.children.len() {
            (self.children.drain(self.reused..)).for_each(|old| nodes.remove(old));
        }
        if let Some(displaced) = self.displaced {
            displaced
                .into_values()
                .flatten()
                .for_each(|old| nodes.remove(old));
        }
        let node = &mut nodes.nodes[node];
        (node.children, node.outcome, node.dirty) = (self.children, outcome.clone(), false);
    }
}

impl<'a> Reader<'a> {
    pub fn snapshot(
        &mut self,
        bound: &Arc<Bound>,
        slot: Option<Slot>,
        node: Option<NodeKey>,
        previous: Option<&Snapshot>,
    ) -> Snapshot {
        let set = bound.reader();
        let hint = previous.map_or(Data::MISSING, Snapshot::hint);
        let mut outcome = match slot {
            Some(slot) => self.record(set, slot, node, hint),
            None => Outcome::default(),
        };
        if outcome.data.is_missing() {
            outcome.findings.note(Absence::Missing);
        }
        // A fragment on a record of another type is not waiting for anything.
        let expects_data = !outcome.findings.has(Absence::Missing)
            || (slot.and_then(|slot| self.view.record(slot))).is_none_or(|r| self.fits(set, r));
        Snapshot::new(
            bound,
            outcome.data,
            outcome.findings,
            expects_data,
            previous,
        )
    }

    fn fits(&self, set: &ReadSet, record: &StoredRecord) -> bool {
        let type_name = record.type_name();
        **type_name == *tasuki_compiler::bind::ROOT_TYPE
            || set.ty.find(type_name).is_some()
            || self.view.markers(type_name).contains(&set.ty.name)
    }

    /// The node for a child of `frame`, when nodes are kept.
    #[inline]
    fn child_node(&mut self, frame: &mut Frame, place: Place) -> Option<NodeKey> {
        Some(frame.child(self.nodes.as_mut()?, frame.node?, place))
    }

    /// Reads the record that a field of `frame` leads to, unless its node is clean.
    #[inline]
    fn child(
        &mut self,
        frame: &mut Frame,
        index: u32,
        set: &ReadSet,
        slot: Slot,
        hint: &Data,
    ) -> Outcome {
        let node = self.child_node(frame, (index, Some(slot)));
        if let (Some(node), Some(nodes)) = (node, &mut self.nodes) {
            let held = &mut nodes.nodes[node];
            if !held.dirty {
                return held.outcome.clone();
            }
            // In a list that shifted, a node's own data is a better hint than its position.
            if held.outcome.data.is_object() && !held.outcome.data.ptr_eq(hint) {
                let own = take(&mut held.outcome.data);
                return self.record(set, slot, Some(node), &own);
            }
        }
        self.record(set, slot, node, hint)
    }

    fn record(&mut self, set: &ReadSet, slot: Slot, node: Option<NodeKey>, hint: &Data) -> Outcome {
        *self.objects += 1;
        let body = self.view.body(slot);
        let variant = body
            .record()
            .map(|record| match set.cached(record.type_name()) {
                Some(variant) => Cow::Borrowed(variant),
                None => set.variant(record.type_name(), &self.view.markers(record.type_name())),
            });
        let mut frame = match (node, &mut self.nodes) {
            (Some(node), Some(nodes)) => {
                let same_selections = nodes.watch(node, slot, variant.as_deref());
                Frame::open(nodes, node, same_selections)
            }
            _ => Frame::default(),
        };
        let mut outcome = Outcome::default();
        match (body, &variant) {
            (Body::Live(record), Some(variant)) => {
                outcome.drops_out = self.edge_drops_out(&mut frame, variant, record);
                outcome.data = self.object(
                    &mut frame,
                    variant,
                    slot,
                    record,
                    hint,
                    &mut outcome.findings,
                );
            }
            (Body::Deleted, _) => (outcome.data, outcome.drops_out) = (Data::NULL, true),
            _ => {}
        }
        if let (Some(node), Some(nodes)) = (node, &mut self.nodes) {
            frame.close(nodes, node, &outcome);
        }
        outcome
    }

    #[inline]
    fn edge_drops_out(
        &mut self,
        frame: &mut Frame,
        variant: &ReadVariant,
        edge: &StoredRecord,
    ) -> bool {
        let Some(slot) = (variant.edge_node.as_ref()).and_then(|key| edge.get(key).link()) else {
            return false;
        };
        if variant.hides_edge_node
            && let Some(probe) = self.child_node(frame, (EDGE_NODE, Some(slot)))
            && let Some(nodes) = &mut self.nodes
        {
            nodes.watch(probe, slot, None);
            nodes.nodes[probe].dirty = false;
        }
        matches!(self.view.body(slot), Body::Deleted)
    }

    #[inline]
    fn object(
        &mut self,
        frame: &mut Frame,
        variant: &Arc<ReadVariant>,
        slot: Slot,
        record: &'a StoredRecord,
        hint: &Data,
        findings: &mut Findings,
    ) -> Data {
        let held = hint.object();
        let aligned = held.filter(|(shape, _)| Arc::ptr_eq(shape, variant));
        let start = self.stack.len();
        self.stack.push(Data(Repr::Shape(variant.clone())));
        for (index, field) in variant.fields.iter().enumerate() {
            let hint = match (aligned, held) {
                (Some((_, values)), _) => &values[index],
                (None, Some(_)) => hint.counterpart(field),
                (None, None) => Data::MISSING,
            };
            let at = At {
                variant,
                field,
                index: index as u32,
                slot,
                record,
            };
            let value = match field.catch {
                None => self.property(frame, &at, hint, findings),
                Some(_) => self.caught(frame, &at, hint, findings),
            };
            if let Some(action) = field.required
                && (value.is_null() || value.is_missing())
                // A deferred field may still come.
                && !(value.is_missing() && field.absence == Absence::Pending)
            {
                report_required(&at, action, &value, findings);
                self.stack.truncate(start);
                return Data::NULL;
            }
            self.stack.push(value);
        }
        if aligned.is_some_and(|(_, values)| *values == self.stack[start + 1..]) {
            self.stack.truncate(start);
            return hint.clone();
        }
        let object = Data(Repr::Object(self.stack.drain(start..).collect()));
        match aligned.is_none() && held.is_some() && object == *hint {
            true => hint.clone(),
            false => object,
        }
    }

    fn caught(
        &mut self,
        frame: &mut Frame,
        at: &At<'_, 'a>,
        hint: &Data,
        outer: &mut Findings,
    ) -> Data {
        let mut findings = Findings::default();
        let inner_hint = hint
            .as_result()
            .map_or(hint, |result| result.unwrap_or(Data::MISSING));
        let mut value = self.property(frame, at, inner_hint, &mut findings);
        let is_awaited = value.is_missing() && at.field.absence == Absence::Pending;
        if let Some(to) = at.field.catch.filter(|_| !is_awaited) {
            value = findings.catch(to, value, || at.path(), hint);
        }
        outer.absorb(&findings);
        value
    }

    #[inline]
    fn property(
        &mut self,
        frame: &mut Frame,
        at: &At<'_, 'a>,
        hint: &Data,
        findings: &mut Findings,
    ) -> Data {
        let id = || Data::text(self.view.table.id(at.slot).into());
        match &at.field.kind {
            ReadKind::Leaf => match at.record.get(&at.field.storage_key) {
                Value::Scalar(scalar) => Data(Repr::Scalar(scalar.clone())),
                other => leaves(other, at.field.absence, hint, findings),
            },
            ReadKind::Link(set) => {
                let value = at.record.get(&at.field.storage_key);
                let outcome = self.linked(frame, at, set, value, hint);
                findings.absorb(&outcome.findings);
                outcome.data
            }
            ReadKind::TypeName => Data::text(at.record.type_name().as_str().into()),
            ReadKind::Id => id(),
            ReadKind::Alias(None) => Data::NULL,
            ReadKind::Alias(Some(set)) => {
                let outcome = self.child(frame, at.index, set, at.slot, hint);
                findings.absorb(&outcome.findings);
                outcome.data
            }
            ReadKind::Spread { awaits: None, .. } => id(),
            ReadKind::Spread {
                awaits: Some(data), ..
            } => {
                let id = id();
                let content = self.child(frame, at.index, data.reader(), at.slot, Data::MISSING);
                if !content.findings.has(Absence::Missing) {
                    return id;
                }
                findings.note(Absence::Pending);
                Data::default()
            }
        }
    }

    #[inline]
    fn linked(
        &mut self,
        frame: &mut Frame,
        at: &At<'_, 'a>,
        set: &ReadSet,
        value: &Value,
        hint: &Data,
    ) -> Outcome {
        let mut outcome = match value {
            Value::Link(slot) => self.child(frame, at.index, set, *slot, hint),
            Value::Links(items) | Value::List(items) => self.list(frame, at, set, items, hint),
            Value::Scalar(Scalar::Null) | Value::Failed(_) => {
                let mut outcome = Outcome::default();
                outcome.data = leaves(value, at.field.absence, hint, &mut outcome.findings);
                outcome
            }
            Value::Missing | Value::Scalar(_) => Outcome::default(),
        };
        if outcome.data.is_missing() {
            outcome.findings.note(at.field.absence);
        }
        outcome
    }

    fn list(
        &mut self,
        outer: &mut Frame,
        at: &At<'_, 'a>,
        set: &ReadSet,
        items: &Arc<[Value]>,
        hint: &Data,
    ) -> Outcome {
        let node = self.child_node(outer, (at.index, None));
        let mut frame = Frame::default();
        if let (Some(node), Some(nodes)) = (node, &mut self.nodes) {
            let held = &mut nodes.nodes[node];
            match &held.origin {
                Origin::List(same) if Arc::ptr_eq(same, items) && !held.dirty => {
                    return held.outcome.clone();
                }
                Origin::List(same) if Arc::ptr_eq(same, items) => {}
                _ => held.origin = Origin::List(items.clone()),
            }
            frame = Frame::open(nodes, node, true);
        }
        let mut outcome = Outcome::default();
        let mut data = Vec::with_capacity(items.len());
        for item in items.iter() {
            let item = self.linked(&mut frame, at, set, item, &hint[data.len()]);
            if !item.drops_out {
                outcome.findings.absorb(&item.findings);
                data.push(item.data);
            }
        }
        outcome.data = recycled_list(data, hint);
        if let (Some(node), Some(nodes)) = (node, &mut self.nodes) {
            frame.close(nodes, node, &outcome);
        }
        outcome
    }
}

/// The property that is being read.
struct At<'v, 'a> {
    variant: &'v ReadVariant,
    field: &'v ReadField,
    index: u32,
    slot: Slot,
    record: &'a StoredRecord,
}

impl At<'_, '_> {
    fn path(&self) -> String {
        format!("{}{}", self.variant.path, self.field.label)
    }
}

fn recycled_list(items: Vec<Data>, hint: &Data) -> Data {
    match hint.as_list() == Some(&items) {
        true => hint.clone(),
        false => Data(Repr::List(items.into())),
    }
}

fn leaves(value: &Value, absence: Absence, hint: &Data, findings: &mut Findings) -> Data {
    match value {
        Value::Scalar(scalar) => Data(Repr::Scalar(scalar.clone())),
        Value::Failed(errors) => {
            (errors.iter()).for_each(|error| findings.report(Cause::Field, error.clone()));
            Data::NULL
        }
        Value::List(items) | Value::Links(items) => {
            let items = items.iter().enumerate();
            let items = items.map(|(index, item)| leaves(item, absence, &hint[index], findings));
            recycled_list(items.collect(), hint)
        }
        Value::Missing | Value::Link(_) => {
            findings.note(absence);
            Data::default()
        }
    }
}

#[cold]
fn report_required(at: &At<'_, '_>, action: RequiredAction, value: &Data, findings: &mut Findings) {
    let path = at.path();
    if value.is_missing() && at.field.absence == Absence::Missing {
        findings.report_missing(&path);
    } else if action != RequiredAction::None {
        if action == RequiredAction::Log {
            tracing::warn!(field = path, "a @required field is null");
        }
        let error = GraphqlError::at("a @required field is null".into(), &path);
        findings.report(Cause::Required(action), error);
    }
}
