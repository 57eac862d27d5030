//! Records into data. The same code reads once, or keeps the nodes of a subscribed reading.
//!
//! Each step is given a `hint`, the value that stood in its place before, and gives that back when
//! the new value is equal. That is how successive snapshots come to share subtrees.

mod lists;

use std::borrow::Cow;
use std::mem::{replace, take};
use std::sync::Arc;

use tasuki_compiler::bind::{Absence, Bound, ROOT_TYPE, ReadField, ReadKind, ReadSet, ReadVariant};
use tasuki_compiler::ir::RequiredAction;
use tasuki_compiler::usage;
use triomphe::ThinArc;

use super::data::{Data, Repr, Shape};
use super::findings::{Findings, Lack, Reason};
use super::frame::Frame;
use super::keys::NodeKey;
use super::next_page;
use super::nodes::Nodes;
use super::snapshot::Snapshot;
use crate::freshness::Freshness;
use crate::records::{Body, Paging, Scalar, Slot, StoredRecord, Value, View};
use crate::shared::Shared;
use crate::slice::Slice;
use crate::{GraphqlError, Moment, Selector, Str};

/// The place of the node that watches an edge's node for deletion.
const EDGE_NODE: u32 = u32::MAX;

/// Reads a selector without keeping track of it. `slot` is that of its id, if the store has one.
pub(crate) fn read_once(view: View<'_>, selector: &Selector, slot: Option<Slot>) -> Snapshot {
    Reader::once(view).snapshot(&selector.bound, slot, NodeKey::default(), None)
}

pub(super) struct Reader<'a> {
    view: View<'a>,
    /// Without these, nothing is tracked and node keys mean nothing.
    nodes: Option<&'a mut Nodes>,
    /// Present while the read is tracked and anything can be stale.
    freshness: Option<&'a Freshness>,
    /// About the subtree that is being read.
    findings: Findings,
    /// How many objects were read.
    pub objects: u64,
    /// What the last snapshot lacks.
    pub lack: Option<Lack>,
}

/// The object that is being read.
struct Object<'v> {
    variant: &'v ReadVariant,
    record: &'v StoredRecord,
    slot: Slot,
    frame: Frame,
}

impl<'a> Reader<'a> {
    #[inline]
    pub fn once(view: View<'a>) -> Self {
        Self {
            view,
            nodes: None,
            freshness: None,
            findings: Findings::default(),
            objects: 0,
            lack: None,
        }
    }

    #[inline]
    pub fn tracking(view: View<'a>, nodes: &'a mut Nodes, freshness: &'a Freshness) -> Self {
        Self {
            nodes: Some(nodes),
            freshness: Some(freshness).filter(|freshness| freshness.is_active()),
            ..Self::once(view)
        }
    }

    pub fn snapshot(
        &mut self,
        bound: &Arc<Bound>,
        slot: Option<Slot>,
        root: NodeKey,
        previous: Option<&Snapshot>,
    ) -> Snapshot {
        let set = bound.reader();
        let hint = previous.map_or(Data::MISSING, Snapshot::hint);
        let data = slot.map(|slot| self.record(set, slot, root, hint));
        let data = self.in_field(data.unwrap_or_default(), Absence::Missing);
        if let Some(nodes) = &mut self.nodes {
            nodes.nodes[root].dirty = false;
        }
        // A fragment on a record of another type is not waiting for anything.
        let expects_data = !self.findings.has(Absence::Missing)
            || (slot.and_then(|slot| self.view.record(slot))).is_none_or(|r| self.fits(set, r));
        let is_missing = expects_data && self.findings.has(Absence::Missing);
        self.lack = (self.findings).lack(is_missing || self.findings.has(Absence::Pending));
        Snapshot::new(
            bound,
            data,
            take(&mut self.findings),
            expects_data,
            previous,
        )
    }

    fn fits(&self, set: &ReadSet, record: &StoredRecord) -> bool {
        let type_name = record.type_name();
        **type_name == *ROOT_TYPE
            || set.ty.find(type_name).is_some()
            || self.view.markers(type_name).contains(&set.ty.name)
    }

