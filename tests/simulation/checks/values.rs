//! Every value on screen was said since the last reset. In a view that is not stale, each has been
//! answered for since it was invalidated, and within its maximum age; in one that is not loading
//! either, each has the highest rank.
//!
//! Freshness is judged field by field: an event that renames an invalidated row does not vouch for
//! its note. Requests that one step sent may rank in any order.

use serde_json::Value;

use crate::app::{Guess, Seen};
use crate::fault::{Kind, Verdict};
use crate::model::{Cell, MAX_AGE, RowId};
use crate::world::World;

pub fn check(world: &World) -> Verdict {
    let may_hold_last_values = world.has_partial_guess();
    for seen in world.app.views() {
        for (cell, value) in &seen.shown.cells {
            if is_guess(world, seen, *cell, value) {
                continue;
            }
            was_said(world, seen, *cell, value)?;
            if seen.is_fresh() && !may_hold_last_values {
                is_not_invalidated(world, seen, *cell)?;
                has_not_expired(world, seen, *cell)?;
            }
            if seen.is_settled() && !may_hold_last_values {
                is_latest(world, seen, *cell, value)?;
            }
        }
        if seen.is_settled() && seen.shown.has_mixed_bin {
            return Kind::MixedObject
                .because(format!("a bin in {} has another's weight", seen.name));
        }
    }
    Ok(())
}

fn is_guess(world: &World, seen: &Seen, cell: Cell, value: &Value) -> bool {
    let Cell::Name(row) = cell else { return false };
    let is_in_place = world.app.guesses().any(|guess| match guess {
        Guess::Renamed(renamed, name) => *renamed == row && value == name,
        _ => false,
    });
    // A view's last complete value may hold a guess that has been rolled back since.
    let may_be_last_value = !seen.is_settled() || world.has_partial_guess();
    let is_own_name = value.as_str().is_some_and(|name| name.starts_with("mine"));
    let was_listed = !world.ledger.said(cell).is_empty();
    is_in_place || (may_be_last_value && is_own_name && was_listed)
}

fn was_said(world: &World, seen: &Seen, cell: Cell, value: &Value) -> Verdict {
    let said = world.ledger.said(cell);
    // Any row may have been dropped from the pinned ones by a guess that is no longer known.
    let is_known = match cell {
        Cell::Pinned => !said.is_empty(),
        _ => said.iter().any(|(said, _)| said == value),
    };
    if is_known {
        return Ok(());
    }
    Kind::NeverSaid.because(format!("{} shows {cell:?} = {value}", seen.name))
}

fn is_not_invalidated(world: &World, seen: &Seen, cell: Cell) -> Verdict {
    match world.ledger.open_invalidation(cell, world.just_after()) {
        None => Ok(()),
        Some(scope) => Kind::InvalidatedButFresh.because(format!(
            "{} shows {cell:?} as fresh, and nothing has answered for it since {scope:?} was invalidated",
            seen.name
        )),
    }
}

fn has_not_expired(world: &World, seen: &Seen, cell: Cell) -> Verdict {
    let age = world.time() - world.ledger.last_heard(cell);
    if age < MAX_AGE || !cell.is_among(world.setup.aging) {
        return Ok(());
    }
    Kind::ExpiredButFresh.because(format!(
        "{} shows {cell:?} as fresh after {age:?}",
        seen.name
    ))
}

fn is_latest(world: &World, seen: &Seen, cell: Cell, value: &Value) -> Verdict {
    let lists = &world.ledger.lists;
    if let Some(row) = cell.row().filter(|&row| lists.deletion(row).is_some()) {
        if lists.revival(row).is_some() || world.has_guess_about(row) {
            return Ok(());
        }
        return Kind::RemovedRowShown.because(format!("{} shows the deleted {row:?}", seen.name));
    }
    let rank = world.ledger.rank(cell);
    let mut latest = world.ledger.said(cell).iter().filter(|(_, at)| *at == rank);
    let agrees = |said: &Value| match cell {
        Cell::Pinned => lasting_rows(world, said).eq(lasting_rows(world, value)),
        _ => said == value,
    };
    if latest.clone().any(|(said, _)| agrees(said)) {
        return Ok(());
    }
    let said = latest.next().map_or(&Value::Null, |(said, _)| said);
    Kind::OutrankedValue.because(format!(
        "{} shows {cell:?} = {value}, not {said}",
        seen.name
    ))
}

/// The rows among `ids` that neither a deletion nor a guess can have taken out of a plain list.
fn lasting_rows<'a>(world: &'a World, ids: &'a Value) -> impl Iterator<Item = RowId> + 'a {
    let ids = ids.as_array().into_iter().flatten();
    ids.filter_map(|id| RowId::parse(id.as_str()?))
        .filter(|&row| world.ledger.lists.deletion(row).is_none() && !world.has_guess_about(row))
}
