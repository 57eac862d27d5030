//! The later parts of a page under `@defer` or `@stream`. Each adds fields to the rows that the
//! page has placed, and rows after those, whatever else has joined the list in the meantime.

use tasuki_compiler::bind::Direction;
use tasuki_compiler::hash::HashSet;

use super::fetched::Fetched;
use crate::records::{KEYS, Slot, Value};
use crate::write::incoming::PageProgress;
use crate::write::{Intent, Merged, Writer};

impl Writer<'_> {
    /// `fetched` is all of the page that has come so far.
    pub(super) fn continue_page(
        &mut self,
        connection: Slot,
        fetched: &Fetched<'_>,
        earlier: PageProgress,
        merged: &mut Merged,
    ) -> PageProgress {
        let is_this_list =
            (self.field(connection, &KEYS.list).text()).is_none_or(|l| *l == *fetched.page.list);
        if !is_this_list {
            return PageProgress::Refused;
        }
        self.copy_own_fields(connection, fetched, &Intent::Refresh);
        let rows = fetched.rows().unwrap_or_default();
        self.add_fields_to_rows(connection, fetched, &rows);
        let PageProgress::Placed(placed) = earlier else {
            return earlier;
        };
        let (old, new) = rows.split_at(placed.min(rows.len()));
        let mut held = self.edges(connection);
        // A row that was inserted takes its true place when it is streamed.
        let found = self.find_rows(&held, fetched, new).into_iter().flatten();
        let stand_ins = found
            .map(|at| held[at])
            .filter(|edge| self.view().is_inserted(*edge));
        let stand_ins: HashSet<Slot> = stand_ins.collect();
        held.retain(|edge| !stand_ins.contains(edge));
        let last = self
            .find_rows(&held, fetched, old)
            .into_iter()
            .flatten()
            .next_back();
        if self.is_outranked(connection, &KEYS.edges)
            && !self.has_joined_newer_list(connection, fetched, last.map(|last| held[last]))
        {
            merged.was_in_vain = true;
            return PageProgress::Refused;
        }
        self.add_page_info_fields(connection, fetched);
        let new = self.without_removed(connection, fetched, new.to_vec());
        let found = self.find_rows(&held, fetched, &new);
        let new: Vec<_> = new
            .iter()
            .zip(found)
            .filter(|(_, at)| at.is_none())
            .map(|(row, _)| *row)
            .collect();
        if new.is_empty() {
            return PageProgress::Placed(rows.len());
        }
        let position =
            last.map_or_else(|| self.place_of_empty_page(&held, fetched), |last| last + 1);
        let is_contested = last.is_some_and(|last| self.is_placed_later(held[last]));
        let edges = self.adopt_rows(connection, fetched, &new);
        // A newer page has renewed the row before these, and may have shown them to be gone.
        for edge in edges
            .iter()
            .filter_map(Value::link)
            .filter(|_| is_contested)
        {
            self.doubt(edge);
        }
        let after = held.split_off(position).into_iter().map(Value::Link);
        self.set_edges(
            connection,
            held.into_iter().map(Value::Link).chain(edges).chain(after),
        );
        PageProgress::Placed(rows.len())
    }

    /// Whether the first part of a page came after a newer write had started the list over, and
    /// extended it. The list then claims all the page's rows, and would have a hole without them.
    fn has_joined_newer_list(
        &self,
        connection: Slot,
        fetched: &Fetched<'_>,
        last_placed: Option<Slot>,
    ) -> bool {
        let direction = fetched.page.direction;
        let end = fetched.info_value(&KEYS.far_end(direction).cursor);
        let has_moved_end = || {
            fetched.cursor().is_some()
                && end.is_something()
                && end == *self.end_cursor(connection, direction)
        };
        last_placed.map_or_else(has_moved_end, |edge| !self.is_placed_later(edge))
    }

    /// The ends of the list may have moved on since the first part, so only other fields are taken.
    fn add_page_info_fields(&mut self, connection: Slot, fetched: &Fetched<'_>) {
        let Some(entry) = fetched.info() else { return };
        let info = self.page_info_of(connection);
        let far = KEYS.far_end(fetched.page.direction);
        let near = KEYS.far_end(fetched.page.direction.reversed());
        let is_first_page = self.is_at_start(connection, fetched);
        for (key, cell) in fetched.incoming.fields(entry) {
            let is_near = [&near.cursor, &near.has_more].contains(&key);
            if ![&far.cursor, &far.has_more].contains(&key) && (is_first_page || !is_near) {
                self.put(info, key, fetched.incoming.value(cell));
            }
        }
    }

    /// Where the first rows of a page go when the list has none of it yet.
    fn place_of_empty_page(&self, held: &[Slot], fetched: &Fetched<'_>) -> usize {
        let view = self.view();
        let is = |edge: &&Slot, how: Value| *self.field(**edge, &KEYS.inserted) == how;
        let prepended = held
            .iter()
            .take_while(|edge| is(edge, Value::FALSE))
            .count();
        let appended = held
            .iter()
            .rev()
            .take_while(|edge| is(edge, Value::TRUE))
            .count();
        let cursor = fetched.cursor();
        let at = cursor.as_ref().and_then(|c| {
            held.iter()
                .position(|edge| view.cursor_of(*edge) == Some(c))
        });
        match (fetched.page.direction, at, cursor.is_some()) {
            (Direction::Forward, Some(at), _) => at + 1,
            (Direction::Backward, Some(at), _) => at,
            (Direction::Forward, None, false) | (Direction::Backward, None, true) => prepended,
            _ => held.len() - appended,
        }
    }
}
