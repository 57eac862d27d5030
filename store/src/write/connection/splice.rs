//! Renewing one stretch of a list, with the rows around it kept.
//!
//! A page replaces the held rows from its cursor up to its *anchor*: the last of its rows that is
//! held and has not moved. If the page ends in its anchor, the held rows beyond follow on. If not,
//! rows may lie in between that nobody has seen, so the first row beyond is marked *unconfirmed*.
//! That makes the list stale, until a page from the row before it has been fetched.

use tasuki_compiler::bind::Direction;

use super::fetched::{Fetched, Row};
use crate::freshness::Dating;
use crate::records::{KEYS, Slot, Value};
use crate::write::{Goal, Intent, Writer};

/// A list and a page, both in the order in which the page runs.
struct Overlap {
    held: Vec<Slot>,
    rows: Vec<Row>,
    /// For each row of the page, where it is held.
    found: Vec<Option<usize>>,
    /// For each held row, whether the page has it.
    is_in_page: Vec<bool>,
    /// Where the page starts among the held rows.
    from: usize,
}

impl Overlap {
    /// The held rows in a range that the page does not have.
    fn left_out(&self, range: std::ops::Range<usize>) -> impl Iterator<Item = Slot> {
        range
            .filter(|at| !self.is_in_page[*at])
            .map(|at| self.held[at])
    }
}

/// How far a page reaches into the held rows.
#[derive(Clone, Copy)]
struct Reach {
    /// The first held row beyond it.
    end: usize,
    /// Whether that row is known to follow the page's last.
    is_seamless: bool,
}

