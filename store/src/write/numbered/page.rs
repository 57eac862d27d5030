//! What a page does to a `@paged` list: start it over, renew its next rows, or extend it.
//!
//! Any change on the server shifts all later offsets, so rows are renewed in order from the first.
//! That stops early if a page ends in a held row and has lost none before it.

use tasuki_compiler::Name;
use tasuki_compiler::bind::Numbers;
use tasuki_compiler::hash::{HashMap, HashSet};

use super::rows::Rows;
use crate::flat::Cell;
use crate::freshness::Dating;
use crate::ranks::ListEdit;
use crate::records::{Paging, RowsField, Slot, Value};
use crate::write::connection::Fetched;
use crate::write::incoming::PageProgress;
use crate::write::{Arrival, Goal, Intent, Merged, Writer};
use crate::{DataId, Error, ErrorKind};

/// A page, less the rows that were deleted or removed since it was asked for.
struct Page {
    offset: usize,
    size: usize,
    rows: Vec<Value>,
    has_more: bool,
    /// How many rows were removed since then. The server may have counted them in `offset`.
    removed_since: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Placement {
    StartOver,
    /// It is the first page, of a list that keeps its other rows.
    RenewFirst,
    RenewNext(Goal),
    Extend,
    /// The list has changed since it was asked for, and it may not follow on.
    Overtaken,
    Ignored,
}

impl Fetched<'_> {
    fn at(&self, path: &[Name]) -> Cell {
        let step = |cell, key| match cell {
            Cell::Link(entry) => self.incoming.cell(entry, key),
            _ => Cell::Missing,
        };
        path.iter().fold(self.cell, step)
    }
}

