//! With nothing in flight, every reply has ended, no view is loading, and a view with no data says why.
//! Unless a query has failed, every view is also complete and fresh.
//!
//! That last is not asked of a `StoreOnly` pane, nor of a view that holds a row *out of reach*: one
//! that was inserted or is gone, and lies beyond the rows that came in pages. Fetching those pages
//! again neither renews such a row nor shows that it is gone, so its view may say that it is stale.

use tasuki::ErrorKind;

use crate::app::{Pane, Role, Seen, ShownList};
use crate::fault::{Kind, Verdict};
use crate::model::{End, Filter, RowId};
use crate::script::Slot;
use crate::world::World;

pub fn check(world: &World) -> Verdict {
    if let Some(awaited) = world.app.awaited.first() {
        return Kind::ReplyNeverEnds.because(format!("{} still waits", awaited.ask.describe()));
    }
    for pane in world.app.panes.values() {
        for seen in pane.views() {
            check_view(world, pane, seen)?;
        }
    }
    Ok(())
}

fn check_view(world: &World, pane: &Pane, seen: &Seen) -> Verdict {
    if seen.is_loading || seen.is_paging {
        return Kind::LoadingAtRest.because(seen.to_string());
    }
    if pane.is_offline {
        return Ok(());
    }
    if !seen.has_data && !seen.is_stale && seen.error.is_none() {
        return Kind::BlankAtRest.because(seen.to_string());
    }
    // A page that did not join its list is reported, and leaves the list as right as it was.
    let has_error = seen
        .error
        .is_some_and(|kind| kind != ErrorKind::UnplacedPage);
    let kind = if seen.is_stale || has_error || !seen.has_data {
        Kind::StaleAtRest
    } else if seen.shown.is_pending {
        Kind::PendingAtRest
    } else {
        return Ok(());
    };
    if world.has_failed_query || may_be_beyond_repair(world, pane, seen) {
        return Ok(());
    }
    kind.because(seen.to_string())
}

fn may_be_beyond_repair(world: &World, pane: &Pane, seen: &Seen) -> bool {
    // The side pane cannot page backward, and may be left with rows that another pane has loaded.
    if seen.name.slot == Slot::Side && world.setup.anchor != Some(End::Head) {
        return true;
    }
    let list = pane.list().map(|(_, list)| list);
    // A list that was opened in the middle has lost that place, and its one row has no neighbour
    // from whose cursor to fetch it.
    if world.setup.anchor.is_none()
        && list.is_some_and(|list| list.rows.len() == 1 && list.has_more(End::Head))
        && world.server.all_rows().any(|row| world.server.is_gone(row))
    {
        return true;
    }
    let out_of_reach = list.map_or(Vec::new(), |list| out_of_reach(world, list));
    // A query holds the unfiltered list even while its pane shows the other one, or none.
    let hides_list = list.is_none_or(|list| list.filter != Filter::All);
    match seen.name.role {
        Role::Row(row) => row.is_some_and(|row| out_of_reach.contains(&row)),
        Role::Query if hides_list => world.server.all_rows().any(|row| is_unpaged(world, row)),
        _ => !out_of_reach.is_empty(),
    }
}

fn out_of_reach(world: &World, list: &ShownList) -> Vec<RowId> {
    let landmarks = world.landmarks(list);
    let position = |row: &RowId| world.server.position(*row);
    let mut rows = Vec::new();
    for (index, row) in list.rows.iter().enumerate() {
        let (before, after) = list.rows.split_at(index);
        let precedes = |other| landmarks.contains(other) && position(other) < position(row);
        let follows = |other| landmarks.contains(other) && position(other) > position(row);
        let is_enclosed = (world.setup.anchor == Some(End::Head) || before.iter().any(precedes))
            && (world.setup.anchor == Some(End::Tail) || after.iter().any(follows));
        if is_unpaged(world, *row) && !is_enclosed {
            rows.push(*row);
        }
    }
    rows
}

/// Whether a list can hold `row` although none of its pages would bring it.
fn is_unpaged(world: &World, row: RowId) -> bool {
    world.server.is_gone(row) || world.ledger.lists.was_inserted(row)
}
