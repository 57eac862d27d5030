//! The checks. Each file's header gives the rules that it holds the app to, and what it lets pass.
//!
//! None of them assumes which requests a repair sends, or how many.

mod kept;
mod leaks;
mod lists;
mod replies;
mod requests;
mod rest;
mod values;

pub use leaks::{export_has_no_secret, nothing_is_left};
pub use requests::{needs_no_request, no_query_is_sent};
pub use values::check as values;

use crate::app::{Awaited, Outcome};
use crate::fault::Verdict;
use crate::world::World;

/// `ended` are the replies that the step ended. `was_restarting` says whether a user's refetch was
/// under way at any time during it.
pub fn after_step(
    world: &mut World,
    ended: Vec<(Awaited, Outcome)>,
    was_restarting: bool,
) -> Verdict {
    if was_restarting {
        kept::allow_restart(world, &ended);
    }
    for (awaited, outcome) in ended {
        replies::check(world, &awaited, outcome)?;
    }
    requests::check(world)?;
    values::check(world)?;
    kept::check(world)?;
    lists::check(world)?;
    if world.is_at_rest() {
        rest::check(world)?;
    }
    Ok(())
}
