//! What must not be sent: anything from before a reset, and a query for a gap that only a guess makes.

use crate::fault::{Kind, Verdict};
use crate::server::MIDDLE_CURSOR;
use crate::wire::Flight;
use crate::world::World;

pub fn check(world: &World) -> Verdict {
    let flights = world.wire.flights.iter();
    for flight in flights.filter(|flight| flight.sent == world.just_after()) {
        if has_void_token(world, flight) || has_forgotten_cursor(world, flight) {
            return Kind::SentAfterReset.because(flight.to_string());
        }
    }
    Ok(())
}

fn has_void_token(world: &World, flight: &Flight) -> bool {
    let mut void_tokens = world.app.void_tokens.iter();
    void_tokens.any(|token| flight.variable("token") == Some(token))
}

/// Whether it goes on from a cursor, though no page has come since the reset to give it one.
fn has_forgotten_cursor(world: &World, flight: &Flight) -> bool {
    let cursor = flight.variable("after").or(flight.variable("before"));
    cursor.is_some_and(|cursor| cursor != MIDDLE_CURSOR) && world.ledger.lists.pages.is_empty()
}

/// Whether every view has all that it needs, so that mounting more of them has nothing to fetch.
pub fn needs_no_request(world: &World) -> bool {
    let mut views = world.app.views();
    world.is_at_rest()
        && !world.has_failed_query
        && views.all(|seen| seen.is_fresh() && !seen.shown.is_pending)
}

/// For just after a mutation was applied in a world that needed no request.
pub fn no_query_is_sent(world: &World) -> Verdict {
    match world.wire.flights.iter().find(|flight| flight.is_query()) {
        Some(flight) => Kind::FetchedForGuess.because(flight.to_string()),
        None => Ok(()),
    }
}