impl Writer<'_> {
    /// Gives whether the page has a place in the list.
    pub(super) fn splice(
        &mut self,
        connection: Slot,
        fetched: &Fetched<'_>,
        rows: &[Row],
        intent: &Intent,
    ) -> bool {
        let was_stale = self.is_list_stale(connection, fetched);
        let Some(mut overlap) = self.overlap(connection, fetched, rows) else {
            // The row that the list was opened at is gone, so only its other pages can renew it.
            let is_origin = self.is_origin(connection, fetched);
            if is_origin {
                self.doubt_all(self.edges(connection));
                self.renew_list(connection);
            }
            return is_origin;
        };
        if !self.is_at_start(connection, fetched) {
            self.skip_newer_rows(connection, fetched, &mut overlap);
        }
        let goal = intent.goal_for(self.table.id(connection));
        let mut reach = self.reach(&overlap, fetched, goal.is_some());
        let far_end = KEYS.far_end(fetched.page.direction);
        let gives_up = match goal {
            Some(Goal::LastSearch) => overlap.found.iter().all(Option::is_none),
            Some(Goal::Truncate) => !self
                .standing
                .is_some_and(|s| s.readings.is_paged(connection)),
            Some(Goal::Search) | None => false,
        };
        if gives_up || fetched.info_value(&far_end.has_more) == Value::FALSE {
            reach.end = overlap.held.len();
        }
        if self.contradicts_newer_page(connection, fetched, &overlap, reach) {
            self.add_fields_to_rows(connection, fetched, rows);
            let unsettled = overlap.left_out(overlap.from..reach.end);
            self.doubt_all(
                unsettled
                    .filter(|edge| !self.is_placed_later(*edge))
                    .collect(),
            );
            return true;
        }
        self.replace_stretch(connection, fetched, &overlap, reach, was_stale);
        true
    }

    /// Whether the rows of the list, as opposed to their fields, are out of date.
    pub(super) fn is_list_stale(&self, connection: Slot, fetched: &Fetched<'_>) -> bool {
        let judge = (self.standing).and_then(|s| s.freshness.judge(self.table, connection));
        let types = fetched
            .list_field(&KEYS.edges)
            .into_iter()
            .flat_map(|f| f.item_types());
        judge.is_some_and(|judge| judge.field(&KEYS.edges, types).is_some())
    }

    fn overlap(&self, connection: Slot, fetched: &Fetched<'_>, rows: &[Row]) -> Option<Overlap> {
        let direction = fetched.page.direction;
        let (mut held, mut rows) = (self.edges(connection), rows.to_vec());
        if direction == Direction::Backward {
            held.reverse();
            rows.reverse();
        }
        let from = match fetched.cursor() {
            Some(cursor) if !self.is_at_start(connection, fetched) => {
                let view = self.view();
                let before = held
                    .iter()
                    .position(|edge| view.paged_cursor(*edge) == Some(&cursor));
                let is_at_end = *self.end_cursor(connection, direction) == cursor;
                before
                    .map(|at| at + 1)
                    .or(is_at_end.then_some(held.len()))?
            }
            // What was prepended to a list that starts in the middle lies before its first page.
            Some(_) => held
                .iter()
                .take_while(|edge| self.view().is_inserted(**edge))
                .count(),
            None => 0,
        };
        let found = self.find_rows(&held, fetched, &rows);
        let mut is_in_page = vec![false; held.len()];
        found.iter().flatten().for_each(|at| is_in_page[*at] = true);
        Some(Overlap {
            held,
            rows,
            found,
            is_in_page,
            from,
        })
    }

    /// Cuts a late page down to what lies beyond the rows that a newer one has placed.
    fn skip_newer_rows(&mut self, connection: Slot, fetched: &Fetched<'_>, overlap: &mut Overlap) {
        let is_newer = |at: &usize| *at >= overlap.from && self.is_placed_later(overlap.held[*at]);
        let mut found = overlap.found.iter().enumerate().rev();
        let Some((index, at)) = found.find_map(|(index, at)| Some((index, at.filter(is_newer)?)))
        else {
            return;
        };
        let skipped: Vec<Row> = overlap.rows.drain(..=index).collect();
        self.add_fields_to_rows(connection, fetched, &skipped);
        for at in overlap.found.drain(..=index).flatten() {
            overlap.is_in_page[at] = false;
        }
        overlap.from = at + 1;
    }

    pub(super) fn is_at_start(&self, connection: Slot, fetched: &Fetched<'_>) -> bool {
        fetched.page.cursor().is_none()
            || (self.is_origin(connection, fetched)
                && self.field(connection, &KEYS.grown_back).is_missing())
    }

    /// A held row deep in the list that turns up in the page has either moved up, or lost all the
    /// rows before it. It is taken for an anchor only on evidence of the latter: the same cursor,
    /// or the same row before it, and few rows lost unless a second page bears that out.
    fn reach(&self, overlap: &Overlap, fetched: &Fetched<'_>, is_second_page: bool) -> Reach {
        let view = self.view();
        let most_lost = if is_second_page {
            usize::MAX
        } else {
            overlap.rows.len()
        };
        for (index, at) in overlap.found.iter().enumerate().rev() {
            let Some(at) = at.filter(|at| *at >= overlap.from) else {
                continue;
            };
            let edge = overlap.held[at];
            let cursor = overlap.rows[index]
                .entry()
                .map(|e| fetched.incoming.cell(e, &KEYS.cursor));
            let has_same_cursor =
                cursor.is_some_and(|c| fetched.incoming.is_held(c, self.field(edge, &KEYS.cursor)));
            let has_same_neighbour =
                index > 0 && at > 0 && overlap.found[index - 1] == Some(at - 1);
            let is_unmoved = (has_same_cursor || has_same_neighbour) && !view.is_inserted(edge);
            // Insertions come in any order, so one says nothing of those that stand before it.
            let is_placed =
                |other: &Slot| view.is_inserted(edge) || view.paged_cursor(*other).is_some();
            let lost = overlap.left_out(overlap.from..at).filter(is_placed);
            let lost = lost
                .filter(|edge| !view.leads_to_deleted_node(*edge))
                .count();
            if lost == 0 || (is_unmoved && lost <= most_lost) {
                return Reach {
                    end: at + 1,
                    // Cursors that count rows all shift with one insertion, the list's last too.
                    is_seamless: has_same_cursor && index + 1 == overlap.rows.len(),
                };
            }
        }
        Reach {
            end: overlap.from,
            is_seamless: false,
        }
    }

    /// Whether the page would drop a row that a newer page has placed, or add one where that has
    /// shown there to be none: among its rows, before them, or past the end of the list.
    fn contradicts_newer_page(
        &self,
        connection: Slot,
        fetched: &Fetched<'_>,
        overlap: &Overlap,
        reach: Reach,
    ) -> bool {
        let is_newer = |edge: Slot| self.is_placed_later(edge);
        let beyond = &overlap.held[reach.end..];
        // A page vouches for the gap before each of its rows.
        let adds_before_newer = overlap.found.windows(2).any(|pair| match pair {
            [None, Some(at)] => {
                (overlap.from..reach.end).contains(at) && is_newer(overlap.held[*at])
            }
            _ => false,
        });
        let is_covered = |at: &Option<usize>| at.is_some_and(|at| at < reach.end);
        let mut trailing = overlap.found.iter().rev().take_while(|at| !is_covered(at));
        let next = beyond.iter().find(|edge| !self.view().is_inserted(**edge));
        let is_closed = next.map_or_else(
            || self.has_newer_end(connection, fetched.page.direction),
            |next| is_newer(*next) && !self.view().is_unconfirmed(*next),
        );
        overlap.left_out(overlap.from..reach.end).any(is_newer)
            || adds_before_newer
            || (is_closed && trailing.any(Option::is_none))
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
        let head: Vec<Slot> = overlap.left_out(0..overlap.from).filter(may_stay).collect();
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
        let tail: Vec<Slot> = tail.skip_while(is_deleted).filter(may_stay).collect();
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

        match next_paged {
            None => {
                self.move_end(connection, fetched);
                self.note_growth(connection, fetched);
            }
            Some(next) if !reach.is_seamless || is_gap_passed_on => self.doubt(next),
            Some(_) => {}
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
