//! Where in a query committed data is missing or stale, for a request that asks for only that.

use tasuki_compiler::bind::{WriteContent, WriteField, WriteSet};
use tasuki_compiler::ir::Identity;
use tasuki_compiler::prune::Gaps;

use crate::Moment;
use crate::check::{Checker, knows_memberships, variant_for};
use crate::freshness::{Freshness, Judge};
use crate::records::{Body, Slot, StoredRecord, Value, View};

pub(crate) struct GapFinder<'a> {
    pub view: View<'a>,
    pub freshness: &'a Freshness,
    /// What went stale after this does not count.
    pub as_of: Moment,
}

impl GapFinder<'_> {
    pub fn query(&self, set: &WriteSet, gaps: &mut Gaps) {
        let is_link_stale = false;
        self.record(set, Slot::ROOT, is_link_stale, gaps);
    }

    fn record(&self, set: &WriteSet, slot: Slot, is_link_stale: bool, gaps: &mut Gaps) {
        let record = match self.view.body(slot) {
            _ if gaps.wants_everything() => return,
            Body::Live(record) if knows_memberships(self.view, set, record) => record,
            Body::Deleted => return,
            _ => return gaps.want_everything(),
        };
        let judge = self.freshness.judge(self.view.table, slot);
        let variant = variant_for(set, record, self.view);
        // An id-less object is the value of its link. Were `weather { ...Wind }` sent without its
        // fragment each time that `weather` expires, the wind would never change.
        let is_stale = is_link_stale && variant.identity == Identity::Path;
        for field in &variant.fields {
            if !field.client && !matches!(field.content, WriteContent::TypeName) {
                gaps.under(&field.response_key, |gaps| {
                    self.field((slot, record), field, judge.as_ref(), is_stale, gaps);
                });
            }
        }
    }

    fn field(
        &self,
        (slot, record): (Slot, StoredRecord<'_>),
        field: &WriteField,
        judge: Option<&Judge<'_>>,
        is_owner_stale: bool,
        gaps: &mut Gaps,
    ) {
        if field.pages().next().is_some() {
            let mut checker = Checker::new(self.view, self.freshness);
            checker.check_field(slot, record, field, judge);
            if is_owner_stale || !checker.found.is_none() {
                gaps.want_everything();
            }
            return;
        }
        // A stale link most likely leads where it did, so what is fresh beneath it is skipped.
        let stale_since = judge.and_then(|it| it.field(&field.storage_key, field.item_types()));
        let is_stale = is_owner_stale || stale_since.is_some_and(|since| since <= self.as_of);
        if is_stale {
            gaps.want_value();
        }
        let value = record.get(&field.storage_key);
        value.for_each_item(&mut |item| match (item, &field.content) {
            (Value::Link(slot), WriteContent::Object(set)) => {
                self.record(set, *slot, is_stale, gaps)
            }
            (Value::Missing | Value::Failed(_), _) => gaps.want_everything(),
            _ => {}
        });
    }
}
