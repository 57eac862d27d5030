//! The fields of a connection beside its rows: `pageInfo`, `totalCount` and the like.

use tasuki_compiler::Name;
use tasuki_compiler::bind::Direction;

use super::fetched::Fetched;
use crate::flat::Cell;
use crate::freshness::Dating;
use crate::records::{End, KEYS, Slot, Value};
use crate::write::incoming::Incoming;
use crate::write::{Intent, Writer};

impl Writer<'_> {
    /// Sets a field that comes with a page. Where the page's owner may be another object than
    /// before, an error has no value to fall back on.
    pub(in crate::write) fn put_of_page(
        &mut self,
        fetched: &Fetched<'_>,
        slot: Slot,
        key: &Name,
        cell: Cell,
    ) {
        let value = fetched.incoming.value(cell);
        if fetched.place.is_unproven {
            self.put_even_an_error(slot, key, value);
        } else {
            self.put(slot, key, value);
        }
    }

    /// Copies the fields that are the same on every page.
    pub(super) fn copy_own_fields(
        &mut self,
        connection: Slot,
        fetched: &Fetched<'_>,
        intent: &Intent,
    ) {
        let Some(entry) = fetched.entry() else { return };
        let page = fetched.incoming.slot(entry);
        if *intent == Intent::Plain {
            self.copy_fields_of_other_queries(page, entry, connection, fetched);
        }
        for (key, cell) in fetched.incoming.fields(entry) {
            if !KEYS.is_of_one_page(key) {
                self.put_of_page(fetched, connection, key, cell);
            }
        }
        if fetched.incoming.entry(entry).keyed {
            let known = self
                .field(page, &KEYS.merged_into)
                .list()
                .cloned()
                .unwrap_or_default();
            if !known.contains(&Value::Link(connection)) {
                let all = known.iter().cloned().chain([Value::Link(connection)]);
                self.store(page, &KEYS.merged_into, Value::Links(all.collect()));
                self.table.has_keyed_connections = true;
            }
        }
    }

    /// As in Relay, a connection also takes what other queries have stored of the same page.
    fn copy_fields_of_other_queries(
        &mut self,
        from: Slot,
        entry: u32,
        to: Slot,
        fetched: &Fetched<'_>,
    ) {
        let Some(record) = self.view().copy_of(from) else {
            return;
        };
        for (key, value) in record.view().fields() {
            let is_wanted =
                !KEYS.is_of_one_page(key) && fetched.incoming.cell(entry, key) == Cell::Missing;
            if is_wanted && !self.predates_invalidation(from, key) {
                self.put(to, key, value.clone());
                self.note_copies(from, to, |copied| copied == key);
            }
        }
    }

    pub(super) fn predates_invalidation(&self, slot: Slot, key: &Name) -> bool {
        (self.standing).is_some_and(|s| s.freshness.predates_invalidation(slot, key))
    }

    /// Passes a write to a connection that has an id on to the lists that were merged from it.
    pub(in crate::write) fn mirror(&mut self, slot: Slot, key: &Name, value: &Value) {
        let connections = self.field(slot, &KEYS.merged_into).list().cloned();
        for connection in connections
            .iter()
            .flat_map(|all| all.iter())
            .filter_map(Value::link)
        {
            if !KEYS.is_of_one_page(key) {
                self.put(connection, key, value.clone());
            }
        }
    }

    /// Gives merged connections what a response says of their lists without `@connection`.
    pub(in crate::write) fn copy_counts(&mut self, incoming: &Incoming<'_>) {
        let stored = incoming.source.context.unwrap_or(0);
        for count in incoming
            .source
            .counts
            .iter()
            .filter(|c| c.entry as usize >= stored && !incoming.is_new[c.parent as usize])
        {
            for connection in self.connections_of_list(
                incoming.slot(count.parent),
                &incoming.source.lists[count.list as usize],
            ) {
                for (key, cell) in incoming.fields(count.entry) {
                    if !KEYS.is_of_one_page(key) {
                        self.put(connection, key, incoming.value(cell));
                    }
                }
            }
        }
    }

    #[inline]
    fn connections_of_list(&self, parent: Slot, list: &Name) -> Vec<Slot> {
        let fields = self
            .view()
            .record(parent)
            .into_iter()
            .flat_map(|record| record.fields());
        let merged =
            fields.filter_map(|(key, value)| value.link().filter(|_| key.starts_with("__")));
        let holds_it =
            |slot: &Slot| (self.field(*slot, &KEYS.list).text()).is_some_and(|l| *l == **list);
        merged.filter(holds_it).collect()
    }

    /// The `pageInfo` of a connection, made if need be.
    pub(super) fn page_info_of(&mut self, connection: Slot) -> Slot {
        self.linked(connection, &KEYS.page_info).unwrap_or_else(|| {
            let info = self.intern(&self.table.id(connection).child(&KEYS.page_info));
            self.create_empty(info, "PageInfo".into());
            for end in [&KEYS.start, &KEYS.end] {
                self.store(info, &end.has_more, Value::FALSE);
                self.store(info, &end.cursor, Value::NULL);
            }
            self.force(connection, &KEYS.page_info, Value::Link(info));
            info
        })
    }

    pub(super) fn end_cursor(&self, connection: Slot, direction: Direction) -> &Value {
        let info = self.linked(connection, &KEYS.page_info);
        info.map_or(Value::MISSING, |info| {
            self.field(info, &KEYS.far_end(direction).cursor)
        })
    }

    /// Whether a newer page has said that nothing lies beyond this end of the list.
    pub(super) fn has_newer_end(&self, connection: Slot, direction: Direction) -> bool {
        let has_more = &KEYS.far_end(direction).has_more;
        (self.linked(connection, &KEYS.page_info)).is_some_and(|info| {
            self.is_outranked(info, has_more) && *self.field(info, has_more) == Value::FALSE
        })
    }

    /// For a list that starts over. A cursor that failed is stored with its error, since the one
    /// before it is the end of a longer list.
    pub(super) fn replace_page_info(&mut self, connection: Slot, fetched: &Fetched<'_>) {
        self.copy_page_info(connection, fetched, None);
        self.renew_page_info(connection);
    }

    /// Copies the page's `pageInfo`, but for the fields of one end.
    pub(super) fn copy_page_info(
        &mut self,
        connection: Slot,
        fetched: &Fetched<'_>,
        except: Option<&End>,
    ) {
        let Some(entry) = fetched.info() else { return };
        let info = self.page_info_of(connection);
        let is_excepted =
            |key: &Name| except.is_some_and(|end| [&end.cursor, &end.has_more].contains(&key));
        if except.is_none() {
            self.copy_fields_of_other_queries(fetched.incoming.slot(entry), entry, info, fetched);
        }
        for (key, cell) in fetched
            .incoming
            .fields(entry)
            .filter(|(key, _)| !is_excepted(key))
        {
            self.force(info, key, fetched.incoming.value(cell));
        }
    }

    /// Dates all of `pageInfo` as this page. If its far end is in doubt, so is the row there.
    pub(super) fn renew_page_info(&mut self, connection: Slot) {
        let info = self.page_info_of(connection);
        self.date(connection, || Dating::Confirmed(KEYS.page_info.clone()));
        if self.must_date(info)
            && let Some(record) = self.view().copy_of(info)
        {
            for (key, _) in record.view().fields() {
                self.date(info, || Dating::Confirmed(key.clone()));
            }
        }
    }

    /// Makes the far end of the page the end of the list.
    pub(super) fn move_end(&mut self, connection: Slot, fetched: &Fetched<'_>) {
        if fetched.info().is_none() {
            return;
        }
        let (info, end) = (
            self.page_info_of(connection),
            KEYS.far_end(fetched.page.direction),
        );
        let has_more = if fetched.info_value(&end.has_more) == Value::TRUE {
            Value::TRUE
        } else {
            Value::FALSE
        };
        self.force(info, &end.has_more, has_more);
        let cursor = fetched.info_value(&end.cursor);
        if cursor.is_something() {
            self.force(info, &end.cursor, cursor);
        }
    }
}
