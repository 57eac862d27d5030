//! Which of the held rows a page covers.

use tasuki_compiler::bind::Direction;

use super::fetched::{Fetched, Row};
use crate::records::{KEYS, Slot};
use crate::write::Writer;

/// A list and a page, both in the order in which the page runs.
pub(super) struct Overlap {
    pub held: Vec<Slot>,
    pub rows: Vec<Row>,
    /// For each row of the page, where it is held.
    pub found: Vec<Option<usize>>,
    /// For each held row, whether the page has it.
    pub is_in_page: Vec<bool>,
    /// Where the page starts among the held rows.
    pub from: usize,
}

impl Overlap {
    /// The held rows in a range that the page does not have.
    pub fn left_out(&self, range: std::ops::Range<usize>) -> impl Iterator<Item = Slot> {
        range
            .filter(|at| !self.is_in_page[*at])
            .map(|at| self.held[at])
    }

    /// The held rows before which the page has rows that the list lacks.
    pub fn after_unknown_rows(&self) -> impl Iterator<Item = Slot> {
        let mut next = self.from;
        self.found.iter().filter_map(move |at| match at {
            Some(at) => {
                next = at + 1;
                None
            }
            None => self.held.get(next).copied(),
        })
    }
}

/// How far a page reaches into the held rows.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    /// The first held row beyond it.
    pub end: usize,
    /// Whether that row is known to follow the page's last.
    pub is_seamless: bool,
}

impl Writer<'_> {
    pub(super) fn overlap(
        &self,
        connection: Slot,
        fetched: &Fetched<'_>,
        rows: &[Row],
    ) -> Option<Overlap> {
        let direction = fetched.page.direction;
        let (mut held, mut rows) = (self.edges(connection), rows.to_vec());
        if direction == Direction::Backward {
            held.reverse();
            rows.reverse();
        }
        let found = self.find_rows(&held, fetched, &rows);
        let from = match fetched.cursor() {
            Some(cursor) if !self.is_at_start(connection, fetched) => {
                let view = self.view();
                let before = held
                    .iter()
                    .position(|edge| view.paged_cursor(*edge) == Some(&cursor));
                let is_at_end = *self.end_cursor(connection, direction) == cursor;
                // The row that the list was opened at may be gone, and its first row still be known.
                let first_row = found
                    .first()
                    .copied()
                    .flatten()
                    .filter(|_| self.is_origin(connection, fetched));
                let after_cursor = before.map(|at| at + 1).or(is_at_end.then_some(held.len()));
                after_cursor.or(first_row)?
            }
            // What was prepended to a list that starts in the middle lies before its first page.
            Some(_) => held
                .iter()
                .take_while(|edge| self.view().is_inserted(**edge))
                .count(),
            None => 0,
        };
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
    pub(super) fn skip_newer_rows(
        &mut self,
        connection: Slot,
        fetched: &Fetched<'_>,
        overlap: &mut Overlap,
    ) {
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
    pub(super) fn reach(
        &self,
        overlap: &Overlap,
        fetched: &Fetched<'_>,
        is_second_page: bool,
    ) -> Reach {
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
                    is_seamless: has_same_cursor
                        && index + 1 == overlap.rows.len()
                        && !view.is_inserted(edge),
                };
            }
        }
        Reach {
            end: overlap.from,
            is_seamless: false,
        }
    }

    /// Whether the page would drop or move a row that a newer page has placed, or add one where that has
    /// shown there to be none: among its rows, before them, or past the end of the list.
    pub(super) fn contradicts_newer_page(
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
        let mut moved = overlap
            .found
            .iter()
            .flatten()
            .filter(|at| !(overlap.from..reach.end).contains(at));
        let moves_newer = moved.any(|at| is_newer(overlap.held[*at]));
        // It runs from a row that is itself in doubt, so it is no reason to move those before that.
        let before = overlap.from.checked_sub(1).map(|at| overlap.held[at]);
        let moves_from_doubt = before
            .is_some_and(|edge| self.view().is_unconfirmed(edge) && !self.view().is_inserted(edge))
            && overlap.found.iter().flatten().any(|at| *at < overlap.from);
        let is_covered = |at: &Option<usize>| at.is_some_and(|at| at < reach.end);
        let mut trailing = overlap.found.iter().rev().take_while(|at| !is_covered(at));
        let next = beyond.iter().find(|edge| !self.view().is_inserted(**edge));
        let is_closed = next.map_or_else(
            || self.has_newer_end(connection, fetched.page.direction),
            |next| is_newer(*next) && !self.view().is_unconfirmed(*next),
        );
        overlap.left_out(overlap.from..reach.end).any(is_newer)
            || adds_before_newer
            || moves_newer
            || moves_from_doubt
            || (is_closed && trailing.any(Option::is_none))
    }
}