impl Writer<'_> {
    pub(in crate::write) fn merge_numbered_page(
        &mut self,
        parent: Slot,
        (fetched, numbers): (&Fetched<'_>, &Numbers),
        arrival: &mut Arrival<'_>,
        merged: &mut Merged,
    ) {
        let source = fetched.incoming.source;
        if !self.is_live(parent) || self.is_superseded(parent) || source.closes_streams() {
            return;
        }
        self.close_rows();
        let id = self.table.id(parent).child(&fetched.page.key);
        let name = (id.clone(), fetched.field.storage_key.clone());
        if source.context.is_some() && arrival.progress.pages.contains_key(&name) {
            let is_first = false;
            self.copy_list_fields(parent, fetched, numbers, is_first);
        } else {
            self.place_numbered_page((id, parent), fetched, numbers, arrival.intent, merged);
        }
        if source.is_partial {
            arrival.progress.pages.insert(name, PageProgress::Placed(0));
        }
    }

    fn place_numbered_page(
        &mut self,
        (id, parent): (DataId, Slot),
        fetched: &Fetched<'_>,
        numbers: &Numbers,
        intent: &Intent,
        merged: &mut Merged,
    ) {
        let held = self.held_rows(&id, parent, fetched, numbers);
        let edits = self.newer_edits(&id);
        let page = self.read_page(fetched, numbers, held.as_ref(), &edits);
        let placement = held.as_ref().map_or(Placement::StartOver, |held| {
            self.numbered_placement(held, fetched, page.offset, intent)
        });
        let is_first = matches!(placement, Placement::StartOver | Placement::RenewFirst);
        match placement {
            Placement::Ignored => return,
            Placement::Overtaken if *intent == Intent::Plain => {
                return merged.unplaced.push(unplaced(&id, page.offset));
            }
            Placement::Overtaken => return (merged.kept_rows, merged.was_in_vain) = (true, true),
            _ => {}
        }
        // Some servers answer a page past the end with null.
        let cell = fetched.at(numbers.rows.as_slice());
        let is_past_the_end = !is_first && [cell, fetched.cell].contains(&Cell::Null);
        if !matches!(cell, Cell::Links(_)) && !is_past_the_end {
            if is_first {
                self.put_instead_of_rows(parent, fetched, numbers);
            }
            return;
        }
        let was_stale =
            (held.as_ref()).is_some_and(|held| self.are_rows_stale(held, fetched, numbers));
        self.copy_list_fields(parent, fetched, numbers, is_first);
        let Some(field) = self.view().rows_field(parent, fetched.page) else {
            return;
        };
        let mut rows = match held.filter(|_| placement != Placement::StartOver) {
            Some(held) => held,
            None => Rows::empty(id, parent, numbers.note.clone(), field, Paging::default()),
        };
        if is_first {
            // What was prepended is in this page, or else not where it was put.
            rows.prepended.clear();
            rows.paging.list = fetched.page.list.as_str().into();
            rows.paging.rows_key = numbers.rows.as_deref().unwrap_or_default().into();
            (rows.paging.start, rows.paging.size) = (page.offset, page.size);
            rows.renew_from_the_start();
            rows.paging.is_in_doubt |= was_stale;
        }
        match placement {
            Placement::Extend => merged.was_in_vain |= !extend(&mut rows, &page) && page.has_more,
            Placement::RenewNext(goal) => renew(&mut rows, &page, goal),
            _ => renew(&mut rows, &page, Goal::Search),
        }
        merged.kept_rows |= placement != Placement::Extend && !rows.older.is_empty();
        self.apply_newer(&mut rows, &edits, &page.rows);
        self.put_rows(rows, is_first);
    }

    fn held_rows(
        &self,
        id: &DataId,
        parent: Slot,
        fetched: &Fetched<'_>,
        numbers: &Numbers,
    ) -> Option<Rows> {
        let view = self.view();
        let (field, paging) = (
            view.rows_field(parent, fetched.page)?,
            view.paging(parent, fetched.page)?,
        );
        let mut rows = self.read_rows(Rows::empty(
            id.clone(),
            parent,
            numbers.note.clone(),
            field,
            paging,
        ))?;
        rows.drop_rows(&|row| self.is_deleted(row));
        Some(rows)
    }

    fn read_page(
        &self,
        fetched: &Fetched<'_>,
        numbers: &Numbers,
        held: Option<&Rows>,
        edits: &[ListEdit],
    ) -> Page {
        let incoming = fetched.incoming;
        let cells = incoming.items(fetched.at(numbers.rows.as_slice()));
        let cells = cells.unwrap_or_default();
        // Where the server chooses the size, only the last page is shorter than the longest.
        let longest = held.map_or(0, |held| held.paging.size).max(cells.len());
        let size = numbers.size.unwrap_or(longest);
        let offset = numbers.offset(longest);
        let has_more = match (fetched.at(&numbers.has_more), fetched.at(&numbers.total)) {
            (Cell::Bool(has_more), _) => has_more,
            (_, Cell::Int(total)) => ((offset + cells.len()) as i64) < total,
            _ => cells.len() >= size,
        };
        let is_removed = self.removed_by(edits);
        let is_gone = |row: Slot| self.is_deleted(row) || is_removed(row);
        let rows = cells.iter().map(|cell| incoming.value(*cell));
        let stored = held.and_then(|held| self.field(held.field.slot, &held.field.key).list());
        let stored = stored
            .iter()
            .flat_map(|rows| rows.iter())
            .filter_map(Value::link);
        let deleted = stored.filter(|row| self.is_superseded(*row)).count();
        let removals = edits
            .iter()
            .filter(|edit| matches!(edit, ListEdit::Remove(_)));
        Page {
            removed_since: deleted + removals.count(),
            offset,
            size,
            rows: rows
                .filter(|row| !row.link().is_some_and(is_gone))
                .collect(),
            has_more: has_more && (!cells.is_empty() || size == 0 && numbers.size.is_some()),
        }
    }

    fn numbered_placement(
        &self,
        held: &Rows,
        fetched: &Fetched<'_>,
        offset: usize,
        intent: &Intent,
    ) -> Placement {
        let (page, paging) = (fetched.page, &held.paging);
        let is_watched =
            (self.standing).is_some_and(|s| s.readings.is_field_watched(held.parent, &page.key));
        let keeps_rows = is_watched
            && page.pager.is_some()
            && !matches!(intent, Intent::Plain | Intent::Restart);
        let is_this_list = paging.list == *page.list.as_str();
        let follows_on = (paging.start..=held.next_offset()).contains(&offset);
        if self.is_outranked(held.field.slot, &held.field.key) {
            return Placement::Overtaken;
        }
        match intent.goal_for(&held.id) {
            _ if !is_this_list && keeps_rows && *intent != Intent::Load => Placement::Ignored,
            _ if !is_this_list || *intent == Intent::Restart => Placement::StartOver,
            Some(goal) if offset <= held.next_offset_to_renew() => Placement::RenewNext(goal),
            Some(_) => Placement::Overtaken,
            None if offset == paging.start && keeps_rows => Placement::RenewFirst,
            None if offset <= paging.start => Placement::StartOver,
            None if follows_on => Placement::Extend,
            None if *intent == Intent::Load => Placement::StartOver,
            None => Placement::Overtaken,
        }
    }

    fn are_rows_stale(&self, held: &Rows, fetched: &Fetched<'_>, numbers: &Numbers) -> bool {
        let selected =
            (numbers.rows.as_ref()).map_or(Some(fetched.field), |key| fetched.list_field(key));
        self.has_stale_rows((held.field.slot, &held.field.key), selected)
    }

    /// Gives the list's own record, if it has one, all that a page says beside its rows.
    fn copy_list_fields(
        &mut self,
        parent: Slot,
        fetched: &Fetched<'_>,
        numbers: &Numbers,
        is_first: bool,
    ) {
        let (Some(rows), Cell::Link(entry)) = (&numbers.rows, fetched.cell) else {
            return;
        };
        let list = self.intern(&self.table.id(parent).child(&fetched.page.key));
        if !self.is_live(list) {
            self.create_empty(list, fetched.incoming.layout(entry).type_name.clone());
        }
        // A further page makes the rows before it no younger.
        if is_first || self.linked(parent, &fetched.page.key).is_none() {
            self.put(parent, &fetched.page.key, Value::Link(list));
        }
        for (key, cell) in fetched
            .incoming
            .fields(entry)
            .filter(|(key, _)| *key != rows)
        {
            self.put_of_page(fetched, list, key, cell);
        }
    }

    /// The first page is null, has failed or is absent, or its rows are.
    fn put_instead_of_rows(&mut self, parent: Slot, fetched: &Fetched<'_>, numbers: &Numbers) {
        let is_first = true;
        self.copy_list_fields(parent, fetched, numbers, is_first);
        let (field, cell) = match (self.view().rows_field(parent, fetched.page), fetched.cell) {
            (Some(field), Cell::Link(_)) => (field, fetched.at(numbers.rows.as_slice())),
            (_, cell) => (
                RowsField {
                    slot: parent,
                    key: fetched.page.key.clone(),
                },
                cell,
            ),
        };
        if cell != Cell::Missing {
            self.put_of_page(fetched, field.slot, &field.key, cell);
        }
        if !self.field(field.slot, &field.key).is_something() {
            self.store(parent, &numbers.note, Value::Missing);
        }
    }

    /// The list ranks and dates from its first page. What is in doubt after that makes it stale.
    fn put_rows(&mut self, rows: Rows, is_first_page: bool) {
        let (slot, key) = (rows.field.slot, rows.field.key.clone());
        if is_first_page && self.is_outranked(slot, &key) {
            return;
        }
        self.write_rows(rows);
        if is_first_page {
            self.force(slot, &key, self.field(slot, &key).clone());
            self.date(slot, || Dating::Replaced(key));
        } else {
            self.date(slot, || Dating::Extended(key));
        }
    }
}

