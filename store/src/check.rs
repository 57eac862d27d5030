//! Whether the store can answer a selector and all its fragments without the network.

use std::borrow::Cow;
use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::bind::{Arguments, Page, WriteContent, WriteField, WriteSet, WriteVariant};
use tasuki_compiler::ir::CompositeType;
use tasuki_compiler::usage::REDIRECTS;

use crate::freshness::{Freshness, Judge};
use crate::records::{Body, KEYS, Slot, StoredRecord, Value, View};
use crate::{DataId, Moment};

/// Whether the store holds what an operation and all its fragments select.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Availability {
    /// It is all there, and fresh.
    Available,
    /// Some of it was never fetched, was collected, or failed.
    Missing,
    /// Some of it was invalidated or is past its maximum age, and has not been fetched or written
    /// since; or the operation's last fetch has expired, has not delivered its last part, or could not be read.
    Stale,
}

/// All that keeps the store from answering a selector.
#[derive(Debug, Clone, Copy, Default)]
pub struct Shortfall {
    /// Something was never fetched, or was collected.
    pub absent: bool,
    /// A field has only an error.
    pub failed: bool,
    /// A field is out of date, or a list may lack rows.
    pub stale: bool,
    /// Whether an invalidation or a maximum age is among the reasons for that.
    pub invalidated: bool,
    /// The query as a whole is due again: see [`Availability::Stale`].
    pub due: bool,
    /// A connection holds the rows for other arguments, which its `filters` do not tell apart.
    pub other_rows: bool,
    /// A client field is not set. No fetch could help, but a storage may have it.
    pub unset: bool,
}

impl Shortfall {
    fn note_gap(&mut self, is_needed: bool) {
        self.absent |= is_needed;
        self.unset |= !is_needed;
    }

    fn note_stale(&mut self, since: Option<Moment>) {
        self.stale |= since.is_some();
        self.invalidated |= since > Some(Moment::BEGINNING);
    }

    /// Whether all the data is there, fresh or not.
    pub fn is_complete(self) -> bool {
        !self.absent && !self.failed && !self.other_rows
    }

    /// Whether a fetch has nothing to add.
    pub fn is_none(self) -> bool {
        self.is_complete() && !self.stale && !self.due
    }

    /// In one word. As in Relay, a connection counts whatever arguments it was filled under.
    pub fn availability(self) -> Availability {
        if self.invalidated {
            Availability::Stale
        } else if self.absent || self.failed {
            Availability::Missing
        } else if self.stale || self.due {
            Availability::Stale
        } else {
            Availability::Available
        }
    }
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
#[cfg_attr(not(optimize_for_size), inline(always))]
pub(crate) fn variant_for<'s>(
    set: &'s WriteSet,
    record: StoredRecord<'_>,
    view: View<'_>,
) -> Cow<'s, Arc<WriteVariant>> {
    let type_name = record.type_name();
    match set.cached(|name| name == type_name) {
        Some(variant) => Cow::Borrowed(variant),
        None => set.variant(type_name, &view.markers(type_name)),
    }
}

/// Whether the schema or, for a type that it lacks, the server has said which conditions apply.
#[inline]
pub(crate) fn knows_memberships(view: View<'_>, set: &WriteSet, record: StoredRecord<'_>) -> bool {
    let type_name = record.type_name();
    if !set.ty.is_abstract || set.ty.find(type_name).is_some() {
        return true;
    }
    let conditions = set.abstract_conditions(&view.markers(type_name));
    (conditions.iter()).all(|name| view.memberships(type_name).any(|m| *m.0 == **name))
}

/// How the list that a record holds stands to a page that a query selects of it.
pub(crate) struct ListState {
    /// See [`Shortfall::other_rows`].
    pub has_other_rows: bool,
    /// Whether a `@paged` list may lack rows.
    pub is_in_doubt: bool,
}

impl ListState {
    #[inline(always)]
    pub fn of(view: View<'_>, slot: Slot, record: StoredRecord<'_>, page: &Page) -> Self {
        let held = (record.get(&page.key).link()).and_then(|slot| view.record(slot));
        let list = held.and_then(|held| held.get(&KEYS.list).text());
        let mut state = Self {
            has_other_rows: list.is_some_and(|list| *list != *page.list),
            is_in_doubt: false,
        };
        if let Some(paging) = view.paging(slot, page) {
            state.has_other_rows |= paging.list != *page.list.as_str() || !paging.may_have(page);
            state.is_in_doubt = paging.is_in_doubt;
        }
        state
    }
}

/// What counts against the data at some place.
#[derive(Clone, Copy, PartialEq)]
enum Demand {
    /// Beneath a client field, no fetch could fill a gap.
    Nothing,
    /// A page as it was fetched is never shown. The rows that it has given its connection are.
    Presence,
    Freshness,
}

