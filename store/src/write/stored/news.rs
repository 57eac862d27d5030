//! Taking over the rows that another process has changed.

use tasuki_compiler::Name;

use super::LeftOut;
use crate::DataId;
use crate::disk::{Field, Place, Row, Tick};
use crate::ranks::Stamped;
use crate::records::{Body, KEYS, Slot, Value};
use crate::write::Writer;

/// The taking in of what other processes have stored after `since`.
struct News {
    since: Tick,
    stale: Vec<(Slot, Name)>,
}

impl Writer<'_> {
    /// Gives the fields in memory the values that were stored after `since`. The rows are sorted by
    /// name, and one that is `None` is gone. Dates stay, as nothing says when a value was fetched.
    ///
    /// Gives the fields whose new values were stored as stale.
    pub(crate) fn take_over(
        &mut self,
        rows: &[(&str, Option<Row<'_>>)],
        since: Tick,
    ) -> Vec<(Slot, Name)> {
        let mut left_out = LeftOut::default();
        let mut news = News {
            since,
            stale: Vec::new(),
        };
        for (name, row) in rows {
            let (id, only) = match Place::named(name) {
                Place::Record(id) => (DataId::from(id), None),
                Place::RootField(key) => (DataId::ROOT, Some(Name::new(key))),
            };
            let Some(slot) = self.find(&id).filter(|_| !left_out.covers(&id)) else {
                continue;
            };
            // What was written here meanwhile will replace the row.
            let is_edited =
                self.is_outranked(slot, &KEYS.edges) || !self.newer_edits(&id).is_empty();
            if self.is_superseded(slot) || (is_edited && only.is_none() && id.is_path()) {
                left_out.0.insert(id);
                continue;
            }
            match (row, only) {
                (Some(row), Some(key)) => self.take_field(slot, &key, row, &mut news),
                (Some(row), None) => self.take_row(slot, row, &mut news),
                (None, None) if id.is_path() && self.is_live(slot) => {
                    self.replace(slot, Body::Unknown)
                }
                (None, _) => {}
            }
        }
        news.stale
    }

    fn take_row(&mut self, slot: Slot, row: &Row<'_>, news: &mut News) {
        let held = match self.view().body(slot) {
            Body::Live(held) => held,
            // It is back, and is loaded if a query wants it.
            Body::Deleted if row.type_name.is_some() => return self.replace(slot, Body::Unknown),
            _ => return,
        };
        match row.type_name {
            Some(type_name) if **held.type_name() == *type_name => {}
            _ if self.has_newer_fields(slot) => return,
            Some(_) => return self.replace(slot, Body::Unknown),
            None => return self.remove(slot),
        }
        let mut keys: Vec<Name> = held.fields().map(|(key, _)| key.clone()).collect();
        let is_path = self.table.id(slot).is_path();
        for key in KEYS.bookkeeping() {
            if let Some(field) = row.field(key).filter(|_| is_path) {
                self.fill(slot, key, field);
            }
        }
        keys.retain(|key| !self.is_outranked(slot, key));
        for key in keys {
            // Another object may have its place, which must not show this one's fields.
            if is_path && row.field(&key).is_none() {
                self.store(slot, &key, Value::Missing);
            }
            self.take_field(slot, &key, row, news);
        }
    }

    fn take_field(&mut self, slot: Slot, key: &Name, row: &Row<'_>, news: &mut News) {
        // What is stale no longer says when it was stored.
        let is_stale = |field: &Field<'_>| field.stamp.tick == Tick::STALE;
        let is_news = |field: &&Field<'_>| {
            field.stamp.tick > news.since || is_stale(field) || KEYS.is_bookkeeping(key)
        };
        if !self.field(slot, key).is_missing()
            && !self.is_outranked(slot, key)
            && let Some(field) = row.field(key).filter(is_news)
            && let Some(value) = self.value_of(field)
            && self.store(slot, key, value)
        {
            self.stamp(slot, || Stamped::Field(key.clone()));
            if is_stale(field) && !KEYS.is_bookkeeping(key) {
                news.stale.push((slot, key.clone()));
            }
        }
    }
}
