//! Only a user's refetch or new variables starts a list over: otherwise it keeps the rows that it has
//! shown, and gains those that are inserted.
//!
//! While any pane refetches, every list may start over, since they share their connections. A row that
//! is inserted after the last request of that refetch was sent must still be laid over its page.

use std::collections::BTreeSet;

use crate::app::{Awaited, Outcome, Seen, ShownList};
use crate::fault::{Kind, Verdict};
use crate::model::{End, Filter, RowId, Tick};
use crate::script::Slot;
use crate::world::{Owed, World};

/// Forgets what the lists owe, during a step in which a user's refetch was under way.
pub fn allow_restart(world: &mut World, ended: &[(Awaited, Outcome)]) {
    let ended = ended.iter().map(|(awaited, _)| awaited);
    let is_asked = ended
        .chain(&world.app.awaited)
        .any(|awaited| awaited.ask.may_restart());
    let now = world.just_after();
    let mut has_sent = false;
    for flight in &mut world.wire.flights {
        if is_asked && flight.sent == now && flight.is_query() {
            flight.may_restart = true;
            has_sent = true;
        }
    }
    for owed in world.owed.values_mut() {
        owed.loaded.clear();
        if has_sent {
            owed.promised.clear();
        }
    }
}

pub fn check(world: &mut World) -> Verdict {
    let mut all_owed = std::mem::take(&mut world.owed);
    for (slot, pane) in &world.app.panes {
        let owed = all_owed.entry(*slot).or_default();
        match pane.list() {
            Some(_) if *slot == Slot::Side && !can_be_paged(world) => *owed = Owed::default(),
            Some((seen, list)) => check_list(world, seen, list, owed)?,
            // A first page that is asked for after an insertion need not reach the inserted row.
            None if has_sent_query(world) => owed.promised.clear(),
            None => {}
        }
    }
    world.owed = all_owed;
    Ok(())
}

/// The side pane has no `$before`. Alone, it cannot renew the rows before its page, and lets them go.
fn can_be_paged(world: &World) -> bool {
    let mut screens = world
        .app
        .panes
        .iter()
        .filter(|(slot, _)| **slot != Slot::Side);
    world.setup.anchor != Some(End::Tail)
        || screens.any(|(_, pane)| {
            pane.list()
                .is_some_and(|(_, list)| list.filter == Filter::All)
        })
}

fn has_sent_query(world: &World) -> bool {
    let mut flights = world.wire.flights.iter();
    flights.any(|flight| flight.is_query() && flight.sent == world.just_after())
}

fn check_list(world: &World, seen: &Seen, list: &ShownList, owed: &mut Owed) -> Verdict {
    if owed.filter != list.filter {
        *owed = Owed {
            filter: list.filter,
            ..Owed::default()
        };
    }
    // Otherwise it may be showing its last complete value, which says nothing of what it holds now.
    if !seen.is_stale && !world.has_partial_guess() {
        if let Some(row) = first_lost(world, list, &mut owed.loaded) {
            return Kind::LoadedRowLost.because(format!("{} has lost {row:?}", seen.name));
        }
        if world.is_at_rest()
            && seen.is_fresh()
            && let Some(row) = first_lost(world, list, &mut owed.promised)
        {
            return Kind::NewRowLost.because(format!("{} lacks {row:?}", seen.name));
        }
        if !world.is_restarting() {
            owed.loaded.extend(&list.rows);
        }
    }
    // Out of sight, a page may have been joined beyond an inserted row, and so have misplaced it.
    if seen.is_stale && seen.is_paging {
        owed.promised.clear();
        owed.loaded
            .retain(|row| !world.ledger.lists.was_inserted(*row));
    }
    for row in misplaced(world, list) {
        owed.loaded.remove(&row);
        owed.promised.remove(&row);
    }
    Ok(())
}

/// A row of `owed` that `list` lacks for no reason. Those that it lacks with reason are struck off.
fn first_lost(world: &World, list: &ShownList, owed: &mut BTreeSet<RowId>) -> Option<RowId> {
    let is_missing = |row: &RowId| !list.rows.contains(row) && !world.has_guess_about(*row);
    let is_excused = |row: RowId| {
        let claims = world.ledger.lists.claims(list.filter, row, &world.server);
        world.server.is_gone(row) || claims.allow_absence(Tick::default())
    };
    owed.retain(|row| !(is_missing(row) && is_excused(*row)));
    owed.iter().copied().find(is_missing)
}

/// The inserted rows that sit out of order. With `z` appended and `c` loaded later, a client that
/// holds `a z c` may take the page `a c` to mean that `z` is gone.
fn misplaced(world: &World, list: &ShownList) -> Vec<RowId> {
    let position = |row: &RowId| world.server.position(*row);
    let mut rows = Vec::new();
    for (index, row) in list.rows.iter().enumerate() {
        let (before, after) = list.rows.split_at(index);
        if world.ledger.lists.was_inserted(*row)
            && (before.iter().any(|other| position(other) > position(row))
                || after.iter().any(|other| position(other) < position(row)))
        {
            rows.push(*row);
        }
    }
    rows
}