    /// What a record's data is as the value of a field.
    #[inline]
    fn in_field(&mut self, data: Data, absence: Absence) -> Data {
        match data.0 {
            Repr::Missing => self.findings.note(absence),
            Repr::Deleted => return Data::NULL,
            _ => {}
        }
        data
    }

    /// Runs `read`, and gives its findings apart from those so far.
    #[inline]
    fn apart<R>(&mut self, read: impl FnOnce(&mut Self) -> R) -> (R, Findings) {
        let outer = take(&mut self.findings);
        let data = read(self);
        (data, replace(&mut self.findings, outer))
    }

    /// Runs `read`, and leaves its result in `node`.
    #[inline]
    fn read_node(&mut self, node: NodeKey, read: impl FnOnce(&mut Self) -> Data) -> Data {
        let (data, findings) = self.apart(read);
        self.findings.absorb(&findings);
        if let Some(nodes) = &mut self.nodes {
            let node = &mut nodes.nodes[node];
            (node.data, node.findings, node.dirty) = (data.clone(), findings, false);
        }
        data
    }

    /// Reads a record beneath `frame`, unless its node is clean.
    #[inline]
    fn child(
        &mut self,
        frame: &mut Frame,
        index: u32,
        set: &ReadSet,
        slot: Slot,
        hint: &Data,
    ) -> Data {
        let Some(nodes) = &mut self.nodes else {
            return self.record(set, slot, frame.node, hint);
        };
        let key = frame.child(nodes, (index, Some(slot)));
        let node = &mut nodes.nodes[key];
        if !node.dirty {
            self.findings.absorb(&node.findings);
            return node.data.clone();
        }
        // In a list that shifted, a node's own data is a better hint than its position.
        let own = take(&mut node.data);
        let hint = if own.is_object() { &own } else { hint };
        self.read_node(key, |reader| reader.record(set, slot, key, hint))
    }

    fn record(&mut self, set: &ReadSet, slot: Slot, node: NodeKey, hint: &Data) -> Data {
        self.objects += 1;
        let body = self.view.body(slot);
        let Body::Live(record) = body else {
            if let Some(nodes) = &mut self.nodes {
                nodes.watch(node, slot, None);
            }
            if matches!(body, Body::Deleted) {
                return Data(Repr::Deleted);
            }
            self.findings.note_gap(slot, None);
            return Data(Repr::Missing);
        };
        let variant = match set.cached(record.type_name()) {
            Some(variant) => Cow::Borrowed(variant),
            None => set.variant(record.type_name(), &self.view.markers(record.type_name())),
        };
        if let Some(nodes) = &mut self.nodes {
            nodes.watch(node, slot, Some(&variant));
        }
        let mut object = Object {
            variant: &variant,
            record,
            slot,
            frame: Frame::new(node),
        };
        let is_edge = variant.edge_node.is_some();
        if is_edge && self.view.is_unconfirmed(slot) {
            self.findings.note_stale(slot, Moment::BEGINNING);
        }
        let data = if is_edge && self.leads_to_deleted_node(&mut object) {
            Data(Repr::Deleted)
        } else {
            if let Some(freshness) = self.freshness {
                self.judge(freshness, slot, &variant);
            }
            self.properties(&mut object, &variant, hint)
        };
        if let Some(nodes) = &mut self.nodes {
            object.frame.close(nodes);
        }
        data
    }

    /// Notes if what `variant` reads of a record is stale. Client fields never are, as no fetch
    /// renews them, and neither is what only an optimistic layer has.
    #[inline(never)]
    fn judge(&mut self, freshness: &Freshness, slot: Slot, variant: &ReadVariant) {
        let table = self.view.table;
        let Some(judge) = freshness.judge(table, slot) else {
            return;
        };
        let invalidated = if variant.is_fieldless {
            table.base(slot).record().and_then(|_| judge.record())
        } else {
            let fetched = variant.fields.iter().filter(|field| {
                matches!(field.kind, ReadKind::Leaf | ReadKind::Link(_))
                    && field.absence != Absence::Unset
                    && table.has_committed(slot, &field.storage_key)
            });
            fetched
                .filter_map(|field| judge.field(&field.storage_key, &field.item_types))
                .max()
        };
        if let Some(invalidated) = invalidated {
            self.findings.note_stale(slot, invalidated);
        }
    }

