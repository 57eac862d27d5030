//! Naming the first few fields that keep the store from answering a query.

use tasuki_compiler::Name;
use tasuki_compiler::bind::{WriteContent, WriteField, WriteSet};

use super::Privacy;
use crate::check::{ListState, variant_for};
use crate::records::{Body, Slot, Value};
use crate::state::StoreState;
use crate::{DataId, FieldKey, Moment, Selector};

const MOST_GAPS: usize = 8;

/// Something that a query selects and the store lacks, or holds only as stale.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Gap {
    /// The record.
    pub record: DataId,
    /// The field; `None` for the record as a whole.
    pub field: Option<FieldKey>,
    /// Whether it is there but stale. If not, it was never fetched, was collected or has failed.
    pub is_stale: bool,
    /// The [write](super::Write::id) in which it was invalidated or reached its maximum age, if
    /// that is among the last 500 such.
    pub stale_since: Option<u64>,
}

struct Finder<'a> {
    state: &'a StoreState,
    privacy: Privacy<'a>,
    found: Vec<Gap>,
}

impl StoreState {
    pub(crate) fn gaps(&self, query: &Selector) -> Vec<Gap> {
        let mut finder = Finder {
            state: self,
            privacy: Privacy::new(self),
            found: Vec::new(),
        };
        if let Some(slot) = query.find(&self.table) {
            finder.record(query.bound.writer(), slot);
        }
        finder.found
    }
}

impl Finder<'_> {
    /// `stale_since` is `None` for what is missing.
    fn note(&mut self, slot: Slot, key: Option<&Name>, stale_since: Option<Moment>) {
        let trace = self.state.trace.peek();
        let gap = Gap {
            record: self.privacy.link(slot),
            field: key.map(|key| key.as_str().into()),
            is_stale: stale_since.is_some(),
            stale_since: stale_since.and_then(|at| trace?.write_that_staled(at)),
        };
        if self.found.len() < MOST_GAPS && !self.found.contains(&gap) {
            self.found.push(gap);
        }
    }

    fn note_missing(&mut self, slot: Slot, key: Option<&Name>) {
        self.note(slot, key, None);
    }

    fn record(&mut self, set: &WriteSet, slot: Slot) {
        if self.found.len() == MOST_GAPS {
            return;
        }
        let (table, view) = (&self.state.table, self.state.table.visible());
        let record = match view.body(slot) {
            Body::Live(record) => record,
            Body::Deleted => return,
            Body::Free | Body::Unknown => return self.note_missing(slot, None),
        };
        let judge = self.state.freshness.judge(table, slot);
        for field in &variant_for(set, record, view).fields {
            if field.client || matches!(field.content, WriteContent::TypeName) {
                continue;
            }
            if !record.get(&field.storage_key).is_answer() {
                self.note_missing(slot, Some(&field.storage_key));
                continue;
            }
            // What is shown of a paginated field is its connection, not the page as it was fetched.
            let key = (field.pages().next()).map_or(&field.storage_key, |page| &page.key);
            let stale_since = (judge.as_ref()).and_then(|j| j.field(key, field.item_types()));
            if stale_since.is_some() && table.has_committed(slot, key) {
                self.note(slot, Some(key), stale_since);
            }
            for page in field.pages() {
                let list = ListState::of(view, slot, record, page);
                if list.has_other_rows {
                    self.note_missing(slot, Some(&field.storage_key));
                } else if list.is_in_doubt && stale_since.is_none() {
                    self.note(slot, Some(key), Some(Moment::BEGINNING));
                }
            }
            record.get(key).for_each_item(&mut |item| match item {
                Value::Link(linked) => self.object(field, *linked),
                Value::Missing | Value::Failed(_) => self.note_missing(slot, Some(key)),
                _ => {}
            });
        }
    }

    fn object(&mut self, field: &WriteField, slot: Slot) {
        let (view, is_edge) = (self.state.table.visible(), field.node_type.is_some());
        if is_edge && view.is_unconfirmed(slot) {
            self.note(slot, None, Some(Moment::BEGINNING));
        }
        if let WriteContent::Object(set) = &field.content
            && !(is_edge && view.leads_to_deleted_node(slot))
        {
            self.record(set, slot);
        }
    }
}
