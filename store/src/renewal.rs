//! Which page to fetch next, so that the rows that a query's own page did not reach are renewed.

use serde_json::{Map, Value as Json};
use tasuki_compiler::Name;
use tasuki_compiler::bind::{
    Direction, Page, WriteContent, WriteField, WriteSet, WriteVariant, position_of,
};
use tasuki_compiler::hash::{HashMap, HashSet};
use tasuki_compiler::json::to_text;

use crate::check::{Checker, variant_for};
use crate::freshness::Freshness;
use crate::read::Readings;
use crate::records::{Body, KEYS, Slot, Value, View, offset_after};
use crate::state::StoreState;
use crate::write::{Goal, Intent};
use crate::{DataId, Selector};

/// How many pages in a row may fail to reach the row that they are after. That row may have been
/// pushed down by new ones, or be gone, and only the end of the list would tell.
const PATIENCE: usize = 6;
/// The same for an inserted row. It is known to have been there, and is often far from the others.
const PATIENCE_FOR_INSERTED: usize = 24;
/// A bound that holds however the list changes meanwhile.
const MOST_PAGES: usize = 10_000;

/// What one refresh of a query has asked for so far.
#[derive(Default)]
pub struct Renewal {
    asked: HashSet<(DataId, Direction, String)>,
    searches: HashMap<DataId, Search>,
    truncated: HashSet<DataId>,
}

/// The row that the last page of a connection was after.
struct Search {
    edge: Slot,
    rows_left: usize,
    misses: usize,
}

/// A page to fetch.
pub struct PageToFetch {
    /// The definition that has the connection, on its record.
    pub selector: Selector,
    /// The variables that choose the page.
    pub variables: Map<String, Json>,
    /// How to merge it.
    pub intent: Intent,
}

pub(crate) struct Surveyor<'a> {
    view: View<'a>,
    freshness: &'a Freshness,
    readings: &'a Readings,
    query: &'a Selector,
    renewal: &'a mut Renewal,
    /// The records from the query's root to the one at hand.
    path: Vec<Slot>,
}

impl<'a> Surveyor<'a> {
    pub fn next_page(
        state: &'a StoreState,
        query: &'a Selector,
        renewal: &'a mut Renewal,
    ) -> Option<PageToFetch> {
        let mut surveyor = Self {
            view: state.table.committed(),
            freshness: &state.freshness,
            readings: &state.readings,
            query,
            renewal,
            path: Vec::new(),
        };
        surveyor.record(query.bound.writer(), query.find(&state.table)?)
    }

    fn record(&mut self, set: &WriteSet, slot: Slot) -> Option<PageToFetch> {
        let record = self.view.record(slot)?;
        self.path.push(slot);
        let variant = variant_for(set, record, self.view);
        let found = variant.fields.iter().find_map(|field| {
            let WriteContent::Object(set) = &field.content else {
                return None;
            };
            if field.pages().next().is_none() {
                return self.value(set, record.get(&field.storage_key));
            }
            field.pages().find_map(|page| {
                if page.numbers.is_some() {
                    let within = self.value(set, record.get(&page.key));
                    return within.or_else(|| self.numbered_list(field, slot, page));
                }
                let connection = record.get(&page.key).link()?;
                // The connections inside its rows come first, or they would count against those rows.
                (self.record(set, connection)).or_else(|| self.connection(set, connection, page))
            })
        });
        self.path.pop();
        found
    }

    fn value(&mut self, set: &WriteSet, value: &Value) -> Option<PageToFetch> {
        match value {
            Value::Link(slot) => self.record(set, *slot),
            Value::Links(items) => items.iter().find_map(|item| self.value(set, item)),
            _ => None,
        }
    }

    fn connection(&mut self, set: &WriteSet, slot: Slot, page: &Page) -> Option<PageToFetch> {
        let record = self.view.record(slot)?;
        let variant = variant_for(set, record, self.view);
        let edges = list_field(&variant, &KEYS.edges)?;
        let is_stale = self.is_stale(slot, edges, &KEYS.edges);
        let is_this_list = (record.get(&KEYS.list).text()).is_none_or(|list| *list == *page.list);
        if is_stale || !is_this_list || self.renewal.asked.len() >= MOST_PAGES {
            return None;
        }
        let rows = record.get(&KEYS.edges).list()?.iter();
        let mut rows: Vec<Slot> = rows.filter_map(Value::link).collect();
        if page.direction == Direction::Backward {
            rows.reverse();
        }
        let connection = self.view.table.id(slot);
        let onward = self.scan(connection, &variant, page, &rows, page.direction);
        if onward.is_some() || page.cursor().is_none() {
            return onward;
        }
        // The query's own page lies in the middle, so the first rows are reached from behind.
        rows.reverse();
        self.scan(connection, &variant, page, &rows, page.direction.reversed())
    }

