//! A connection has no row twice and none that was removed. At rest it is in order and has no hole.
//!
//! A list that agrees with the server about a row is always right. One that does not needs a claim
//! in the ledger that allows it, made since the type of the rows was last invalidated.

use crate::app::{Seen, ShownList};
use crate::fault::{Kind, Verdict};
use crate::world::World;

pub fn check(world: &World) -> Verdict {
    for (seen, list) in world.app.panes.values().filter_map(|pane| pane.list()) {
        has_no_row_twice(seen, list)?;
        if !seen.is_settled() || world.has_partial_guess() {
            continue;
        }
        has_no_removed_row(world, seen, list)?;
        if world.is_at_rest() {
            has_no_stranger(world, seen, list)?;
            is_unbroken(world, seen, list)?;
        }
    }
    Ok(())
}

fn has_no_row_twice(seen: &Seen, list: &ShownList) -> Verdict {
    for (index, row) in list.rows.iter().enumerate() {
        if list.rows[..index].contains(row) {
            return Kind::RowTwice.because(format!("{} has {row:?} twice", seen.name));
        }
    }
    Ok(())
}

fn has_no_removed_row(world: &World, seen: &Seen, list: &ShownList) -> Verdict {
    for &row in &list.rows {
        if !world.server.is_gone(row) || world.has_guess_about(row) {
            continue;
        }
        let claims = world.ledger.lists.claims(list.filter, row, &world.server);
        if !claims.allow_presence(world.ledger.lists_invalidated()) {
            return Kind::RemovedRowShown.because(format!("{} has {row:?}", seen.name));
        }
    }
    Ok(())
}

fn has_no_stranger(world: &World, seen: &Seen, list: &ShownList) -> Verdict {
    if list.guesses > 0 {
        return Kind::NeverSaid.because(format!("{} still has a guessed row", seen.name));
    }
    for &row in &list.rows {
        if !world
            .ledger
            .lists
            .claims(list.filter, row, &world.server)
            .ever_present()
        {
            return Kind::NeverSaid.because(format!("{} has {row:?} of another list", seen.name));
        }
    }
    Ok(())
}

fn is_unbroken(world: &World, seen: &Seen, list: &ShownList) -> Verdict {
    let landmarks = world.landmarks(list).into_iter();
    let landmarks = Vec::from_iter(landmarks.map(|row| world.server.position(row)));
    if !landmarks.is_sorted() {
        return Kind::RowsOutOfOrder.because(format!("{} is {list}", seen.name));
    }
    // A list that says that it has no more rows at an end answers for all up to that end.
    let low = if list.has_previous {
        landmarks.first()
    } else {
        Some(&i64::MIN)
    };
    let high = if list.has_next {
        landmarks.last()
    } else {
        Some(&i64::MAX)
    };
    let (Some(&low), Some(&high)) = (low, high) else {
        return Ok(());
    };
    for row in world.server.list(list.filter) {
        if list.rows.contains(&row) || !(low..=high).contains(&world.server.position(row)) {
            continue;
        }
        let claims = world.ledger.lists.claims(list.filter, row, &world.server);
        if !claims.allow_absence(world.ledger.lists_invalidated()) {
            return Kind::Hole.because(format!("{} is {list}, without {row:?}", seen.name));
        }
    }
    Ok(())
}
