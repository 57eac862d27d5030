//! Records into data. The same code reads once, or keeps the nodes of a subscribed reading.
//!
//! Each step is given a `hint`, the value that stood in its place before, and gives that back when
//! the new value is equal. That is how successive snapshots come to share subtrees.
//! The steps that run for each object put their result in `out`, which starts as missing.

mod computed;
mod lists;

use std::mem::{replace, take};
use std::sync::Arc;

use tasuki_compiler::bind::{Absence, Bound, ROOT_TYPE, ReadField, ReadKind, ReadSet, ReadVariant};
use tasuki_compiler::ir::RequiredAction;
use tasuki_compiler::{Name, usage};

use super::data::{Data, Repr, Shape};
use super::findings::{Findings, Lack, Reason};
use super::frame::Frame;
use super::keys::NodeKey;
use super::next_page;
use super::nodes::Nodes;
use super::snapshot::Snapshot;
use crate::freshness::Freshness;
use crate::records::{Body, Paging, Scalar, Slot, StoredRecord, Table, Value, View};
use crate::shared::{Shared, filled};
use crate::{FAVOURS_SPEED, GraphqlError, Moment, Selector, Str};

/// The place of the node that watches an edge's node for deletion.
const EDGE_NODE: u32 = u32::MAX;

/// Reads a selector without keeping track of it. `slot` is that of its id, if the store has one.
pub(crate) fn read_once(view: View<'_>, selector: &Selector, slot: Option<Slot>) -> Snapshot {
    Reader::once(view).snapshot(&selector.bound, slot, NodeKey::default(), None)
}

/// The same, with the inputs of each computed field in place of its value. It is for the store's
/// own questions, which are no reason to run an app's functions.
pub(crate) fn read_without_computing(
    view: View<'_>,
    selector: &Selector,
    slot: Option<Slot>,
) -> Snapshot {
    let mut reader = Reader::once(view);
    reader.computes = false;
    reader.snapshot(&selector.bound, slot, NodeKey::default(), None)
}

/// The latest invalidation by which anything that `variant` reads of a record is stale. Client fields
/// never are, as no fetch renews them, and neither is what only an optimistic layer has.
#[inline(never)]
pub(super) fn stale_since(
    freshness: &Freshness,
    table: &Table,
    slot: Slot,
    variant: &ReadVariant,
) -> Option<Moment> {
    let judge = freshness.judge(table, slot)?;
    if variant.is_fieldless {
        return table.base(slot).record().and_then(|_| judge.record());
    }
    let fetched = variant.fields.iter().filter(|field| {
        matches!(field.kind, ReadKind::Leaf | ReadKind::Link(_))
            && field.absence != Absence::Unset
            && table.has_committed(slot, &field.storage_key)
    });
    let stale = fetched.filter_map(|field| judge.field(&field.storage_key, &field.item_types));
    stale.max()
}

pub(super) struct Reader<'a> {
    view: View<'a>,
    /// Without these, nothing is tracked and node keys mean nothing.
    nodes: Option<&'a mut Nodes>,
    /// Present while the read is tracked and anything can be stale.
    freshness: Option<&'a Freshness>,
    /// About the subtree that is being read.
    findings: Findings,
    computes: bool,
    /// Whether some part of the object or list that is being read is known to differ from its hint.
    /// Without it, a change six levels down would be compared again at each level.
    differs: bool,
    /// How many objects were read.
    pub objects: u64,
    /// What the last snapshot lacks.
    pub lack: Option<Lack>,
}

/// The object that is being read.
struct Object<'v> {
    variant: &'v ReadVariant,
    record: StoredRecord<'v>,
    slot: Slot,
    frame: Frame,
    /// The position after the last stored field that was read.
    next: usize,
}

impl<'v> Object<'v> {
    /// A record mostly has its fields in the order in which they are read.
    #[inline(always)]
    fn value(&mut self, key: &Name) -> &'v Value {
        let StoredRecord { layout, values } = self.record;
        if layout.keys().get(self.next) != Some(key) {
            let Some(position) = layout.position(key) else {
                return Value::MISSING;
            };
            self.next = position;
        }
        self.next += 1;
        values.get(self.next - 1).unwrap_or(Value::MISSING)
    }
}