    /// The page after the renewed rows of a `@paged` list, if any later row needs one.
    fn numbered_list(
        &mut self,
        field: &WriteField,
        parent: Slot,
        page: &Page,
    ) -> Option<PageToFetch> {
        let (paging, held) = (
            self.view.paging(parent, page)?,
            self.view.rows_field(parent, page)?,
        );
        let numbers = page.numbers.as_ref()?;
        let (WriteContent::Object(set), record) = (&field.content, self.view.record(held.slot)?)
        else {
            return None;
        };
        let of_list = numbers
            .rows
            .as_ref()
            .map(|_| variant_for(set, record, self.view));
        let field = of_list
            .as_ref()
            .map_or(Some(field), |variant| list_field(variant, &held.key))?;
        if self.is_stale(held.slot, field, &held.key) || paging.list != *page.list.as_str() {
            return None;
        }
        let rows = record.get(&held.key).list()?;
        let paged = rows.get(paging.prepended..rows.len().checked_sub(paging.appended)?)?;
        let (renewed, older) = paged.split_at_checked(paging.renewed)?;
        let is_there = |row: &&Value| {
            !(row.link()).is_some_and(|row| matches!(self.view.body(row), Body::Deleted))
        };
        let mut older = older.iter().filter(is_there).filter_map(Value::link);
        let (first, rows_left) = (older.clone().next(), older.clone().count());
        if !paging.is_in_doubt && !older.any(|row| self.lacks(field, row)) {
            return None;
        }
        let offset = offset_after(
            paging.renewed_shift,
            renewed.iter().filter(is_there).count(),
        );
        let position = position_of(
            offset,
            numbers.first_page,
            numbers.size.unwrap_or(paging.size),
        );
        let list = self.view.table.id(parent).child(&page.key);
        let request = (list.clone(), Direction::Forward, position.to_string());
        if self.renewal.asked.len() >= MOST_PAGES || !self.renewal.asked.insert(request) {
            return None;
        }
        // The last few rows are not worth a long search.
        let goal = match first.filter(|_| rows_left > paging.size) {
            Some(first) => self.goal_of_search(&list, first, rows_left),
            None => Goal::LastSearch,
        };
        Some(PageToFetch {
            variables: page.variables_for(Direction::Forward, &position)?,
            selector: self.selector_of(page)?,
            intent: Intent::Renew {
                connection: list,
                goal,
            },
        })
    }

    /// Whether a list is stale as a whole. Later pages cannot be trusted to join it then.
    fn is_stale(&self, slot: Slot, rows: &WriteField, key: &Name) -> bool {
        (self.freshness).is_list_stale(self.view.table, (slot, key), rows.item_types())
    }

    /// Whether what `rows` select of one of them is incomplete or stale.
    fn lacks(&self, rows: &WriteField, row: Slot) -> bool {
        let mut checker = Checker::new(self.view, self.freshness);
        checker.shown_only = true;
        if let WriteContent::Object(set) = &rows.content {
            checker.check(set, row);
        }
        checker.found.absent || checker.found.stale
    }

    /// The page that runs from the row before the first of `rows` that needs one.
    fn scan(
        &mut self,
        connection: &DataId,
        variant: &WriteVariant,
        page: &Page,
        rows: &[Slot],
        direction: Direction,
    ) -> Option<PageToFetch> {
        let mut previous_cursor: Option<&Value> = None;
        // A row that its page has failed to renew must not cost one request for each such row.
        let mut covered = 0;
        for (index, &edge) in rows.iter().enumerate() {
            if let Some(Value::Scalar(cursor)) = previous_cursor
                && index >= covered
                && self.needs_a_page(variant, edge)
            {
                let cursor = cursor.to_json();
                let request = (connection.clone(), direction, to_text(&cursor));
                if self.renewal.asked.insert(request) {
                    let Some(variables) = page.variables_for(direction, &cursor) else {
                        return self
                            .truncation(connection)
                            .filter(|_| direction == page.direction);
                    };
                    return Some(PageToFetch {
                        variables,
                        selector: self.selector_of(page)?,
                        intent: Intent::Renew {
                            connection: connection.clone(),
                            goal: self.goal_of_search(connection, edge, rows.len() - index),
                        },
                    });
                }
                covered = index + page.size;
            }
            previous_cursor = self.view.paged_cursor(edge).or(previous_cursor);
        }
        None
    }

    fn needs_a_page(&self, connection: &WriteVariant, edge: Slot) -> bool {
        if self.view.is_unconfirmed(edge) {
            return true;
        }
        let lacks = |key, row: Option<Slot>| {
            (list_field(connection, key).zip(row)).is_some_and(|(rows, row)| self.lacks(rows, row))
        };
        (lacks(&KEYS.edges, Some(edge)) || lacks(&KEYS.nodes, self.view.item_of(edge).link()))
            && !self.view.leads_to_deleted_node(edge)
    }

    fn goal_of_search(&mut self, connection: &DataId, edge: Slot, rows_left: usize) -> Goal {
        let last = self.renewal.searches.get(connection);
        let missed = last.filter(|last| last.edge == edge && last.rows_left <= rows_left);
        let misses = missed.map_or(0, |last| last.misses + 1);
        let search = Search {
            edge,
            rows_left,
            misses,
        };
        self.renewal.searches.insert(connection.clone(), search);
        let patience = if self.view.is_inserted(edge) {
            PATIENCE_FOR_INSERTED
        } else {
            PATIENCE
        };
        if misses < patience {
            Goal::Search
        } else {
            Goal::LastSearch
        }
    }

    /// A query that cannot page may show rows that another view loaded before it closed. They
    /// would be stale for good, so it is fetched once more, to keep its own page alone.
    fn truncation(&mut self, connection: &DataId) -> Option<PageToFetch> {
        let is_paged = self.readings.is_paged(self.view.table.find(connection)?);
        (!is_paged && self.renewal.truncated.insert(connection.clone())).then(|| PageToFetch {
            selector: self.query.clone(),
            variables: Map::new(),
            intent: Intent::Renew {
                connection: connection.clone(),
                goal: Goal::Truncate,
            },
        })
    }

    fn selector_of(&self, page: &Page) -> Option<Selector> {
        let pager = page.pager.as_ref()?;
        let slot = self.path.iter().rev().nth(pager.depth)?;
        Some(Selector::new(
            pager.bound(),
            self.view.table.id(*slot).clone(),
        ))
    }
}

pub(crate) fn list_field<'v>(connection: &'v WriteVariant, key: &Name) -> Option<&'v WriteField> {
    (connection.fields.iter()).find(|field| field.storage_key == *key)
}
