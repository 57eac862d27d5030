//! Reading records straight into a typed value, where nobody wants the snapshot.
//!
//! It knows only data that is all there, under selections that have no `@required`, `@catch`,
//! `@defer` or `@alias`. At anything else it gives `None`, and the caller reads a snapshot, which
//! alone knows what gaps, errors and deletions mean.

use std::cell::Cell;
use std::sync::Arc;

use tasuki_compiler::bind::{Absence, ReadKind, ReadSet, ReadVariant};

use super::cursor::Cursor;
use super::data::{Data, Repr, Spread};
use crate::records::{Scalar, Slot, StoredRecord, Value, View};
use crate::{Selector, Str};

/// Gives what `read` makes of the record under `set`, and how many objects that took.
#[inline]
pub(super) fn read_direct<R>(
    view: View<'_>,
    set: &ReadSet,
    slot: Slot,
    read: impl FnOnce(&DirectObject<'_>) -> Option<R>,
) -> Option<(R, u64)> {
    let objects = Cell::new(0);
    let pass = Pass { view, objects };
    let value = read(&pass.object(set, slot)?)?;
    Some((value, pass.objects.get()))
}

/// One direct read.
struct Pass<'a> {
    view: View<'a>,
    /// How many objects it has read.
    objects: Cell<u64>,
}

/// A record under its selections.
pub struct DirectObject<'a> {
    pass: &'a Pass<'a>,
    variant: &'a ReadVariant,
    record: StoredRecord<'a>,
    slot: Slot,
    cursor: Cursor<'a>,
}

/// The value of a field, or an item of its list.
#[derive(Clone, Copy)]
pub struct DirectValue<'a> {
    owner: &'a DirectObject<'a>,
    /// `None` if it is not selected, or is a client field that is unset.
    kind: Option<&'a ReadKind>,
    value: &'a Value,
}

impl<'a> Pass<'a> {
    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn object(&'a self, set: &'a ReadSet, slot: Slot) -> Option<DirectObject<'a>> {
        self.objects.set(self.objects.get() + 1);
        let record = self.view.record(slot)?;
        let variant = plain_variant(set, record)?;
        let is_dropped = variant.edge_node.is_some() && self.view.leads_to_deleted_node(slot);
        (!is_dropped).then(|| DirectObject {
            pass: self,
            variant,
            record,
            slot,
            cursor: Cursor::of_fields(&variant.fields),
        })
    }
}

/// The selections of `set` for `record`, unless only the reader knows what they mean.
#[cfg_attr(not(optimize_for_size), inline(always))]
pub(super) fn plain_variant<'a>(
    set: &'a ReadSet,
    record: StoredRecord<'_>,
) -> Option<&'a Arc<ReadVariant>> {
    let variant = (set.cached(record.type_name())).or_else(|| first_variant(set, record))?;
    variant.is_plain.then_some(variant)
}

/// `None` for a type that the schema lacks.
#[cold]
fn first_variant<'a>(set: &'a ReadSet, record: StoredRecord<'_>) -> Option<&'a Arc<ReadVariant>> {
    if set.ty.is_abstract {
        set.ty.find(record.type_name())?;
    }
    set.variant(record.type_name(), &[]);
    set.cached(record.type_name())
}

impl<'a> DirectObject<'a> {
    /// The field with this response key.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn field(&'a self, key: &str) -> DirectValue<'a> {
        let field = (self.cursor.find(key)).and_then(|index| self.variant.fields.get(index));
        let value = field.map_or(Value::MISSING, |field| self.record.get(&field.storage_key));
        let field = field.filter(|field| !value.is_missing() || field.absence != Absence::Unset);
        DirectValue {
            owner: self,
            kind: field.map(|field| &field.kind),
            value,
        }
    }

    /// Its concrete type.
    pub fn type_name(&self) -> &'a str {
        &self.variant.layout.type_name
    }

    /// Whether a type condition in its selections applies to it.
    pub fn matches(&self, condition: &str) -> bool {
        self.variant.matches(condition)
    }

    /// The spread of the fragment `name`.
    pub fn spread(&self, name: &str) -> Option<Spread> {
        let (_, fragment, matches) = self.variant.spread(name)?;
        let selector = Selector {
            bound: fragment.clone(),
            id: self.id().into(),
            likely_slot: self.slot,
        };
        Some(Spread { selector, matches })
    }

    fn id(&self) -> Str {
        self.pass.view.table.id(self.slot).into()
    }
}

impl<'a> DirectValue<'a> {
    /// Whether it is not selected, or is a client field that is unset.
    #[inline]
    pub fn is_absent(self) -> bool {
        self.kind.is_none()
    }

    /// Whether it is a null that stands for no error.
    #[inline]
    pub fn is_null(self) -> bool {
        matches!(self.value, Value::Scalar(Scalar::Null))
            && matches!(self.kind, Some(ReadKind::Leaf | ReadKind::Link(_)))
    }

    /// The text of a stored string.
    #[inline]
    pub fn text(self) -> Option<&'a Str> {
        (self.value.text()).filter(|_| matches!(self.kind, Some(ReadKind::Leaf)))
    }

    /// A leaf that is no list, as a snapshot would have it.
    #[inline]
    pub fn leaf(self) -> Option<Data> {
        match (self.kind?, self.value) {
            (ReadKind::Leaf, Value::Scalar(scalar)) => Some(Data(Repr::Scalar(scalar.clone()))),
            (ReadKind::TypeName(_) | ReadKind::Id, _) => Some(self.meta_field()),
            _ => None,
        }
    }

    #[inline(never)]
    fn meta_field(self) -> Data {
        let (owner, stored) = (self.owner, self.owner.record.type_name());
        Data::text(match self.kind {
            Some(ReadKind::TypeName(name)) if *stored == owner.variant.layout.type_name => {
                Str::shared(name)
            }
            Some(ReadKind::TypeName(_)) => stored.as_str().into(),
            _ => owner.id(),
        })
    }

    /// The record that it links to.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn object(self) -> Option<DirectObject<'a>> {
        match (self.kind?, self.value) {
            (ReadKind::Link(set), Value::Link(slot)) => self.owner.pass.object(set, *slot),
            _ => None,
        }
    }

    /// The items of a list.
    #[inline]
    pub fn items(self) -> Option<impl ExactSizeIterator<Item = Self>> {
        let items = self.value.list()?.iter();
        Some(items.map(move |value| Self { value, ..self }))
    }
}