impl<'a> Reader<'a> {
    #[inline]
    pub fn once(view: View<'a>) -> Self {
        Self {
            view,
            nodes: None,
            freshness: None,
            findings: Findings::default(),
            computes: true,
            differs: false,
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
        let mut data = Data::default();
        if let Some(slot) = slot {
            self.record(set, slot, root, hint, &mut data);
        }
        self.in_field(&mut data, Absence::Missing);
        if let Some(nodes) = &mut self.nodes {
            nodes.nodes[root].dirty = false;
        }
        // A fragment on a record of another type is not waiting for anything.
        let expects_data = !self.findings.is_missing()
            || (slot.and_then(|slot| self.view.record(slot))).is_none_or(|r| self.fits(set, r));
        let is_missing = expects_data && self.findings.is_missing();
        self.lack = (self.findings).lack(is_missing || self.findings.is_pending());
        Snapshot::new(
            bound,
            data,
            take(&mut self.findings),
            expects_data,
            previous,
        )
    }

    fn fits(&self, set: &ReadSet, record: StoredRecord<'_>) -> bool {
        let type_name = record.type_name();
        **type_name == *ROOT_TYPE
            || set.ty.find(type_name).is_some()
            || self.view.markers(type_name).contains(&set.ty.name)
    }

    /// Turns a record's data into the value of a field.
    #[inline]
    fn in_field(&mut self, data: &mut Data, absence: Absence) {
        match data.0 {
            Repr::Missing => self.findings.note(absence),
            Repr::Deleted => *data = Data::NULL,
            _ => {}
        }
    }

    /// Runs `read`, and gives its findings apart from those so far.
    #[inline]
    fn apart<R>(&mut self, read: impl FnOnce(&mut Self) -> R) -> (R, Findings) {
        let outer = take(&mut self.findings);
        let data = read(self);
        (data, replace(&mut self.findings, outer))
    }

    /// Runs `read`, and leaves its result in `node` too, whose own data has been taken.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn read_node(
        &mut self,
        node: NodeKey,
        out: &mut Data,
        read: impl FnOnce(&mut Self, &mut Data),
    ) {
        let ((), findings) = self.apart(|reader| read(reader, out));
        self.findings.absorb(&findings);
        if let Some(nodes) = &mut self.nodes {
            let node = &mut nodes.nodes[node];
            node.data.fill_from(out);
            node.findings = findings;
            node.dirty = false;
        }
    }