    fn leads_to_deleted_node(&mut self, edge: &mut Object<'_>) -> bool {
        let key = edge.variant.edge_node.as_ref();
        let Some(slot) = key.and_then(|key| edge.record.get(key).link()) else {
            return false;
        };
        let is_deleted = matches!(self.view.body(slot), Body::Deleted);
        if let Some(nodes) =
            (self.nodes.as_mut()).filter(|_| is_deleted || edge.variant.hides_edge_node)
        {
            let probe = edge.frame.child(nodes, (EDGE_NODE, Some(slot)));
            nodes.watch(probe, slot, None);
            nodes.nodes[probe].dirty = false;
        }
        is_deleted
    }

    #[inline(always)]
    fn properties(
        &mut self,
        object: &mut Object<'_>,
        variant: &Arc<ReadVariant>,
        hint: &Data,
    ) -> Data {
        let held = hint.object();
        let aligned = held.filter(|(shape, _)| Arc::ptr_eq(shape, variant));
        let shape = Shape {
            variant: variant.clone(),
            slot: object.slot,
        };
        let mut is_null = false;
        let values = variant.fields.iter().enumerate().map(|(index, field)| {
            let is_plain = !usage::FIELD_GUARDS.is_possible()
                || (field.required.is_none() && field.catch.is_none());
            if is_null {
                return Data::default();
            } else if is_plain && let Some(leaf) = self.plain_leaf(object, field) {
                return leaf;
            }
            let hint = match (aligned, held) {
                (Some((_, values)), _) => &values[index],
                (None, Some(_)) => hint.counterpart(field),
                (None, None) => Data::MISSING,
            };
            if is_plain {
                return self.property(object, index, hint);
            }
            let guarded = self.guarded_property(object, index, hint);
            is_null = guarded.is_none();
            guarded.unwrap_or_default()
        });
        let data = Data(Repr::Object(ThinArc::from_header_and_iter(shape, values)));
        match held {
            _ if is_null => Data::NULL,
            Some(_) => data.or_recycled(hint),
            None => data,
        }
    }

    /// The commonest properties, which need no hint and have no findings.
    #[inline(always)]
    fn plain_leaf(&self, object: &Object<'_>, field: &ReadField) -> Option<Data> {
        match &field.kind {
            ReadKind::Leaf => match object.record.get(&field.storage_key) {
                Value::Scalar(Scalar::Text(held)) => Some(Data::text(held.clone())),
                Value::Scalar(Scalar::Int(held)) => Some(Data(Repr::Scalar(Scalar::Int(*held)))),
                _ => None,
            },
            ReadKind::TypeName(name)
                if *object.record.type_name() == object.variant.layout.type_name =>
            {
                Some(Data::text(Str(Slice::Whole(name.clone()))))
            }
            _ => None,
        }
    }

    /// A property under `@catch` or `@required`; `None` if it makes its object null.
    #[inline(never)]
    fn guarded_property(
        &mut self,
        object: &mut Object<'_>,
        index: usize,
        hint: &Data,
    ) -> Option<Data> {
        let (variant, field) = (object.variant, &object.variant.fields[index]);
        let path = || format!("{}{}", variant.path, field.label);
        let inner_hint = (hint.as_result()).map_or(hint, |result| result.unwrap_or(Data::MISSING));
        let (mut value, mut findings) =
            self.apart(|reader| reader.property(object, index, inner_hint));
        // A deferred field may still come.
        let is_awaited = value.is_missing() && field.absence == Absence::Pending;
        if let Some(to) = field.catch.filter(|_| !is_awaited) {
            value = findings.catch(to, value, path, hint);
        }
        if field.required == Some(RequiredAction::Throw) && value.is_null() {
            findings.explain_throw();
        }
        self.findings.absorb(&findings);
        match field
            .required
            .filter(|_| !is_awaited && (value.is_null() || value.is_missing()))
        {
            None => return Some(value),
            Some(_) if value.is_missing() && field.absence == Absence::Missing => {
                self.findings.report_missing(&path());
            }
            Some(RequiredAction::None) => {}
            Some(action) => {
                if action == RequiredAction::Log {
                    tracing::warn!(field = path(), "a @required field is null");
                }
                let error = GraphqlError::at("a @required field is null".into(), &path());
                self.findings.report(Reason::Required(action), error);
            }
        }
        None
    }