/// The rows of a page that follow `held`, whose next offset is `next`.
fn new_rows<'r>(
    page: &Page,
    rows: &Rows,
    held: impl Iterator<Item = &'r Value>,
    next: usize,
) -> Vec<Value> {
    let mut seen: HashSet<Slot> = held.filter_map(Value::link).collect();
    let is_new = |(index, row): &(usize, &Value)| match row.link() {
        Some(row) => seen.insert(row),
        None => page.offset + index >= next,
    };
    let new = page
        .rows
        .iter()
        .enumerate()
        .filter(is_new)
        .map(|(_, row)| row);
    // Prepended rows push the others down, so that a page may begin with some of them.
    new.skip_while(|row| rows.prepended.contains(row))
        .cloned()
        .collect()
}

impl Page {
    /// Whether a held row comes after one of the `new` ones, as the server has reordered its list.
    fn is_reordered(&self, new: &[Value]) -> bool {
        !self.rows.ends_with(new) && new.iter().all(|row| row.link().is_some())
    }

    /// The offset after it, less the number of rows held up to there.
    fn shift(&self, held: usize) -> i64 {
        (self.offset.saturating_sub(self.removed_since) + self.rows.len()) as i64 - held as i64
    }
}

/// Gives whether the page had any new row.
fn extend(rows: &mut Rows, page: &Page) -> bool {
    let next = rows.next_offset();
    let new = new_rows(page, rows, rows.renewed.iter().chain(&rows.older), next);
    if page.is_reordered(&new) {
        rows.renew_from_the_start();
        rows.paging.is_in_doubt = true;
    }
    rows.drop_stand_ins(&new);
    let is_new = !new.is_empty();
    rows.older.extend(new);
    if page.offset + page.rows.len() >= next || !page.has_more {
        rows.paging.shift = page.shift(rows.renewed.len() + rows.older.len());
        rows.paging.has_more = page.has_more;
    } else {
        // It lies inside the list, and must not move its end.
        rows.paging.shift = next as i64 - (rows.renewed.len() + rows.older.len()) as i64;
    }
    is_new
}