    /// Reads a record beneath `frame`, unless its node is clean.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn child(
        &mut self,
        frame: &mut Frame,
        (index, slot): (u32, Slot),
        set: &ReadSet,
        hint: &Data,
        out: &mut Data,
    ) {
        let Some(nodes) = &mut self.nodes else {
            return self.record(set, slot, frame.node, hint, out);
        };
        let key = frame.child(nodes, (index, Some(slot)));
        let node = &nodes.nodes[key];
        if node.dirty {
            return self.dirty_child(key, slot, set, hint, out);
        }
        self.findings.absorb(&node.findings);
        out.fill_from(&node.data);
    }

    #[inline(never)]
    fn dirty_child(
        &mut self,
        key: NodeKey,
        slot: Slot,
        set: &ReadSet,
        hint: &Data,
        out: &mut Data,
    ) {
        let Some(nodes) = &mut self.nodes else { return };
        let held = &mut nodes.nodes[key].data;
        let own = (!held.is_missing()).then(|| take(held));
        // In a list that shifted, a node's own data is a better hint than its position.
        let moved = (own.as_ref()).filter(|own| own.is_object() && !own.ptr_eq(hint));
        let differed = self.differs;
        self.read_node(key, out, |reader, out| {
            reader.record(set, slot, key, moved.unwrap_or(hint), out);
        });
        if moved.is_some() {
            self.differs = differed;
        }
    }

    /// Puts `hint` in place of an equal `out`. `differed` is what was known before `out` was read.
    #[inline]
    fn recycle(&mut self, out: &mut Data, hint: &Data, differed: bool) {
        if !self.differs && out.equals::<true>(hint) {
            *out = hint.clone();
            self.differs = differed;
        } else {
            self.differs = true;
        }
    }

    fn record(&mut self, set: &ReadSet, slot: Slot, node: NodeKey, hint: &Data, out: &mut Data) {
        self.objects += 1;
        let Body::Live(record) = self.view.body(slot) else {
            return self.absent_record(slot, node, out);
        };
        let unknown;
        let variant = match set.cached(record.type_name()) {
            Some(variant) => variant,
            None => {
                unknown = self.first_variant(set, record);
                &unknown
            }
        };
        if let Some(nodes) = &mut self.nodes {
            nodes.watch(node, slot, Some(variant));
        }
        let mut object = Object {
            variant,
            record,
            slot,
            frame: Frame::new(node),
            next: 0,
        };
        if variant.edge_node.is_some() && self.is_dropped_edge(&mut object) {
            out.fill(Data(Repr::Deleted));
        } else {
            if let Some(freshness) = self.freshness
                && let Some(since) = stale_since(freshness, self.view.table, slot, variant)
            {
                self.findings.note_stale(slot, since);
            }
            self.properties(&mut object, variant, hint, out);
        }
        if let Some(nodes) = &mut self.nodes {
            object.frame.close(nodes);
        }
    }

    #[cold]
    fn first_variant(&self, set: &ReadSet, record: StoredRecord<'_>) -> Arc<ReadVariant> {
        let markers = self.view.markers(record.type_name());
        set.variant(record.type_name(), &markers).into_owned()
    }

    #[inline(never)]
    fn absent_record(&mut self, slot: Slot, node: NodeKey, out: &mut Data) {
        if let Some(nodes) = &mut self.nodes {
            nodes.watch(node, slot, None);
        }
        match self.view.body(slot) {
            Body::Deleted => out.fill(Data(Repr::Deleted)),
            _ => self.findings.note_gap(slot, None),
        }
    }

    /// Notes if an edge is unconfirmed, and gives whether its node is deleted.
    #[inline(never)]
    fn is_dropped_edge(&mut self, edge: &mut Object<'_>) -> bool {
        if self.view.is_unconfirmed(edge.slot) {
            self.findings.note_stale(edge.slot, Moment::BEGINNING);
        }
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

    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn properties(
        &mut self,
        object: &mut Object<'_>,
        variant: &Arc<ReadVariant>,
        hint: &Data,
        out: &mut Data,
    ) {
        let held = hint.object();
        let aligned = held.filter(|(shape, _)| Arc::ptr_eq(shape, variant));
        let shape = Shape {
            variant: variant.clone(),
            slot: object.slot,
        };
        let mut is_null = false;
        let differed = held.map(|_| take(&mut self.differs));
        let values = filled(shape, variant.fields.len(), |values| {
            for (index, (field, value)) in variant.fields.iter().zip(values).enumerate() {
                let hint = || match (aligned, held) {
                    (Some((_, values)), _) => &values[index],
                    (None, Some(_)) => hint.counterpart(field),
                    (None, None) => Data::MISSING,
                };
                if !usage::FIELD_GUARDS.is_possible()
                    || (field.required.is_none() && field.catch.is_none())
                {
                    self.plain_property(object, (index, field), hint, value);
                } else if let Some(guarded) = self.guarded_property(object, index, hint()) {
                    value.fill(guarded);
                } else {
                    is_null = true;
                    return;
                }
            }
        });
        out.fill(Data(Repr::Object(values)));
        if is_null {
            *out = Data::NULL;
        }
        if let Some(differed) = differed {
            self.recycle(out, hint, differed);
        }
    }

    /// The same as [`property`](Self::property), with the commonest ones inline.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn plain_property<'h>(
        &mut self,
        object: &mut Object<'_>,
        (index, field): (usize, &ReadField),
        hint: impl Fn() -> &'h Data,
        out: &mut Data,
    ) {
        match &field.kind {
            _ if !FAVOURS_SPEED => {}
            ReadKind::Leaf => match object.value(&field.storage_key) {
                Value::Scalar(Scalar::Text(held)) => return out.fill(Data::text(held.clone())),
                Value::Scalar(Scalar::Int(held)) => {
                    return out.fill(Data(Repr::Scalar(Scalar::Int(*held))));
                }
                _ => {}
            },
            ReadKind::Link(set) => {
                if let Value::Link(slot) = object.value(&field.storage_key) {
                    self.child(&mut object.frame, (index as u32, *slot), set, hint(), out);
                    if !out.is_object() {
                        self.in_field(out, field.absence);
                        self.note_if_gap(object.slot, (index, field), out);
                    }
                    return;
                }
            }
            ReadKind::Spread { awaits: None, .. } => {
                return out.fill(Data::text(self.view.table.id(object.slot).into()));
            }
            ReadKind::TypeName(name)
                if *object.record.type_name() == object.variant.layout.type_name =>
            {
                return out.fill(Data::text(Str::shared(name)));
            }
            _ => {}
        }
        self.property(object, index, hint(), out);
    }

    fn note_if_gap(&mut self, slot: Slot, (index, field): (usize, &ReadField), value: &Data) {
        if value.is_missing() && field.absence != Absence::Unset {
            self.findings.note_gap(slot, Some(index as u32));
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
        let mut value = Data::default();
        let ((), mut findings) =
            self.apart(|reader| reader.property(object, index, inner_hint, &mut value));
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
    fn property(&mut self, object: &mut Object<'_>, index: usize, hint: &Data, out: &mut Data) {
        let Object {
            variant,
            record,
            slot,
            frame,
            ..
        } = object;
        let (field, place) = (&variant.fields[index], (index as u32, *slot));
        let id = |view: View<'_>| Data::text(view.table.id(*slot).into());
        match &field.kind {
            ReadKind::Link(set) => {
                let value = record.get(&field.storage_key);
                self.linked(frame, (place.0, field), set, value, hint, out);
                self.in_field(out, field.absence);
            }
            ReadKind::TypeName(_) => *out = Data::text(record.type_name().as_str().into()),
            ReadKind::Leaf => {
                *out = self.leaves(record.get(&field.storage_key), field.absence, hint);
            }
            ReadKind::Id | ReadKind::Spread { awaits: None, .. } => *out = id(self.view),
            ReadKind::Paging if !usage::NUMBERED_PAGES.is_possible() => {}
            ReadKind::Paging => {
                let paging = Paging::from_value(record.get(&field.storage_key)).unwrap_or_default();
                if paging.is_in_doubt {
                    self.findings.note_stale(*slot, Moment::BEGINNING);
                }
                *out = next_page::to_data(&paging).or_recycled(hint);
            }
            ReadKind::Computed(_) if !usage::COMPUTED_FIELDS.is_possible() => {}
            ReadKind::Computed(computation) => {
                *out = self.computed(object, index, computation).or_recycled(hint);
            }
            ReadKind::Alias(None) => *out = Data::NULL,
            ReadKind::Alias(Some(set)) => self.child(frame, place, set, hint, out),
            ReadKind::Spread { .. } if !usage::INCREMENTAL.is_possible() => *out = id(self.view),
            ReadKind::Spread {
                awaits: Some(data), ..
            } => {
                let ((), awaited) = self.apart(|reader| {
                    let unused = &mut Data::default();
                    reader.child(frame, place, data.reader(), Data::MISSING, unused);
                });
                if !awaited.is_missing() {
                    *out = id(self.view);
                    return;
                }
                self.findings.note(Absence::Pending);
            }
        }
        self.note_if_gap(place.1, (index, field), out);
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn linked(
        &mut self,
        frame: &mut Frame,
        field: (u32, &ReadField),
        set: &ReadSet,
        value: &Value,
        hint: &Data,
        out: &mut Data,
    ) {
        match value {
            Value::Link(slot) => self.child(frame, (field.0, *slot), set, hint, out),
            Value::Links(items) | Value::List(items) => {
                self.list(frame, field, set, items, hint, out);
            }
            Value::Scalar(Scalar::Null) | Value::Failed(_) => {
                *out = self.leaves(value, field.1.absence, hint);
            }
            Value::Missing | Value::Scalar(_) => {}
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
            Value::Missing | Value::Link(_) => {
                self.findings.note(absence);
                Data::default()
            }
        }
    }
}