    #[inline(never)]
    fn property(&mut self, object: &mut Object<'_>, index: usize, hint: &Data) -> Data {
        let Object {
            variant,
            record,
            slot,
            frame,
        } = object;
        let (field, index) = (&variant.fields[index], index as u32);
        let id = |view: View<'_>| Data::text(view.table.id(*slot).into());
        let data = match &field.kind {
            ReadKind::Link(set) => {
                let data = self.linked(
                    frame,
                    (index, field),
                    set,
                    record.get(&field.storage_key),
                    hint,
                );
                self.in_field(data, field.absence)
            }
            ReadKind::TypeName(_) => Data::text(record.type_name().as_str().into()),
            ReadKind::Leaf => self.leaves(record.get(&field.storage_key), field.absence, hint),
            ReadKind::Id | ReadKind::Spread { awaits: None, .. } => id(self.view),
            ReadKind::Paging if !usage::NUMBERED_PAGES.is_possible() => Data::default(),
            ReadKind::Paging => {
                let paging = Paging::from_value(record.get(&field.storage_key)).unwrap_or_default();
                if paging.is_in_doubt {
                    self.findings.note_stale(*slot, Moment::BEGINNING);
                }
                next_page::to_data(&paging).or_recycled(hint)
            }
            ReadKind::Alias(None) => Data::NULL,
            ReadKind::Alias(Some(set)) => self.child(frame, index, set, *slot, hint),
            ReadKind::Spread { .. } if !usage::INCREMENTAL.is_possible() => id(self.view),
            ReadKind::Spread {
                awaits: Some(data), ..
            } => {
                let read = |reader: &mut Self| {
                    reader.child(frame, index, data.reader(), *slot, Data::MISSING)
                };
                if !self.apart(read).1.has(Absence::Missing) {
                    return id(self.view);
                }
                self.findings.note(Absence::Pending);
                Data::default()
            }
        };
        if data.is_missing() && field.absence != Absence::Unset {
            self.findings.note_gap(*slot, Some(index));
        }
        data
    }

    #[inline]
    fn linked(
        &mut self,
        frame: &mut Frame,
        field: (u32, &ReadField),
        set: &ReadSet,
        value: &Value,
        hint: &Data,
    ) -> Data {
        match value {
            Value::Link(slot) => self.child(frame, field.0, set, *slot, hint),
            Value::Links(items) | Value::List(items) => self.list(frame, field, set, items, hint),
            Value::Scalar(Scalar::Null) | Value::Failed(_) => {
                self.leaves(value, field.1.absence, hint)
            }
            Value::Missing | Value::Scalar(_) => Data::default(),
        }
    }

    #[inline(never)]
    fn leaves(&mut self, value: &Value, absence: Absence, hint: &Data) -> Data {
        match value {
            Value::Scalar(scalar) => Data(Repr::Scalar(scalar.clone())),
            // Only a guard asks what went wrong.
            Value::Failed(_) if !usage::FIELD_GUARDS.is_possible() => Data::NULL,
            Value::Failed(errors) => {
                (errors.iter())
                    .for_each(|error| self.findings.report(Reason::Field, error.clone()));
                Data::NULL
            }
            Value::List(items) | Value::Links(items) => {
                let items = items.iter().enumerate();
                let items = items.map(|(index, item)| self.leaves(item, absence, &hint[index]));
                Data(Repr::List(Shared::new(items))).or_recycled(hint)
            }
            Value::Missing | Value::Link(_) => self.in_field(Data::default(), absence),
        }
    }
}
