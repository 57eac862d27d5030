//! What a page does to its list: start it over, extend it, or renew a stretch of it.

use tasuki_compiler::Name;
use tasuki_compiler::bind::{Direction, Page};

use super::fetched::{Fetched, Row};
use super::splice::Spliced;
use crate::flat::Cell;
use crate::freshness::Dating;
use crate::records::{KEYS, Scalar, Slot, Value};
use crate::write::incoming::PageProgress;
use crate::write::{Arrival, Intent, Merged, Writer};
use crate::{DataId, Error, ErrorKind};

#[derive(Clone, Copy, PartialEq)]
enum Placement {
    StartOver,
    /// It begins where the list ends.
    Extend,
    /// It replaces the stretch of the list that it covers.
    Splice,
    /// A newer write has its place. It only adds fields to the rows that both have.
    Outranked,
    /// It is a poll or a repair of other variables than those of the rows on screen.
    Ignored,
    Unplaced,
}

impl Writer<'_> {
    pub(in crate::write) fn merge_page(
        &mut self,
        parent: Slot,
        fetched: &Fetched<'_>,
        arrival: &mut Arrival<'_>,
        merged: &mut Merged,
    ) {
        let (page, source) = (fetched.page, fetched.incoming.source);
        if !self.is_live(parent) || self.is_superseded(parent) {
            return;
        }
        if fetched.entry().is_none() {
            if fetched.cell != Cell::Missing && !source.closes_streams() {
                self.put_of_page(fetched, parent, &page.key, fetched.cell);
            }
            return;
        }
        let held = self.linked(parent, &page.key);
        let connection =
            held.unwrap_or_else(|| self.intern(&self.table.id(parent).child(&page.key)));
        if self.is_superseded(connection) {
            return;
        }
        self.close_list(connection);
        let id = self.table.id(connection).clone();
        let name = (id.clone(), fetched.field.storage_key.clone());
        let earlier = source
            .context
            .and(arrival.progress.pages.get(&name).copied());
        let progress = match earlier {
            Some(PageProgress::Withheld) if source.closes_streams() => {
                self.place_page(parent, connection, fetched, arrival.intent, merged)
            }
            _ if source.closes_streams() => return,
            Some(earlier) => self.continue_page(connection, fetched, earlier, merged),
            None => self.place_page(parent, connection, fetched, arrival.intent, merged),
        };
        if source.is_partial {
            arrival.progress.pages.insert(name, progress);
        }
        if fetched.is_open() && matches!(progress, PageProgress::Placed(_)) {
            arrival.progress.open_lists.insert((id, KEYS.edges.clone()));
        }
    }

    fn place_page(
        &mut self,
        parent: Slot,
        connection: Slot,
        fetched: &Fetched<'_>,
        intent: &Intent,
        merged: &mut Merged,
    ) -> PageProgress {
        let placement = self.placement(connection, fetched, intent);
        if placement == Placement::Ignored {
            return PageProgress::Refused;
        }
        self.open_connection(connection, fetched);
        // A further page makes the rows before it no younger.
        if placement != Placement::Extend || self.linked(parent, &fetched.page.key).is_none() {
            self.put(parent, &fetched.page.key, Value::Link(connection));
        }
        self.copy_own_fields(connection, fetched, intent);
        let Some(rows) = fetched.rows() else {
            self.merge_page_without_rows(connection, fetched, placement);
            return PageProgress::Placed(0);
        };
        let placed = PageProgress::Placed(rows.len());
        let rows = self.without_removed(connection, fetched, rows);
        match placement {
            Placement::StartOver => self.start_over(connection, fetched, &rows),
            Placement::Extend => self.extend(connection, fetched, &rows, intent),
            Placement::Splice => {
                merged.kept_rows = true;
                if fetched.is_open() {
                    return PageProgress::Withheld;
                }
                match self.splice(connection, fetched, &rows, intent) {
                    Spliced::Placed => {}
                    Spliced::Outranked => merged.was_in_vain = true,
                    Spliced::Unplaced => merged
                        .unplaced
                        .push(unplaced(self.table.id(connection), fetched.page)),
                }
            }
            Placement::Outranked | Placement::Ignored => {
                merged.kept_rows = true;
                merged.was_in_vain = true;
                self.add_fields_to_rows(connection, fetched, &rows);
                return PageProgress::Refused;
            }
            Placement::Unplaced => {
                // Relay numbers the edges of a page before it finds that they do not fit.
                self.adopt_rows(connection, fetched, &rows);
                merged
                    .unplaced
                    .push(unplaced(self.table.id(connection), fetched.page));
                return PageProgress::Refused;
            }
        }
        placed
    }

    fn placement(&self, connection: Slot, fetched: &Fetched<'_>, intent: &Intent) -> Placement {
        let page = fetched.page;
        let is_outranked = self.is_outranked(connection, &KEYS.edges);
        let Some(held) = self.field(connection, &KEYS.edges).list() else {
            return if is_outranked {
                Placement::Outranked
            } else {
                Placement::StartOver
            };
        };
        let is_other_list =
            (self.field(connection, &KEYS.list).text()).is_some_and(|l| *l != *page.list);
        let is_target = intent.goal_for(self.table.id(connection)).is_some();
        let keeps_rows = is_target || self.keeps_rows(connection, page, intent);
        if is_other_list && keeps_rows && *intent != Intent::Load {
            return Placement::Ignored;
        }
        let starts_over = || {
            let has_newer_rows = || {
                held.iter()
                    .filter_map(Value::link)
                    .any(|e| self.is_placed_later(e))
            };
            if is_outranked {
                Placement::Outranked
            } else if !is_other_list && (keeps_rows || has_newer_rows()) {
                Placement::Splice
            } else {
                Placement::StartOver
            }
        };
        let Some(cursor) = fetched.cursor() else {
            return starts_over();
        };
        let is_origin = self.is_origin(connection, fetched);
        if *intent == Intent::Plain {
            // Relay ignores any page from the middle. The very one that began the list renews it.
            let first_page = self.field(connection, &KEYS.first_page).text();
            let is_first_page = first_page.is_some_and(|key| *key == *fetched.field.storage_key);
            return if self.continues(connection, held, fetched, &cursor) {
                Placement::Extend
            } else if is_first_page && !self.repeats_rows(connection, fetched) {
                starts_over()
            } else if self.is_last_page_again(connection, fetched) {
                Placement::Extend
            } else {
                Placement::Unplaced
            };
        }
        if is_origin || is_other_list {
            starts_over()
        } else if !is_target && self.continues(connection, held, fetched, &cursor) {
            Placement::Extend
        } else if *intent == Intent::Restart {
            starts_over()
        } else if is_outranked {
            Placement::Unplaced
        } else {
            Placement::Splice
        }
    }

    /// Whether a first page leaves the rows that it does not cover where they are. A list that no
    /// query can page has only ever had one page, and nothing could renew rows beyond that.
    pub(super) fn keeps_rows(&self, connection: Slot, page: &Page, intent: &Intent) -> bool {
        let is_watched = (self.standing).is_some_and(|s| s.readings.is_watched(connection));
        let is_pageable =
            page.pager.is_some() || !self.field(connection, &KEYS.pageable).is_missing();
        // An optimistic update may keep a list from being collected, but not where that list ends.
        let has_ends = self.linked(connection, &KEYS.page_info).is_some();
        is_watched && is_pageable && has_ends && !matches!(intent, Intent::Plain | Intent::Restart)
    }

    /// Whether the page runs from where the one that started the list did.
    pub(super) fn is_origin(&self, connection: Slot, fetched: &Fetched<'_>) -> bool {
        let (key, cursor) = origin_of(fetched);
        *self.field(connection, key) == cursor
    }

    /// Whether the list has the rows of the page already, in its order.
    fn repeats_rows(&self, connection: Slot, fetched: &Fetched<'_>) -> bool {
        let rows = fetched.rows().unwrap_or_default();
        let found = self.find_rows(&self.edges(connection), fetched, &rows);
        let held = found
            .iter()
            .zip(&rows)
            .filter(|(_, row)| row.entry().is_some());
        let held: Option<Vec<usize>> = held.map(|(at, _)| *at).collect();
        held.is_some_and(|held| held.windows(2).all(|pair| pair[1] == pair[0] + 1))
    }

    /// Whether a page fetched from `cursor` starts where the held edges end.
    fn continues(
        &self,
        connection: Slot,
        held: &[Value],
        fetched: &Fetched<'_>,
        cursor: &Value,
    ) -> bool {
        let direction = fetched.page.direction;
        let mut cursors =
            (held.iter().filter_map(Value::link)).filter_map(|e| self.view().cursor_of(e));
        let outermost = match direction {
            Direction::Forward => cursors.next_back(),
            Direction::Backward => cursors.next(),
        };
        self.end_cursor(connection, direction) == cursor || outermost == Some(cursor)
    }

    fn is_last_page_again(&self, connection: Slot, fetched: &Fetched<'_>) -> bool {
        let end = fetched.info_value(&KEYS.end.cursor);
        fetched.page.after.is_some()
            && end.is_answer()
            && end == *self.end_cursor(connection, Direction::Forward)
    }

    /// Makes what there is not yet of a connection.
    fn open_connection(&mut self, connection: Slot, fetched: &Fetched<'_>) {
        if !self.is_live(connection)
            && let Some(entry) = fetched.entry()
        {
            self.create_empty(connection, fetched.incoming.layout(entry).type_name.clone());
            self.store(
                connection,
                &KEYS.next_edge_index,
                Value::Scalar(Scalar::Int(0)),
            );
        }
        self.page_info_of(connection);
        if fetched.page.pager.is_some() {
            self.store(connection, &KEYS.pageable, Value::TRUE);
        }
    }

    /// `edges` is null, has failed or is absent.
    fn merge_page_without_rows(
        &mut self,
        connection: Slot,
        fetched: &Fetched<'_>,
        placement: Placement,
    ) {
        let is_list_held = self.field(connection, &KEYS.edges).list().is_some();
        for key in [&KEYS.edges, &KEYS.nodes] {
            match fetched.cell(key) {
                Cell::Missing => {}
                failed @ Cell::Failed(_) => self.put_of_page(fetched, connection, key, failed),
                cell if !is_list_held => self.put_of_page(fetched, connection, key, cell),
                _ if fetched.cursor().is_none() => {
                    self.date(connection, || Dating::Confirmed(key.clone()))
                }
                _ => {}
            }
        }
        // Past a page whose edges failed, the list would go on with a hole in it.
        if matches!(fetched.cell(&KEYS.edges), Cell::Failed(_)) {
            return;
        }
        match placement {
            Placement::StartOver => self.replace_page_info(connection, fetched),
            Placement::Extend | Placement::Unplaced => self.move_end(connection, fetched),
            Placement::Splice | Placement::Outranked | Placement::Ignored => {}
        }
    }

    fn start_over(&mut self, connection: Slot, fetched: &Fetched<'_>, rows: &[Row]) {
        let before = self.field(connection, &KEYS.edges).list().cloned();
        let edges = self.adopt_rows(connection, fetched, rows);
        self.force(connection, &KEYS.edges, Value::Links(edges.into()));
        self.sync_nodes(connection, fetched.list_field(&KEYS.nodes).is_some());
        self.date(connection, || Dating::Replaced(KEYS.nodes.clone()));
        self.replace_page_info(connection, fetched);
        let list = Value::Scalar(Scalar::Text(fetched.page.list.as_str().into()));
        self.store(connection, &KEYS.list, list);
        let (key, cursor) = origin_of(fetched);
        self.store(
            connection,
            KEYS.origin(fetched.page.direction.reversed()),
            Value::Missing,
        );
        self.store(connection, key, cursor);
        let first_page = Scalar::Text(fetched.field.storage_key.as_str().into());
        self.store(connection, &KEYS.first_page, Value::Scalar(first_page));
        self.store(connection, &KEYS.grown_back, Value::Missing);
        self.insert_again(connection, before.as_deref());
    }
}

/// The note by which a connection remembers that this page started it.
fn origin_of(fetched: &Fetched<'_>) -> (&'static Name, Value) {
    let key = KEYS.origin(fetched.page.direction);
    (key, fetched.cursor().unwrap_or(Value::NULL))
}

fn unplaced(connection: &DataId, page: &Page) -> Error {
    let (side, end) = match page.direction {
        Direction::Forward => ("after", "ends"),
        Direction::Backward => ("before", "starts"),
    };
    let cursor = page.cursor().cloned().unwrap_or_default();
    let message =
        format!("the page {side} {cursor} was not merged: that is not where {connection} {end}");
    Error::new(ErrorKind::UnplacedPage, message)
}
