//! Whether the store can answer an operation without the network.

use std::borrow::Cow;
use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::bind::{Arguments, WriteContent, WriteField, WriteSet, WriteVariant};
use tasuki_compiler::ir::CompositeType;

use crate::DataId;
use crate::freshness::Freshness;
use crate::ranks::Rank;
use crate::records::{Body, Slot, StoredRecord, Value, View};

/// Whether the store holds what an operation and all its fragments select.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Availability {
    /// It is all there, and fresh.
    Available,
    /// Some of it was never fetched, was collected, or failed.
    Missing,
    /// Some of it was invalidated since the operation was last fetched, or that fetch has expired
    /// or has not delivered its last part.
    Stale,
}

/// An object field that a record does not have.
pub struct MissingLink {
    /// The record.
    pub parent: DataId,
    /// Its type.
    pub parent_type: Name,
    /// The field's name.
    pub name: Name,
    /// Its arguments.
    pub arguments: Arguments,
    /// Its storage key.
    pub key: Name,
    /// The type that it leads to.
    pub ty: Arc<CompositeType>,
}

/// The selections of `set` that apply to `record`.
#[inline(always)]
pub(crate) fn variant_for<'s>(
    set: &'s WriteSet,
    record: &StoredRecord,
    view: View<'_>,
) -> Cow<'s, Arc<WriteVariant>> {
    let type_name = record.type_name();
    match set.cached(|name| name == type_name) {
        Some(variant) => Cow::Borrowed(variant),
        None => set.variant(type_name, &view.markers(type_name)),
    }
}

pub(crate) struct Checker<'a> {
    view: View<'a>,
    /// Present if something was invalidated since the operation was written.
    freshness: Option<(&'a Freshness, Option<Rank>)>,
    pub missing: bool,
    pub stale: bool,
    pub missing_links: Option<Vec<MissingLink>>,
}

impl<'a> Checker<'a> {
    pub fn new(view: View<'a>, freshness: &'a Freshness, written: Option<Rank>) -> Self {
        Self {
            view,
            freshness: freshness.any_since(written).then_some((freshness, written)),
            missing: false,
            stale: freshness.all_since(written),
            missing_links: None,
        }
    }

    fn is_decided(&self) -> bool {
        self.missing_links.is_none() && (self.stale || (self.missing && self.freshness.is_none()))
    }

    /// `needed` is false beneath a client field, where no fetch could fill a gap.
    pub fn record(&mut self, set: &WriteSet, slot: Slot, needed: bool) {
        if self.is_decided() {
            return;
        }
        let record = match self.view.body(slot) {
            Body::Live(record) => record,
            Body::Deleted => return,
            Body::Free | Body::Unknown => return self.missing |= needed,
        };
        if let Some((freshness, written)) = self.freshness {
            self.stale |= freshness.record_since(slot, record.type_name(), written);
        }
        if set.ty.is_abstract && set.ty.find(record.type_name()).is_none() {
            self.missing |= needed && !self.knows_memberships(set, record.type_name());
        }
        for field in &variant_for(set, record, self.view).fields {
            if matches!(field.content, WriteContent::TypeName) {
                continue;
            }
            for key in field.keys() {
                self.value(field, record.get(key), needed && !field.client);
            }
            self.note_missing_link(slot, record, field);
        }
    }

    fn value(&mut self, field: &WriteField, value: &Value, needed: bool) {
        value.for_each_item(&mut |item| match (item, &field.content) {
            (Value::Link(slot), WriteContent::Object(set)) => self.record(set, *slot, needed),
            _ => self.missing |= needed && !item.is_answer(),
        });
    }

    /// Whether the server has said which of the conditions a type unknown to the schema meets.
    fn knows_memberships(&self, set: &WriteSet, type_name: &str) -> bool {
        let conditions = set.abstract_conditions(&self.view.markers(type_name));
        (conditions.iter()).all(|name| self.view.memberships(type_name).any(|m| *m.0 == **name))
    }

    fn note_missing_link(&mut self, slot: Slot, record: &StoredRecord, field: &WriteField) {
        if let (Some(links), WriteContent::Object(set)) = (&mut self.missing_links, &field.content)
            && record.get(&field.storage_key).is_missing()
        {
            links.push(MissingLink {
                parent: self.view.table.id(slot).clone(),
                parent_type: record.type_name().clone(),
                name: field.name.clone(),
                arguments: field.arguments.clone(),
                key: field.storage_key.clone(),
                ty: set.ty.clone(),
            });
        }
    }
}