pub(crate) struct Checker<'a> {
    view: View<'a>,
    freshness: &'a Freshness,
    pub found: Shortfall,
    pub missing_links: Option<Vec<MissingLink>>,
    /// Whether to leave out the pages as they were fetched.
    pub shown_only: bool,
}

impl<'a> Checker<'a> {
    pub fn new(view: View<'a>, freshness: &'a Freshness) -> Self {
        Self {
            view,
            freshness,
            found: Shortfall::default(),
            missing_links: None,
            shown_only: false,
        }
    }

    pub fn check(&mut self, set: &WriteSet, slot: Slot) {
        self.record(set, slot, Demand::Freshness);
    }

    pub fn check_field(
        &mut self,
        slot: Slot,
        record: StoredRecord<'_>,
        field: &WriteField,
        judge: Option<&Judge<'_>>,
    ) {
        self.field(slot, record, field, judge, Demand::Freshness);
    }

    fn is_decided(&self) -> bool {
        let is_stale_known = self.found.invalidated || !self.freshness.is_active();
        self.found.absent && is_stale_known && self.missing_links.is_none()
    }

    fn record(&mut self, set: &WriteSet, slot: Slot, demand: Demand) {
        if self.is_decided() {
            return;
        }
        let is_needed = demand != Demand::Nothing;
        let record = match self.view.body(slot) {
            Body::Live(record) => record,
            Body::Deleted => return,
            Body::Free | Body::Unknown => return self.found.note_gap(is_needed),
        };
        self.found.absent |= is_needed && !knows_memberships(self.view, set, record);
        let judge = (demand == Demand::Freshness)
            .then(|| self.freshness.judge(self.view.table, slot))
            .flatten();
        let variant = variant_for(set, record, self.view);
        let is_aligned = Arc::ptr_eq(&variant.layout, record.layout);
        for field in &variant.fields {
            let demand = if field.client {
                Demand::Nothing
            } else {
                demand
            };
            let value = match field.content {
                WriteContent::TypeName => continue,
                _ if is_aligned => &record.values[field.position],
                _ => record.get(&field.storage_key),
            };
            let is_plain = judge.is_none() && field.handles.is_empty();
            match (value, &field.content) {
                (Value::Scalar(_), _) if is_plain => {}
                (Value::Link(slot), WriteContent::Object(set))
                    if is_plain && field.node_type.is_none() =>
                {
                    self.record(set, *slot, demand);
                }
                _ => {
                    self.field(slot, record, field, judge.as_ref(), demand);
                    self.note_missing_link(slot, record, field);
                }
            }
        }
    }

    #[inline(never)]
    fn field(
        &mut self,
        slot: Slot,
        record: StoredRecord<'_>,
        field: &WriteField,
        judge: Option<&Judge<'_>>,
        demand: Demand,
    ) {
        let judge = judge.filter(|_| demand == Demand::Freshness);
        let table = self.view.table;
        // What only an optimistic layer has is no older than any invalidation.
        let stale_since = |key| {
            let judge = judge.filter(|_| table.has_committed(slot, key))?;
            judge.field(key, field.item_types())
        };
        if field.pages().next().is_none() {
            self.found.note_stale(stale_since(&field.storage_key));
            return self.value(field, record.get(&field.storage_key), demand);
        }
        if !self.shown_only && demand != Demand::Nothing {
            self.value(field, record.get(&field.storage_key), Demand::Presence);
        }
        for page in field.pages() {
            let list = ListState::of(self.view, slot, record, page);
            self.found.other_rows |= list.has_other_rows;
            self.found.stale |= list.is_in_doubt && demand == Demand::Freshness;
            self.found.note_stale(stale_since(&page.key));
            self.value(field, record.get(&page.key), demand);
        }
    }

    fn value(&mut self, field: &WriteField, value: &Value, demand: Demand) {
        let is_needed = demand != Demand::Nothing;
        let holds_edges = field.node_type.is_some() && demand == Demand::Freshness;
        value.for_each_item(&mut |item| match (item, &field.content) {
            (Value::Link(slot), WriteContent::Object(set)) => {
                self.found.stale |= holds_edges && self.view.is_unconfirmed(*slot);
                // An edge to a deleted node is not shown, and no response will renew it.
                if !(holds_edges && self.view.leads_to_deleted_node(*slot)) {
                    self.record(set, *slot, demand);
                } else if !self.shown_only {
                    self.record(set, *slot, Demand::Presence);
                }
            }
            (Value::Missing, _) => self.found.note_gap(is_needed),
            (Value::Failed(_), _) => self.found.failed |= is_needed,
            _ => {}
        });
    }

    fn note_missing_link(&mut self, slot: Slot, record: StoredRecord<'_>, field: &WriteField) {
        if REDIRECTS.is_possible()
            && let (Some(links), WriteContent::Object(set)) =
                (&mut self.missing_links, &field.content)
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