/// Puts a page in place of the older rows that it covers.
fn renew(rows: &mut Rows, page: &Page, goal: Goal) {
    let new = new_rows(page, rows, rows.renewed.iter(), rows.next_offset_to_renew());
    if !rows.renewed.is_empty() && page.is_reordered(&new) {
        rows.renew_from_the_start();
        rows.paging.is_in_doubt = true;
        return;
    }
    let places = rows.older.iter().enumerate();
    let places: HashMap<Slot, usize> = places
        .filter_map(|(at, row)| Some((row.link()?, at)))
        .collect();
    let found: Vec<Option<usize>> = new
        .iter()
        .map(|row| places.get(&row.link()?).copied())
        .collect();
    let in_page: HashSet<usize> = found.iter().flatten().copied().collect();
    // A row from deep in the list may have moved up, unless the row before it has come along.
    let is_in_place = |index: usize, at: usize| {
        at < in_page.len() || (index > 0 && at > 0 && found[index - 1] == Some(at - 1))
    };
    let anchors = found
        .iter()
        .enumerate()
        .filter_map(|(index, at)| at.filter(|at| is_in_place(index, *at)));
    let covered = anchors.max().map_or(0, |at| at + 1);
    let is_seamless = covered == in_page.len() && found.last().is_some_and(Option::is_some);
    if !page.has_more || (goal == Goal::LastSearch && in_page.is_empty()) {
        rows.older.clear();
    }
    let older = std::mem::take(&mut rows.older)
        .into_iter()
        .enumerate()
        .skip(covered);
    rows.older = older
        .filter(|(at, _)| !in_page.contains(at))
        .map(|(_, row)| row)
        .collect();
    rows.drop_stand_ins(&new);
    rows.renewed.extend(new);
    rows.paging.renewed_shift = page.shift(rows.renewed.len());
    rows.paging.shift = rows.paging.renewed_shift;
    rows.paging.is_in_doubt |= !is_seamless;
    if rows.older.is_empty() {
        rows.paging.has_more = page.has_more;
    }
    if !page.has_more {
        rows.appended.clear();
    }
}

fn unplaced(list: &DataId, offset: usize) -> Error {
    let message =
        format!("the page at offset {offset} was not merged: that is not where {list} ends");
    Error::new(ErrorKind::UnplacedPage, message)
}
