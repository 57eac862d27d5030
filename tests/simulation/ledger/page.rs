//! What one page claims about the rows of its list, as far as a client can tell.

use super::claims::{Claim, Presence};
use crate::model::{End, RowId, Tick};
use crate::server::{Page, Server};

/// The circumstances in which a page reached the app.
pub struct Arrival {
    pub rank: Tick,
    pub arrived: Tick,
    /// The rows that were on screen in the page's list, as they were shown.
    pub held: Vec<RowId>,
    /// The end at which that list begins.
    pub anchor: Option<End>,
}

#[derive(Clone)]
pub struct ToldPage {
    pub page: Page,
    pub rank: Tick,
    pub arrived: Tick,
    /// Whether it answered a user's refetch, and so replaces all that it spans.
    pub restarts: bool,
    /// Whether it is a whole first page, and no later request's page had come before it. Only
    /// such a page can bind the client.
    pub(super) leads: bool,
    /// Whether an earlier page had one of its rows. A stale view does not show all that the client holds.
    pub(super) overlaps: bool,
    /// The rows that were on screen when it arrived, as they were shown.
    pub(super) held: Vec<RowId>,
    /// Those of them that came in pages, and were not inserted.
    pub(super) paged: Vec<RowId>,
}

impl ToldPage {
    pub(super) fn claim(&self, row: RowId, server: &Server) -> Option<Claim> {
        if !self.page.span.contains(&server.position(row)) {
            let existed = row < self.page.first_later_row;
            let is_in_doubt = self.leads && existed && self.leaves_gap_at(row, server);
            return is_in_doubt.then_some(Claim::binding(Presence::InDoubt, self.rank));
        }
        let is_present = self.page.rows.contains(&row);
        let is_plain = is_present || self.restarts || self.shows_absence_of(row, server);
        Some(Claim {
            presence: if is_present {
                Presence::Present
            } else {
                Presence::Absent
            },
            rank: self.rank,
            is_binding: self.leads && is_plain,
        })
    }

    /// Cursors are opaque. A client that holds `a b c` learns from the page `a c` that `b` is gone,
    /// but not from `a x`, where `b` may as well come after `x`.
    fn shows_absence_of(&self, row: RowId, server: &Server) -> bool {
        let is_last_page = match self.page.direction {
            End::Tail => !self.page.has_next,
            End::Head => !self.page.has_previous,
        };
        let place = |row| self.held.iter().position(|&held| held == row);
        let is_shown_beyond =
            |other| place(row).is_none_or(|at| self.is_beyond(place(other), Some(at)));
        let is_beyond = |other| self.is_beyond(server.position(other), server.position(row));
        is_last_page
            || self
                .shared()
                .any(|other| is_beyond(other) && is_shown_beyond(other))
    }

    /// A client that holds `a b` and gets the first page `x y` cannot know that `a` follows `y`.
    fn leaves_gap_at(&self, row: RowId, server: &Server) -> bool {
        let is_beyond = |&held: &RowId| self.is_beyond(server.position(held), server.position(row));
        let is_before_held_rows = !self.paged.is_empty() && self.held.iter().all(is_beyond);
        is_before_held_rows
            && !self.overlaps
            && !self.held.iter().any(|held| self.page.rows.contains(held))
    }

    /// The rows that both this page and an earlier one brought.
    fn shared(&self) -> impl Iterator<Item = RowId> {
        self.paged
            .iter()
            .copied()
            .filter(|row| self.page.rows.contains(row))
    }

    /// Whether `one` lies further than `other` in the direction in which the page was asked for.
    fn is_beyond<T: Ord>(&self, one: T, other: T) -> bool {
        match self.page.direction {
            End::Tail => one > other,
            End::Head => one < other,
        }
    }
}
