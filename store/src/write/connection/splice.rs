//! Renewing one stretch of a list, with the rows around it kept.
//!
//! A page replaces the held rows from its cursor up to its *anchor*: the last of its rows that is
//! held and has not moved. If the page ends in its anchor, the held rows beyond follow on. If not,
//! rows may lie in between that nobody has seen, so the first row beyond is marked *unconfirmed*.
//! That makes the list stale, until a page from the row before it has been fetched.

use tasuki_compiler::bind::Direction;

use super::fetched::{Fetched, Row};
use super::overlap::{Overlap, Reach};
use crate::freshness::Dating;
use crate::ranks::Stamped;
use crate::records::{KEYS, Scalar, Slot, Value};
use crate::write::{Goal, Intent, Writer};

pub(super) enum Spliced {
    Placed,
    /// A newer page says otherwise of its stretch.
    Outranked,
    /// The list has no row with its cursor.
    Unplaced,
}

impl Writer<'_> {
    pub(super) fn splice(
        &mut self,
        connection: Slot,
        fetched: &Fetched<'_>,
        rows: &[Row],
        intent: &Intent,
    ) -> Spliced {
        let was_stale = self.is_list_stale(connection, fetched);
        let Some(mut overlap) = self.overlap(connection, fetched, rows) else {
            if !self.is_origin(connection, fetched) {
                return Spliced::Unplaced;
            }
            // The row that the list was opened at is gone, so only its other pages can renew it.
            self.doubt_all(self.edges(connection));
            self.renew_list(connection);
            return Spliced::Placed;
        };
        if !self.is_at_start(connection, fetched) {
            self.skip_newer_rows(connection, fetched, &mut overlap);
        }
        let goal = intent.goal_for(self.table.id(connection));
        let mut reach = self.reach(&overlap, fetched, goal.is_some());
        let far_end = KEYS.far_end(fetched.page.direction);
        let is_last_page = fetched.info_value(&far_end.has_more) == Value::FALSE;
        let is_paged = || {
            self.standing
                .is_some_and(|s| s.readings.is_paged(connection))
        };
        if is_last_page || (goal == Some(Goal::Truncate) && !is_paged()) {
            reach.end = overlap.held.len();
        } else if goal == Some(Goal::LastSearch) && overlap.found.iter().all(Option::is_none) {
            // Inserted rows at the end are spared, unless it is they that were searched for.
            let beyond = &overlap.held[overlap.from..];
            let last_paged = beyond
                .iter()
                .rposition(|edge| !self.view().is_inserted(*edge));
            reach.end = overlap.from + last_paged.map_or(beyond.len(), |at| at + 1);
        }
        if self.contradicts_newer_page(connection, fetched, &overlap, reach) {
            self.add_fields_to_rows(connection, fetched, rows);
            let unsettled = overlap.left_out(overlap.from..reach.end);
            // The newer page may be a shorter one, which says nothing of this one's later rows.
            self.doubt_all(unsettled.chain(overlap.after_unknown_rows()).collect());
            return Spliced::Outranked;
        }
        self.replace_stretch(connection, fetched, &overlap, reach, was_stale);
        Spliced::Placed
    }

    /// Whether the rows of the list, as opposed to their fields, are out of date.
    pub(super) fn is_list_stale(&self, connection: Slot, fetched: &Fetched<'_>) -> bool {
        self.has_stale_rows((connection, &KEYS.edges), fetched.list_field(&KEYS.edges))
    }

    fn replace_stretch(
        &mut self,
        connection: Slot,
        fetched: &Fetched<'_>,
        overlap: &Overlap,
        reach: Reach,
        was_stale: bool,
    ) {
        let before = self.field(connection, &KEYS.edges).list().cloned();
        // The server will never confirm a row whose node is deleted.
        let view = self.view();
        let is_deleted = |edge: &Slot| view.leads_to_deleted_node(*edge);
        let may_stay = |edge: &Slot| !(view.is_inserted(*edge) && is_deleted(edge));
        let mut head: Vec<Slot> = overlap.left_out(0..overlap.from).filter(may_stay).collect();
        // With no row left to ask about, nothing would tell whether more lie before the first page.
        let loses_head =
            was_stale && self.is_origin(connection, fetched) && head.iter().all(is_deleted);
        if loses_head {
            head.clear();
        }
        // What was prepended since the page was asked for is put before it again, by `insert_again`.
        let in_front = self.inserted_since(connection, fetched.page.direction.reversed());
        let is_in_front = |edge: &Slot| {
            view.is_inserted(*edge)
                && view
                    .node_of(*edge)
                    .is_some_and(|node| in_front.contains(&node))
        };
        let tail = overlap
            .left_out(reach.end..overlap.held.len())
            .filter(|edge| !is_in_front(edge));
        let mut tail: Vec<Slot> = tail.skip_while(is_deleted).filter(may_stay).collect();
        let strays = self.strays(connection, fetched, overlap, reach);
        tail.extend(&strays);
        let is_paged = |edge: &Slot| !view.is_inserted(*edge) && !is_deleted(edge);
        let next_paged = tail.iter().copied().find(is_paged);
        let is_gap_passed_on = overlap
            .left_out(reach.end..overlap.held.len())
            .next()
            .is_some_and(|e| self.view().is_unconfirmed(e));

        let mut edges: Vec<Value> = head.iter().copied().map(Value::Link).collect();
        for (row, at) in overlap.rows.iter().zip(&overlap.found) {
            edges.push(self.renewed_edge(connection, fetched, row, at.map(|at| overlap.held[at])));
        }
        edges.extend(tail.iter().copied().map(Value::Link));
        if fetched.page.direction == Direction::Backward {
            edges.reverse();
        }
        self.store(connection, &KEYS.edges, Value::Links(edges.into()));
        self.sync_nodes(connection, fetched.list_field(&KEYS.nodes).is_some());
        // An older page gives way to the rows that this one has placed, but an empty list has none.
        if head.is_empty() && overlap.rows.is_empty() && next_paged.is_none() {
            self.stamp(connection, || Stamped::Field(KEYS.edges.clone()));
        }

        match next_paged {
            None => {
                self.move_end(connection, fetched);
                self.note_growth(connection, fetched);
            }
            Some(next) if !reach.is_seamless || is_gap_passed_on => self.doubt(next),
            Some(_) => {}
        }
        self.doubt_all(strays);
        if loses_head {
            self.store(connection, &KEYS.grown_back, Value::Missing);
        }
        if self.is_at_start(connection, fetched) {
            self.copy_page_info(
                connection,
                fetched,
                Some(KEYS.far_end(fetched.page.direction)),
            );
        }
        if was_stale {
            self.doubt_all([head, tail].concat());
        }
        self.renew_list(connection);
        self.insert_again(connection, before.as_deref());
    }

    /// The appended rows that a page passes over, in a list that has no more pages to bring them.
    /// Later pages were joined beyond them, so they may well belong at its end.
    fn strays(
        &self,
        connection: Slot,
        fetched: &Fetched<'_>,
        overlap: &Overlap,
        reach: Reach,
    ) -> Vec<Slot> {
        let direction = fetched.page.direction;
        let info = self.linked(connection, &KEYS.page_info);
        let has_more = &KEYS.far_end(direction).has_more;
        if reach.end == overlap.held.len()
            || info.is_none_or(|info| *self.field(info, has_more) != Value::FALSE)
        {
            return Vec::new();
        }
        let at_far_end = Value::Scalar(Scalar::Bool(direction == Direction::Forward));
        let is_stray = |edge: &Slot| {
            *self.field(*edge, &KEYS.inserted) == at_far_end
                && !self.view().leads_to_deleted_node(*edge)
        };
        overlap
            .left_out(overlap.from..reach.end)
            .filter(is_stray)
            .collect()
    }

    /// A held edge keeps its record, and with it the fields that only other queries select.
    fn renewed_edge(
        &mut self,
        connection: Slot,
        fetched: &Fetched<'_>,
        row: &Row,
        held: Option<Slot>,
    ) -> Value {
        let has_own_id = row
            .entry()
            .is_some_and(|entry| fetched.incoming.entry(entry).keyed);
        let Some(edge) = held.filter(|_| !has_own_id) else {
            return self.adopt_row(connection, fetched, row);
        };
        self.update_edge(edge, fetched, row);
        self.confirm(edge);
        Value::Link(edge)
    }

    fn doubt_all(&mut self, edges: Vec<Slot>) {
        for edge in edges {
            if !self.view().leads_to_deleted_node(edge) && !self.is_placed_later(edge) {
                self.doubt(edge);
            }
        }
    }

    /// Gives the list the date of this page. From now on its unconfirmed rows carry what is stale.
    fn renew_list(&mut self, connection: Slot) {
        self.date(connection, || Dating::Replaced(KEYS.edges.clone()));
        self.date(connection, || Dating::Replaced(KEYS.nodes.clone()));
        self.renew_page_info(connection);
    }
}
