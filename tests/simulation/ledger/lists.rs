//! What the app has been told of which rows its connections hold.

use std::collections::BTreeMap;

use super::claims::{Claim, Claims, Presence};
use super::page::{Arrival, ToldPage};
use crate::model::{Filter, Removal, RowId, Tick};
use crate::server::{Page, Server};

#[derive(Clone, Default)]
pub struct Lists {
    pub pages: Vec<ToldPage>,
    insertions: Vec<(Filter, RowId, Tick)>,
    removals: Vec<(RowId, Removal, Tick)>,
    /// The highest rank at which any field of a row was written.
    mentions: BTreeMap<RowId, Tick>,
}

impl Lists {
    pub fn add_page(&mut self, page: Page, arrival: Arrival) {
        let is_later =
            |told: &ToldPage| told.page.filter == page.filter && told.rank > arrival.rank;
        let is_outranked = self.pages.iter().any(is_later);
        let mut paged = arrival.held.clone();
        paged.retain(|&row| !self.was_inserted(row));
        let is_first = !page.has_cursor && arrival.anchor.is_some_and(|end| end != page.direction);
        let shares_a_row = |told: &ToldPage| {
            told.page.filter == page.filter
                && told.page.rows.iter().any(|row| page.rows.contains(row))
        };
        self.pages.push(ToldPage {
            overlaps: self.pages.iter().any(shares_a_row),
            leads: is_first && page.is_complete && !is_outranked,
            page,
            rank: arrival.rank,
            arrived: arrival.arrived,
            restarts: false,
            held: arrival.held,
            paged,
        });
    }

    pub fn insert(&mut self, filter: Filter, row: RowId, rank: Tick) {
        self.insertions.push((filter, row, rank));
    }

    pub fn remove(&mut self, row: RowId, removal: Removal, rank: Tick) {
        self.removals.push((row, removal, rank));
    }

    pub fn mention(&mut self, row: RowId, rank: Tick) {
        let highest = self.mentions.entry(row).or_default();
        *highest = rank.max(*highest);
    }

    pub fn was_inserted(&self, row: RowId) -> bool {
        self.insertions.iter().any(|&(_, other, _)| other == row)
    }

    /// The rank of the last `@deleteRecord` of `row`.
    pub fn deletion(&self, row: RowId) -> Option<Tick> {
        let mut latest_first = self.removals.iter().rev();
        let last =
            latest_first.find(|&&(other, how, _)| other == row && how == Removal::DeleteRecord);
        last.map(|&(_, _, rank)| rank)
    }

    /// The rank of a write that undid the deletion of `row`, as the late answer to a rename does.
    pub fn revival(&self, row: RowId) -> Option<Tick> {
        let deletion = self.deletion(row)?;
        self.mentions
            .get(&row)
            .copied()
            .filter(|&rank| rank > deletion)
    }

    pub fn claims(&self, filter: Filter, row: RowId, server: &Server) -> Claims {
        let pages = self.pages.iter().filter(|told| told.page.filter == filter);
        let mut claims = Vec::from_iter(pages.filter_map(|told| told.claim(row, server)));
        for &(list, inserted, rank) in &self.insertions {
            if list == filter && inserted == row {
                claims.push(Claim::binding(Presence::Present, rank));
            }
        }
        for &(removed, _, rank) in &self.removals {
            if removed == row {
                claims.push(Claim::binding(Presence::Absent, rank));
            }
        }
        if let Some(rank) = self.revival(row) {
            claims.push(Claim {
                presence: Presence::Present,
                rank,
                is_binding: false,
            });
        }
        Claims(claims)
    }
}
